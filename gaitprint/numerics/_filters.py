"""Smoothing and trend removal, for one signal or for one in each column."""

from __future__ import annotations

import numpy as np

from gaitprint.plugin import Floats

# The filter's response has died away after this many periods of its cut-off frequency.
_SETTLING_PERIODS = 4


def detrend(signals: Floats) -> Floats:
    """Subtract the least-squares straight line, and so the mean too."""
    time = np.arange(len(signals)) - (len(signals) - 1) / 2
    slope = time @ signals / (time @ time or 1.0)
    residual: Floats = signals - signals.mean(axis=0) - np.multiply.outer(time, slope)
    return residual


def low_pass(signals: Floats, *, cutoff_hz: float, rate_hz: float) -> Floats:
    """Filter with no delay, as a fourth-order Butterworth filter run forwards and backwards.

    The gain is a half at `cutoff_hz`. The ends are mirrored through the first and the last sample,
    so those keep their values and a straight line passes unchanged.
    """
    columns = signals.reshape(len(signals), -1)
    line = np.linspace(columns[0], columns[-1], len(columns))
    margin = int(np.ceil(_SETTLING_PERIODS * rate_hz / cutoff_hz))
    padded = np.pad(columns - line, ((margin, margin), (0, 0)), "reflect", reflect_type="odd")
    size = 1 << (len(padded) - 1).bit_length()
    gain = 1 / (1 + (np.fft.rfftfreq(size, 1 / rate_hz) / cutoff_hz) ** 8)
    filtered = np.fft.irfft(np.fft.rfft(padded, size, axis=0) * gain[:, None], size, axis=0)
    smooth: Floats = filtered[margin : margin + len(columns)] + line
    return smooth.reshape(signals.shape)
