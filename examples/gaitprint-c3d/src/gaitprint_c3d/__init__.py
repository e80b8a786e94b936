"""The `c3d` sensor: joint angles from motion capture."""

from __future__ import annotations

from gaitprint.plugin import Sensor, hookimpl

GAITPRINT_API = 1


@hookimpl
def register_sensors() -> list[type[Sensor]]:
    from gaitprint_c3d._sensor import C3d

    return [C3d]
