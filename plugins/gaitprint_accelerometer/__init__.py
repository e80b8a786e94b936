"""The `accelerometer` sensor: tables from wearables, phones and inertial units."""

from __future__ import annotations

from gaitprint.plugin import Sensor, hookimpl

GAITPRINT_API = 1


@hookimpl
def register_sensors() -> list[type[Sensor]]:
    """Register the reader of accelerometers' tables."""
    from gaitprint_accelerometer._sensor import Accelerometer

    return [Accelerometer]
