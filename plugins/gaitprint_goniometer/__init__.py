"""The `goniometer` sensor: tables of joint angles, with or without foot switches."""

from __future__ import annotations

from gaitprint.plugin import Sensor, hookimpl

GAITPRINT_API = 1


@hookimpl
def register_sensors() -> list[type[Sensor]]:
    """Register the reader of tables of joint angles."""
    from gaitprint_goniometer._sensor import Goniometer

    return [Goniometer]
