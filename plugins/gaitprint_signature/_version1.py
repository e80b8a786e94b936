"""The features of version 1, which serve a gallery of release 0.1.0 until it is rebuilt.

Stored templates depend on every number here.
"""

from __future__ import annotations

import numpy as np

from gaitprint.numerics import body_axes
from gaitprint.plugin import Floats
from gaitprint_signature._cycles import centred, slope, standardised, tilted
from gaitprint_signature._invariants import (
    forward_heading,
    heading_invariants,
    principal_heading,
    turned,
)
from gaitprint_signature._kernels import KernelBank
from gaitprint_signature._spectra import harmonic_power, log_bands

DISTANCES = (1.54, 1.33)
"""The distance within which one impostor in 100 falls, for acceleration and for angles."""

_LEAST_GRAVITY_MPS2 = 5.0

_INVARIANT = KernelBank(seed=1, kernels=384)
_SHARP = KernelBank(seed=2, kernels=224, reach=0.2)
_SMOOTH = KernelBank(seed=3, kernels=160, reach=0.8)
_VERTICAL = KernelBank(seed=4, kernels=160)
_PRINCIPAL = KernelBank(seed=5, kernels=384)
_FORWARD = KernelBank(seed=6, kernels=224)
_ANGLES = KernelBank(seed=7, kernels=640, bias_scale=10.0)
_ANGLE_SLOPES = KernelBank(seed=8, kernels=896, bias_scale=2.0)


def acceleration_features(cycles: Floats, stride_s: float) -> list[Floats]:
    """Describe the cycles of a three-axis accelerometer."""
    gravity = bool(np.linalg.norm(cycles.mean(axis=(0, 1))) >= _LEAST_GRAVITY_MPS2)
    upright = cycles @ body_axes(cycles, gravity=gravity).T
    invariants, motion = heading_invariants(upright), centred(upright)
    smooth = heading_invariants(upright.mean(axis=(0, 1)) + tilted(motion, -0.7))
    principal = turned(motion, principal_heading(motion))
    both_ways = np.concatenate([principal, principal * [1, -1, -1]])
    on_principal_axes, log_rms = _PRINCIPAL.pool(both_ways)
    return [
        _INVARIANT.ppv(standardised(invariants)),
        _SHARP.ppv(standardised(tilted(invariants, 0.5))),
        _SMOOTH.ppv(standardised(smooth)),
        _VERTICAL.ppv(invariants[..., :2]),
        on_principal_axes,
        0.1 * log_rms,
        _FORWARD.ppv(turned(motion, forward_heading(motion))),
        0.05 * log_bands(harmonic_power(principal), stride_s),
    ]


def angle_features(cycles: Floats) -> list[Floats]:
    """Describe the cycles of joint angles."""
    shapes = centred(cycles)
    return [_ANGLES.ppv(shapes), _ANGLE_SLOPES.ppv(slope(shapes))]
