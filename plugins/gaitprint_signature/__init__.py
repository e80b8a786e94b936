"""The `signature` identity model: a fixed-length description of how a person's stride looks."""

from gaitprint.plugin import IdentityModel, hookimpl

GAITPRINT_API = 1


@hookimpl
def register_identity_models() -> list[type[IdentityModel]]:
    """Register the signature."""
    from gaitprint_signature._model import Signature

    return [Signature]
