"""Measures of how someone walks: symmetry and smoothness."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from gaitprint._walking.motion import motion_channels
from gaitprint._walking.series import TINY, blur, likeness, power, sample_at
from gaitprint.plugin import Floats, Walk
from gaitprint.plugin._channels import ACCELERATION, kind_of

_POINTS = 100  # to a stride
_BLUR = 0.02  # of a stride
# On a limb the two steps of a stride differ more than this, however evenly the person walks.
_LEAST_TRUNK_LIKENESS = 0.5


def symmetry(walks: Sequence[Walk]) -> float | None:
    """Say how alike left and right are, from 0 to 1, or None if the channels cannot tell.

    A channel of the left leg is compared with the right leg's, half a stride later. Without such
    a pair, the magnitude of an acceleration measured on the trunk is compared from step to step.
    """
    values = [value for walk in walks if (value := _symmetry(walk)) is not None]
    return max(0.0, float(np.mean(values))) if values else None


def smoothness(walks: Sequence[Walk]) -> float:
    """Return the median over strides of the negated log dimensionless jerk."""
    return float(np.median(np.concatenate([_smoothness(walk) for walk in walks])))


def _symmetry(walk: Walk) -> float | None:
    moving = [name for group in motion_channels(walk.channels) for name in group]
    left = [name for name in moving if "_left" in name and _mirror(name) in moving]
    if left:
        right = [_mirror(name) for name in left]
        return _likeness_a_step_later(_strides(walk, left), _strides(walk, right))
    axes = ACCELERATION.among(moving)
    if not axes:
        return None
    magnitude = np.sqrt(power(_strides(walk, axes)))[..., None]
    value = _likeness_a_step_later(magnitude, magnitude)
    return value if value >= _LEAST_TRUNK_LIKENESS else None


def _mirror(channel: str) -> str:
    return channel.replace("_left", "_right")


def _likeness_a_step_later(one: Floats, other: Floats) -> float:
    return likeness(_centred(one), np.roll(_centred(other), _POINTS // 2, axis=1))


def _smoothness(walk: Walk) -> Floats:
    channels = motion_channels(walk.channels)[0]
    # Jerk is the first derivative of an acceleration and the third of a position. With the
    # stride as the unit of time and the movement's own size as that of space, it has no dimension.
    jerk = _strides(walk, channels, 1 if kind_of(channels[0]) is ACCELERATION else 3)
    size = _centred(_strides(walk, channels))
    ratio: Floats = (power(jerk).mean(axis=1) + TINY) / (power(size).mean(axis=1) + TINY)
    return -np.log(ratio)


def _strides(walk: Walk, channels: Sequence[str], derivative: int = 0) -> Floats:
    """Return the strides, stretched to last one unit of time: (strides, points, channels)."""
    smooth = blur(walk.select(channels).samples, _BLUR * walk.stride_s * walk.rate_hz)
    starts, stops = walk.strides.T
    places = np.linspace(starts, stops, _POINTS, endpoint=False, axis=1)
    per_sample = sample_at(np.diff(smooth, derivative, axis=0), places)
    strides: Floats = per_sample * (stops - starts)[:, None, None] ** derivative
    return strides


def _centred(strides: Floats) -> Floats:
    centred: Floats = strides - strides.mean(axis=1, keepdims=True)
    return centred
