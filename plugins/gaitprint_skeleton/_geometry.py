"""Puts a skeleton on the body's own axes, and measures its joint angles there.

Nothing is assumed of the camera's axes. Up is the body's mean direction from ankles to shoulders.
Forward is the level direction in which the feet swing past each other, found by principal component
analysis in a moving window, so that it follows turns and a panning camera.

An image has only one level direction. In a side or oblique view it is taken as forward, and is
stretched until thigh and shank keep their lengths as they swing. In a frontal view it is sideways,
and the legs' swing shows only as foreshortening.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gaitprint.plugin import Floats
from gaitprint_skeleton._joints import (
    SIDES,
    Joints,
    across,
    bone,
    leg_lengths,
    lengths,
    middle,
    moving_mean,
)

_TINY = 1e-12
# Long enough to hold a stride, and short enough to follow a turn.
_HEADING_WINDOW_S = 1.5
_FACING_WINDOW_S = 2.5
_SCALE_WINDOW_S = 2.0
_SIDES_WEIGHT = 0.3
# While the feet swing by less than this share of a leg, the hips and shoulders give the heading.
_LEAST_SWING = 0.05
# A view is frontal if the feet's swing (a standard deviation) is under this share of the shoulders.
_FRONTAL_SWING = 0.45
_STRETCHES = np.geomspace(0.4, 2.5, 41)
# A stretch is believed if it leaves at most this share of the variance in the bones' lengths.
_STRETCH_GAIN = 0.6
_LEG_BONES = (("hip", "knee"), ("knee", "ankle"))


@dataclass(frozen=True, eq=False)
class Body:
    """A skeleton on its own axes.

    Attributes:
        joints: Each is (frames, 3): forward, up and left from the middle of the hips. The axis
            that an image does not show is zero.
        is_frontal: Whether it is an image from the front or from behind.
    """

    joints: Joints
    is_frontal: bool = False


def on_body_axes(joints: Joints, rate_hz: float, *, is_metric: bool) -> Body:
    """Remove the camera's position and direction. Without metres, the unit is the leg's length."""
    pelvis = middle(joints, "hip")
    centred = {name: at - pelvis for name, at in joints.items()}
    upright = _upright(centred)
    is_frontal = pelvis.shape[1] == 2 and _is_frontal(upright, _HEADING_WINDOW_S * rate_hz)
    if pelvis.shape[1] == 3:
        placed = _facing_forward(upright, rate_hz)
    else:
        if is_frontal:
            level = _sign(_breadth(upright)[:, 0], rate_hz)
        else:
            level = _sign(_facing_cue(upright), rate_hz) * horizontal_stretch(upright)
        axes = np.eye(3)[[2 if is_frontal else 0, 1]]
        placed = {
            n: np.column_stack([at[:, 0] * level, at[:, 1]]) @ axes for n, at in upright.items()
        }
    if not is_metric:
        scale = moving_mean(leg_lengths(placed), _SCALE_WINDOW_S * rate_hz)[:, None] + _TINY
        placed = {name: at / scale for name, at in placed.items()}
    return Body(placed, is_frontal)


def joint_angles(body: Body) -> dict[str, Floats]:
    """Return the flexion of each joint that the skeleton shows, in degrees, by channel."""
    joints = body.joints
    angles: dict[str, Floats] = {}
    trunk = _pitch(middle(joints, "hip") - middle(joints, "shoulder"))
    for side in SIDES:
        thigh, shank = (bone(joints, *ends, side) for ends in _LEG_BONES)
        if body.is_frontal:
            # Foreshortening has no sign, but a thigh swings mostly forwards and a shank backwards.
            thigh_deg, shank_deg = _foreshortening(thigh), -_foreshortening(shank)
        else:
            thigh_deg, shank_deg = _pitch(thigh), _pitch(shank)
        own = {"thigh": thigh_deg, "knee": thigh_deg - shank_deg}
        own["swing"] = (thigh_deg + shank_deg) / 2
        if not body.is_frontal:
            own["swing"] = _pitch(thigh + shank)
        if f"toe_{side}" in joints and not body.is_frontal:
            heel = "heel" if f"heel_{side}" in joints else "ankle"
            own["ankle"] = _pitch(bone(joints, heel, "toe", side)) - shank_deg - 90
        if f"elbow_{side}" in joints and not body.is_frontal:
            # Trackers often put a hidden elbow above the shoulder, where the angle would wrap.
            arm = bone(joints, "shoulder", "elbow", side)
            own["shoulder"] = np.degrees(np.arctan2(arm[:, 0], np.abs(arm[:, 1]))) - trunk
        angles |= {f"{part}_{side}_deg": (angle + 180) % 360 - 180 for part, angle in own.items()}
    return angles


def horizontal_stretch(joints: Joints) -> float:
    """Return the factor on an upright image's x at which the legs' bones vary least in length."""
    bones = np.array([bone(joints, *ends, side) for ends in _LEG_BONES for side in SIDES])
    squares = bones[:, :: bones.shape[1] // 500 + 1] ** 2
    stretches = np.append(_STRETCHES, 1)[:, None, None]
    logs = np.log(stretches**2 * squares[..., 0] + squares[..., 1] + _TINY)
    # The walker's distance from the camera scales all bones alike.
    logs -= moving_mean(logs.mean(axis=1).T, logs.shape[2] / 4).T[:, None]
    deviations = np.abs(logs - np.median(logs, axis=2, keepdims=True)).mean(axis=(1, 2)) ** 2
    best = int(deviations.argmin())
    return float(stretches.flat[best]) if deviations[best] < _STRETCH_GAIN * deviations[-1] else 1.0


def _upright(joints: Joints) -> Joints:
    """Rotate so that the second axis points up."""
    up = (middle(joints, "shoulder") - middle(joints, "ankle")).mean(axis=0)
    basis = np.linalg.qr(np.column_stack([up, np.eye(len(up))]))[0]
    axes = basis[:, [1, 0, 2][: len(up)]]
    axes[:, 1] *= np.sign(up @ axes[:, 1]) or 1
    return {name: at @ axes for name, at in joints.items()}


def _facing_forward(joints: Joints, rate_hz: float) -> Joints:
    """Turn each upright frame about the vertical. Level vectors are complex numbers here."""

    def level(vectors: Floats) -> NDArray[np.complex128]:
        return vectors[:, 0] + 1j * vectors[:, 2]

    window = _HEADING_WINDOW_S * rate_hz
    left = moving_mean(level(_breadth(joints)), window)
    left /= np.abs(left) + _TINY
    swing = level(across(joints, "ankle") + across(joints, "knee"))
    swing -= moving_mean(swing, window)
    # The mean square of complex numbers points along twice the angle of their principal axis.
    floor = (_LEAST_SWING * np.median(leg_lengths(joints))) ** 2
    axis = np.exp(0.5j * np.unwrap(np.angle(moving_mean(swing**2, window) - floor * left**2)))
    turned = {name: level(at) / axis for name, at in joints.items()}
    placed = {n: np.column_stack([at.real, joints[n][:, 1], at.imag]) for n, at in turned.items()}
    # Which end of the axis is forward shows in the knees, and in where the left side lies. How
    # those two go together depends on whether the camera's axes are right-handed.
    by_knees, by_sides = _facing_cue(placed), (left / axis).imag
    handedness = 1 if by_knees @ by_sides >= 0 else -1
    ahead = _sign(by_knees + _SIDES_WEIGHT * handedness * by_sides, rate_hz)
    mirror = np.column_stack([ahead, np.ones(len(ahead)), handedness * ahead])
    return {name: at * mirror for name, at in placed.items()}


def _sign(evidence: Floats, rate_hz: float) -> Floats:
    return np.where(moving_mean(evidence, _FACING_WINDOW_S * rate_hz) < 0, -1.0, 1.0)


def _facing_cue(joints: Joints) -> Floats:
    """Return evidence that the first axis points forward: knees and toes do, and so does a nose."""
    cues = []
    for side in SIDES:
        thigh, shank = (bone(joints, *ends, side) for ends in _LEG_BONES)
        cues.append(np.sin(np.radians(_pitch(thigh) - _pitch(shank))))
        if f"toe_{side}" in joints:
            cues.append(0.3 * np.sin(np.radians(_pitch(bone(joints, "ankle", "toe", side)))))
    if "nose" in joints:
        cues.append(0.3 * np.sin(np.radians(_pitch(joints["nose"] - middle(joints, "shoulder")))))
    total: Floats = np.sum(cues, axis=0)
    return total


def _is_frontal(joints: Joints, window: float) -> bool:
    swing = across(joints, "ankle")[:, 0]
    spread = np.sqrt(moving_mean((swing - moving_mean(swing, window)) ** 2, window))
    breadth = np.abs(moving_mean(across(joints, "shoulder")[:, 0], window))
    return bool(np.mean(spread < _FRONTAL_SWING * breadth) > 0.8)


def _breadth(joints: Joints) -> Floats:
    return across(joints, "hip") + across(joints, "shoulder")


def _pitch(vectors: Floats) -> Floats:
    """Return the angle from straight down, positive forwards."""
    return np.degrees(np.arctan2(vectors[:, 0], -vectors[:, 1]))


def _foreshortening(vectors: Floats) -> Floats:
    """Return the angle out of the image that makes a bone look so much shorter than it can."""
    shown = lengths(vectors)
    return np.degrees(np.arccos(np.minimum(shown / (np.percentile(shown, 95) + _TINY), 1)))
