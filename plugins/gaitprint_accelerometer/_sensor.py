"""The accelerometer sensor."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gaitprint.plugin import Recording, channel_kind
from gaitprint.tables import TableSensor
from gaitprint_accelerometer._profiles import PROFILES


@dataclass(frozen=True)
class Accelerometer(TableSensor):
    """Three axes of acceleration, with or without gravity, in the sensor's own frame."""

    name = "accelerometer"
    profiles = PROFILES

    def adjust(self, recording: Recording, *, is_canonical: bool) -> Recording:
        """Drop the odd row of zeros that a device writes where it has no sample yet."""
        axes = [v for name, v in recording.channels.items() if channel_kind(name) == "acceleration"]
        if is_canonical or len(axes) != 3:
            return recording
        magnitude = np.linalg.norm(axes, axis=0)
        keep = magnitude > 0
        count = np.count_nonzero(~keep)
        if not 0 < count <= 1 + len(keep) / 100 or np.percentile(magnitude[keep], 5) < 2:
            return recording
        return Recording(
            recording.time_s[keep],
            {name: values[keep] for name, values in recording.channels.items()},
            warnings=[*recording.warnings, f"dropped {count} rows of zeros"],
        )
