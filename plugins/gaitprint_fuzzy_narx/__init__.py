"""Fuzzy NARX identification: a Takagi-Sugeno model of how each channel of a walk evolves."""

from gaitprint.plugin import IdentityModel, hookimpl

GAITPRINT_API = 1


@hookimpl
def register_identity_models() -> list[type[IdentityModel]]:
    """Register the fuzzy NARX model."""
    from gaitprint_fuzzy_narx._model import FuzzyNarx

    return [FuzzyNarx]
