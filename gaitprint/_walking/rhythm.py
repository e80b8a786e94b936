"""Find where a movement repeats, and how long a stride takes there.

Overlapping frames are each compared with themselves at every lag. On the trunk a step looks much
like the next one, except that the sideways sway is reversed. Whitening gives that small sway as
much say as the large bounce, whichever way the sensor is turned, so that strides stand out.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from gaitprint._walking.motion import MOTION_RATE_HZ
from gaitprint._walking.series import TINY, power, runs, weighted_median
from gaitprint.plugin import Floats

_SHORTEST_STRIDE_S = 0.65
_LONGEST_STRIDE_S = 2.8
_LONGEST_USUAL_STEP_S = 0.8

_FRAME = round(6 * MOTION_RATE_HZ)
_HOP = round(2 * MOTION_RATE_HZ)
_FRAMES_AT_ONCE = 256
_LEAST_OVERLAP = 0.4  # of the lag
_SHRINKAGE = 0.05
_WEAKEST_RHYTHM = 0.3
_NEARLY_BEST = 0.65
_AS_GOOD_AS_BEST = 0.97


@dataclass(frozen=True)
class Episode:
    """A stretch of rhythmic movement, and its stride time, in samples at `MOTION_RATE_HZ`."""

    start: int
    stop: int
    period: int

    def shifted(self, samples: int) -> Episode:
        """Return the same episode, this many samples later."""
        return Episode(self.start + samples, self.stop + samples, self.period)


def find_episodes(swing: Floats, *, whitened: bool) -> list[Episode]:
    """Find the rhythmic stretches of a motion without drift, in which 1 is the least movement."""
    if len(swing) < _SHORTEST_STRIDE_S * MOTION_RATE_HZ:
        return []
    length = min(_FRAME, len(swing))
    count = math.ceil((len(swing) - length) / _HOP) + 1
    starts = np.linspace(0, len(swing) - length, count).astype(np.int64)
    batches = np.array_split(starts, math.ceil(count / _FRAMES_AT_ONCE))
    periods, strengths = np.hstack(
        [
            _rhythms(swing.take(batch[:, None] + np.arange(length), axis=0), whitened=whitened)
            for batch in batches
        ]
    )
    rhythmic = strengths > _WEAKEST_RHYTHM
    covered = np.zeros(len(swing), dtype=np.bool_)
    for start in starts[rhythmic]:
        covered[start : start + length] = True
    episodes = []
    for start, stop in runs(covered).tolist():
        first, last = np.searchsorted(starts, [start, stop - length + 1])
        votes = (strengths[first:last] * rhythmic[first:last]) ** 3
        episodes.append(Episode(start, stop, round(weighted_median(periods[first:last], votes))))
    return episodes


def whiten(frames: Floats) -> Floats:
    """Give every direction of movement about the same variance: (..., samples, channels)."""
    variances, axes = np.linalg.eigh(frames.swapaxes(-1, -2) @ frames / frames.shape[-2])
    floor = _SHRINKAGE * variances[..., -1:] + TINY
    whitened: Floats = frames @ (axes / np.sqrt(variances + floor)[..., None, :])
    return whitened


def _rhythms(frames: Floats, *, whitened: bool) -> Floats:
    """Return each frame's stride time, and how well it repeats at that lag: (2, frames)."""
    curves = _self_likeness(whiten(frames) if whitened else frames)
    before, here, after = curves[:, :-2], curves[:, 1:-1], curves[:, 2:]
    lags = np.arange(1, curves.shape[1] - 1)
    peaks = np.where((here > before) & (here >= after), here, 0)
    peaks[:, lags < _SHORTEST_STRIDE_S * MOTION_RATE_HZ] = 0
    # Two strides repeat about as well as one, so take the first of the good peaks. A lag that
    # could be a slow step has to be better than that.
    good = np.where(lags < _LONGEST_USUAL_STEP_S * MOTION_RATE_HZ, _AS_GOOD_AS_BEST, _NEARLY_BEST)
    chosen = np.argmax(peaks >= good * peaks.max(axis=1, keepdims=True), axis=1)
    moving = power(frames).mean(axis=1) > 1
    return np.array([lags[chosen], peaks[np.arange(len(frames)), chosen] * moving])


def _self_likeness(frames: Floats) -> Floats:
    """Return the likeness of each frame to itself at each lag: (frames, lags)."""
    length = frames.shape[1]
    lags = min(round(_LONGEST_STRIDE_S * MOTION_RATE_HZ), round(length / (1 + _LEAST_OVERLAP))) + 2
    size = 2 ** math.ceil(math.log2(length + lags))
    spectra = np.fft.rfft(frames.swapaxes(1, 2), size)
    products = np.fft.irfft((spectra.real**2 + spectra.imag**2).sum(axis=1), size)[:, :lags]
    energy = power(frames)
    overlapping = np.cumsum(energy + energy[:, ::-1], axis=1)[:, ::-1][:, :lags]
    # Where the overlap holds little of the frame's movement, a likeness means little.
    curves: Floats = 2 * products / np.maximum(overlapping, 0.4 * overlapping[:, :1] + TINY)
    return curves
