"""The joints of a skeleton, and the channels that hold their positions."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from gaitprint.plugin import Floats

Joints: TypeAlias = dict[str, Floats]
"""Positions by joint, each (frames, 2) or (frames, 3). A lost joint is NaN until it is mended."""

_Number = TypeVar("_Number", np.float64, np.complex128)

SIDES = ("left", "right")
LEGS = tuple(f"{part}_{side}" for part in ("hip", "knee", "ankle") for side in SIDES)
REQUIRED = ("shoulder_left", "shoulder_right", *LEGS)
PAIRED_PARTS = ("shoulder", "elbow", "wrist", "hip", "knee", "ankle", "heel", "toe")
JOINTS = (
    "head",
    "head_top",
    "nose",
    "neck",
    "pelvis",
    *(f"{part}_{side}" for part in PAIRED_PARTS for side in SIDES),
)
METRES, PIXELS = "_m", "_px"


def unit_of(channels: Collection[str]) -> str | None:
    """Return the ending of a whole skeleton's channels, or None if there is no whole skeleton."""
    for unit in (METRES, PIXELS):
        if all(f"{joint}_{axis}{unit}" in channels for joint in REQUIRED for axis in "xy"):
            return unit
    return None


def from_channels(channels: Mapping[str, Floats], unit: str) -> Joints:
    """Gather each joint's coordinates."""
    axes = "xyz" if all(f"{joint}_z{unit}" in channels for joint in REQUIRED) else "xy"
    names = {joint: [f"{joint}_{axis}{unit}" for axis in axes] for joint in JOINTS}
    return {
        joint: np.column_stack([channels[name] for name in own])
        for joint, own in names.items()
        if all(name in channels for name in own)
    }


def to_channels(joints: Joints, unit: str) -> dict[str, Floats]:
    """Undo `from_channels`."""
    return {
        f"{joint}_{axis}{unit}": values
        for joint in JOINTS
        if joint in joints
        for axis, values in zip("xyz", joints[joint].T, strict=False)
    }


def twin(joint: str) -> str:
    """Return the same joint on the other side. One on the midline is its own twin."""
    part, _, side = joint.rpartition("_")
    return f"{part}_{SIDES[side == 'left']}" if side in SIDES else joint


def middle(joints: Joints, part: str) -> Floats:
    """Return the midpoint of the left and the right joint."""
    return (joints[f"{part}_left"] + joints[f"{part}_right"]) / 2


def across(joints: Joints, part: str) -> Floats:
    """Return the vector from the right joint to the left one."""
    return joints[f"{part}_left"] - joints[f"{part}_right"]


def bone(joints: Joints, upper: str, lower: str, side: str) -> Floats:
    """Return the vector down a limb, from one joint to another."""
    return joints[f"{lower}_{side}"] - joints[f"{upper}_{side}"]


def lengths(vectors: Floats) -> Floats:
    """Return the length of each vector along the last axis."""
    found: Floats = np.sqrt(np.einsum("...i,...i->...", vectors, vectors))
    return found


def leg_lengths(joints: Joints) -> Floats:
    """Return the length of thigh and shank together in each frame, as the mean of both legs."""
    bones = [("hip", "knee"), ("knee", "ankle")]
    total: Floats = np.sum([lengths(bone(joints, *b, s)) for b in bones for s in SIDES], axis=0)
    return total / 2


def moving_mean(values: NDArray[_Number], width: float) -> NDArray[_Number]:
    """Average along the first axis over a centred window, which stops at either end."""
    size = int(np.clip(width, 1, len(values)))
    sums = np.concatenate([np.zeros_like(values[:1]), values.cumsum(axis=0)])
    starts = np.clip(np.arange(len(values)) - size // 2, 0, len(values) - size)
    return np.asarray((sums[starts + size] - sums[starts]) / size)
