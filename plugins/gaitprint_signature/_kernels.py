"""Random dilated convolutions with PPV pooling (the proportion of positive values).

The method is that of ROCKET and MiniRocket (Dempster, Schmidt and Webb, 2021). Our departures: the
convolutions are circular over a gait cycle, a kernel reads two channels, and the biases are drawn
at random instead of being fitted, so that a vector depends on nobody else's walks.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cache
from statistics import NormalDist
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from gaitprint.numerics import compiled
from gaitprint.plugin import Floats

Singles: TypeAlias = NDArray[np.float32]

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

    def ppv(self, cycles: Floats, mirror: tuple[int, ...] = ()) -> Floats:
        """Return each kernel's PPV at each of its biases, less 0.5.

        Args:
            cycles: They must be centred.
            mirror: The sign that a mirror image gives each channel. With it, the cycles and their
                mirror images are pooled together, so that the result has no handedness.
        """
        return self.pool(cycles, mirror)[0]

    def pool(self, cycles: Floats, mirror: tuple[int, ...] = ()) -> tuple[Floats, Floats]:
        """Return the result of `ppv`, and the logarithm of the RMS of each kernel's output."""
        count, length, channels = cycles.shape
        # With the cycles interleaved and laid out twice, a delay round the loop is a plain offset.
        signals = np.empty((channels, 2, length, count), np.float32)
        signals[:, 0] = cycles.T
        signals[:, 1] = signals[:, 0]
        inputs, delays, weights, biases = _draw(self, length, channels)
        signs, scale = _signs(self, length, channels, mirror), self.bias_scale or 0.0
        rows = signals.reshape(channels, -1)
        return _pool(rows, count, inputs, delays, weights, biases, signs, scale)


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


@cache
def _signs(bank: KernelBank, length: int, channels: int, mirror: tuple[int, ...]) -> Singles:
    """Return the sign that the mirror gives each input of each kernel."""
    return np.asarray(
        np.array(mirror or [1] * channels, np.float32)[_draw(bank, length, channels)[0]]
    )


@compiled(fastmath=True, error_model="numpy")
def _pool(
    signals: Singles,
    cycles: int,
    inputs: NDArray[np.int64],
    delays: NDArray[np.uint64],
    weights: Singles,
    biases: Singles,
    signs: Singles,
    bias_scale: float,
) -> tuple[Floats, Floats]:
    """Pool each kernel's output and its mirror image, which shares its two convolutions."""
    size, step = np.uint64(signals.shape[1] // 2), np.uint64(cycles)
    proportions, log_rms = np.empty(biases.size), np.empty(len(biases))
    parts = np.empty((_INPUTS, size), np.float32)
    first, second = parts[0], parts[1]
    for kernel in range(len(biases)):
        # Spelling the taps out keeps them in registers, and lets the loop vectorise.
        d0, d1, d2, d3, d4, d5, d6, d7, d8 = delays[kernel]
        d0, d1, d2, d3, d4 = d0 * step, d1 * step, d2 * step, d3 * step, d4 * step
        d5, d6, d7, d8 = d5 * step, d6 * step, d7 * step, d8 * step
        for source in range(_INPUTS):
            x, part = signals[inputs[kernel, source]], parts[source]
            w0, w1, w2, w3, w4, w5, w6, w7, w8 = weights[kernel, source]
            for i in range(size):
                part[i] = (
                    (w0 * x[i + d0] + w1 * x[i + d1] + w2 * x[i + d2])
                    + (w3 * x[i + d3] + w4 * x[i + d4] + w5 * x[i + d5])
                    + (w6 * x[i + d6] + w7 * x[i + d7] + w8 * x[i + d8])
                )
        s0, s1 = signs[kernel]
        energy = np.float32(0)
        for i in range(size):
            own, mirrored = first[i] + second[i], s0 * first[i] + s1 * second[i]
            first[i], second[i] = own, mirrored
            energy += own * own + mirrored * mirrored
        rms = np.float32(math.sqrt(energy / (2 * size)) + 1e-4)
        log_rms[kernel] = math.log(rms)
        scale = bias_scale or rms
        b0, b1, b2 = biases[kernel]
        b0, b1, b2 = np.float32(b0 * scale), np.float32(b1 * scale), np.float32(b2 * scale)
        # Where the mirror changes nothing, half of the outputs will do.
        outputs = parts.reshape(-1)[: size if s0 + s1 == 2 else size + size]
        n0 = n1 = n2 = np.int32(0)
        for i in range(len(outputs)):
            n0 = np.int32(n0 + (outputs[i] > b0))
            n1 = np.int32(n1 + (outputs[i] > b1))
            n2 = np.int32(n2 + (outputs[i] > b2))
        for column, above in enumerate((n0, n1, n2)):
            proportions[_BIASES * kernel + column] = above / len(outputs) - 0.5
    return proportions, log_rms
