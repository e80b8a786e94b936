"""Random dilated convolutions with PPV pooling (the proportion of positive values).

The method is that of ROCKET and MiniRocket (Dempster, Schmidt and Webb, 2021). Our departures: the
convolutions are circular over a gait cycle, a kernel reads two channels, and the biases are drawn
at random instead of being fitted, so that a vector depends on nobody else's walks.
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
_BIASES = 3


@dataclass(frozen=True, kw_only=True)
class KernelBank:
    """A fixed set of random kernels.

    Attributes:
        reach: The share of a cycle that the widest kernel spans.
        bias_scale: The scale of the biases, in the signal's unit. None scales them to the RMS of
            each kernel's output, which makes the features independent of the signal's amplitude.
    """

    seed: int
    kernels: int
    reach: float = 0.6
    bias_scale: float | None = None

    def ppv(self, cycles: Floats) -> Floats:
        """Return each kernel's PPV at each of its biases, less 0.5. The cycles must be centred."""
        return self.pool(cycles)[0]

    def pool(self, cycles: Floats) -> tuple[Floats, Floats]:
        """Return the result of `ppv`, and the logarithm of the RMS of each kernel's output."""
        count, length, channels = cycles.shape
        inputs, delays, weights, biases = _draw(self, length, channels)
        # With the cycles interleaved and laid out twice, a delay round the loop is a plain offset.
        once = np.ascontiguousarray(cycles.T, dtype=np.float32).reshape(channels, -1)
        proportions, rms = _pool(
            np.tile(once, 2),
            inputs,
            delays * np.uint64(count),
            weights,
            biases,
            self.bias_scale or 0.0,
        )
        return (proportions.ravel() - 0.5).astype(np.float64), np.log(rms).astype(np.float64)


@cache
def _draw(bank: KernelBank, length: int, channels: int) -> tuple[NDArray[Any], ...]:
    # Stored templates depend on these numbers, and NumPy freezes only RandomState's stream.
    random = np.random.RandomState(bank.seed)
    inputs = (random.random_sample((bank.kernels, _INPUTS)) * channels).astype(np.int64)
    dilations = (bank.reach * length / _TAPS) ** random.random_sample((bank.kernels, 1))
    delays = np.round(dilations * np.arange(_TAPS)).astype(np.uint64)
    weights = random.standard_normal((bank.kernels, _INPUTS, _TAPS))
    weights -= weights.mean(axis=2, keepdims=True)
    weights /= np.sqrt((weights**2).sum(axis=(1, 2), keepdims=True))
    strata = np.arange(_BIASES) + random.random_sample((bank.kernels, _BIASES))
    biases = np.vectorize(NormalDist().inv_cdf)(0.03 + 0.94 * strata / _BIASES)
    return inputs, delays, weights.astype(np.float32), biases.astype(np.float32)


@compiled(fastmath=True)
def _pool(
    signals: NDArray[np.float32],
    inputs: NDArray[np.int64],
    delays: NDArray[np.uint64],
    weights: NDArray[np.float32],
    biases: NDArray[np.float32],
    bias_scale: float,
) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
    """Return the proportion of each kernel's output above each bias, and the output's RMS."""
    size = np.uint64(signals.shape[1] // 2)
    proportions = np.empty_like(biases)
    rms = np.empty(len(biases), np.float32)
    output = np.empty(size, np.float32)
    for kernel in range(len(biases)):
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
        rms[kernel] = np.sqrt(energy / size) + 1e-4
        for column in range(_BIASES):
            bias = np.float32(biases[kernel, column] * (bias_scale or rms[kernel]))
            above = np.float32(0)
            for i in range(size):
                above += np.float32(1) if output[i] > bias else np.float32(0)
            proportions[kernel, column] = above / size
    return proportions, rms
