"""Tell level walking from other movement that repeats: running, stairs and exercise on the spot.

The rules read the strides' pace, size and coordination. Each threshold lies beyond every real walk
of the corpora in docs/evidence/accuracy.md, so they err towards calling a movement walking.
"""

from __future__ import annotations

from collections.abc import Sequence
from enum import Enum

import numpy as np

from gaitprint._walking.resample import RATE_HZ
from gaitprint._walking.series import TINY, Ints, power
from gaitprint.plugin import Floats
from gaitprint.plugin._channels import ACCELERATION, ANGLE

_LEG_ANGLES = [name for name in ANGLE.names if name.partition("_")[0] in ("thigh", "hip", "knee")]
_POINTS = 48  # to a stride
_MOST_STRIDES = 64  # that are examined

# Level walking bends the knee by up to 76°, and its quickest stride takes 0.83 s.
_DEEP_KNEE_DEG = 82.0
_WIDE_KNEE_RANGE_DEG = 55.0
_RUNNING_STRIDE_S = 0.8
_JOGGING_STRIDE_S = 0.9
# The root mean square of acceleration about its mean that marks a run at each of those paces.
_RUNNING_MPS2 = 6.0
_JOGGING_MPS2 = 13.0
# With less of its power in odd harmonics, what was found as one stride is two of a sprint.
_LEAST_ODD_SHARE = 0.03
# Correlations. In walking the two knees reach 0.55, and a knee and its thigh 0.59.
_LEGS_TOGETHER = 0.75
_JOINTS_TOGETHER = 0.8
_JOINTS_LOCKED = 0.93
# Steps put power in a stride's second and higher harmonics. A sway or a lift does not.
_STEPLESS_SHARE = 0.92
_SLOW_STRIDE_S, _SLOW_STEPLESS_SHARE = 1.7, 0.7


class Activity(Enum):
    """What a repeating movement looks like. The value completes "it looks like"."""

    WALKING = "walking"
    RUNNING = "running"
    STAIRS = "stairs, cycling or another movement that bends the knee deeply"
    EXERCISE = "exercise on the spot"
    SQUATS = "squats or jumps"


def classify(channels: Sequence[str], samples: Floats, strides: Ints) -> Activity:
    """Name the activity of some strides, from leg angles if there are any, or else acceleration."""
    strides = strides[:: -(-len(strides) // _MOST_STRIDES)]
    starts, lengths = strides[:, :1], strides[:, 1:] - strides[:, :1]
    cycles = samples.take(starts + lengths * np.arange(_POINTS) // _POINTS, axis=0)
    stride_s = int(lengths.sum()) / len(lengths) / RATE_HZ
    legs = {
        name: cycles[..., column]
        for column, name in enumerate(channels)
        if name in _LEG_ANGLES and np.ptp(cycles[..., column]) > 1
    }
    if legs:
        return _from_angles(legs, stride_s)
    for axes in ACCELERATION.vectors(channels).values():
        return _from_acceleration(cycles[..., [channels.index(name) for name in axes]], stride_s)
    return Activity.WALKING


def _from_angles(legs: dict[str, Floats], stride_s: float) -> Activity:
    knees, thighs = _joint(legs, "knee"), _joint(legs, "thigh") or _joint(legs, "hip")
    pairs = [list(joint.values()) for joint in (knees, thighs) if len(joint) == 2]
    legs_together = bool(pairs) and all(_correlation(*pair) > _LEGS_TOGETHER for pair in pairs)
    coupling = min((_correlation(knees[s], thighs[s]) for s in knees if s in thighs), default=0.0)
    if legs_together and coupling > _JOINTS_TOGETHER:
        return Activity.SQUATS
    # Thighs alone also move together if one sensor is mounted the other way round.
    if (legs_together and len(knees) == 2) or coupling > _JOINTS_LOCKED:
        return Activity.EXERCISE
    typical = [np.median(knee, axis=0) for knee in knees.values()]
    deep = bool(typical) and all(
        knee.max() > _DEEP_KNEE_DEG and np.ptp(knee) > _WIDE_KNEE_RANGE_DEG for knee in typical
    )
    stride_s = _true_stride_s(_harmonics(np.stack(list(legs.values()), axis=-1)), stride_s)
    if stride_s < (_JOGGING_STRIDE_S if deep else _RUNNING_STRIDE_S):
        return Activity.RUNNING
    return Activity.STAIRS if deep else Activity.WALKING


def _from_acceleration(cycles: Floats, stride_s: float) -> Activity:
    harmonics = _harmonics(cycles)
    size, true_stride_s = np.sqrt(harmonics.sum()), _true_stride_s(harmonics, stride_s)
    if (true_stride_s < _RUNNING_STRIDE_S and size > _RUNNING_MPS2) or (
        true_stride_s < _JOGGING_STRIDE_S and size > _JOGGING_MPS2
    ):
        return Activity.RUNNING
    first = harmonics[0] / (harmonics.sum() + TINY)
    stepless = first > (_SLOW_STEPLESS_SHARE if stride_s > _SLOW_STRIDE_S else _STEPLESS_SHARE)
    return Activity.EXERCISE if stepless else Activity.WALKING


def _joint(legs: dict[str, Floats], joint: str) -> dict[str, Floats]:
    """Return a joint's cycles by side."""
    names = {side: f"{joint}_{side}_deg" for side in ("left", "right")}
    return {side: legs[name] for side, name in names.items() if name in legs}


def _harmonics(cycles: Floats) -> Floats:
    """Return the mean power of each harmonic of (strides, points, channels), from the first."""
    amplitudes = np.abs(np.fft.rfft(cycles, axis=1)[:, 1:]) / _POINTS
    harmonics: Floats = 2 * power(amplitudes).mean(axis=0)
    return harmonics


def _true_stride_s(harmonics: Floats, stride_s: float) -> float:
    doubled = harmonics[::2].sum() < _LEAST_ODD_SHARE * harmonics.sum()
    return stride_s / 2 if doubled else stride_s


def _correlation(one: Floats, other: Floats) -> float:
    return float(np.corrcoef(one.ravel(), other.ravel())[0, 1])
