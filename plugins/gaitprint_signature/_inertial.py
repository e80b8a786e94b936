"""Features of an accelerometer, and of the gyroscope beside it.

No rotation of the sensor changes them, and neither does a mirror image. iOS reports acceleration
with the opposite sign to Android and angular rate with the same sign, which is exactly the mirror
image of a walk, so both kinds of phone give the same features.

No one view is best at every placement, so several are concatenated. Most favour the low harmonics,
which change least with speed and with how the sensor is fastened. Speed changes the amplitude
most, so the one view of it is multiplied by the stride time squared, which makes it a displacement.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gaitprint.numerics import body_axes, has_gravity
from gaitprint.plugin import Floats
from gaitprint_signature._cycles import centred, mean_cycle, mean_spectrum, standardised, tilted
from gaitprint_signature._invariants import (
    CYCLE_SAMPLES,
    MIRRORED_AXES,
    MIRRORED_INVARIANTS,
    forward_heading,
    heading_invariants,
    principal_heading,
    rotation_invariants,
    turned,
)
from gaitprint_signature._kernels import KernelBank
from gaitprint_signature._spectra import harmonic_power, log_bands, log_harmonics

_SMOOTH = KernelBank(seed=3, kernels=160, reach=0.8)
_FINE = KernelBank(seed=11, kernels=192)
_COARSE = KernelBank(seed=12, kernels=192)
_MEAN_CYCLE = KernelBank(seed=13, kernels=160)
_AXIS_FREE = KernelBank(seed=14, kernels=160)
_RATE = KernelBank(seed=15, kernels=144)
_SMOOTH_RATE = KernelBank(seed=16, kernels=144)

RATE_FEATURES = 897
MEAN_CYCLE_FEATURES = 801

# Impostors lie further apart on the trunk than on a limb: by these factors, in walks of so many
# cycles. The step symmetry passes from a limb's to the trunk's between these values.
_TRUNK_SCALES = (1.18, 1.07)
_TRUNK_CYCLES = (15, 35)
_TRUNK_SYMMETRY = (0.75, 0.9)
# Without gravity, unusual walkers resemble each other more, so a match must be this much nearer.
_NO_GRAVITY_SCALE = 0.87
# The standard deviation of each number of `describe_setup`, among people who are recorded alike.
_SETUP_DEVIATIONS = (0.056, 0.3, 0.24, 0.21)

# Angular rate is an axial vector: a mirror negates roll and yaw, and keeps pitch.
_MIRRORED_RATE_INVARIANTS = (-1, 1, 1, 1, -1, 1, -1)
_UNMIRRORED_INVARIANTS = np.flatnonzero(np.array(MIRRORED_INVARIANTS) > 0)
_UNCHANGED_BY_MIRROR = np.array([True, True, False, False, False, True])


@dataclass(frozen=True, eq=False)
class _Frame:
    """Acceleration on the axes that it gives itself.

    Attributes:
        mean: Of `upright`, over all cycles.
        body: The motion on the vertical, forward and sideways axes.
    """

    axes: Floats
    upright: Floats
    mean: Floats
    motion: Floats
    heading: float
    body: Floats

    @classmethod
    def of(cls, acceleration: Floats) -> _Frame:
        axes = body_axes(acceleration)
        upright = acceleration @ axes.T
        motion = centred(upright)
        heading = forward_heading(motion)
        mean = (upright[:, 0] - motion[:, 0]).sum(axis=0) / len(upright)
        return cls(axes, upright, mean, motion, heading, turned(motion, heading))


def acceleration_features(cycles: Floats, stride_s: float) -> list[Floats]:
    """Describe the cycles of a three-axis accelerometer."""
    frame = _Frame.of(cycles)
    motion, rounded = frame.motion, tilted(frame.motion, -0.7)
    invariants = standardised(heading_invariants(frame.upright))
    smooth = standardised(heading_invariants(frame.mean + rounded))
    principal = harmonic_power(turned(motion, principal_heading(motion)))
    on_axes = [
        1.2 * _SMOOTH.ppv(smooth, MIRRORED_INVARIANTS),
        1.1 * _MEAN_CYCLE.ppv(mean_cycle(invariants), MIRRORED_INVARIANTS),
        0.1 * log_bands(principal, stride_s),
        0.11 * log_harmonics(principal, 13),
        0.09 * log_harmonics(harmonic_power(invariants[..., _UNMIRRORED_INVARIANTS]), 11),
    ]
    axis_free = _AXIS_FREE.ppv(rotation_invariants(rounded))
    if has_gravity(cycles):
        fine, log_rms = _FINE.pool(frame.body, MIRRORED_AXES)
        coarse = _COARSE.ppv(standardised(tilted(frame.body, -1.6)), MIRRORED_AXES)
        log_displacement = log_rms + 2 * np.log(stride_s)
        return [*on_axes, 1.2 * axis_free, fine, coarse, 0.15 * log_displacement]
    # Without gravity the axes are only a guess, which can flip from one walk to the next.
    fine = _FINE.ppv(rotation_invariants(tilted(motion, 0.5)))
    coarse = _COARSE.ppv(rotation_invariants(motion))
    guessed = [0.5 * block for block in on_axes]
    return [*guessed, 1.8 * axis_free, 1.7 * fine, 1.7 * coarse, np.zeros(_FINE.kernels)]


def gyroscope_features(acceleration: Floats, angular_rate: Floats) -> list[Floats]:
    """Describe the cycles of a gyroscope, on the axes that the acceleration gives."""
    frame = _Frame.of(acceleration)
    rate = turned(centred(angular_rate @ frame.axes.T), frame.heading)
    both = np.concatenate([tilted(frame.body, -1.0), tilted(rate, -0.4)], axis=-1)

    def pool(bank: KernelBank, cycles: Floats) -> Floats:
        return bank.ppv(standardised(heading_invariants(cycles)), _MIRRORED_RATE_INVARIANTS)

    return [
        1.6 * pool(_RATE, rate),
        1.6 * pool(_SMOOTH_RATE, tilted(rate, -0.7)),
        0.1 * log_harmonics(harmonic_power(rate), 11),
        _fourier_descriptors(both),
    ]


def describe_setup(cycles: Floats, stride_s: float) -> Floats:
    """Return numbers that depend more on where the accelerometer is worn than on who wears it.

    They are the step symmetry, the share of power at the stride rate, the vertical displacement at
    the step rate, and the share of power in the high harmonics. The last three are logarithms.
    """
    power = harmonic_power(_Frame.of(cycles).body)
    symmetry, power = _step_symmetry(power), power + 1e-9
    shares = power.sum(axis=1) / power.sum()
    squares = [shares[1], power[2, 0] * stride_s**4 / CYCLE_SAMPLES**2, shares[9:].sum()]
    return np.asarray(np.divide([symmetry, *np.log(squares) / 2], _SETUP_DEVIATIONS))


def impostor_scale(cycles: Floats) -> float:
    """Return how far apart impostors lie for this kind of signal, relative to a limb's."""
    if not has_gravity(cycles):
        return _NO_GRAVITY_SCALE
    symmetry = _step_symmetry(harmonic_power(_Frame.of(cycles).body))
    on_trunk = np.interp(len(cycles), _TRUNK_CYCLES, _TRUNK_SCALES)
    return float(np.interp(symmetry, _TRUNK_SYMMETRY, (1, on_trunk)))


def _step_symmetry(power: Floats) -> float:
    """Return the share of vertical and forward power in the even harmonics, which repeat each step.

    Harmonic k has the weight 1 / k. The share is above 0.85 on the trunk, and below 0.8 on a limb.
    """
    weighted = (power[1:, 0] + power[1:, 1]) / np.arange(1, len(power))
    return float(weighted[1::2].sum() / (weighted.sum() + 1e-12))


def _fourier_descriptors(cycles: Floats) -> Floats:
    """Return the low harmonics of the mean cycle of acceleration and angular rate.

    Time starts at the peak of the vertical step rhythm. That leaves open which step is first, and
    a mirror image is allowed too. Each negates a group of the coefficients, so those groups are
    given up to their sign.
    """
    spectrum = mean_spectrum(cycles)
    spectrum = spectrum[:11] / (np.linalg.norm(spectrum, axis=0) + 1e-9)
    spectrum *= np.exp(-0.5j * np.angle(spectrum[2, 0]) * np.arange(len(spectrum)))[:, None]
    odd, even, kept = spectrum[1:9:2], spectrum[2::2], _UNCHANGED_BY_MIRROR
    signless = (odd[:, ~kept], odd[:, kept], even[:3, ~kept])
    return np.concatenate([_parts(even[:, kept]), *(_without_sign(_parts(c)) for c in signless)])


def _parts(coefficients: NDArray[np.generic]) -> Floats:
    return np.concatenate([np.real(coefficients), np.imag(coefficients)], axis=None, dtype=float)


def _without_sign(vector: Floats) -> Floats:
    """Embed a vector and its negative as one point, by their outer product."""
    rows, columns = np.triu_indices(len(vector))
    products = vector[rows] * vector[columns] * np.where(rows == columns, np.sqrt(0.5), 1)
    return np.asarray(products / (np.linalg.norm(vector) + 1e-9))
