"""Finds where an angle changes its sign, as one from a single camera does when the walker turns."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import groupby, pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gaitprint.plugin import Floats

_BENT_DEG = 28
_STRAIGHT_DEG = 18
_SWING_S = (0.12, 1.0)
_STRIDE_S = (0.6, 2.5)
_SHORT_STRIDE_S = 0.95
_PEAK_DEG = (35, 85)
_LEAST_REST_DEG = -6
_JUMP_DEG = 10
_MOST_JITTER_DEG = 5
_SWING_LAG_S = 0.05
_WINDOW_S = 2.4
_CLEAR_CORRELATION = 0.6


def knee_signs(knee: Floats, others: Sequence[Floats], sample_s: float) -> Floats | None:
    """Return the sign that makes each sample's flexion positive, or None if the knee never flips.

    A knee that flips takes a whole stride on each side of zero: it swings twice, or it swings once
    and rests on that side too. A tracking fault, a drift and a wrong zero do not. `others` are the
    leg's other angles, whose jumps help to place each flip.
    """
    sides = np.sign(knee) * (np.abs(knee) > _BENT_DEG)
    edges = np.flatnonzero(np.diff(sides, prepend=0, append=0)).tolist()
    swings = [
        (sides[start], start, stop)
        for start, stop in pairwise(edges)
        if sides[start] and _SWING_S[0] <= (stop - start) * sample_s <= _SWING_S[1]
    ]
    states = np.zeros(len(knee))
    for (side, start, _), (next_side, following, stop) in pairwise(swings):
        is_stride = _STRIDE_S[0] <= (following - start) * sample_s <= _STRIDE_S[1]
        if side == next_side and is_stride and _rests_near_zero(side * knee[start:following]):
            states[start:stop] = side * (sides[start:stop] == side)
    # Only the recording's start or end can leave room for no second swing. In a noisy signal, one
    # swing is more likely a tracking fault.
    runs = [list(run) for _, run in groupby(swings, key=lambda swing: swing[0])]
    trusts_one = len(runs) > 1 and np.abs(np.diff(knee, 2)).mean() < _MOST_JITTER_DEG
    for side, start, stop in runs[0] + runs[-1] if trusts_one else ():
        if _is_whole_stride(side * knee, start, stop, sample_s):
            states[start:stop] = side
    if not states.min() < 0 < states.max():
        return None
    return _signs(states, [knee, *others], evidence=knee)


def _rests_near_zero(stride: Floats) -> bool:
    """Tell a stride of a knee that is mostly near its straight end, which is near zero."""
    low, middle, high = np.sort(stride)[[len(stride) // 20, len(stride) // 2, -1]]
    return bool(-_STRAIGHT_DEG < low < _STRAIGHT_DEG and middle - low < high - middle)


def _is_whole_stride(knee: Floats, start: int, stop: int, sample_s: float) -> bool:
    """Tell whether a swing lies within a second of flexion that rests a little above zero."""
    length = max(round(_SHORT_STRIDE_S / sample_s), stop - start, 4)
    if length > len(knee) or not _PEAK_DEG[0] < knee[start:stop].max() < _PEAK_DEG[1]:
        return False
    windows = sliding_window_view(knee[max(0, stop - length) : start + length], length)
    places = [length // 10, length // 2, -1]
    low, middle, high = np.sort(windows[:: 1 + length // 20])[:, places].T
    return bool(
        np.any((low > _LEAST_REST_DEG) & (low < _BENT_DEG) & (middle - low < high - middle))
    )


def flips_with(angle: Floats, knee: Floats, signs: Floats, sample_s: float) -> bool:
    """Tell whether an angle moves the opposite way, against the corrected knee, in its flips."""
    at = np.flatnonzero(np.diff(signs))
    if np.mean(np.abs(angle[at + 1] - angle[at]) - np.abs(angle[at + 1] + angle[at])) > _JUMP_DEG:
        return True  # it jumps to its mirror image
    speed, bend = swing_terms(angle, knee, sample_s)
    speed = np.clip(speed, *np.percentile(speed, [2, 98]))  # a flip is a jump
    terms = np.array([bend, swing_terms(knee, knee, sample_s)[0]])
    terms /= terms.std(axis=1, keepdims=True) + 1e-9
    return bool((terms @ (speed * (signs > 0))) @ (terms @ (speed * (signs < 0))) < 0)


def swing_signs(thigh: Floats, knee: Floats, sample_s: float) -> Floats | None:
    """Return the sign that makes a thigh swing forwards throughout, or None if it never flips."""
    length = round(_WINDOW_S / sample_s)
    if length < 10 or len(thigh) < 2 * length:
        return None
    speed, bend = swing_terms(thigh, knee, sample_s)
    speed = np.clip(speed, *np.percentile(speed, [2, 98]))
    bend = bend - _moving_mean(bend, length)
    power = _moving_mean(bend**2, length)
    size = np.sqrt(np.abs(_moving_mean(speed**2, length) * power)) + 1e-9
    correlation = _moving_mean(speed * bend, length) / size
    states = np.sign(correlation) * ((np.abs(correlation) > _CLEAR_CORRELATION) & (power > 10**2))
    counts = [np.count_nonzero(states == side) for side in (1, -1)]
    if min(counts) < max(length / 2, sum(counts) / 10):
        return None
    return _signs(states, [thigh], evidence=speed * bend / (np.median(size) + 1e-9))


def swing_terms(angle: Floats, knee: Floats, sample_s: float) -> tuple[Floats, Floats]:
    """Return an angle's change over a tenth of a second, and the knee's bend about its mean."""
    lag = min(max(1, round(_SWING_LAG_S / sample_s)), len(angle))
    padded = np.pad(angle, lag, mode="edge")
    return padded[2 * lag :] - padded[: -2 * lag], knee - knee.mean()


def _moving_mean(values: Floats, length: int) -> Floats:
    totals = np.cumsum(np.pad(values, (length // 2 + 1, length - length // 2 - 1), mode="reflect"))
    return (totals[length:] - totals[:-length]) / length


def _signs(states: Floats, angles: Sequence[Floats], *, evidence: Floats) -> Floats:
    """Place a flip between each two samples whose `states` are opposite, with only zeros between.

    It goes where it leaves the angles smoothest, and `evidence` most often positive.
    """
    known = np.flatnonzero(states)
    signs = np.full(len(states), states[known[0]])
    values = np.array(angles)
    roughness = np.abs(values[:, 1:] + values[:, :-1]) - np.abs(np.diff(values))
    # An angle that does not flip must not push the flip away from the jump in one that does.
    cost = roughness.min(axis=0) + roughness.clip(max=5).sum(axis=0)
    changes = np.flatnonzero(np.diff(states[known]))
    for last, first in zip(known[changes], known[changes + 1], strict=True):
        agreement = np.cumsum(states[last] * evidence[last:first].clip(-5, 5)) / 5
        signs[last + 1 + int(np.argmin(cost[last:first] - agreement)) :] = states[first]
    return signs
