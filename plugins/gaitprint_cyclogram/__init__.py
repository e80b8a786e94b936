"""Cyclograms: angle-angle diagrams of one joint against another over a stride.

Implements Kutilek and Farkasova, "Prediction of lower extremities' movement by angle-angle diagrams
and neural networks" (2011).

Departures, which docs/explanation/papers.md explains:

- The inclination is that of the covariance's first eigenvector, not the paper's Equation 7.
- Joint angles are signed, with flexion positive.
- The networks are trained by Levenberg-Marquardt with weight decay, on steps of 80 ms.
- Accelerations are second differences of past angles.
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
    """Register the identity model, which uses the cyclogram's Fourier descriptors."""
    from gaitprint_cyclogram._identity import Cyclogram

    return [Cyclogram]


@hookimpl
def register_commands(app: typer.Typer) -> None:
    """Add `cyclogram` and `forecast`."""
    from gaitprint_cyclogram._cyclogram_command import cyclogram
    from gaitprint_cyclogram._forecast_command import forecast

    app.command()(cyclogram)
    app.command()(forecast)
