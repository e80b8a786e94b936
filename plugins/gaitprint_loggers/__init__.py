"""The `logger` sensor: Axivity .cwa, ActiGraph .gt3x and GENEActiv .bin files."""

from __future__ import annotations

from gaitprint.plugin import Sensor, hookimpl

GAITPRINT_API = 1


@hookimpl
def register_sensors() -> list[type[Sensor]]:
    """Register the reader of loggers' own files."""
    from gaitprint_loggers._sensor import Logger

    return [Logger]
