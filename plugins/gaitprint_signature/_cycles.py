"""Cuts a walk into time-normalised gait cycles, and filters them as periodic signals.

Cycles are arrays of (cycles, samples, channels). Resampling every stride to one length removes the
cadence. Treating each as periodic removes the point of the gait cycle at which it starts.
"""

from __future__ import annotations

import numpy as np

from gaitprint.plugin import Floats, Walk

# The share of a stride that must be left over at the end of a bout to earn an extra cycle.
_LEAST_REMAINDER = 0.4
# Cycles are aligned, and a mean cycle is sampled, in steps of this fraction of a sample.
_SUBSAMPLES = 4


def spans(walk: Walk) -> Floats:
    """Return the start and stop sample of each cycle: (cycles, 2).

    The cycles are the strides, and one more at each end of a bout that the strides do not reach.
    """
    found = [walk.strides]
    for start, stop in walk.bouts:
        own = walk.strides[(walk.strides[:, 0] >= start) & (walk.strides[:, 1] <= stop)]
        if not len(own):
            continue
        first, last = own[[0, -1], 1] - own[[0, -1], 0]
        if own[0, 0] - start > _LEAST_REMAINDER * first:
            found.append(np.array([[start, start + first]]))
        if stop - own[-1, 1] > _LEAST_REMAINDER * last:
            found.append(np.array([[stop - last, stop]]))
    together = np.concatenate(found)
    return together[np.argsort(together[:, 0])].astype(np.float64)


def cut(samples: Floats, spans: Floats, length: int) -> Floats:
    """Resample each span of `samples` to `length`."""
    times = spans[:, :1] + np.diff(spans) * np.arange(length) / length
    before = np.minimum(times.astype(np.int64), len(samples) - 2)
    share = (times - before)[..., None]
    cycles: Floats = samples[before] * (1 - share) + samples[before + 1] * share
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
    shapes: Floats = cycles - cycles.mean(axis=1, keepdims=True)
    return shapes


def standardised(cycles: Floats) -> Floats:
    """Give every channel a standard deviation of 1."""
    scaled: Floats = cycles / (cycles.std(axis=(0, 1)) + 1e-6)
    return scaled


def slope(cycles: Floats) -> Floats:
    """Return the first difference."""
    return np.roll(cycles, -1, axis=1) - cycles


def smoothed(cycles: Floats, harmonics: float) -> Floats:
    """Apply a Gaussian low-pass filter whose width is given in harmonics of the stride."""
    return _filtered(cycles, np.exp(-0.5 * (_orders(cycles) / harmonics) ** 2))


def tilted(cycles: Floats, power: float) -> Floats:
    """Apply spectral tilt: scale harmonic k by k ** power. A negative power smooths."""
    return _filtered(cycles, np.maximum(_orders(cycles), 1) ** power)


def mean_spectrum(cycles: Floats) -> Floats:
    """Return the Fourier coefficients of the mean cycle: (harmonics, channels).

    The cycles are first aligned by circular cross-correlation, since strides of different bouts
    start at different points of the gait cycle.
    """
    spectra = np.fft.rfft(centred(cycles), axis=1)
    steps = _SUBSAMPLES * cycles.shape[1]
    mean: Floats = spectra[len(spectra) // 2]
    for _ in range(2):
        lags = np.fft.irfft((spectra * mean.conj()).sum(axis=2), steps).argmax(axis=1)
        phases = np.exp(2j * np.pi * np.outer(lags / steps, _orders(cycles)))
        mean = (spectra * phases[..., None]).mean(axis=0)
    return mean


def mean_cycle(cycles: Floats) -> Floats:
    """Return the aligned mean cycle, as several copies that are a fraction of a sample apart."""
    length = cycles.shape[1]
    fine = np.fft.irfft(mean_spectrum(cycles), _SUBSAMPLES * length, axis=0) * _SUBSAMPLES
    return fine.reshape(length, _SUBSAMPLES, -1).swapaxes(0, 1)


def _orders(cycles: Floats) -> Floats:
    return np.arange(cycles.shape[1] // 2 + 1, dtype=np.float64)


def _filtered(cycles: Floats, gains: Floats) -> Floats:
    return np.fft.irfft(np.fft.rfft(cycles, axis=1) * gains[:, None], cycles.shape[1], axis=1)
