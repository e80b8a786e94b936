"""Insoles: the force under each foot. This is the smallest plugin that adds a kind of channel."""

from __future__ import annotations

from gaitprint.plugin import ChannelKind, IdentityModel, Sensor, hookimpl

GAITPRINT_API = 2


@hookimpl
def register_channel_kinds() -> list[ChannelKind]:
    """Declare force."""
    from gaitprint_insole._force import FORCE

    return [FORCE]


@hookimpl
def register_sensors() -> list[type[Sensor]]:
    """Register the sensor."""
    from gaitprint_insole._sensor import InsoleSensor

    return [InsoleSensor]


@hookimpl
def register_identity_models() -> list[type[IdentityModel]]:
    """Register the model."""
    from gaitprint_insole._model import InsoleModel

    return [InsoleModel]
