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
    parts = (_fourier_matrix(cycles.shape[1]) @ cycles).reshape(2 * len(cycles), -1)
    power: Floats = np.einsum("ij,ij->j", parts, parts) / len(cycles)
    return power.reshape(-1, cycles.shape[2])


@cache
def _fourier_matrix(length: int) -> Floats:
    """Return the rows that give a cycle's cosine coefficients, and then its sine coefficients."""
    rows = np.fft.rfft(np.eye(length), axis=0)
    return np.concatenate([rows.real, rows.imag])


def log_harmonics(cycles: Floats, count: int) -> Floats:
    """Return the log power of each channel's first `count` harmonics."""
    return _relative_log(harmonic_power(cycles)[1 : count + 1]).ravel()


def log_bands(cycles: Floats, stride_s: float) -> Floats:
    """Return the log power in triangular bands of fixed frequency, less its mean.

    Harmonics move with the cadence, but a heel strike rings at the same frequency at any pace.
    """
    power = harmonic_power(cycles)
    frequencies_hz = np.arange(len(power)) / stride_s
    bands = np.maximum(1 - np.abs(frequencies_hz - _BANDS_HZ[:, None]) / _BAND_HZ, 0) @ power
    levels = _relative_log(bands)
    return np.ravel(levels - levels.sum() / levels.size)


def _relative_log(power: Floats) -> Floats:
    return np.asarray(np.log(power / (power.sum() / power.size + 1e-12) + _NOISE_FLOOR))
