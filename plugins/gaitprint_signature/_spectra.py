"""Log power spectra of cycles, relative to their total power."""

from __future__ import annotations

from functools import cache

import numpy as np

from gaitprint.plugin import Floats

_BAND_HZ = 1.5
_BANDS_HZ = _BAND_HZ * np.arange(1, 22)
# Added to each relative power, so that an empty band does not dominate the logarithms.
_NOISE_FLOOR = 1e-3


def harmonic_power(cycles: Floats) -> Floats:
    """Return the mean power at each harmonic of the stride: (harmonics, channels)."""
    count, length, channels = cycles.shape
    parts = (cycles.T.swapaxes(1, 2).reshape(-1, length) @ _fourier_matrix(length)) ** 2
    power: Floats = parts.reshape(channels, 2 * count, -1).sum(axis=1).T / count
    return power


@cache
def _fourier_matrix(length: int) -> Floats:
    """Return the columns that give a cycle's cosine and then its sine coefficients."""
    spectra = np.fft.rfft(np.eye(length))
    return np.hstack([spectra.real, spectra.imag])


def log_harmonics(power: Floats, count: int) -> Floats:
    """Return the logarithm of `harmonic_power` at each channel's first `count` harmonics."""
    return _relative_log(power[1 : count + 1]).ravel()


def log_bands(power: Floats, stride_s: float) -> Floats:
    """Return the log of `harmonic_power` in triangular bands of fixed frequency, less its mean.

    Harmonics move with the cadence, but a heel strike rings at the same frequency at any pace.
    """
    frequencies_hz = np.arange(len(power)) / stride_s
    bands = np.maximum(1 - np.abs(frequencies_hz - _BANDS_HZ[:, None]) / _BAND_HZ, 0) @ power
    levels = _relative_log(bands)
    return np.ravel(levels - levels.sum() / levels.size)


def _relative_log(power: Floats) -> Floats:
    return np.asarray(np.log(power / (power.sum() / power.size + 1e-12) + _NOISE_FLOOR))
