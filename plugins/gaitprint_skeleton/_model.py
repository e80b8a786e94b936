"""The `skeleton` identity model: the whole body's motion and proportions.

Three sets of signals are followed through the mean stride: each joint's position, the distance
between each two joints, and each limb's direction. Their Fourier descriptors are the motion. Their
means, with centiles of the distances, are the proportions, which include the posture. The two are
whitened apart and then fused.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from gaitprint.plugin import Arrays, Floats, VectorModel, VectorSection, Walk
from gaitprint_skeleton._cycles import Cycles, cut_cycles
from gaitprint_skeleton._joints import SIDES, from_channels, lengths, unit_of

_PARTS = 5
_HARMONICS = np.arange(1, 8)
# The higher harmonics are small, and hold the detail that tells people apart.
_EMPHASIS = np.sqrt(_HARMONICS)[:, None]
# Each signal's harmonics are divided by a power of its amplitude plus this floor (in metres or
# legs), so that the feet's wide swing does not drown the trunk's sway.
_AMPLITUDE_FLOOR = 0.02
_COMPRESSION = 0.75
_BONES = (
    ("shoulder", "elbow"),
    ("elbow", "wrist"),
    ("shoulder", "hip"),
    ("hip", "knee"),
    ("knee", "ankle"),
)
_LIMB_CENTILES = (15, 50, 85)
# Two joints are furthest apart when a limb is straight and seen from the side.
_REACH_CENTILE = 90

# The distances within which one impostor in 100 falls, for a tracker without noise.
_MOTION_DISTANCE = 0.078
# These vectors have few independent numbers, which a weak ridge would let the cohort explain away.
_COHORT_RIDGE = 0.012
_MOTION = VectorSection(
    impostor_distance=_MOTION_DISTANCE, impostor_spread=0.15, cohort_ridge=_COHORT_RIDGE
)
_PROPORTIONS = VectorSection(
    weight=0.7, impostor_distance=0.115, impostor_spread=0.3, cohort_ridge=_COHORT_RIDGE
)
# Noise adds this share of the deviation between a walk's parts to those distances, in quadrature.
_NOISE_SHARE = 0.68
_MOST_NOISE_SCALE = 2.6


@dataclass(frozen=True, kw_only=True)
class SkeletonModel(VectorModel):
    """Tells people apart by how all their joints move, and by how they are built.

    It ignores where the camera stands and which way the person walks. Positions in metres keep the
    body's size, and those in an image are scaled to the leg's length.

    Attributes:
        uses: `motion` or `proportions` leaves the other out.
    """

    name = "skeleton"
    default = True
    weight = 3.0
    uses_special_channels = True

    uses: Literal["both", "motion", "proportions"] = "both"

    def accepts(self, channels: Sequence[str]) -> bool:
        """Accept a skeleton with both shoulders and both legs."""
        return unit_of(channels) is not None and "swing_left_deg" in channels

    def embed(self, walks: Sequence[Walk]) -> NDArray[np.float32]:
        """Average the walks' vectors, each by its number of strides."""
        cycles = [cut_cycles(walk) for walk in walks]
        vectors = [self._describe(_Signals.of(own), slice(None)) for own in cycles]
        weights = [len(own.stride_s) + 1 for own in cycles]
        return np.asarray(np.average(vectors, axis=0, weights=weights), np.float32)

    def variations(self, walk: Walk) -> NDArray[np.float32]:
        """Describe successive parts of the walk."""
        signals = _Signals.of(cut_cycles(walk))
        return np.array([self._describe(signals, part) for part in signals.parts()], np.float32)

    def fit(self, walks: Sequence[Walk]) -> Arrays:
        """Keep the vector, and how much further off the tracker's noise puts any impostor."""
        variances = [
            np.var([signals.motion(part) for part in parts], axis=0, ddof=1).sum()
            for signals in (_Signals.of(cut_cycles(walk)) for walk in walks)
            if len(parts := signals.parts()) > 1
        ]
        noise = _NOISE_SHARE * np.sqrt(np.mean(variances or 0))
        scale = min(np.hypot(1, noise / _MOTION_DISTANCE), _MOST_NOISE_SCALE)
        return {**super().fit(walks), "impostor_scale": np.array([scale], np.float32)}

    def vector_sections(self, channels: Sequence[str]) -> Sequence[VectorSection]:
        """Put the motion first, and then the proportions."""
        joints = list(from_channels(dict.fromkeys(channels, np.zeros(1)), unit_of(channels) or ""))
        signals = len(joints) * (len(joints) + 5) // 2 + 3 * len(_bones(joints))
        motion = 2 * len(_HARMONICS) * signals + 1
        if self.uses != "both":
            return [_MOTION if self.uses == "motion" else _PROPORTIONS]
        return [
            replace(_MOTION, columns=slice(motion)),
            replace(_PROPORTIONS, columns=slice(motion, None)),
        ]

    def _describe(self, signals: _Signals, strides: slice) -> Floats:
        motion = [] if self.uses == "proportions" else [signals.motion(strides)]
        proportions = [] if self.uses == "motion" else signals.proportions(strides)
        return np.concatenate(motion + proportions, axis=None)


@dataclass(frozen=True, eq=False)
class _Signals:
    """Each array but `stride_s` is (strides, points, signals)."""

    positions: Floats
    distances: Floats
    directions: Floats
    limbs: Floats
    stride_s: Floats

    @classmethod
    def of(cls, cycles: Cycles) -> _Signals:
        at, shape = cycles.positions, (*cycles.positions.shape[:2], -1)
        first, second = np.triu_indices(len(cycles.joints), 1)
        upper, lower = np.array(_bones(cycles.joints)).T
        bones = at[:, :, lower] - at[:, :, upper]
        limbs = lengths(bones)
        return cls(
            positions=(at - at.mean(axis=2, keepdims=True)).reshape(shape),
            distances=lengths(at[:, :, first] - at[:, :, second]),
            directions=(bones / (limbs[..., None] + 1e-9)).reshape(shape),
            limbs=limbs,
            stride_s=cycles.stride_s,
        )

    def parts(self) -> list[slice]:
        """Divide the strides, which overlap, into runs of two or more if there are enough."""
        count = len(self.stride_s)
        parts = min(_PARTS, max((count + 1) // 2, min(count, 2)))
        return [slice(run[0], run[-1] + 1) for run in np.array_split(np.arange(count), parts)]

    def motion(self, strides: slice) -> Floats:
        features = [
            _descriptors(self.positions[strides]),
            _descriptors(self.distances[strides]),
            0.4 * _descriptors(self.directions[strides]),
            0.3 * np.log([self.stride_s[strides].mean()]),
        ]
        return np.concatenate(features, axis=None)

    def proportions(self, strides: slice) -> list[Floats]:
        return [
            self.positions[strides].mean(axis=(0, 1)),
            self.distances[strides].mean(axis=(0, 1)),
            0.7 * np.percentile(self.distances[strides], _REACH_CENTILE, axis=(0, 1)),
            1.5 * np.percentile(self.limbs[strides], _LIMB_CENTILES, axis=(0, 1)),
        ]


def _descriptors(cycles: Floats) -> Floats:
    mean = cycles.mean(axis=0)
    harmonics = np.fft.rfft(mean, axis=0, norm="forward")[_HARMONICS] * _EMPHASIS
    harmonics /= ((mean.std(axis=0) + _AMPLITUDE_FLOOR) / 0.05) ** _COMPRESSION
    return np.array([harmonics.real, harmonics.imag])


def _bones(joints: list[str]) -> list[tuple[int, int]]:
    ends = [(f"{upper}_{side}", f"{lower}_{side}") for side in SIDES for upper, lower in _BONES]
    return [(joints.index(a), joints.index(b)) for a, b in ends if a in joints and b in joints]
