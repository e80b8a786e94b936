"""The `skeleton` identity model: the whole body's motion and proportions.

Three sets of signals are followed through the mean stride: each joint's position, the distance
between each two joints, and each limb's direction. Their Fourier descriptors are the motion. Their
means, with centiles of the distances, are the proportions, which include the posture.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from gaitprint.plugin import Arrays, Floats, VectorModel, VectorSection, Walk
from gaitprint_skeleton._cycles import Cycles, cut_cycles
from gaitprint_skeleton._joints import SIDES, lengths, unit_of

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
_BONE_CENTILES = (15, 50, 85)
# Two joints are furthest apart when a limb is straight and seen from the side.
_REACH_CENTILE = 90
# A camera tracks the near side better, so a walk the other way looks partly like a mirror image.
_MIRROR_SHARE = 0.35

# The distance within which one impostor in 100 falls, for a tracker without noise. It is set a
# little low, since similar builds give impostors a heavier tail than the calibration expects.
_IMPOSTOR_DISTANCES = {"both": 0.25, "motion": 0.19, "proportions": 0.1}
# Noise adds this share of the deviation between a walk's parts to that distance, in quadrature.
_NOISE_SHARE = 0.6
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

    def fit(self, walks: Sequence[Walk]) -> Arrays:
        """Keep the vector, and how much further off the tracker's noise puts any impostor."""
        parts = [self._describe_parts(cut_cycles(walk)) for walk in walks]
        variances = [own.var(axis=0, ddof=1).sum() for own in parts if len(own) > 1]
        noise = _NOISE_SHARE * np.sqrt(np.mean(variances or 0))
        scale = min(np.hypot(1, noise / _IMPOSTOR_DISTANCES[self.uses]), _MOST_NOISE_SCALE)
        return {**super().fit(walks), "impostor_scale": np.array([scale], np.float32)}

    def embed(self, walks: Sequence[Walk]) -> NDArray[np.float32]:
        """Average the walks' vectors, each by its number of strides."""
        cycles = [cut_cycles(walk) for walk in walks]
        weights = [len(own.stride_s) + 1 for own in cycles]
        vectors = [self._describe(own) for own in cycles]
        return np.asarray(np.average(vectors, axis=0, weights=weights), np.float32)

    def variations(self, walk: Walk) -> NDArray[np.float32]:
        """Describe successive parts of the walk, and the whole as seen from either side."""
        cycles = cut_cycles(walk)
        whole = self._describe(cycles)
        shift = _MIRROR_SHARE * (self._describe(cycles.mirrored()) - whole)
        rows = [self._describe_parts(cycles), whole + shift, whole - shift]
        return np.vstack(rows).astype(np.float32)

    def vector_sections(self, channels: Sequence[str]) -> Sequence[VectorSection]:
        """State the scale. A walk far from the others is badly tracked, and no other set-up."""
        return [
            VectorSection(
                impostor_distance=_IMPOSTOR_DISTANCES[self.uses],
                impostor_spread=0.3,
                wccn_ridge=0.001,
                cohort_ridge=0.002,
                finds_outliers=False,
            )
        ]

    def _describe_parts(self, cycles: Cycles) -> Floats:
        return np.array([self._describe(part) for part in cycles.parts()])

    def _describe(self, cycles: Cycles) -> Floats:
        at, shape = cycles.positions, (*cycles.positions.shape[:2], -1)
        first, second = np.triu_indices(len(cycles.joints), 1)
        upper, lower = np.array(_bones(cycles.joints)).T
        positions = (at - at.mean(axis=2, keepdims=True)).reshape(shape)
        distances = lengths(at[:, :, first] - at[:, :, second])
        bones = at[:, :, lower] - at[:, :, upper]
        features = []
        if self.uses != "proportions":
            directions = (bones / (lengths(bones)[..., None] + 1e-9)).reshape(shape)
            features += [
                3 * _descriptors(positions),
                3 * _descriptors(distances),
                1.2 * _descriptors(directions),
                0.9 * np.log([cycles.stride_s.mean()]),
            ]
        if self.uses != "motion":
            features += [
                positions.mean(axis=(0, 1)),
                distances.mean(axis=(0, 1)),
                0.7 * np.percentile(distances, _REACH_CENTILE, axis=(0, 1)),
                1.5 * np.percentile(lengths(bones), _BONE_CENTILES, axis=(0, 1)),
            ]
        return np.concatenate(features, axis=None)


def _descriptors(cycles: Floats) -> Floats:
    mean = cycles.mean(axis=0)
    harmonics = np.fft.rfft(mean, axis=0, norm="forward")[_HARMONICS] * _EMPHASIS
    harmonics /= ((mean.std(axis=0) + _AMPLITUDE_FLOOR) / 0.05) ** _COMPRESSION
    return np.array([harmonics.real, harmonics.imag])


def _bones(joints: list[str]) -> list[tuple[int, int]]:
    ends = [(f"{upper}_{side}", f"{lower}_{side}") for side in SIDES for upper, lower in _BONES]
    return [(joints.index(a), joints.index(b)) for a, b in ends if a in joints and b in joints]
