"""Describes a three-axis accelerometer's cycles in ways that no turn of the sensor changes.

No one view is best at every placement, and each guess at a forward axis is unstable at some, so
several views stand side by side. Thresholds follow the signal's size, which speed changes most.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from gaitprint.plugin import Floats
from gaitprint_signature._cycles import centred, levelled, slope, smoothed, tilted
from gaitprint_signature._kernels import Bank

CYCLE_SAMPLES = 96

# A sensor whose mean is weaker than this reports acceleration with gravity removed.
_LEAST_GRAVITY_MPS2 = 5.0
_LAGS = (4, 12)
_BAND_HZ = 1.5
_BANDS_HZ = _BAND_HZ * np.arange(1, 22)
_QUIETEST_BAND = 1e-3
_SPECTRUM_WEIGHT = 0.05

_INVARIANT = Bank(seed=1, kernels=384)
_SHARP = Bank(seed=2, kernels=224, reach=0.2)
_SMOOTH = Bank(seed=3, kernels=160, reach=0.8)
_VERTICAL = Bank(seed=4, kernels=160)
_PRINCIPAL = Bank(seed=5, kernels=384, loudness=True)
_FORWARD = Bank(seed=6, kernels=224)


def describe(cycles: Floats, stride_s: float) -> NDArray[np.float32]:
    """Return the features of cycles of x, y and z."""
    upright = cycles @ _upright_axes(cycles).T
    invariants = centred(_invariants(upright))
    rounded = upright.mean(axis=(0, 1)) + tilted(centred(upright), -0.7)
    motion = centred(upright)
    principal = _turned(motion, _principal_heading(motion))
    return np.concatenate(
        [
            _INVARIANT.describe(levelled(invariants)),
            _SHARP.describe(levelled(tilted(invariants, 0.5))),
            _SMOOTH.describe(levelled(centred(_invariants(rounded)))),
            _VERTICAL.describe(invariants[..., :2]),
            # A principal axis has no sign, so both count.
            _PRINCIPAL.describe(np.concatenate([principal, principal * [1, -1, -1]])),
            _FORWARD.describe(_turned(motion, _forward_heading(motion))),
            _spectrum(principal, stride_s),
        ]
    )


def _spectrum(motion: Floats, stride_s: float) -> NDArray[np.float32]:
    """Return the shape of the spectrum in hertz: a heel strike rings alike at any cadence."""
    power = np.mean(np.abs(np.fft.rfft(motion, axis=1)) ** 2, axis=0)
    frequencies_hz = np.arange(len(power)) / stride_s
    bands = np.maximum(1 - np.abs(frequencies_hz - _BANDS_HZ[:, None]) / _BAND_HZ, 0) @ power
    levels = np.log(bands / (bands.mean() + 1e-12) + _QUIETEST_BAND)
    return np.asarray(_SPECTRUM_WEIGHT * (levels - levels.mean()).ravel(), np.float32)


def _upright_axes(cycles: Floats) -> Floats:
    """Return right-handed axes as rows: the first is up or, without gravity, the main motion."""
    mean = cycles.mean(axis=(0, 1))
    if np.linalg.norm(mean) >= _LEAST_GRAVITY_MPS2:
        up = mean / np.linalg.norm(mean)
    else:
        motion = cycles.reshape(-1, 3) - mean
        up = np.linalg.eigh(motion.T @ motion)[1][:, -1]
        up *= np.copysign(1, np.mean((motion @ up) ** 3))
    across = np.linalg.svd(up[None])[2][1]
    return np.stack([up, across, np.cross(up, across)])


def _horizontal(upright: Floats) -> NDArray[np.complex128]:
    return upright[..., 1] + 1j * upright[..., 2]


def _invariants(upright: Floats) -> Floats:
    """Return the vertical, the magnitudes, and the horizontal's products with its own past."""
    horizontal = _horizontal(upright)
    series = [upright[..., 0], np.linalg.norm(upright, axis=-1), np.abs(horizontal)]
    for lag in _LAGS:
        product = horizontal.conj() * np.roll(horizontal, lag, axis=1)
        series += [np.copysign(np.sqrt(np.abs(p)), p) for p in (product.real, product.imag)]
    return np.stack(series, axis=-1)


def _principal_heading(motion: Floats) -> float:
    """Return the horizontal direction that varies most."""
    return float(np.angle(np.mean(_horizontal(smoothed(motion, 10)) ** 2))) / 2


def _forward_heading(motion: Floats) -> float:
    """Return the horizontal direction that varies with the vertical jerk of the steps."""
    jerk = slope(smoothed(motion[..., :1], 2.5))[..., 0]
    return float(np.angle(np.mean(_horizontal(motion) * jerk)))


def _turned(motion: Floats, heading: float) -> Floats:
    horizontal = _horizontal(motion) * np.exp(-1j * heading)
    return np.stack([motion[..., 0], horizontal.real, horizontal.imag], axis=-1)
