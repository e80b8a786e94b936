"""From the people that a pose estimator found to a `Recording` of one walker."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from gaitprint.plugin import Floats, Recording
from gaitprint_skeleton._geometry import horizontal_stretch, joint_angles, on_body_axes
from gaitprint_skeleton._joints import (
    METRES,
    PIXELS,
    REQUIRED,
    Joints,
    from_channels,
    leg_lengths,
    middle,
    to_channels,
    unit_of,
)
from gaitprint_skeleton._mending import mend
from gaitprint_skeleton._tracking import follow_walker

MARK_OF_MENDING = "swing_left_deg"
"""A recording with this channel has been mended already."""

_SCALES = {"m": 1.0, "cm": 0.01, "mm": 0.001}
_LEG_M = (0.3, 1.4)  # from hip to ankle
_IMAGE_HEIGHT_PX = 1000
# A third coordinate that spreads less than this share of a leg is filler, or in another unit.
_LEAST_DEPTH = 0.01


def complete(recording: Recording) -> Recording:
    """Mend the skeleton in a recording and add its angles, if it has one that needs that."""
    unit = unit_of(recording.channels)
    if unit is None or MARK_OF_MENDING in recording.channels:
        return recording
    joints = from_channels(recording.channels, unit)
    positions = {name for joint in joints for name in (f"{joint}_{a}{unit}" for a in "xyz")}
    others = {n: values for n, values in recording.channels.items() if n not in positions}
    return assemble(recording.time_s, joints, unit.lstrip("_"), others, recording.warnings)


def assemble(
    time_s: Floats,
    joints: Joints,
    stated_unit: str | None,
    others: Mapping[str, Floats],
    notes: Sequence[str] = (),
) -> Recording:
    """Follow the walker, mend the joints and measure the angles.

    Args:
        time_s: The time of each detection, in order. People in one frame share a time.
        joints: Each detection's joints. A lost one is NaN, or zero on every axis.
        stated_unit: `m`, `cm`, `mm` or `px`, if the source says.
        others: Further channels, with a value for each detection. They replace derived ones.
        notes: The warnings so far.

    Raises:
        InputError: With the code `NO_LEGS`, if nobody's legs are seen.
    """
    warnings = list(notes)
    joints = {n: np.where(at.any(axis=1, keepdims=True), at, np.nan) for n, at in joints.items()}
    joints = _without_false_depth(joints, stated_unit, warnings)
    rows = follow_walker(time_s, joints, warnings)
    kept_s, joints = mend(time_s[rows], {n: at[rows] for n, at in joints.items()}, warnings)
    joints, unit = _in_canonical_unit(joints, stated_unit, warnings)
    body = on_body_axes(joints, 1 / np.median(np.diff(kept_s)), is_metric=unit == METRES)
    if body.is_frontal:
        warnings.append(
            "the walk is seen from the front or from behind, so its angles are rough; "
            "film it from the side, or use an estimator of 3D poses"
        )
    channels = joint_angles(body) | to_channels(joints, unit)
    for name, values in others.items():
        if len(known := rows[np.isfinite(values[rows])]):
            channels[name] = np.interp(kept_s, time_s[known], values[known])
    return Recording(kept_s, channels, warnings=warnings)


def _without_false_depth(joints: Joints, stated_unit: str | None, warnings: list[str]) -> Joints:
    """Drop a third coordinate that is no measurement, as beside MediaPipe's image landmarks."""
    points = np.stack([joints[name] for name in REQUIRED], axis=1)
    points = points[np.isfinite(points).all(axis=(1, 2))]
    if points.shape[2] == 2 or not len(points):
        return joints
    spreads = np.ptp(points, axis=1).mean(axis=0)
    if stated_unit is None and _are_image_shares(points[..., :2]):
        warnings.append("left out the depth, which is only a guess beside shares of the image")
    elif spreads[2] > _LEAST_DEPTH * spreads[:2].max():
        return joints
    return {name: at[:, :2] for name, at in joints.items()}


def _in_canonical_unit(
    joints: Joints, stated: str | None, warnings: list[str]
) -> tuple[Joints, str]:
    """Scale to metres where the unit is stated or shows in the legs' length, or else to pixels."""
    hips, leg = middle(joints, "hip"), float(np.median(leg_lengths(joints)))
    is_flat = hips.shape[1] == 2
    if stated in _SCALES or not (is_flat or stated):
        for unit, scale in _SCALES.items():
            if _LEG_M[0] < leg * scale < _LEG_M[1]:
                if unit != stated:
                    warnings.append(f"took the positions to be in {unit}, from the legs' length")
                return {name: at * scale for name, at in joints.items()}, METRES
        warnings.append(f"a leg is {leg:.3g} long, which fits no unit, so size is not used")
    elif not stated and _are_image_shares(np.stack([joints[name] for name in REQUIRED])):
        aspect = horizontal_stretch({name: at - hips for name, at in joints.items()})
        warnings.append(f"took the positions to be shares of an image of aspect {aspect:.2f}")
        size = _IMAGE_HEIGHT_PX * np.array([aspect, 1])
        return {name: at * size for name, at in joints.items()}, PIXELS
    return joints, PIXELS


def _are_image_shares(points: Floats) -> bool:
    return bool(np.mean((points > -0.05) & (points < 1.05)) > 0.97)
