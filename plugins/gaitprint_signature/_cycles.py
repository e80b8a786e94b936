"""Cuts a walk into time-normalised gait cycles, and filters them as periodic signals.

Cycles are arrays of (cycles, samples, channels). Resampling every stride to one length removes the
cadence. Treating each as periodic removes the point of the gait cycle at which it starts.

NumPy is slow along so short a last axis, so the steps that every probe takes are compiled loops,
and the filters are matrix products.
"""

from __future__ import annotations

import math
from functools import cache

import numpy as np

from gaitprint.numerics import compiled
from gaitprint.plugin import Floats, Walk

# The share of a stride that must be left over at the end of a bout to earn an extra cycle.
_LEAST_REMAINDER = 0.4
# Cycles are aligned, and a mean cycle is sampled, in steps of this fraction of a sample.
_SUBSAMPLES = 4

kernel = compiled(error_model="numpy")


def spans(walk: Walk) -> Floats:
    """Return the start and stop sample of each cycle: (cycles, 2).

    The cycles are the strides, and one more at each end of a bout that the strides do not reach.
    """
    strides = walk.strides.tolist()
    found = list(strides)
    for start, stop in walk.bouts.tolist():
        if not (own := [(a, b) for a, b in strides if a >= start and b <= stop]):
            continue
        first, last = own[0][1] - own[0][0], own[-1][1] - own[-1][0]
        if own[0][0] - start > _LEAST_REMAINDER * first:
            found.append([start, start + first])
        if stop - own[-1][1] > _LEAST_REMAINDER * last:
            found.append([stop - last, stop])
    return np.array(sorted(found), np.float64).reshape(-1, 2)


def cut(samples: Floats, spans: Floats, length: int) -> Floats:
    """Resample each span of `samples` to `length`."""
    return _cut(plain(samples), plain(spans), length)


def plain(array: Floats) -> Floats:
    """Copy an array only if its type or layout would need a compilation of its own."""
    is_plain = array.dtype == np.float64 and array.flags.carray
    return array if is_plain else np.array(array, np.float64, order="C")


@kernel
def _cut(samples: Floats, spans: Floats, length: int) -> Floats:
    cycles = np.empty((len(spans), length, samples.shape[1]))
    for cycle in range(len(spans)):
        for point in range(length):
            time = spans[cycle, 0] + (spans[cycle, 1] - spans[cycle, 0]) * point / length
            before = min(max(int(time), 0), len(samples) - 2)
            for channel in range(samples.shape[1]):
                low, high = samples[before, channel], samples[before + 1, channel]
                cycles[cycle, point, channel] = low + (high - low) * (time - before)
    return cycles


def cut_closed(samples: Floats, spans: Floats, length: int) -> Floats:
    """Do as `cut`, and subtract from each cycle the ramp that keeps its ends from meeting."""
    cycles = cut(samples, spans, length)
    ends = samples[np.minimum(spans[:, 1].astype(np.int64), len(samples) - 1)]
    ramp = np.linspace(0, 1, length, endpoint=False)[:, None]
    closed: Floats = cycles - (ends - cycles[:, 0])[:, None] * ramp
    return closed


def centred(cycles: Floats) -> Floats:
    """Subtract each cycle's mean."""
    return _centred(plain(cycles))


@kernel
def _centred(cycles: Floats) -> Floats:
    count, length, channels = cycles.shape
    shapes = np.empty((count, length, channels))
    for cycle in range(count):
        for channel in range(channels):
            total = 0.0
            for point in range(length):
                total += cycles[cycle, point, channel]
            for point in range(length):
                shapes[cycle, point, channel] = cycles[cycle, point, channel] - total / length
    return shapes


def standardised(cycles: Floats) -> Floats:
    """Give every channel of centred cycles a standard deviation of 1."""
    return _standardised(plain(cycles).reshape(-1, cycles.shape[2])).reshape(cycles.shape)


@kernel
def _standardised(rows: Floats) -> Floats:
    scaled = np.empty(rows.shape)
    for channel in range(rows.shape[1]):
        squares = 0.0
        for row in range(len(rows)):
            squares += rows[row, channel] ** 2
        scale = 1 / (math.sqrt(squares / len(rows)) + 1e-6)
        for row in range(len(rows)):
            scaled[row, channel] = rows[row, channel] * scale
    return scaled


def slope(cycles: Floats) -> Floats:
    """Return the first difference."""
    return np.concatenate([cycles[:, 1:], cycles[:, :1]], axis=1) - cycles


def smoothed(cycles: Floats, harmonics: float) -> Floats:
    """Apply a Gaussian low-pass filter whose width is given in harmonics of the stride."""
    return _gaussian(cycles.shape[1], harmonics) @ cycles


def tilted(cycles: Floats, power: float) -> Floats:
    """Apply spectral tilt: scale harmonic k by k ** power. A negative power smooths."""
    return _tilt(cycles.shape[1], power) @ cycles


def mean_spectrum(cycles: Floats) -> Floats:
    """Return the Fourier coefficients of the mean cycle: (harmonics, channels).

    The cycles are first aligned by circular cross-correlation, since strides of different bouts
    start at different points of the gait cycle.
    """
    spectra = np.fft.rfft(centred(cycles), axis=1)
    delays = _delays(cycles.shape[1])
    mean: Floats = spectra[len(spectra) // 2]
    for _ in range(2):
        products = np.einsum("chk,hk->ch", spectra, mean.conj())
        lags = np.fft.irfft(products, len(delays)).argmax(axis=1)
        mean = np.einsum("chk,ch->hk", spectra, delays[lags]) / len(spectra)
    return mean


def mean_cycle(cycles: Floats) -> Floats:
    """Return the aligned mean cycle, as several copies that are a fraction of a sample apart."""
    length = cycles.shape[1]
    fine = np.fft.irfft(mean_spectrum(cycles), _SUBSAMPLES * length, axis=0) * _SUBSAMPLES
    return fine.reshape(length, _SUBSAMPLES, -1).swapaxes(0, 1)


def _orders(length: int) -> Floats:
    return np.arange(length // 2 + 1, dtype=np.float64)


@cache
def _delays(length: int) -> Floats:
    """Return the factor by which each lag multiplies each harmonic: (lags, harmonics)."""
    steps = _SUBSAMPLES * length
    return np.asarray(np.exp(2j * np.pi * np.outer(np.arange(steps) / steps, _orders(length))))


@cache
def _gaussian(length: int, harmonics: float) -> Floats:
    return _circulant(length, np.exp(-0.5 * (_orders(length) / harmonics) ** 2))


@cache
def _tilt(length: int, power: float) -> Floats:
    return _circulant(length, np.maximum(_orders(length), 1) ** power)


def _circulant(length: int, gains: Floats) -> Floats:
    """Return the matrix that multiplies each harmonic of a cycle by its gain."""
    return np.fft.irfft(np.fft.rfft(np.eye(length)) * gains, length)
