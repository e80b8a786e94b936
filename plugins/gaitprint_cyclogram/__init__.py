"""Cyclograms, the loops that one joint's angle draws against another's.

After Kutilek and Farkasova, "Prediction of lower extremities' movement by angle-angle diagrams
and neural networks" (2011).
"""

from __future__ import annotations

from gaitprint.plugin import IdentityModel, hookimpl

GAITPRINT_API = 1


@hookimpl
def register_identity_models() -> list[type[IdentityModel]]:
    """Register the cyclogram's shape."""
    from gaitprint_cyclogram._identity import Cyclogram

    return [Cyclogram]
