"""The signature as an identity model."""

from __future__ import annotations

import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaitprint.numerics import accelerometers
from gaitprint.plugin import Arrays, Floats, VectorModel, VectorSection, Walk, channel_kind
from gaitprint_signature import _inertial, _version1
from gaitprint_signature._angles import angle_features
from gaitprint_signature._cycles import centred, cut, cut_closed, spans, standardised
from gaitprint_signature._invariants import CYCLE_SAMPLES
from gaitprint_signature._kernels import KernelBank

_PARTS = 4
_SHORT_CYCLE_SAMPLES = 64
_OTHERS = KernelBank(seed=9, kernels=512)

_ACCELEROMETER = "acc_"
_GYROSCOPE = ("gyr_x_dps", "gyr_y_dps", "gyr_z_dps")
_GYROSCOPE_FEATURES = _inertial.RATE_FEATURES + _inertial.MEAN_CYCLE_FEATURES

# The distance within which one impostor in 100 falls, for each kind of signal.
_ANGLE_DISTANCE = 1.44
_ACCELERATION_DISTANCE = 1.525
_RATE_DISTANCE = 0.93
_MEAN_CYCLE_DISTANCE = 0.8

# Walks get a prototype each if their stride times differ by this much in the logarithm, or if the
# numbers that describe their set-up have this RMS difference.
_OTHER_PACE = 0.11
_OTHER_SETUP = 2.0


@dataclass(frozen=True, kw_only=True)
class _Signature(VectorModel):
    """What all versions share: a walk's vector is the mean over its cycles."""

    name = "signature"
    default = True
    weight = 1.0

    def embed(self, walks: Sequence[Walk]) -> NDArray[np.float32]:
        """Average over the cycles. Each section counts only the walks that have it."""
        cycles = [spans(walk) for walk in walks]
        vectors = np.array([self._describe(w, own) for w, own in zip(walks, cycles, strict=True)])
        mean = np.zeros(vectors.shape[1], np.float32)
        for section in self.vector_sections(walks[0].channels):
            rows = vectors[:, section.columns]
            weights = np.where(rows.any(axis=1), [len(own) for own in cycles], 0)
            if total := weights.sum():
                mean[section.columns] = weights / total @ rows
        return mean

    def variations(self, walk: Walk) -> NDArray[np.float32]:
        """Describe successive parts of the walk."""
        cycles = spans(walk)
        parts = np.array_split(cycles, min(_PARTS, len(cycles)))
        return np.array([self._describe(walk, part) for part in parts], np.float32)

    def _describe(self, walk: Walk, cycles: Floats) -> Floats:
        raise NotImplementedError


@dataclass(frozen=True, kw_only=True)
class Signature(_Signature):
    """Describes the shape of a person's stride by random convolutions and spectra.

    It takes any channels, and uses a gyroscope where a walk has one. It ignores where in the
    stride a walk starts, each angle's offset, and how an inertial sensor is turned. A template has
    up to two prototypes, so that a slow and a quick walk are not averaged.
    """

    version = 2
    uses_optional_channels = True

    def fit(self, walks: Sequence[Walk]) -> Arrays:
        """Make a prototype of each group of walks."""
        groups = self._group(walks)
        template: dict[str, NDArray[Any]] = {
            "vector": np.array([self.embed(group) for group in groups], np.float16),
            "setup": np.array([self.describe_setup(group) for group in groups], np.float32),
        }
        if accelerometers(walks[0].channels):
            scales = [np.mean([_impostor_scale(walk) for walk in group]) for group in groups]
            strides_s = [np.mean([walk.stride_s for walk in group]) for group in groups]
            template["impostor_scale"] = np.array(scales, np.float32)
            template["stride_s"] = np.array(strides_s, np.float32)
        if not template["setup"].size:
            del template["setup"]
        return {
            name: rows if len(rows) == 2 else np.concatenate([rows, np.zeros_like(rows)])
            for name, rows in template.items()
        }

    def vector_sections(self, channels: Sequence[str]) -> Sequence[VectorSection]:
        """Put the gallery's channels first, and then the two sections of a gyroscope."""
        layout = _Layout.of(tuple(channels))
        distance = layout.impostor_distance(_ACCELERATION_DISTANCE, _ANGLE_DISTANCE)
        if _ACCELEROMETER not in layout.triads:
            return [VectorSection(impostor_distance=distance)]
        rate, mean_cycle = -_GYROSCOPE_FEATURES, -_inertial.MEAN_CYCLE_FEATURES
        return [
            VectorSection(columns=slice(rate), impostor_distance=distance),
            VectorSection(
                columns=slice(rate, mean_cycle),
                weight=0.5,
                is_optional=True,
                impostor_distance=_RATE_DISTANCE,
            ),
            VectorSection(
                columns=slice(mean_cycle, None),
                weight=0.2,
                is_optional=True,
                impostor_distance=_MEAN_CYCLE_DISTANCE,
                impostor_spread=0.23,
            ),
        ]

    def describe_setup(self, walks: Sequence[Walk]) -> Floats:
        """Describe where each accelerometer is worn."""
        setups = [
            [_inertial.describe_setup(cycles, walk.stride_s) for cycles in _accelerations(walk)]
            for walk in walks
        ]
        return np.ravel(np.add.reduce(setups) / len(walks))

    def earlier_version(self, version: int) -> VectorModel | None:
        """Offer version 1, which release 0.1.0 stored."""
        return SignatureVersion1() if version == 1 else None

    def _group(self, walks: Sequence[Walk]) -> list[list[Walk]]:
        """Split walks around the two that differ most in pace or set-up, if those differ enough."""
        if len(walks) == 1:
            return [list(walks)]
        paces = np.log([walk.stride_s for walk in walks]) / _OTHER_PACE
        setups = np.array([self.describe_setup([walk]) for walk in walks]) / _OTHER_SETUP
        squares = np.sum((setups[:, None] - setups) ** 2, axis=2) / max(setups.shape[1], 1)
        gaps = np.maximum(np.abs(paces[:, None] - paces), np.sqrt(squares))
        if gaps.max() < 1:
            return [list(walks)]
        ends = sorted(np.unravel_index(gaps.argmax(), gaps.shape), key=lambda end: -paces[end])
        nearer = gaps[:, ends].argmin(axis=1)
        return [[w for w, end in zip(walks, nearer, strict=True) if end == side] for side in (0, 1)]

    def _describe(self, walk: Walk, cycles: Floats) -> Floats:
        layout, stride_s = _Layout.of(tuple(walk.channels)), _stride_s(walk, cycles)
        triads = {
            prefix: cut(walk.samples[:, columns], cycles, CYCLE_SAMPLES)
            for prefix, columns in layout.triads.items()
        }
        features = [
            f for t in triads.values() for f in _inertial.acceleration_features(t, stride_s)
        ]
        if layout.angles:
            angles = cut_closed(walk.samples[:, layout.angles], cycles, _SHORT_CYCLE_SAMPLES)
            features += angle_features(angles, stride_s)
        features += _other_features(walk, cycles, layout.others)
        if layout.gyroscope and np.ptp(walk.samples[:, layout.gyroscope], axis=0).any():
            rate = cut(walk.samples[:, layout.gyroscope], cycles, CYCLE_SAMPLES)
            features += _inertial.gyroscope_features(triads[_ACCELEROMETER], rate)
        elif _ACCELEROMETER in triads:
            features.append(np.zeros(_GYROSCOPE_FEATURES))
        return np.concatenate(features)


@dataclass(frozen=True, kw_only=True)
class SignatureVersion1(_Signature):
    """The signature of release 0.1.0. It has one prototype, and uses no gyroscope."""

    version = 1

    def vector_sections(self, channels: Sequence[str]) -> Sequence[VectorSection]:
        """State the scale of the one section."""
        layout = _Layout.of(tuple(channels))
        return [VectorSection(impostor_distance=layout.impostor_distance(*_version1.DISTANCES))]

    def _describe(self, walk: Walk, cycles: Floats) -> Floats:
        layout, features = _Layout.of(tuple(walk.channels)), []
        for columns in layout.triads.values():
            triad = cut(walk.samples[:, columns], cycles, CYCLE_SAMPLES)
            features += _version1.acceleration_features(triad, _stride_s(walk, cycles))
        if layout.angles:
            angles = cut(walk.samples[:, layout.angles], cycles, _SHORT_CYCLE_SAMPLES)
            features += _version1.angle_features(angles)
        return np.concatenate(features + _other_features(walk, cycles, layout.others))


@dataclass(frozen=True)
class _Layout:
    """The columns of a walk, by what they measure."""

    triads: dict[str, list[int]]
    gyroscope: list[int]
    angles: list[int]
    others: list[int]

    @classmethod
    @lru_cache(maxsize=64)
    def of(cls, channels: tuple[str, ...]) -> _Layout:
        triads = accelerometers(channels)
        angles = [column for column, name in enumerate(channels) if channel_kind(name) == "angle"]
        gyroscope = [channels.index(name) for name in _GYROSCOPE if name in channels]
        # A gyroscope is optional, unless it is all that a gallery has.
        optional = gyroscope if len(gyroscope) < len(channels) else []
        others = sorted(set(range(len(channels))).difference(angles, optional, *triads.values()))
        is_usable = _ACCELEROMETER in triads and len(gyroscope) == len(_GYROSCOPE)
        return cls(triads, gyroscope if is_usable else [], angles, others)

    def impostor_distance(self, of_triad: float, of_angles: float) -> float | None:
        """Add up the parts' distances. None is stated for channels of an unknown kind."""
        squares = len(self.triads) * of_triad**2 + bool(self.angles) * of_angles**2
        return float(np.sqrt(squares)) or None


def _stride_s(walk: Walk, cycles: Floats) -> float:
    return float(statistics.median((cycles[:, 1] - cycles[:, 0]).tolist())) / walk.rate_hz


def _accelerations(walk: Walk) -> list[Floats]:
    triads = _Layout.of(tuple(walk.channels)).triads.values()
    return [cut(walk.samples[:, columns], spans(walk), CYCLE_SAMPLES) for columns in triads]


def _impostor_scale(walk: Walk) -> float:
    return min(map(_inertial.impostor_scale, _accelerations(walk)))


def _other_features(walk: Walk, cycles: Floats, columns: Sequence[int]) -> list[Floats]:
    if not columns:
        return []
    shapes = centred(cut(walk.samples[:, columns], cycles, _SHORT_CYCLE_SAMPLES))
    return [_OTHERS.ppv(standardised(shapes))]
