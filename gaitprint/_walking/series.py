"""Small operations on series, which have time along their first axis."""

from __future__ import annotations

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from gaitprint.numerics._compiling import compiled_lazily
from gaitprint.plugin import Floats

Ints: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]

TINY = 1e-12

kernel = compiled_lazily(fastmath={"reassoc", "contract"})


def moving_mean(values: Floats, width: int) -> Floats:
    """Average over a centred window, which stops at either end instead of shrinking."""
    columns = np.ascontiguousarray(values).reshape(len(values), -1)
    return _moving_mean(columns, min(width, len(values))).reshape(values.shape)


@kernel
def _moving_mean(values: Floats, width: int) -> Floats:
    means = np.empty(values.shape)
    for column in range(values.shape[1]):
        total, start = 0.0, 0
        for row in range(width):
            total += values[row, column]
        for row in range(len(values)):
            if start < row - width // 2 and start + width < len(values):
                total += values[start + width, column] - values[start, column]
                start += 1
            means[row, column] = total / width
    return means


def convolve(values: Floats, taps: Floats) -> Floats:
    """Filter each column with symmetric taps of odd length, scaled to a gain of one.

    `scipy.ndimage` takes 0.3 s to import, and 1.9 times as long on a 10 s walk.
    """
    return _convolve(np.ascontiguousarray(values), taps / taps.sum())


@kernel
def _convolve(values: Floats, taps: Floats) -> Floats:
    filtered, padded = np.empty(values.shape), np.empty(len(values) + len(taps) - 1)
    for column in range(values.shape[1]):
        for row in range(len(padded)):
            padded[row] = values[min(max(row - len(taps) // 2, 0), len(values) - 1), column]
        sums = np.zeros(len(values))
        for tap in range(len(taps)):
            weight, shifted = taps[tap], padded[tap:]
            for row in range(len(sums)):
                sums[row] += weight * shifted[row]
        for row in range(len(sums)):
            filtered[row, column] = sums[row]
    return filtered


def blur(values: Floats, deviation: float) -> Floats:
    """Filter each column with a Gaussian, whose standard deviation is given in samples."""
    reach = round(3 * deviation)
    return convolve(values, np.exp(np.arange(-reach, reach + 1) ** 2 * (-0.5 / deviation**2)))


def sample_at(values: Floats, places: Floats) -> Floats:
    """Interpolate rows at fractional indices of any shape."""
    rows = _sample_at(np.ascontiguousarray(values), places.ravel())
    return rows.reshape(*places.shape, -1)


@kernel
def _sample_at(values: Floats, places: Floats) -> Floats:
    rows, last = np.empty((len(places), values.shape[1])), len(values) - 1
    for k in range(len(places)):
        below = int(places[k])
        for column in range(values.shape[1]):
            low, high = values[min(below, last), column], values[min(below + 1, last), column]
            rows[k, column] = low + (high - low) * (places[k] - below)
    return rows


def power(values: Floats) -> Floats:
    """Sum the squares of the channels, which lie along the last axis."""
    squares: Floats = np.einsum("...c,...c->...", values, values)
    return squares


def likeness(one: Floats, other: Floats) -> float:
    """Return 2 Σxy / (Σx² + Σy²): 1 for equal arrays, 0 for unrelated ones, -1 for opposites."""
    return float(2 * np.vdot(one, other) / (np.vdot(one, one) + np.vdot(other, other) + TINY))


def runs(mask: Mask) -> Ints:
    """Return the start and stop of each run of true values: (runs, 2)."""
    padded = np.zeros(len(mask) + 2, dtype=np.bool_)
    padded[1:-1] = mask
    bounds: Ints = (padded[1:] != padded[:-1]).nonzero()[0]
    return bounds.reshape(-1, 2)


def weighted_median(values: Floats, weights: Floats) -> float:
    """Return the value that has half of the weight at or below it."""
    order = values.argsort()
    below = weights[order].cumsum()
    return float(values[order[below.searchsorted(below[-1] / 2)]])
