"""The signal in which walking is looked for: channels of one kind, smoothed and on one scale."""

from __future__ import annotations

from collections.abc import Iterable

from gaitprint._walking.resample import RATE_HZ
from gaitprint._walking.series import TINY, blur, moving_mean
from gaitprint.plugin import Floats, channel_kind

STEP = 2  # samples of the walk to a sample of the motion
MOTION_RATE_HZ = RATE_HZ / STEP

_KINDS = ("angle", "acceleration", "other")
_BLUR_S = 0.025
_BLUR_SAMPLES = 0.7  # of the source: a slow one catches some jolts and misses others
_DRIFT_S = 2.0
# The root mean square, in deg and m/s², below which nobody is walking.
_LEAST_MOVEMENT = {"angle": 3.0, "acceleration": 0.25}
_LEAST_SHARE_OF_SPREAD = 0.1  # for channels of unknown unit


def motion_channels(channels: Iterable[str]) -> list[list[str]]:
    """Group the channels that can show walking by kind, the clearest kind first.

    A gyroscope is optional: it counts only in a recording that has no other motion.
    """
    moving = [name for name in channels if channel_kind(name) != "contact"]
    required = [name for name in moving if not name.startswith("gyr_")] or moving
    kinds = {name: channel_kind(name) for name in required}
    groups = ([name for name in kinds if kinds[name] == kind] for kind in _KINDS)
    return [group for group in groups if group]


def as_motion(samples: Floats, kind: str, source_rate_hz: float) -> Floats:
    """Return resampled channels at `MOTION_RATE_HZ`, scaled so that 1 is the least movement.

    Axes of acceleration share one scale, so that turning the sensor only turns the result.
    """
    blur_s = max(_BLUR_S, _BLUR_SAMPLES / source_rate_hz)
    smooth = blur(samples, blur_s * RATE_HZ)[::STEP]
    scale = _LEAST_MOVEMENT.get(kind) or _LEAST_SHARE_OF_SPREAD * samples.std(axis=0) + TINY
    motion: Floats = (smooth - smooth[0]) / scale
    return motion


def without_drift(motion: Floats) -> Floats:
    """Remove gravity, posture and whatever else changes more slowly than a stride."""
    return motion - moving_mean(motion, round(_DRIFT_S * MOTION_RATE_HZ))
