"""The goniometer sensor, and the signs of its angles."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gaitprint.plugin import Floats, Recording
from gaitprint.tables import TableSensor
from gaitprint_goniometer._profiles import PROFILES

_STRIDE_RANGE_DEG = 20
_WINDOW_S = 3.0
_SWING_LAG_S = 0.05


@dataclass(frozen=True)
class Goniometer(TableSensor):
    """Flexion angles of the legs, and foot switches as on and off or as pressure."""

    name = "goniometer"
    profiles = PROFILES

    def adjust(self, recording: Recording, *, is_canonical: bool) -> Recording:
        """Make flexion positive and a straight knee zero, however the goniometer was mounted."""
        channels, notes = dict(recording.channels), []
        knees = [angle for name, angle in channels.items() if name.startswith("knee_")]
        if is_canonical and all(0 < knee.mean() < 90 for knee in knees):
            return recording
        sample_s = float(_percentiles(np.diff(recording.time_s))[1])

        def turn(name: str, turned: Floats, finding: str) -> None:
            if is_canonical:
                notes.append(f"{name} is read as written, though {finding}")
            else:
                channels[name] = turned
                notes.append(f"inverted the sign of {name}, since {finding}")

        for side in ("left", "right"):
            if (knee := f"knee_{side}_deg") not in channels:
                continue
            if _is_inner_angle(channels[knee]):
                turn(knee, 180 - channels[knee], "a straight leg seems to be 180 degrees")
            elif _is_inverted(channels[knee], sample_s):
                turn(knee, -channels[knee], "its flexion seems to be negative")
            for name in (f"thigh_{side}_deg", f"hip_{side}_deg"):
                if name in channels and _swings_back(channels[name], channels[knee], sample_s):
                    turn(name, -channels[name], "it swings backwards while the knee is bent")
        if not notes:
            return recording
        return Recording(recording.time_s, channels, warnings=[*recording.warnings, *notes])


def _percentiles(values: Floats) -> Floats:
    """Return the 2nd, 50th and 98th percentile along the last axis, as the first axis."""
    places = (np.array([0.02, 0.5, 0.98]) * (values.shape[-1] - 1)).astype(int)
    return np.sort(values)[..., places].T


def _is_inner_angle(knee: Floats) -> bool:
    low, middle, high = _percentiles(knee)
    return bool(low > 45 and middle > 130 and 155 < high < 205)


def _is_inverted(knee: Floats, sample_s: float) -> bool:
    """Go by the shape of the strides: a walking knee is mostly near its straight end.

    That holds whatever the zero and the drift. With no strides, go by the side of zero.
    """
    length = min(len(knee), max(2, round(_WINDOW_S / sample_s)))
    windows = sliding_window_view(knee, length)[:: max(1, length // 3)]
    low, middle, high = _percentiles(windows)
    crossings = np.diff(windows > ((low + high) / 2)[:, None]).sum(axis=1)
    striding = (high - low > _STRIDE_RANGE_DEG) & (crossings >= 3)
    leans = (high + low - 2 * middle)[striding] / (high - low)[striding]
    if len(leans) and abs(leans.mean()) > 0.15:
        return bool(leans.mean() < 0)
    low, _, high = _percentiles(knee)
    return bool(low < -_STRIDE_RANGE_DEG and low + high < 0)


def _swings_back(thigh: Floats, knee: Floats, sample_s: float) -> bool:
    """Tell whether the thigh moves backwards while the knee is bent, which no walk does."""
    lag = max(1, round(_SWING_LAG_S / sample_s))
    if len(knee) < 8 * lag or min(thigh.std(), knee.std()) < 3:
        return False
    speed = thigh[2 * lag :] - thigh[: -2 * lag]
    bend = knee[lag:-lag] - knee.mean()
    return bool(speed @ bend < -0.4 * np.linalg.norm(speed) * np.linalg.norm(bend))
