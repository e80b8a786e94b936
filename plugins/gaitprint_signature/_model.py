"""The signature as an identity model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gaitprint.numerics import accelerometers
from gaitprint.plugin import Floats, VectorModel, Walk, channel_kind
from gaitprint_signature import _acceleration
from gaitprint_signature._cycles import centred, cut, levelled, slope, spans
from gaitprint_signature._kernels import Bank

_PARTS = 4
_CYCLE_SAMPLES = 64

# The range of a joint says much about a person, so these thresholds are in degrees.
_ANGLES = Bank(seed=7, kernels=640, spread=10.0)
_ANGLE_SLOPES = Bank(seed=8, kernels=896, spread=2.0)
_OTHERS = Bank(seed=9, kernels=512)


@dataclass(frozen=True, kw_only=True)
class Signature(VectorModel):
    """Describes the shape of a person's stride by random convolutions.

    It takes any channels. It ignores where in the stride a walk starts, the cadence, each
    channel's offset, and how a three-axis accelerometer is turned.
    """

    name = "signature"
    default = True
    weight = 1.0

    def embed(self, walks: Sequence[Walk]) -> NDArray[np.float32]:
        """Describe walks by the mean over their cycles."""
        cycles = [spans(walk) for walk in walks]
        vectors = [_describe(walk, own) for walk, own in zip(walks, cycles, strict=True)]
        mean = np.average(vectors, axis=0, weights=[len(own) for own in cycles])
        return np.asarray(mean, dtype=np.float32)

    def variations(self, walk: Walk) -> NDArray[np.float32]:
        """Describe successive parts of the walk."""
        cycles = spans(walk)
        parts = np.array_split(cycles, min(_PARTS, len(cycles)))
        return np.stack([_describe(walk, part) for part in parts])


def _describe(walk: Walk, cycles: Floats) -> NDArray[np.float32]:
    """Describe each accelerometer, then the angles together, then any other channels."""
    triads = accelerometers(walk.channels).values()
    angles = [i for i, name in enumerate(walk.channels) if channel_kind(name) == "angle"]
    others = sorted(set(range(len(walk.channels))).difference(angles, *triads))
    stride_s = float(np.median(np.diff(cycles))) / walk.rate_hz
    features = [
        _acceleration.describe(
            cut(walk.samples[:, triad], cycles, _acceleration.CYCLE_SAMPLES), stride_s
        )
        for triad in triads
    ]
    if angles:
        shapes = centred(cut(walk.samples[:, angles], cycles, _CYCLE_SAMPLES))
        features += [_ANGLES.describe(shapes), _ANGLE_SLOPES.describe(slope(shapes))]
    if others:
        shapes = centred(cut(walk.samples[:, others], cycles, _CYCLE_SAMPLES))
        features.append(_OTHERS.describe(levelled(shapes)))
    return np.concatenate(features)
