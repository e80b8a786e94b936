"""The `dtw` identity model: mean strides, compared by dynamic time warping."""

from gaitprint.plugin import IdentityModel, hookimpl

GAITPRINT_API = 1


@hookimpl
def register_identity_models() -> list[type[IdentityModel]]:
    from gaitprint_dtw._model import Dtw

    return [Dtw]
