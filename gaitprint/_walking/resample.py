"""Put a recording on an even clock."""

from __future__ import annotations

import math

import numpy as np

from gaitprint._walking.series import Mask, convolve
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
        kernel = np.sinc(2 * _CUTOFF_HZ * taps) * np.hamming(len(taps))
        samples = np.ascontiguousarray(convolve(samples, kernel)[::factor])
    for column, name in enumerate(recording.channels):
        if kind_of(name) is CONTACT:
            samples[:, column] = np.interp(grid_s[::factor], time_s, values[:, column])
    return samples


def resampled_length(recording: Recording) -> int:
    """Return the number of samples that `resample` gives."""
    return math.floor(recording.duration_s * RATE_HZ + 1e-3) + 1


def find_gaps(recording: Recording) -> Floats:
    """Return the times at which each gap too long to bridge starts and ends: (gaps, 2)."""
    before = np.flatnonzero(np.diff(recording.time_s) > LONGEST_BRIDGE_S)
    return np.column_stack([recording.time_s[before], recording.time_s[before + 1]])


def recorded(recording: Recording, count: int) -> Mask:
    """Tell which of `count` resampled samples lie outside the gaps."""
    mask = np.ones(count, dtype=np.bool_)
    for start, stop in (find_gaps(recording) - recording.time_s[0]) * RATE_HZ:
        mask[math.floor(start) + 1 : math.ceil(stop)] = False
    return mask


def _interpolate(time_s: Floats, values: Floats, grid_s: Floats, rate_hz: float) -> Floats:
    """Interpolate by Catmull-Rom cubics, which flatten to straight lines across a gap."""
    slopes = np.gradient(values, axis=0) / np.gradient(time_s)[:, None]
    before = np.minimum(np.searchsorted(time_s, grid_s, side="right"), len(time_s) - 1) - 1
    step_s = (time_s[before + 1] - time_s[before])[:, None]
    share = (grid_s - time_s[before])[:, None] / step_s
    first = values.take(before, axis=0)
    rise = values.take(before + 1, axis=0) - first
    leaving = slopes.take(before, axis=0) * step_s - rise
    arriving = slopes.take(before + 1, axis=0) * step_s - rise
    bend = share * (1 - share) * np.minimum(1, 2 / (rate_hz * step_s)) ** 2
    samples: Floats = first + share * rise + bend * ((1 - share) * leaving - share * arriving)
    return samples
