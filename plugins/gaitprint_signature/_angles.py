"""Features of joint angles. A constant offset, as from refitting a goniometer, changes none."""

from __future__ import annotations

import numpy as np

from gaitprint.plugin import Floats
from gaitprint_signature._cycles import centred, slope, smoothed
from gaitprint_signature._kernels import KernelBank

# A joint's range of motion tells people apart, so these biases are in degrees.
_WIDE = KernelBank(seed=7, kernels=256, bias_scale=10.0)
_NARROW = KernelBank(seed=17, kernels=384, bias_scale=3.0, reach=0.25)
_SLOPES = KernelBank(seed=8, kernels=320, bias_scale=2.0)
_SMOOTH_SLOPES = KernelBank(seed=18, kernels=256, bias_scale=2.0)
_CADENCE_WEIGHT = 2.0


def angle_features(cycles: Floats, stride_s: float) -> list[Floats]:
    """Describe the cycles of joint angles."""
    shapes = centred(cycles)
    return [
        1.1 * _WIDE.ppv(shapes),
        1.3 * _NARROW.ppv(shapes),
        1.2 * _SLOPES.ppv(slope(shapes)),
        1.3 * _SMOOTH_SLOPES.ppv(slope(smoothed(shapes, 10))),
        _CADENCE_WEIGHT * np.log([stride_s]),
    ]
