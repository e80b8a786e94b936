"""The goniometer sensor."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gaitprint.plugin import Recording
from gaitprint.tables import TableSensor
from gaitprint_goniometer._conventions import corrections, unwrapped
from gaitprint_goniometer._profiles import PROFILES

_PARTS = ("thigh", "hip", "knee", "ankle")


@dataclass(frozen=True)
class Goniometer(TableSensor):
    """Flexion angles of the legs, and foot switches as on and off or as pressure."""

    name = "goniometer"
    profiles = PROFILES

    def adjust(self, recording: Recording, *, is_canonical: bool) -> Recording:
        """Make flexion positive and a straight leg zero, however the angles were measured.

        A canonical table is only unwrapped, which changes no angle's meaning. Its other departures
        from the convention get a warning.
        """
        channels, notes = dict(recording.channels), []
        sample_s = float(np.median(np.diff(recording.time_s)))
        for side in ("left", "right"):
            names = {part: name for part in _PARTS if (name := f"{part}_{side}_deg") in channels}
            for name in names.values():
                if (angle := unwrapped(channels[name])) is not None:
                    channels[name] = angle
                    notes.append(f"unwrapped {name}, which wraps at a full turn")
            if is_canonical and "knee" in names and 0 < channels[names["knee"]].mean() < 90:
                continue
            leg = {part: channels[name] for part, name in names.items()}
            for part, angle, action, finding in corrections(leg, sample_s):
                if is_canonical:
                    notes.append(f"{names[part]} is read as written, though {finding}")
                else:
                    channels[names[part]] = angle
                    notes.append(f"{action} {names[part]}, since {finding}")
        if not notes:
            return recording
        return Recording(recording.time_s, channels, warnings=[*recording.warnings, *notes])
