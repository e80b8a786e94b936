"""Find where a movement repeats, and its stride time, by normalised autocorrelation.

On the trunk a step looks much like the next one, except that the sideways sway is reversed. PCA
whitening of each frame gives that small sway as much weight as the large bounce, whichever way the
sensor is turned, so that strides stand out from steps.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from gaitprint._walking.motion import MOTION_RATE_HZ
from gaitprint._walking.series import TINY, kernel, power, weighted_median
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
    batches = (starts[k : k + _FRAMES_AT_ONCE] for k in range(0, count, _FRAMES_AT_ONCE))
    frames = (swing.take(batch[:, None] + np.arange(length), axis=0) for batch in batches)
    rhythms = [rhythm for batch in frames for rhythm in _rhythms(batch, whitened=whitened).tolist()]
    # Rhythmic frames that touch form an episode, and vote on its stride time.
    groups: list[list[tuple[int, float, float]]] = []
    for start, (period, strength) in zip(starts.tolist(), rhythms, strict=True):
        if strength > _WEAKEST_RHYTHM:
            if not groups or start > groups[-1][-1][0] + length:
                groups.append([])
            groups[-1].append((start, period, strength**3))
    return [
        Episode(group[0][0], group[-1][0] + length, round(weighted_median(*np.array(group).T[1:])))
        for group in groups
    ]


def whiten(frames: Floats) -> Floats:
    """Give every direction of movement about the same variance: (..., samples, channels)."""
    variances, axes = np.linalg.eigh(frames.swapaxes(-1, -2) @ frames / frames.shape[-2])
    floor = _SHRINKAGE * variances[..., -1:] + TINY
    whitened: Floats = frames @ (axes / np.sqrt(variances + floor)[..., None, :])
    return whitened


def _rhythms(frames: Floats, *, whitened: bool) -> Floats:
    """Return each frame's stride time, and how well it repeats at that lag: (frames, 2)."""
    longest = min(_LONGEST_STRIDE_S * MOTION_RATE_HZ, frames.shape[1] / (1 + _LEAST_OVERLAP))
    curves = _autocorrelations(whiten(frames) if whitened else frames, round(longest) + 2)
    rhythms = _stride_peaks(curves)
    rhythms[:, 1] *= power(frames.reshape(len(frames), -1)) > frames.shape[1]  # else it is still
    return rhythms


@kernel
def _autocorrelations(frames: Floats, lags: int) -> Floats:
    """Return the likeness of each frame to itself at each lag: (frames, lags)."""
    count, length, channels = frames.shape
    curves = np.zeros((count, lags))
    for frame in range(count):
        flat, whole = frames[frame].reshape(-1), 0.0
        for lag in range(min(lags, length)):
            early, late = flat[: (length - lag) * channels], flat[lag * channels :]
            products = energy = 0.0
            for k in range(len(early)):
                products += early[k] * late[k]
                energy += early[k] * early[k] + late[k] * late[k]
            whole = max(whole, energy)
            # Where the overlap holds little of the frame's movement, a likeness means little.
            curves[frame, lag] = 2 * products / max(energy, 0.4 * whole + TINY)
    return curves


@kernel
def _stride_peaks(curves: Floats) -> Floats:
    """Return the lag and the height of the peak that marks a stride in each curve: (frames, 2)."""
    chosen = np.zeros((len(curves), 2))
    for frame in range(len(curves)):
        curve, peaks, highest = curves[frame], np.zeros(curves.shape[1]), 0.0
        for lag in range(math.ceil(_SHORTEST_STRIDE_S * MOTION_RATE_HZ), len(curve) - 1):
            if curve[lag - 1] < curve[lag] >= curve[lag + 1]:
                peaks[lag], highest = curve[lag], max(highest, curve[lag])
        # Two strides repeat about as well as one, so take the first of the good peaks. A lag that
        # could be a slow step has to be better than that.
        for lag in range(1, len(curve)):
            could_be_step = lag < _LONGEST_USUAL_STEP_S * MOTION_RATE_HZ
            if peaks[lag] >= highest * (_AS_GOOD_AS_BEST if could_be_step else _NEARLY_BEST):
                chosen[frame, 0], chosen[frame, 1] = lag, peaks[lag]
                break
    return chosen
