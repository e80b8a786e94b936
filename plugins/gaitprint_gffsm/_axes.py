"""Rotates a waist sensor's axes into the body frame, whatever the sensor's orientation."""

from __future__ import annotations

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from gaitprint.numerics import body_axes, has_gravity, low_pass
from gaitprint.plugin import Floats, UnusableWalkError, Walk

Indices: TypeAlias = NDArray[np.int64]

CHANNELS = ("acc_x_mps2", "acc_y_mps2", "acc_z_mps2")

_PATTERN_HZ = 8.0
_STEP_HZ = 3.0


def body_acceleration(walk: Walk) -> Floats:
    """Return the upward, leftward and forward acceleration, less gravity: (samples, 3).

    The axes are those of `body_axes`, with the heading refined for the trunk: fore-aft is the
    horizontal axis on which successive steps correlate; laterally they are anticorrelated.

    Raises:
        UnusableWalkError: `NO_GRAVITY`, if the device removed gravity.
    """
    samples = walk.select(CHANNELS).samples
    steady = steady_samples(walk)
    if not has_gravity(samples[steady]):
        raise UnusableWalkError(
            "the acceleration holds no gravity, so the vertical is unknown; export it with gravity",
            code="NO_GRAVITY",
        )
    motion = samples - samples[steady].mean(axis=0)
    jerk = np.gradient(low_pass(motion, cutoff_hz=_STEP_HZ, rate_hz=walk.rate_hz), axis=0)
    axes = body_axes(samples[steady], jerk=jerk[steady])
    up, horizontal = axes[0], axes[1:]
    forward = _heading(motion @ horizontal.T, walk) @ horizontal
    body: Floats = motion @ np.column_stack([up, np.cross(up, forward), forward])
    return body


def steady_samples(walk: Walk) -> Indices:
    """Return the index of every sample within a bout."""
    return np.concatenate([np.arange(start, stop) for start, stop in walk.bouts])


def _heading(horizontal: Floats, walk: Walk) -> Floats:
    """Return the unit vector of greatest autocovariance at a lag of one step, pointing forward."""
    steady, step = steady_samples(walk), round(walk.stride_s * walk.rate_hz / 2)
    smooth = low_pass(horizontal, cutoff_hz=_PATTERN_HZ, rate_hz=walk.rate_hz)
    covariance = smooth[steady].T @ smooth.take(steady + step, axis=0, mode="clip")
    axis: Floats = np.linalg.eigh(covariance + covariance.T)[1][:, -1]
    return axis if axis[0] > 0 else -axis
