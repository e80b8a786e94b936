"""Joint angles from the positions of markers. Positions and directions are (samples, 3).

An angle is Equation 1 of Kutilek and Farkasova (2011): the arccosine of the normalised dot product
of two segments. We depart from it by projecting the segments on the plane normal to the
flexion axis, and by giving the angle a sign, with flexion positive.

A hip without a marker is placed by the regression of Bell, Pedersen and Brand (1990). It needs
only the distance between the anterior superior iliac spines (ASIS), so any unit of length will do.
We do not correct for the markers' radius.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from gaitprint.plugin import Floats, InputError

# Long enough to hold a swing, in which the knee shows its axis, and short enough to follow a turn.
_AXIS_WINDOW_S = 1.5
_LEAST_BEND = 0.15  # the sine of about 9 degrees
_MOST_STRETCH = 1.5
# The hip joint centre from the midpoint of the ASIS, as shares of the distance between them.
_BELL_POSTERIOR, _BELL_INFERIOR, _BELL_LATERAL = 0.19, 0.30, 0.36


def hip_centres(
    left_asis: Floats, right_asis: Floats, sacrum: Floats, knee: Floats
) -> tuple[dict[str, Floats], Floats]:
    """Estimate the hip joint centres by Bell's regression.

    Args:
        left_asis: The marker on the left anterior superior iliac spine.
        right_asis: The one on the right.
        sacrum: The sacral marker, or the midpoint of the posterior superior iliac spines.
        knee: Either knee. It tells up from down, whichever handedness the axes have.

    Returns:
        Each side's hip joint centre, and the pelvis's upward axis.
    """
    middle, across = (left_asis + right_asis) / 2, left_asis - right_asis
    width, left = np.median(np.linalg.norm(across, axis=1)), _unit(across)
    forward = _unit(_normal_to(left, middle - sacrum))
    up = np.cross(forward, left)
    up *= np.sign(np.vecdot(up, middle - knee).mean())
    between = middle - width * (_BELL_POSTERIOR * forward + _BELL_INFERIOR * up)
    outward = width * _BELL_LATERAL * left
    return {"left": between + outward, "right": between - outward}, up


def leg_angles(
    markers: Mapping[str, Floats],
    rate_hz: float,
    *,
    across: Floats | None = None,
    pelvis_up: Floats | None = None,
    holds_axis: bool = True,
) -> dict[str, Floats]:
    """Return one leg's flexion angles in degrees, by joint.

    Args:
        markers: `hip`, `knee` and `ankle` give the thigh and the knee. `pelvis` adds the hip, and
            `toe` the ankle, whose foot starts at `heel` if there is one.
        rate_hz: The sampling rate.
        across: The line from one hip to the other. It serves as the flexion axis, which is
            otherwise found from the knee's bending.
        pelvis_up: The pelvis's upward axis, against which the hip is then measured.
        holds_axis: Whether an axis found from the knee is held while the person stands. With
            a toe it always is, since a reversed axis would turn the ankle by half a turn.

    Raises:
        InputError: The thigh or the shank changes its length, so these are no positions.
    """
    thigh, shank = markers["knee"] - markers["hip"], markers["ankle"] - markers["knee"]
    _require_rigid(thigh, shank)
    axis = _flexion_axis(thigh, shank, rate_hz, across, holds_axis or "toe" in markers)
    angles = {
        "thigh": angle_between(_down(thigh + shank), thigh, axis),
        "knee": angle_between(shank, thigh, axis),
    }
    if pelvis_up is not None:
        angles["hip"] = angle_between(-pelvis_up, thigh, axis)
    elif "pelvis" in markers:
        # One marker shows changes of pelvic tilt but not its mean, which is taken to be zero.
        hip = angle_between(markers["hip"] - markers["pelvis"], thigh, axis)
        angles["hip"] = hip - hip.mean() + angles["thigh"].mean()
    if "toe" in markers:
        foot = markers["toe"] - markers.get("heel", markers["ankle"])
        angles["ankle"] = angle_between(shank, foot, axis) - 90
    return angles


def angle_between(u: Floats, v: Floats, axis: Floats) -> Floats:
    """Return the signed angle from `u` to `v` about `axis`, in the plane normal to it."""
    u, v = (_unit(_normal_to(axis, one)) for one in (u, v))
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


def _flexion_axis(
    thigh: Floats, shank: Floats, rate_hz: float, across: Floats | None, is_held: bool
) -> Floats:
    """Return the knee's flexion axis at each sample: `across`, or a moving weighted mean."""
    bend = np.cross(_unit(shank), _unit(thigh))
    # Weight by the squared sine of the bend: a nearly straight knee has no reliable axis.
    weighted = bend * np.vecdot(bend, bend)[:, None]
    if across is not None:
        # The knee gives the sign. It disagrees with `across` in two-dimensional data.
        agreement = np.vecdot(weighted, _unit(across)).sum()
        if abs(agreement) > np.linalg.norm(weighted, axis=1).sum() / 2:
            return _unit(across * np.sign(agreement))
    totals = np.cumsum(weighted, axis=0)
    samples, reach = np.arange(len(bend)), int(np.ceil(_AXIS_WINDOW_S * rate_hz / 2))
    early, late = totals.take([samples - reach, samples + reach], axis=0, mode="clip")
    axis = late - early
    # While the person stands, the axis is held from the nearest stride.
    bent = np.flatnonzero(np.linalg.norm(axis, axis=1) > 2 * reach * _LEAST_BEND**3)
    if is_held and len(bent):
        axis = axis[bent[np.interp(samples, bent, np.arange(len(bent))).round().astype(int)]]
    return _unit(axis)


def _down(leg: Floats) -> Floats:
    """Return the coordinate axis that the leg is most nearly along."""
    mean = leg.mean(axis=0)
    return np.broadcast_to(np.where(np.abs(mean) == np.abs(mean).max(), mean, 0), leg.shape)


def _normal_to(axis: Floats, vectors: Floats) -> Floats:
    projected: Floats = vectors - np.vecdot(vectors, axis)[:, None] * axis
    return projected


def _unit(vectors: Floats) -> Floats:
    lengths: Floats = np.linalg.norm(vectors, axis=1, keepdims=True)
    return vectors / np.maximum(lengths, 1e-300)
