"""Signals derived from three-axis cycles that do not change when the sensor is turned.

"Upright" cycles have the vertical as their first axis, and any two horizontal axes after it.
"""

from __future__ import annotations

import math

import numpy as np

from gaitprint.plugin import Floats
from gaitprint_signature._cycles import centred, kernel, plain, slope, smoothed, standardised

CYCLE_SAMPLES = 96

MIRRORED_AXES = (1, 1, -1)
"""What a mirror image does to the vertical, forward and sideways axes."""

MIRRORED_INVARIANTS = (1, 1, 1, 1, -1, 1, -1)
"""What a mirror image does to the channels of `heading_invariants`."""

_HEADING_LAGS = (4, 12)
_DOT_LAGS = (2, 5, 12, 28)
_CROSS_LAGS = (5, 12)


def heading_invariants(upright: Floats) -> Floats:
    """Return centred signals that no rotation about the vertical changes.

    They are the vertical, the total and horizontal magnitudes, and the dot and cross products of
    the horizontal vector with its own past.
    """
    return centred(_heading_invariants(plain(upright)))


@kernel
def _heading_invariants(upright: Floats) -> Floats:
    count, length, _ = upright.shape
    series = np.empty((count, length, 3 + 2 * len(_HEADING_LAGS)))
    for cycle in range(count):
        points = upright[cycle]
        for at in range(length):
            up, x, y = points[at, 0], points[at, 1], points[at, 2]
            series[cycle, at, 0] = up
            series[cycle, at, 1] = math.sqrt(up * up + x * x + y * y)
            series[cycle, at, 2] = math.sqrt(x * x + y * y)
            for k, lag in enumerate(_HEADING_LAGS):
                past_x, past_y = points[at - lag, 1], points[at - lag, 2]
                series[cycle, at, 3 + 2 * k] = _signed_root(x * past_x + y * past_y)
                series[cycle, at, 4 + 2 * k] = _signed_root(x * past_y - y * past_x)
    return series


def rotation_invariants(motion: Floats) -> Floats:
    """Return standardised signals that no rotation or reflection changes, and that need no axis.

    They are the magnitudes of the vector and of its slope, and its products with its own past.
    """
    return standardised(centred(_rotation_invariants(plain(motion))))


@kernel
def _rotation_invariants(motion: Floats) -> Floats:
    count, length, _ = motion.shape
    series = np.empty((count, length, 2 + len(_DOT_LAGS) + len(_CROSS_LAGS)))
    for cycle in range(count):
        points = motion[cycle]
        for at in range(length):
            x, y, z = points[at, 0], points[at, 1], points[at, 2]
            series[cycle, at, 0] = math.sqrt(x * x + y * y + z * z)
            for k, lag in enumerate(_DOT_LAGS):
                a, b, c = points[at - lag, 0], points[at - lag, 1], points[at - lag, 2]
                series[cycle, at, 1 + k] = _signed_root(x * a + y * b + z * c)
            for k, lag in enumerate(_CROSS_LAGS):
                a, b, c = points[at - lag, 0], points[at - lag, 1], points[at - lag, 2]
                squares = (y * c - z * b) ** 2 + (z * a - x * c) ** 2 + (x * b - y * a) ** 2
                series[cycle, at, 1 + len(_DOT_LAGS) + k] = math.sqrt(math.sqrt(squares))
            ahead = at + 1 - length
            a, b, c = points[ahead, 0], points[ahead, 1], points[ahead, 2]
            series[cycle, at, -1] = math.sqrt((a - x) ** 2 + (b - y) ** 2 + (c - z) ** 2)
    return series


def principal_heading(motion: Floats) -> float:
    """Return the horizontal direction of the largest variance. Its sign is arbitrary."""
    rows = smoothed(motion, 10).reshape(-1, 3)
    _, (_, xx, xy), (_, _, yy) = (rows.T @ rows).tolist()
    return math.atan2(2 * xy, xx - yy) / 2


def forward_heading(motion: Floats) -> float:
    """Return the horizontal direction that covaries with the vertical jerk of the steps."""
    jerk = slope(smoothed(motion, 2.5))[..., 0]
    _, x, y = (jerk.ravel() @ motion.reshape(-1, 3)).tolist()
    return math.atan2(y, x)


def turned(upright: Floats, heading: float) -> Floats:
    """Rotate about the vertical, so that the second axis points along `heading`."""
    cos, sin = math.cos(heading), math.sin(heading)
    return np.asarray(upright @ np.array([[1, 0, 0], [0, cos, -sin], [0, sin, cos]]))


@kernel
def _signed_root(product: float) -> float:
    return math.copysign(math.sqrt(abs(product)), product)
