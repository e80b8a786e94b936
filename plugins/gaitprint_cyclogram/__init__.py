"""Cyclograms, the loops that one joint's angle draws against another's.

After Kutilek and Farkasova, "Prediction of lower extremities' movement by angle-angle diagrams
and neural networks" (2011).
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from gaitprint.plugin import IdentityModel, Sensor, hookimpl

if TYPE_CHECKING:
    import typer

GAITPRINT_API = 1


@hookimpl
def register_sensors() -> list[type[Sensor]]:
    """Register the readers of marker positions and of BVH."""
    from gaitprint_cyclogram._mocap.bvh import Bvh
    from gaitprint_cyclogram._mocap.markers import Markers

    return [Markers, Bvh]


@hookimpl
def register_identity_models() -> list[type[IdentityModel]]:
    """Register the cyclogram's shape."""
    from gaitprint_cyclogram._identity import Cyclogram

    return [Cyclogram]


@hookimpl
def register_commands(app: typer.Typer) -> None:
    """Add `cyclogram` and `forecast`."""
    from gaitprint_cyclogram._cyclogram_command import cyclogram
    from gaitprint_cyclogram._forecast_command import forecast

    app.command()(cyclogram)
    app.command()(forecast)
