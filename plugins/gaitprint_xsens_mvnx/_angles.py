"""Leg angles from the orientations of segments.

The world has Z up. A standing body's segments have X forward, Y to the left and Z up.
"""

from __future__ import annotations

import numpy as np

from gaitprint.plugin import Floats
from gaitprint_xsens_mvnx._take import JOINTS, SEGMENTS, SIDES

_JOINTS = {  # parent, child, and the sign that makes flexion positive
    "hip": ("Pelvis", "{}UpperLeg", 1),
    "knee": ("{}UpperLeg", "{}LowerLeg", -1),
    "ankle": ("{}LowerLeg", "{}Foot", 1),
}


def stated_flexions(joint_angles: Floats) -> dict[str, Floats]:
    """Name the columns of the file's own joint angles."""
    columns = dict(zip(JOINTS, joint_angles.T, strict=True))
    return {
        f"{joint}_{side}_deg": columns[f"j{side.title()}{joint.title()}"]
        for side in SIDES
        for joint in _JOINTS
    }


def derived_flexions(orientations: Floats) -> dict[str, Floats]:
    """Compute each joint's flexion as MVN does: the first angle of a Z, X, Y split."""
    angles = {}
    for side in SIDES:
        for joint, (parent, child, sign) in _JOINTS.items():
            forward, _, up = _axes(orientations, parent.format(side.title()))
            along = _axes(orientations, child.format(side.title()))[2]
            angles[f"{joint}_{side}_deg"] = sign * _swing_deg(along, forward, up)
    return angles


def thigh_angles(orientations: Floats) -> dict[str, Floats]:
    """Compute each thigh's angle from the vertical, positive with the knee in front.

    Forward is level and square to the line of the hips, so the walking direction plays no part.
    """
    up = np.array([[0.0], [0.0], [1.0]])
    forward = np.cross(_axes(orientations, "Pelvis")[1], up, axis=0)
    forward /= np.linalg.norm(forward, axis=0)
    return {
        f"thigh_{side}_deg": _swing_deg(
            _axes(orientations, f"{side.title()}UpperLeg")[2], forward, up
        )
        for side in SIDES
    }


def _swing_deg(along: Floats, forward: Floats, up: Floats) -> Floats:
    """Return how far forward a hanging segment has swung, from its own Z axis."""
    swing: Floats = np.degrees(np.arctan2(-(along * forward).sum(0), (along * up).sum(0)))
    return swing


def _axes(orientations: Floats, segment: str) -> Floats:
    """Return a segment's axes in the world: (axis, coordinate, frames).

    Each term is a product of two parts, so a quaternion that changes sign changes nothing.
    """
    start = 4 * list(SEGMENTS).index(segment)
    quaternions = orientations[:, start : start + 4].T
    w, x, y, z = quaternions / np.linalg.norm(quaternions, axis=0)
    return np.array(
        [
            [1 - 2 * (y * y + z * z), 2 * (x * y + w * z), 2 * (x * z - w * y)],
            [2 * (x * y - w * z), 1 - 2 * (x * x + z * z), 2 * (y * z + w * x)],
            [2 * (x * z + w * y), 2 * (y * z - w * x), 1 - 2 * (x * x + y * y)],
        ]
    )
