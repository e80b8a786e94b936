"""Say why a recording is no usable walk. Each cause has a code of its own."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from gaitprint._walking.activity import Activity
from gaitprint._walking.motion import MOTION_RATE_HZ, Motion, motion_channels, without_drift
from gaitprint._walking.ranges import RangeCheck
from gaitprint._walking.resample import find_gaps
from gaitprint._walking.search import Findings
from gaitprint._walking.series import moving_mean, power
from gaitprint.plugin import Floats, Recording, UnusableWalkError
from gaitprint.plugin._channels import kind_of

_LOWEST_RATE_HZ = 8.0
_LARGEST_VALUE = 1e15
_LONGEST_S = 1e10  # past any jump of a real clock
_MOST_GAP_SHARE = 0.8
_FILLER_RANGE = 1e-6
_SEATED_DEG = 40.0
# A leg that stays bent but swings this widely and this fast is running.
_SEATED_SPREAD_DEG, _RUNNING_DEG_PER_S = 30.0, 250.0
_LEAST_PLAUSIBLE_SHARE = 0.67
# How long an unbroken stretch must be to show stillness, to show that there is no rhythm at all,
# and to show that a faint rhythm is not walking.
_STILL_S, _NO_RHYTHM_S, _FAINT_RHYTHM_S = 1.0, 2.0, 4.0

# The refusals that a robust view of the signal can overturn.
WORTH_A_SECOND_LOOK = ("NO_RHYTHM", "ANGLE_OUT_OF_RANGE")

_REASONS = {
    "NO_MOTION_CHANNELS": "no channel of the recording can show strides, as foot contacts cannot; "
    "add a joint angle or acceleration",
    "FILLER_CHANNELS": "every sample of {channels} is the same, so the sensor measured nothing; "
    "check that it is connected and that these channels are exported",
    "RATE_TOO_LOW": "{rate_hz:.2g} samples a second are too few to show a stride; "
    "record at 25 Hz or more, or check the clock's unit",
    "VALUES_TOO_LARGE": "{channels} holds values that no sensor gives; check the file and its unit",
    "LONG_GAPS": "the recording is mostly gaps, {minutes:,.0f} minutes in all, with no "
    "walking between them; check its clock",
    "ANGLE_OUT_OF_RANGE": "the angles are far outside the joint's range ({channels}); "
    "check the unit, and that flexion is positive and a straight joint is 0",
    "SITTING": "the legs stay bent, as in sitting; record the person walking",
    "NOT_WALKING": "the movement looks like {activity}; record the person walking",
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


def checked(recording: Recording) -> Recording:
    """Refuse a recording that is not worth resampling, and drop broken optional channels."""
    moving = _moving(recording)
    if not moving:
        raise refusal("NO_MOTION_CHANNELS")
    broken = [n for n, v in recording.channels.items() if np.abs(v).max() > _LARGEST_VALUE]
    for name in broken:
        if name in moving or not kind_of(name).is_optional:
            raise refusal("VALUES_TOO_LARGE", channels=name)
    if all(_constant(recording.channels[name]) for name in moving):
        raise refusal("FILLER_CHANNELS", channels=", ".join(moving))
    if (rate_hz := recording.rate_hz) < _LOWEST_RATE_HZ:
        raise refusal("RATE_TOO_LOW", rate_hz=rate_hz)
    if recording.duration_s > _LONGEST_S:
        raise refusal("LONG_GAPS", minutes=recording.duration_s / 60)
    if not broken:
        return recording
    sound = {name: values for name, values in recording.channels.items() if name not in broken}
    return Recording(recording.time_s, sound)


def filler_channels(recording: Recording) -> list[str]:
    """Name the channels, foot contacts aside, that never change."""
    return [name for name in _moving(recording) if _constant(recording.channels[name])]


def _moving(recording: Recording) -> list[str]:
    return list(dict.fromkeys(n for group in motion_channels(recording.channels) for n in group))


def _constant(values: Floats) -> bool:
    return bool(values.max() - values.min() <= _FILLER_RANGE * abs(values[0]))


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
    bent = _bent_joints(recording)
    causes = {
        "ANGLE_OUT_OF_RANGE": ranges.plausible.mean() < _LEAST_PLAUSIBLE_SHARE,
        "NOT_GAIT": any(gait.mechanical for gait in repeating),
        "TOO_FEW_STRIDES": bool(repeating),
        "NOISE": vigour.max() > 1 and all(_white(recording.channels[name]) for name in channels),
        "NOT_WALKING": any(_sprinting(recording.time_s, angle) for angle in bent),
        "SITTING": any(_spread(angle) < _SEATED_SPREAD_DEG for angle in bent),
        "STILL_SENSOR": vigour.max() <= 1 and unbroken_s >= _STILL_S,
        "NO_RHYTHM": unbroken_s >= (_FAINT_RHYTHM_S if findings.rhythmic else _NO_RHYTHM_S),
    }
    code = next((code for code, holds in causes.items() if holds), "TOO_FEW_STRIDES")
    return refusal(code, channels=", ".join(ranges.channels), activity=Activity.RUNNING.value)


def overall(
    recording: Recording, refused: Sequence[tuple[float, UnusableWalkError]]
) -> UnusableWalkError:
    """Choose the reason for a whole recording, from the length and reason of each piece."""
    searched_s = sum(duration_s for duration_s, _ in refused)
    if searched_s < (1 - _MOST_GAP_SHARE) * recording.duration_s:
        return refusal("LONG_GAPS", minutes=(recording.duration_s - searched_s) / 60)
    totals_s: dict[str, float] = defaultdict(float)
    for duration_s, error in refused:
        totals_s[error.code] += duration_s
    return max((error for _, error in refused), key=lambda error: totals_s[error.code])


def _white(values: Floats) -> bool:
    """Tell whether neighbouring samples correlate by less than a half."""
    return bool(np.diff(values).var() >= values.var())


def _bent_joints(recording: Recording) -> list[Floats]:
    """Return the angles of the first joint that is mostly bent, in each leg that has it."""
    for joint in ("knee", "thigh", "hip"):
        names = {f"{joint}_left_deg", f"{joint}_right_deg"} & recording.channels.keys()
        angles = [recording.channels[name] for name in names]
        if angles and all(np.percentile(angle, 25) > _SEATED_DEG for angle in angles):
            return angles
    return []


def _spread(angle: Floats) -> float:
    """Return the interquartile range."""
    return float(np.ptp(np.percentile(angle, [25, 75])))


def _sprinting(time_s: Floats, angle: Floats) -> bool:
    speed = np.median(np.abs(np.diff(angle) / np.diff(time_s)))
    return bool(speed > _RUNNING_DEG_PER_S and _spread(angle) > _SEATED_SPREAD_DEG)


def refusal(code: str, **facts: object) -> UnusableWalkError:
    """Return the error for a code, with these facts in its message."""
    return UnusableWalkError(_REASONS[code].format(**facts), code=code)
