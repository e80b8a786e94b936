"""Put a recording on an even clock."""

from __future__ import annotations

import math

import numpy as np

from gaitprint._walking.series import Mask, convolve, kernel
from gaitprint.plugin import Floats, Recording
from gaitprint.plugin._channels import CONTACT, kind_of

RATE_HZ = 100.0
LONGEST_BRIDGE_S = 0.25

_CUTOFF_HZ = 42.0
_FILTER_REACH = 10  # in output samples
_MOST_OVERSAMPLING = 100
_MOST_GROWTH = 8


def resample(recording: Recording) -> Floats:
    """Return every channel at `RATE_HZ`, from the first sample's time: (samples, channels).

    A faster recording is filtered against aliasing, and a slower one is interpolated by cubics.
    Foot contacts are interpolated by straight lines, so that they neither ring nor overshoot.
    """
    time_s = recording.time_s - recording.time_s[0]
    values = np.column_stack(list(recording.channels.values()))
    count = resampled_length(recording)
    rate_hz = recording.rate_hz
    # A clock that runs a few percent fast needs no filter, and gaps must not swell the fine grid.
    affordable = min(math.ceil(_MOST_GROWTH * len(time_s) / count), _MOST_OVERSAMPLING)
    factor = min(math.ceil(0.95 * rate_hz / RATE_HZ), affordable)
    grid_s = np.arange((count - 1) * factor + 1, dtype=np.float64) / (RATE_HZ * factor)
    samples = _interpolate(time_s, values, grid_s, rate_hz)
    if factor > 1:
        taps = np.arange(-_FILTER_REACH * factor, _FILTER_REACH * factor + 1) / (RATE_HZ * factor)
        window = np.sinc(2 * _CUTOFF_HZ * taps) * np.hamming(len(taps))
        samples = np.ascontiguousarray(convolve(samples, window)[::factor])
    for column, name in enumerate(recording.channels):
        if kind_of(name) is CONTACT:
            samples[:, column] = np.interp(grid_s[::factor], time_s, values[:, column])
    return samples


def resampled_length(recording: Recording) -> int:
    """Return the number of samples that `resample` gives."""
    return math.floor(recording.duration_s * RATE_HZ + 1e-3) + 1


def find_gaps(recording: Recording) -> Floats:
    """Return the times at which each gap too long to bridge starts and ends: (gaps, 2)."""
    time_s = recording.time_s
    (before,) = (time_s[1:] - time_s[:-1] > LONGEST_BRIDGE_S).nonzero()
    gaps_s: Floats = time_s[before[:, None] + np.arange(2)]
    return gaps_s


def recorded(recording: Recording, count: int) -> Mask:
    """Tell which of `count` resampled samples lie outside the gaps."""
    mask = np.ones(count, dtype=np.bool_)
    for start, stop in ((find_gaps(recording) - recording.time_s[0]) * RATE_HZ).tolist():
        mask[math.floor(start) + 1 : math.ceil(stop)] = False
    return mask


@kernel
def _interpolate(time_s: Floats, values: Floats, grid_s: Floats, rate_hz: float) -> Floats:
    """Interpolate by Catmull-Rom cubics, which unlike SciPy's flatten to a line across a gap."""
    samples, last, a = np.empty((len(grid_s), values.shape[1])), len(time_s) - 1, 0
    for k in range(len(grid_s)):
        while a < last - 1 and time_s[a + 1] <= grid_s[k]:
            a += 1
        before, b, after = max(a - 1, 0), a + 1, min(a + 2, last)
        step_s = time_s[b] - time_s[a]
        share = (grid_s[k] - time_s[a]) / step_s
        bend = share * (1 - share) * min(1.0, 2 / (rate_hz * step_s)) ** 2
        into, out_of = step_s / (time_s[b] - time_s[before]), step_s / (time_s[after] - time_s[a])
        for column in range(values.shape[1]):
            rise = values[b, column] - values[a, column]
            leaving = (values[b, column] - values[before, column]) * into - rise
            arriving = (values[after, column] - values[a, column]) * out_of - rise
            curve = bend * ((1 - share) * leaving - share * arriving)
            samples[k, column] = values[a, column] + share * rise + curve
    return samples
