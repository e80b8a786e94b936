"""The `xsens-mvnx` sensor: leg angles and foot contacts from an Xsens suit's XML export."""

from __future__ import annotations

from gaitprint.plugin import Sensor, hookimpl

GAITPRINT_API = 1


@hookimpl
def register_sensors() -> list[type[Sensor]]:
    """Register the reader of MVNX files."""
    from gaitprint_xsens_mvnx._sensor import XsensMvnx

    return [XsensMvnx]
