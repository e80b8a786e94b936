"""Say why a recording is no usable walk. Each cause has a code of its own."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from gaitprint._walking.motion import MOTION_RATE_HZ, Motion, motion_channels, without_drift
from gaitprint._walking.ranges import RangeCheck
from gaitprint._walking.resample import find_gaps
from gaitprint._walking.search import Findings
from gaitprint._walking.series import moving_mean, power
from gaitprint.plugin import Floats, Recording, UnusableWalkError, channel_kind

_LOWEST_RATE_HZ = 8.0
_LARGEST_VALUE = 1e15
_MOST_GAP_S = 4 * 3600.0  # summed over the channels
_MOST_GAP_SHARE = 0.8
_FILLER_RANGE = 1e-6
_SEATED_DEG = 40.0
_LEAST_PLAUSIBLE_SHARE = 0.67
# How long an unbroken stretch must be to show stillness, to show that there is no rhythm at all,
# and to show that a faint rhythm is not walking.
_STILL_S, _NO_RHYTHM_S, _FAINT_RHYTHM_S = 1.0, 2.0, 4.0

_REASONS = {
    "NO_MOTION_CHANNELS": "the recording has only foot contacts; add a joint angle or acceleration",
    "FILLER_CHANNELS": "every sample of {channels} is the same, so the sensor measured nothing; "
    "check that it is connected and that these channels are exported",
    "RATE_TOO_LOW": "{rate_hz:.2g} samples a second are too few to show a stride; "
    "record at 25 Hz or more, or check the clock's unit",
    "VALUES_TOO_LARGE": "{channels} holds values that no sensor gives; check the file and its unit",
    "LONG_GAPS": "the recording is mostly gaps, {minutes:,.0f} minutes in all; "
    "check its clock, or give each walk as a recording of its own",
    "ANGLE_OUT_OF_RANGE": "{channels} is far outside the joint's range; check the unit, "
    "and that flexion is positive and a straight joint is 0",
    "SITTING": "the legs stay bent, as in sitting; record the person walking",
    "STILL_SENSOR": "the sensor hardly moves, as when it lies still or its wearer sits or stands; "
    "record the person walking",
    "NOISE": "the signal is noise, with each sample unrelated to the last; "
    "check the sensor, and that the right columns are read",
    "NO_RHYTHM": "the movement does not repeat as strides do, like a kick or a gesture; "
    "record five strides or more of steady walking",
    "NOT_GAIT": "the signal is a pure tone or a vibration, which no walk is; "
    "record a person walking",
    "TOO_FEW_STRIDES": "the recording holds too few strides; "
    "record five or more of steady walking, without gaps",
}


def check_recording(recording: Recording) -> None:
    """Refuse a recording that is not worth resampling."""
    moving = [name for group in motion_channels(recording.channels) for name in group]
    if not moving:
        raise _refusal("NO_MOTION_CHANNELS")
    required = [n for n in recording.channels if n in moving or channel_kind(n) == "contact"]
    for name in required:
        if _too_large(recording.channels[name]):
            raise _refusal("VALUES_TOO_LARGE", channels=name)
    if filler_channels(recording) == moving:
        raise _refusal("FILLER_CHANNELS", channels=", ".join(moving))
    if (rate_hz := recording.rate_hz) < _LOWEST_RATE_HZ:
        raise _refusal("RATE_TOO_LOW", rate_hz=rate_hz)
    # Gaps are resampled too, so a wrong clock could turn a small file into a huge walk.
    gaps_s = np.diff(find_gaps(recording)).sum()
    if gaps_s > max(_MOST_GAP_S / len(required), _MOST_GAP_SHARE * recording.duration_s):
        raise _refusal("LONG_GAPS", minutes=gaps_s / 60)


def without_broken_channels(recording: Recording) -> Recording:
    """Drop the optional channels that hold values no sensor gives, from a checked recording."""
    sound = {name: values for name, values in recording.channels.items() if not _too_large(values)}
    return (
        recording if len(sound) == len(recording.channels) else Recording(recording.time_s, sound)
    )


def _too_large(values: Floats) -> bool:
    return bool(np.abs(values).max() > _LARGEST_VALUE)


def filler_channels(recording: Recording) -> list[str]:
    """Name the channels, foot contacts aside, that never change."""
    return [
        name
        for group in motion_channels(recording.channels)
        for name in group
        if np.ptp(recording.channels[name]) <= _FILLER_RANGE * abs(recording.channels[name][0])
    ]


def explain(
    recording: Recording,
    channels: Sequence[str],
    motion: Motion,
    findings: Findings,
    ranges: RangeCheck,
) -> UnusableWalkError:
    """Name the likeliest reason why a search of these channels found no walking."""
    vigour = moving_mean(power(without_drift(motion.values)), round(MOTION_RATE_HZ))
    bounds_s = [recording.time_s[0], *find_gaps(recording).flat, recording.time_s[-1]]
    unbroken_s = np.diff(bounds_s)[::2].max()
    repeating = [gait for gait in findings.rejected if gait.repeats(motion.criteria.evidence)]
    causes = {
        "ANGLE_OUT_OF_RANGE": ranges.plausible.mean() < _LEAST_PLAUSIBLE_SHARE,
        "NOT_GAIT": any(gait.mechanical for gait in repeating),
        "TOO_FEW_STRIDES": bool(repeating),
        "NOISE": vigour.max() > 1 and all(_white(recording.channels[name]) for name in channels),
        "SITTING": _seated(recording),
        "STILL_SENSOR": vigour.max() <= 1 and unbroken_s >= _STILL_S,
        "NO_RHYTHM": unbroken_s >= (_FAINT_RHYTHM_S if findings.rhythmic else _NO_RHYTHM_S),
    }
    code = next((code for code, holds in causes.items() if holds), "TOO_FEW_STRIDES")
    return _refusal(code, channels=", ".join(ranges.channels))


def _white(values: Floats) -> bool:
    """Tell whether neighbouring samples correlate by less than a half."""
    return bool(np.diff(values).var() >= values.var())


def _seated(recording: Recording) -> bool:
    """Tell whether some joint is bent most of the time, in each leg that has it measured."""
    for joint in ("knee", "thigh", "hip"):
        names = {f"{joint}_left_deg", f"{joint}_right_deg"} & recording.channels.keys()
        if names and all(np.percentile(recording.channels[n], 25) > _SEATED_DEG for n in names):
            return True
    return False


def _refusal(code: str, **facts: object) -> UnusableWalkError:
    return UnusableWalkError(_REASONS[code].format(**facts), code=code)
