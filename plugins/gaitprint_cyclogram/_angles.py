"""Joint angles from the positions of markers. Positions and directions are (samples, 3)."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from gaitprint.plugin import Floats, InputError

# Long enough to hold a swing, in which the knee shows its axis, and short enough to follow a turn.
_AXIS_WINDOW_S = 1.5
_MOST_STRETCH = 1.5


def leg_angles(markers: Mapping[str, Floats], rate_hz: float) -> dict[str, Floats]:
    """Return one leg's flexion angles in degrees, by joint.

    It needs the `hip`, `knee` and `ankle` markers. `pelvis` adds the hip's angle, and `toe` the
    ankle's, for which `heel` helps.
    """
    thigh, shank = markers["knee"] - markers["hip"], markers["ankle"] - markers["knee"]
    _require_rigid(thigh, shank)
    axis = _flexion_axis(thigh, shank, rate_hz)
    angles = {
        "thigh": angle_between(_down(thigh + shank), thigh, axis),
        "knee": angle_between(shank, thigh, axis),
    }
    if "pelvis" in markers:
        # One marker shows how the pelvis rocks, but not how it stands.
        hip = angle_between(markers["hip"] - markers["pelvis"], thigh, axis)
        angles["hip"] = hip - hip.mean() + angles["thigh"].mean()
    if "toe" in markers:
        foot = markers["toe"] - markers.get("heel", markers["ankle"])
        angles["ankle"] = angle_between(shank, foot, axis) - 90
    return angles


def angle_between(u: Floats, v: Floats, axis: Floats) -> Floats:
    """Apply the paper's Equation 1 in the plane across `axis`, signed by the turn about it."""
    u, v = (_unit(one - np.vecdot(one, axis)[:, None] * axis) for one in (u, v))
    size = np.degrees(np.arccos(np.clip(np.vecdot(u, v), -1, 1)))
    angle: Floats = np.copysign(size, np.vecdot(np.cross(u, v), axis))
    return angle


def _require_rigid(*segments: Floats) -> None:
    for segment in segments:
        short, long = np.percentile(np.linalg.norm(segment, axis=1), [10, 90])
        if long >= _MOST_STRETCH * short:
            raise InputError(
                "the hip, knee and ankle do not keep their distances, so they are no positions; "
                "if they are angles, give --sensor goniometer and --column",
                code="NO_LEGS",
            )


def _flexion_axis(thigh: Floats, shank: Floats, rate_hz: float) -> Floats:
    """Return the direction about which the knee has been bending, at each sample."""
    bend = np.cross(_unit(shank), _unit(thigh))
    # A nearly straight knee says little, and may be bent backwards or sideways.
    totals = np.cumsum(bend * np.vecdot(bend, bend)[:, None], axis=0)
    samples, reach = np.arange(len(bend)), int(np.ceil(_AXIS_WINDOW_S * rate_hz / 2))
    early, late = totals.take([samples - reach, samples + reach], axis=0, mode="clip")
    return _unit(late - early)


def _down(leg: Floats) -> Floats:
    """Return the coordinate axis that the leg is most nearly along."""
    mean = leg.mean(axis=0)
    return np.broadcast_to(np.where(np.abs(mean) == np.abs(mean).max(), mean, 0), leg.shape)


def _unit(vectors: Floats) -> Floats:
    lengths: Floats = np.linalg.norm(vectors, axis=1, keepdims=True)
    return vectors / np.maximum(lengths, 1e-300)
