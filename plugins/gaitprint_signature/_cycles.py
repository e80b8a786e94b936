"""Cuts a walk into gait cycles of one length, and filters them as periodic signals.

Cycles are held as (cycles, samples, channels). Stretching every stride to one length removes the
cadence, and treating it as a loop removes the point at which it starts.
"""

from __future__ import annotations

import numpy as np

from gaitprint.plugin import Floats, Walk

# The share of a stride left over at a bout's end that is worth a cycle of its own.
_LEAST_REMAINDER = 0.4


def spans(walk: Walk) -> Floats:
    """Return the strides, and one more flush with each end of a bout that they leave bare."""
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


def centred(cycles: Floats) -> Floats:
    """Remove each cycle's mean."""
    shapes: Floats = cycles - cycles.mean(axis=1, keepdims=True)
    return shapes


def levelled(cycles: Floats) -> Floats:
    """Give every channel the same size."""
    scaled: Floats = cycles / (cycles.std(axis=(0, 1)) + 1e-6)
    return scaled


def slope(cycles: Floats) -> Floats:
    """Return the change from each sample to the next."""
    return np.roll(cycles, -1, axis=1) - cycles


def smoothed(cycles: Floats, harmonics: float) -> Floats:
    """Fade out what lies beyond so many harmonics of the stride."""
    return _filtered(cycles, np.exp(-0.5 * (_orders(cycles) / harmonics) ** 2))


def tilted(cycles: Floats, power: float) -> Floats:
    """Scale each harmonic by its order to a power: above 0 sharpens, below 0 smooths."""
    return _filtered(cycles, np.maximum(_orders(cycles), 1) ** power)


def _orders(cycles: Floats) -> Floats:
    return np.arange(cycles.shape[1] // 2 + 1, dtype=np.float64)


def _filtered(cycles: Floats, gains: Floats) -> Floats:
    return np.fft.irfft(np.fft.rfft(cycles, axis=1) * gains[:, None], cycles.shape[1], axis=1)
