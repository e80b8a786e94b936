"""Small operations on series, which have time along their first axis."""

from __future__ import annotations

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from gaitprint.plugin import Floats

Ints: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]

TINY = 1e-12


def moving_mean(values: Floats, width: int) -> Floats:
    """Average over a centred window, which stops at either end instead of shrinking."""
    width = min(width, len(values))
    sums = np.cumsum(values, axis=0)
    means = sums[width - 1 :].copy()
    means[1:] -= sums[:-width]
    windows = np.arange(len(values)) - width // 2
    return means.take(windows, axis=0, mode="clip") / width


def convolve(values: Floats, kernel: Floats) -> Floats:
    """Filter each column with a symmetric kernel of odd length, scaled to a gain of one."""
    reach = len(kernel) // 2
    padded = values.take(np.arange(-reach, len(values) + reach), axis=0, mode="clip")
    kernel = kernel / kernel.sum()
    return np.column_stack([np.convolve(column, kernel, "valid") for column in padded.T])


def blur(values: Floats, deviation: float) -> Floats:
    """Filter each column with a Gaussian, whose standard deviation is given in samples."""
    reach = round(3 * deviation)
    return convolve(values, np.exp(-0.5 * (np.arange(-reach, reach + 1) / deviation) ** 2))


def sample_at(values: Floats, places: Floats) -> Floats:
    """Interpolate rows at fractional indices of any shape."""
    below = np.floor(places).astype(np.int64)
    low, high = (values.take(rows, axis=0, mode="clip") for rows in (below, below + 1))
    return low + (high - low) * (places - below)[..., None]


def power(values: Floats) -> Floats:
    """Sum the squares of the channels, which lie along the last axis."""
    squares: Floats = np.einsum("...c,...c->...", values, values)
    return squares


def likeness(one: Floats, other: Floats) -> float:
    """Return 1 for equal arrays, about 0 for unrelated ones and -1 for opposites."""
    return float(2 * np.vdot(one, other) / (np.vdot(one, one) + np.vdot(other, other) + TINY))


def runs(mask: Mask) -> Ints:
    """Return the start and stop of each run of true values: (runs, 2)."""
    padded = np.concatenate([[False], mask, [False]])
    return np.flatnonzero(padded[1:] != padded[:-1]).reshape(-1, 2)


def weighted_median(values: Floats, weights: Floats) -> float:
    """Return the value that has half of the weight at or below it."""
    order = np.argsort(values)
    below = np.cumsum(weights[order])
    return float(values[order[np.searchsorted(below, below[-1] / 2)]])
