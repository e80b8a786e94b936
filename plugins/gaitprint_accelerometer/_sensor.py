"""The accelerometer sensor."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gaitprint.plugin import Floats, InputError, Recording, channel_kind
from gaitprint.tables import TableSensor
from gaitprint_accelerometer._profiles import PROFILES

_LEAST_SWING_MPS2 = 0.25


@dataclass(frozen=True)
class Accelerometer(TableSensor):
    """Three axes of acceleration, with or without gravity, in the sensor's own frame."""

    name = "accelerometer"
    profiles = PROFILES

    def adjust(self, recording: Recording, *, is_canonical: bool) -> Recording:
        """Refuse gravity alone, and drop the odd row of zeros that stands for no sample yet."""
        axes = [v for name, v in recording.channels.items() if channel_kind(name) == "acceleration"]
        if is_canonical or len(axes) != 3:
            return recording
        magnitude = np.linalg.norm(axes, axis=0)
        if _is_gravity_alone(axes, magnitude):
            raise InputError(
                "the vector turns but keeps its length, so this is the direction of gravity; "
                "give the accelerometer's file",
                code="WRONG_EXPORT",
            )
        keep = magnitude > 0
        count = int(np.count_nonzero(~keep))
        if not 0 < count <= 1 + len(keep) / 100 or np.percentile(magnitude[keep], 5) < 2:
            return recording
        return Recording(
            recording.time_s[keep],
            {name: values[keep] for name, values in recording.channels.items()},
            warnings=[*recording.warnings, f"dropped {count} row{'s' * (count > 1)} of zeros"],
        )


def _is_gravity_alone(axes: list[Floats], magnitude: Floats) -> bool:
    """Tell a phone's estimate of gravity. Moving or turning a sensor changes what it measures."""
    swing = np.std(axes, axis=1).max()
    return bool(swing > _LEAST_SWING_MPS2 and magnitude.std() < swing / 100)
