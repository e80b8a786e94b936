"""Skeletons from cameras: a sensor for what pose estimators write, and a whole-body model."""

from __future__ import annotations

from gaitprint.plugin import ChannelKind, IdentityModel, Sensor, hookimpl

GAITPRINT_API = 2


@hookimpl
def register_channel_kinds() -> list[ChannelKind]:
    """Declare the positions of joints, in space and in an image, and the swing of a leg."""
    from gaitprint_skeleton._kinds import KINDS

    return KINDS


@hookimpl
def register_sensors() -> list[type[Sensor]]:
    """Register the sensor."""
    from gaitprint_skeleton._sensor import SkeletonSensor

    return [SkeletonSensor]


@hookimpl
def register_identity_models() -> list[type[IdentityModel]]:
    """Register the model."""
    from gaitprint_skeleton._model import SkeletonModel

    return [SkeletonModel]
