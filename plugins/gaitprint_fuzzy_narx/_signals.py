"""Turns walks into the signals that are modelled: smooth, on the body's axes, without trend."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from gaitprint.numerics import accelerometers, body_axes, has_gravity, low_pass
from gaitprint.plugin import Floats, Walk, channel_kind

_CUTOFF_HZ = 7.0
_STEP_CUTOFF_HZ = 3.0
# Over fewer strides, a slope is more likely a start or a stop than the sensor's drift.
_LEAST_STRIDES_FOR_TREND = 5
_OTHER_PACES = (1.1, 1 / 1.1)
_FLAT = 1e-9
_BODY_AXES = ("vertical", "forward", "sideways")


@dataclass(frozen=True, eq=False)
class Signals:
    """The bouts of some walks, each (samples, channels)."""

    channels: tuple[str, ...]
    bouts: list[Floats]
    rate_hz: float


def prepare(walks: Sequence[Walk]) -> Signals:
    """Prepare every bout by itself, in order."""
    channels, rate_hz = list(walks[0].channels), walks[0].rate_hz
    strides = [round(walk.stride_s * rate_hz) for walk in walks for _ in walk.bouts]
    bouts = [
        low_pass(bout, cutoff_hz=_CUTOFF_HZ, rate_hz=rate_hz)
        for walk in walks
        for bout in walk.bout_samples()
    ]
    for prefix, columns in accelerometers(channels).items():
        triads = [bout.take(columns, axis=1) for bout in bouts]
        if has_gravity(*triads):
            for bout, triad in zip(bouts, triads, strict=True):
                bout[:, columns] = _on_body_axes(triad, rate_hz)
            for column, axis in zip(columns, _BODY_AXES, strict=True):
                channels[column] = f"{prefix}{axis}_mps2"
    level = [_without_trend(bout, stride) for bout, stride in zip(bouts, strides, strict=True)]
    return Signals(tuple(channels), level, rate_hz)


@lru_cache(maxsize=64)
def phone_signs(channels: tuple[str, ...]) -> Floats:
    """Return the signs that each kind of phone gives the channels: (kinds, channels).

    iOS and Android differ in the sign of acceleration. On the body's axes that negates only the
    sideways one. The first row leaves the signals as they are.
    """
    opposite = [-1.0 if _depends_on_sign(name) else 1.0 for name in channels]
    return np.array([[1.0] * len(channels), opposite][: 1 + (min(opposite) < 0)])


def _depends_on_sign(channel: str) -> bool:
    is_upright = any(f"_{axis}_" in channel for axis in _BODY_AXES[:2])
    return channel_kind(channel) == "acceleration" and not is_upright


def with_other_paces(signals: Signals) -> Signals:
    """Add a quicker and larger copy of each bout, and a slower and smaller one.

    Nobody walks at quite the same pace on another day.
    """
    copies = [pace * _faster(bout, pace) for pace in _OTHER_PACES for bout in signals.bouts]
    return dataclasses.replace(signals, bouts=signals.bouts + copies)


def deviations(columns: Floats) -> Floats:
    """Return each column's standard deviation, or 1 if it is flat."""
    deviation = columns.std(axis=0)
    return np.where(deviation > _FLAT, deviation, 1.0)


def _faster(bout: Floats, factor: float) -> Floats:
    samples, times = np.arange(len(bout)), np.arange(0, len(bout) - 1, factor)
    return np.column_stack([np.interp(times, samples, channel) for channel in bout.T])


def _on_body_axes(acceleration: Floats, rate_hz: float) -> Floats:
    """Resolve acceleration with gravity on the vertical, forward and sideways axes."""
    steps = low_pass(acceleration, cutoff_hz=_STEP_CUTOFF_HZ, rate_hz=rate_hz)
    jerk = np.concatenate(
        [steps[1:2] - steps[:1], (steps[2:] - steps[:-2]) / 2, steps[-1:] - steps[-2:-1]]
    )
    return acceleration @ body_axes(acceleration, jerk=jerk, gravity=True).T


def _without_trend(bout: Floats, stride: int) -> Floats:
    """Remove the mean and the trend of the running mean over one stride.

    Those of the samples themselves would depend on where in the gait cycle the bout starts.
    """
    stride = min(stride, len(bout))
    time, fit = _trend_weights(len(bout), stride)
    level: Floats = bout - time @ (fit @ bout)
    return level


def _trend_weights(length: int, stride: int) -> tuple[Floats, Floats]:
    """Return a constant and a ramp (samples, 2), and the weights that give a bout's share of each.

    The line is fitted to the running means by least squares, and extended to both ends of the bout.
    """
    count = length - stride + 1
    basis = np.ones((2, length))
    basis[1] = np.arange(length) - stride // 2 - (count - 1) / 2
    # A sample counts in the running means from `first` up to `stop`.
    stop, first = (
        np.minimum(np.arange(1, length + 1), count),
        np.maximum(np.arange(1 - stride, count), 0),
    )
    fit = np.zeros((2, length))
    fit[0] = (stop - first) / (stride * count)
    if length >= _LEAST_STRIDES_FOR_TREND * stride:
        fit[1] = fit[0] * (first + stop - count) * (6 / (count**2 - 1))
    return basis.T, fit
