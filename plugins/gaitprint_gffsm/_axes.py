"""Turns a sensor's axes into the body's, however the sensor sits on the waist."""

from __future__ import annotations

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from gaitprint.numerics import low_pass
from gaitprint.plugin import Floats, UnusableWalkError, Walk

Indices: TypeAlias = NDArray[np.int64]

CHANNELS = ("acc_x_mps2", "acc_y_mps2", "acc_z_mps2")

_LEAST_GRAVITY_MPS2 = 5.0
_PATTERN_HZ = 8.0
_STEP_HZ = 3.0


def body_acceleration(walk: Walk) -> Floats:
    """Return the upward, leftward and forward acceleration, less gravity: (samples, 3).

    Up is the mean acceleration. The fore-aft axis is the level one along which every step is alike,
    for sideways each step mirrors the last. The sensor's axes are taken to be right-handed.
    """
    samples = walk.select(CHANNELS).samples
    steady = steady_samples(walk)
    gravity = samples[steady].mean(axis=0)
    if np.linalg.norm(gravity) < _LEAST_GRAVITY_MPS2:
        raise UnusableWalkError(
            "the acceleration holds no gravity, so up cannot be told; export it with gravity",
            code="NO_GRAVITY",
        )
    up = gravity / np.linalg.norm(gravity)
    motion = samples - gravity
    forward = _forward(motion, up, walk)
    body: Floats = motion @ np.column_stack([up, np.cross(up, forward), forward])
    return body


def steady_samples(walk: Walk) -> Indices:
    """Return the number of every sample within a bout."""
    return np.concatenate([np.arange(start, stop) for start, stop in walk.bouts])


def _forward(motion: Floats, up: Floats, walk: Walk) -> Floats:
    steady, step = steady_samples(walk), round(walk.stride_s * walk.rate_hz / 2)
    plane = np.linalg.svd(up[None])[2][1:]
    level = low_pass(motion @ plane.T, cutoff_hz=_PATTERN_HZ, rate_hz=walk.rate_hz)
    likeness = level[steady].T @ level.take(steady + step, axis=0, mode="clip")
    axis: Floats = np.linalg.eigh(likeness + likeness.T)[1][:, -1] @ plane
    # As on an inverted pendulum, the trunk gains speed while its upward acceleration rises.
    slow = low_pass(motion, cutoff_hz=_STEP_HZ, rate_hz=walk.rate_hz)
    return axis if (slow @ axis)[steady] @ np.gradient(slow @ up)[steady] > 0 else -axis
