"""Signals derived from three-axis cycles that do not change when the sensor is turned.

"Upright" cycles have the vertical as their first axis, and any two horizontal axes after it.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from gaitprint.plugin import Floats
from gaitprint_signature._cycles import centred, slope, smoothed, standardised

CYCLE_SAMPLES = 96

MIRRORED_AXES = np.array([1, 1, -1])
"""What a mirror image does to the vertical, forward and sideways axes."""

MIRRORED_INVARIANTS = np.array([1, 1, 1, 1, -1, 1, -1])
"""What a mirror image does to the channels of `heading_invariants`."""

_HEADING_LAGS = (4, 12)
_DOT_LAGS = (2, 5, 12, 28)
_CROSS_LAGS = (5, 12)


def heading_invariants(upright: Floats) -> Floats:
    """Return centred signals that no rotation about the vertical changes.

    They are the vertical, the total and horizontal magnitudes, and the dot and cross products of
    the horizontal vector with its own past.
    """
    horizontal = _horizontal(upright)
    series = [upright[..., 0], np.linalg.norm(upright, axis=-1), np.abs(horizontal)]
    for lag in _HEADING_LAGS:
        product = horizontal.conj() * np.roll(horizontal, lag, axis=1)
        series += [_signed_root(product.real), _signed_root(product.imag)]
    return centred(np.stack(series, axis=-1))


def rotation_invariants(motion: Floats) -> Floats:
    """Return standardised signals that no rotation or reflection changes, and that need no axis.

    They are the magnitudes of the vector and of its slope, and its products with its own past.
    """
    series = [np.linalg.norm(motion, axis=-1)]
    series += [_signed_root((motion * np.roll(motion, lag, 1)).sum(-1)) for lag in _DOT_LAGS]
    series += [
        np.sqrt(np.linalg.norm(np.cross(motion, np.roll(motion, lag, 1)), axis=-1))
        for lag in _CROSS_LAGS
    ]
    series.append(np.linalg.norm(slope(motion), axis=-1))
    return standardised(centred(np.stack(series, axis=-1)))


def principal_heading(motion: Floats) -> float:
    """Return the horizontal direction of the largest variance. Its sign is arbitrary."""
    return float(np.angle(np.mean(_horizontal(smoothed(motion, 10)) ** 2))) / 2


def forward_heading(motion: Floats) -> float:
    """Return the horizontal direction that covaries with the vertical jerk of the steps."""
    jerk = slope(smoothed(motion[..., :1], 2.5))[..., 0]
    return float(np.angle(np.mean(_horizontal(motion) * jerk)))


def turned(upright: Floats, heading: float) -> Floats:
    """Rotate about the vertical, so that the second axis points along `heading`."""
    horizontal = _horizontal(upright) * np.exp(-1j * heading)
    return np.stack([upright[..., 0], horizontal.real, horizontal.imag], axis=-1)


def with_mirror_image(cycles: Floats, signs: NDArray[np.int64]) -> Floats:
    """Append the cycles' mirror images, so that what is pooled over them has no handedness."""
    return np.concatenate([cycles, cycles * signs])


def _horizontal(upright: Floats) -> NDArray[np.complex128]:
    return upright[..., 1] + 1j * upright[..., 2]


def _signed_root(products: Floats) -> Floats:
    return np.copysign(np.sqrt(np.abs(products)), products)
