"""Brings one leg's angles to our convention: zero when straight and upright, flexion positive."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gaitprint.plugin import Floats
from gaitprint_goniometer._flips import flips_with, knee_signs, swing_signs, swing_terms

_STRIDE_RANGE_DEG = 20
_WINDOW_S = 3.0
_MOST_TILT_DEG = 20


def unwrapped(angle: Floats) -> Floats | None:
    """Return an angle without its jumps of a full turn, or None if it has none.

    The result lies within half a turn of its circular mean, which is from -135 to 225 degrees.
    """
    if np.abs(np.diff(angle)).max() < 300 and -135 <= np.median(angle) <= 225:
        return None
    radians = np.radians(angle)
    centre = np.degrees(np.arctan2(np.sin(radians).mean(), np.cos(radians).mean()))
    centre += 360 * (centre < -135)
    result: Floats = angle - 360 * np.round((angle - centre) / 360)
    moved = result[result != angle]
    # A tracking fault can pass half a turn too, but no joint is then near the rest of its values.
    return result if len(moved) and np.median(np.abs(moved - centre)) < 120 else None


def corrections(
    angles: Mapping[str, Floats], sample_s: float
) -> Iterator[tuple[str, Floats, str, str]]:
    """Find how a leg's angles depart from our convention. Each step builds on those before it.

    Args:
        angles: Any of `thigh`, `hip`, `knee` and `ankle`, in degrees and unwrapped.
        sample_s: The time from one sample to the next.

    Yields:
        The part, its corrected angle, what was done, and the finding that called for it.
    """
    leg = dict(angles)
    for step in (_joint_zeros, _knee_sign, _thigh_zero, _other_signs):
        for part, angle, action, finding in step(leg, sample_s):
            leg[part] = angle
            yield part, angle, action, finding


_Steps = Iterator[tuple[str, Floats, str, str]]


def _joint_zeros(leg: dict[str, Floats], sample_s: float) -> _Steps:
    for part in ("knee", "hip"):
        if part in leg and _is_straight_at_180(leg[part]):
            yield part, 180 - leg[part], "inverted", "a straight leg seems to be 180 degrees"
    if "ankle" in leg and 60 < abs(middle := np.median(leg["ankle"])) < 135:
        # The angle between shank and foot shrinks with dorsiflexion.
        ankle = 90 - leg["ankle"] if middle > 0 else 90 + leg["ankle"]
        yield "ankle", ankle, "moved the zero of", "a level foot seems to be at 90 degrees"


def _knee_sign(leg: dict[str, Floats], sample_s: float) -> _Steps:
    if "knee" not in leg:
        return
    others = {part: leg[part] for part in leg if part != "knee"}
    # A thigh that is measured from the horizontal flips about the vertical.
    zeros = {p: 90 * round(np.median(a) / 90) if p == "thigh" else 0 for p, a in others.items()}
    centred = [angle - zeros[part] for part, angle in others.items()]
    if (signs := knee_signs(leg["knee"], centred, sample_s)) is not None:
        finding = _flipping(signs)
        yield "knee", leg["knee"] * signs, "inverted parts of", finding
        for part, angle in others.items():
            if flips_with(angle, leg["knee"], signs, sample_s):
                flipped = zeros[part] + (angle - zeros[part]) * signs
                yield part, flipped, "inverted parts of", finding
    elif _is_inverted(leg["knee"], sample_s):
        yield "knee", -leg["knee"], "inverted the sign of", "its flexion seems to be negative"


def _thigh_zero(leg: dict[str, Floats], sample_s: float) -> _Steps:
    if "thigh" not in leg or abs(middle := float(np.median(leg["thigh"]))) < 55:
        return
    is_knee_straight = "knee" in leg and np.median(leg["knee"]) < 40
    is_swinging = len(_strides(leg["thigh"], sample_s)[0]) > 0 and "knee" not in leg
    if 0 < middle < 135 and not (is_knee_straight or is_swinging):
        return  # sitting
    zero = 90.0 * round(middle / 90)
    finding = f"an upright thigh seems to be at {zero:.0f} degrees"
    if is_knee_straight and abs(middle - zero) > _MOST_TILT_DEG:
        # On its feet, a leg is upright on the whole. So the camera or the sensor is tilted.
        zero = middle
        finding = f"an upright thigh seems to be at {zero:.0f} degrees, with the axes tilted"
    yield "thigh", leg["thigh"] - zero, "moved the zero of", finding


def _other_signs(leg: dict[str, Floats], sample_s: float) -> _Steps:
    for part in ("thigh", "hip"):
        if part not in leg or "knee" not in leg:
            continue
        if (signs := swing_signs(leg[part], leg["knee"], sample_s)) is not None:
            yield part, leg[part] * signs, "inverted parts of", _flipping(signs)
        elif _swings_back(leg[part], leg["knee"], sample_s):
            finding = "it swings backwards while the knee is bent"
            yield part, -leg[part], "inverted the sign of", finding


def _flipping(signs: Floats) -> str:
    count = int(np.count_nonzero(np.diff(signs)))
    return f"its sign flips {count} time{'s' * (count > 1)}, as at the turns before a camera"


def _percentiles(values: Floats) -> Floats:
    """Return the 2nd, 50th and 98th percentile along the last axis, as the first axis."""
    places = (np.array([0.02, 0.5, 0.98]) * (values.shape[-1] - 1)).astype(int)
    return np.sort(values)[..., places].T


def _is_straight_at_180(angle: Floats) -> bool:
    low, middle, high = _percentiles(angle)
    return bool(45 < low < 205 and 130 < middle < 230 and high > 155)


def _strides(angle: Floats, sample_s: float) -> Floats:
    """Return `_percentiles` of each few seconds in which an angle swings to and fro."""
    length = min(len(angle), max(2, round(_WINDOW_S / sample_s)))
    windows = sliding_window_view(angle, length)[:: max(1, length // 3)]
    low, _, high = percentiles = _percentiles(windows)
    crossings = np.diff(windows > ((low + high) / 2)[:, None]).sum(axis=1)
    return percentiles[:, (high - low > _STRIDE_RANGE_DEG) & (crossings >= 3)]


def _is_inverted(knee: Floats, sample_s: float) -> bool:
    """Go by the shape of the strides: a walking knee is mostly near its straight end.

    That holds whatever the zero and the drift. With no strides, go by the side of zero.
    """
    low, middle, high = _strides(knee, sample_s)
    leans = (high + low - 2 * middle) / (high - low)
    if len(leans) and abs(leans.mean()) > 0.15:
        return bool(leans.mean() < 0)
    low, _, high = _percentiles(knee)
    return bool(low < -_STRIDE_RANGE_DEG and low + high < 0)


def _swings_back(thigh: Floats, knee: Floats, sample_s: float) -> bool:
    """Tell whether the thigh moves backwards while the knee is bent, which no walk does."""
    if len(knee) * sample_s < 0.4 or len(knee) < 8 or min(thigh.std(), knee.std()) < 3:
        return False
    speed, bend = swing_terms(thigh, knee, sample_s)
    return bool(speed @ bend < -0.4 * np.linalg.norm(speed) * np.linalg.norm(bend))
