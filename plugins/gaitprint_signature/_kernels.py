"""Random dilated convolutions, pooled as the share of a cycle spent above a threshold.

The idea is MiniRocket's. Here the convolutions wrap round the cycle, and the thresholds are drawn
rather than fitted, so that a vector depends on nobody else's walks.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from statistics import NormalDist
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaitprint.numerics import compiled
from gaitprint.plugin import Floats

_TAPS = 9
_INPUTS = 2
_THRESHOLDS = 3
_LOUDNESS_WEIGHT = 0.1


@dataclass(frozen=True, kw_only=True)
class Bank:
    """A fixed set of random kernels.

    Attributes:
        reach: The share of a cycle that the widest kernel spans.
        spread: The scale of the thresholds, in the signal's unit. None scales them to each
            kernel's own output, which makes the shares blind to the signal's size.
        loudness: Whether to add the logarithm of each kernel's output level.
    """

    seed: int
    kernels: int
    reach: float = 0.6
    spread: float | None = None
    loudness: bool = False

    def describe(self, cycles: Floats) -> NDArray[np.float32]:
        """Return the features of cycles whose means are 0."""
        count, length, channels = cycles.shape
        inputs, delays, weights, thresholds = _draw(self, length, channels)
        # With the cycles interleaved and laid out twice, a delay round the loop is a plain offset.
        once = np.ascontiguousarray(cycles.T, dtype=np.float32).reshape(channels, -1)
        shares, levels = _pool(
            np.tile(once, 2),
            inputs,
            delays * np.uint64(count),
            weights,
            thresholds,
            self.spread or 0.0,
        )
        loudness = [_LOUDNESS_WEIGHT * np.log(levels)] if self.loudness else []
        features: NDArray[np.float32] = np.concatenate([shares.ravel() - 0.5, *loudness])
        return features


@cache
def _draw(bank: Bank, length: int, channels: int) -> tuple[NDArray[Any], ...]:
    # Stored templates depend on these numbers, and NumPy freezes only RandomState's stream.
    random = np.random.RandomState(bank.seed)
    inputs = (random.random_sample((bank.kernels, _INPUTS)) * channels).astype(np.int64)
    dilations = (bank.reach * length / _TAPS) ** random.random_sample((bank.kernels, 1))
    delays = np.round(dilations * np.arange(_TAPS)).astype(np.uint64)
    weights = random.standard_normal((bank.kernels, _INPUTS, _TAPS))
    weights -= weights.mean(axis=2, keepdims=True)
    weights /= np.sqrt((weights**2).sum(axis=(1, 2), keepdims=True))
    strata = np.arange(_THRESHOLDS) + random.random_sample((bank.kernels, _THRESHOLDS))
    thresholds = np.vectorize(NormalDist().inv_cdf)(0.03 + 0.94 * strata / _THRESHOLDS)
    return inputs, delays, weights.astype(np.float32), thresholds.astype(np.float32)


@compiled(fastmath=True)
def _pool(
    signals: NDArray[np.float32],
    inputs: NDArray[np.int64],
    delays: NDArray[np.uint64],
    weights: NDArray[np.float32],
    thresholds: NDArray[np.float32],
    spread: float,
) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
    """Return each kernel's shares above its thresholds, and its root mean square."""
    size = np.uint64(signals.shape[1] // 2)
    shares = np.empty_like(thresholds)
    levels = np.empty(len(thresholds), np.float32)
    output = np.empty(size, np.float32)
    for kernel in range(len(thresholds)):
        output[:] = 0
        # Spelling the taps out keeps them in registers, and lets the loop vectorise.
        d0, d1, d2, d3, d4, d5, d6, d7, d8 = delays[kernel]
        for source in range(_INPUTS):
            x = signals[inputs[kernel, source]]
            w0, w1, w2, w3, w4, w5, w6, w7, w8 = weights[kernel, source]
            for i in range(size):
                output[i] += (
                    (w0 * x[i + d0] + w1 * x[i + d1] + w2 * x[i + d2])
                    + (w3 * x[i + d3] + w4 * x[i + d4] + w5 * x[i + d5])
                    + (w6 * x[i + d6] + w7 * x[i + d7] + w8 * x[i + d8])
                )
        energy = np.float32(0)
        for i in range(size):
            energy += output[i] * output[i]
        levels[kernel] = np.sqrt(energy / size) + 1e-4
        for column in range(_THRESHOLDS):
            threshold = np.float32(thresholds[kernel, column] * (spread or levels[kernel]))
            above = np.float32(0)
            for i in range(size):
                above += np.float32(1) if output[i] > threshold else np.float32(0)
            shares[kernel, column] = above / size
    return shares, levels
