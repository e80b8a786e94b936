"""Puts right the frames in which a pose estimator has swapped left and right.

A swap in mid-step makes the limbs jump, so the first pass exchanges the frames that make them
accelerate least. A swap as the legs cross is smooth, but the same foot then leads twice running, so
the second pass exchanges whole steps until the feet alternate. Both use the Viterbi algorithm, with
a cost on each exchange, so that the estimator's labels stand wherever they can.
"""

from __future__ import annotations

import itertools

import numpy as np
from numpy.typing import NDArray

from gaitprint.plugin import Floats
from gaitprint_skeleton._joints import SIDES, Joints, across, lengths, moving_mean

_Mask = NDArray[np.bool_]

_LEG = ("knee", "ankle", "heel", "toe")
# The parts that an estimator swaps together.
_GROUPS = (("hip",), ("shoulder",), _LEG, _LEG[1:], ("knee",), ("elbow", "wrist"))
# These costs are in leg lengths: that of starting or ending an exchange, and that of each second.
_SWITCH_COST = 0.12
_COST_PER_S = 0.1
_LONGEST_GAP_S = 0.35

# A step is a peak of the distance between the ankles: at least this share of a leg, with a valley
# under this share of it on each side.
_LEAST_STEP = 0.3
_VALLEY = 0.6
_STEP_SMOOTHING_S = 0.1
# Between these intervals, two peaks are successive steps. A longer one may be a limping stride.
_STEP_S = (0.35, 0.85)
# The cost of exchanging a step, where that of the same foot leading twice is 1.
_STEP_COST = 0.3


def unswap(time_s: Floats, joints: Joints, size: Floats) -> int:
    """Exchange left and right joints in place, and count the frames that change.

    Args:
        time_s: The time of each frame.
        joints: They may be lost in some frames.
        size: The length of a leg in each frame.
    """
    changed = np.zeros(len(time_s), np.bool_)
    # Each pass has the parts that it exchanges, those that it judges by, and its test.
    passes = [
        *((group, group[:2], _jumps) for group in _GROUPS),
        (_LEG, ("ankle",), _repeated_steps),
        (("knee",), ("knee", "ankle"), _crossed_knees),
    ]
    for moved, judged, find in passes:
        if not (gaps := [across(joints, part) for part in _paired(joints, judged)]):
            continue
        shares = np.stack(gaps, axis=1) / size[:, None, None]
        frames = np.flatnonzero(np.isfinite(shares).all(axis=(1, 2)))
        if len(frames) < 3:
            continue
        # A frame that lacks one of these joints follows the frames on both sides of it.
        is_swapped = np.interp(time_s, time_s[frames], find(time_s[frames], shares[frames])) == 1
        for part in _paired(joints, moved):
            left, right = joints[f"{part}_left"], joints[f"{part}_right"]
            left[is_swapped], right[is_swapped] = right[is_swapped], left[is_swapped]
        changed |= is_swapped
    return int(changed.sum())


def _paired(joints: Joints, parts: tuple[str, ...]) -> list[str]:
    return [part for part in parts if all(f"{part}_{side}" in joints for side in SIDES)]


def _jumps(time_s: Floats, gaps: Floats) -> _Mask:
    """Tell in which frames the vectors from right to left joints are smoother when negated."""
    gaps, steps_s = gaps.reshape(len(gaps), -1), np.diff(time_s)
    share = (steps_s[:-1] / (steps_s[:-1] + steps_s[1:]))[:, None]
    before, here, after = 2 * (1 - share) * gaps[:-2], 2 * gaps[1:-1], 2 * share * gaps[2:]
    # costs[a][b] is the second difference, if the sign switches before (a) and after (b) a frame.
    signs = (1, -1)
    costs = np.array([[lengths(a * before - here + b * after) for b in signs] for a in signs])
    costs *= np.maximum(steps_s[:-1], steps_s[1:]) <= _LONGEST_GAP_S
    if (costs[0, 0] - costs.min(axis=(0, 1))).max() < _SWITCH_COST / 2:
        return np.zeros(len(gaps), np.bool_)

    # A state is whether the last frame but one, and the last frame, are swapped.
    states = list(itertools.product((0, 1), repeat=2))
    frame_cost = _COST_PER_S * float(np.median(steps_s))
    totals = [frame_cost * (a + b) + _SWITCH_COST * (a != b) for a, b in states]
    links = []
    for cost in costs.transpose(2, 0, 1).tolist():
        options = [
            (totals[b] + cost[b][b ^ c], totals[2 + b] + cost[1 - b][b ^ c]) for b, c in states
        ]
        links.append([second < first for first, second in options])
        totals = [
            min(option) + frame_cost * c + _SWITCH_COST * (b != c)
            for option, (b, c) in zip(options, states, strict=True)
        ]
    path = list(states[int(np.argmin(totals))][::-1])
    for link in reversed(links):
        path.append(link[2 * path[-1] + path[-2]])
    return np.array(path[::-1], np.bool_)


def _repeated_steps(time_s: Floats, gaps: Floats) -> _Mask:
    """Tell which frames belong to steps that must be negated for the feet to alternate."""
    peaks, starts = _steps(time_s, gaps[:, 0])
    leads = np.add.reduceat(gaps[:, 0], starts)
    repeats = np.einsum("ij,ij->i", leads[:-1], leads[1:]) > 0
    intervals_s = np.diff(time_s[peaks])
    are_successive = (intervals_s > _STEP_S[0]) & (intervals_s < _STEP_S[1])

    totals, links = np.array([0, _STEP_COST]), []
    for is_repeat, is_next in zip(repeats, are_successive, strict=True):
        options = totals[:, None] + is_next * (np.eye(2) == is_repeat)
        links.append(options.argmin(axis=0))
        totals = options.min(axis=0) + np.array([0, _STEP_COST])
    path = [int(totals.argmin())]
    for link in reversed(links):
        path.append(link[path[-1]])
    return np.repeat(np.array(path[::-1], np.bool_), np.diff([*starts, len(gaps)]))


def _crossed_knees(time_s: Floats, gaps: Floats) -> _Mask:
    """Tell which frames belong to steps in which one leg's knee leads with the other's foot."""
    starts = _steps(time_s, gaps[:, 1])[1]
    agreement = np.add.reduceat(np.einsum("ij,ij->i", gaps[:, 0], gaps[:, 1]), starts)
    return np.repeat(agreement < 0, np.diff([*starts, len(gaps)]))


def _steps(time_s: Floats, ankles: Floats) -> tuple[list[int], list[int]]:
    """Return the frame in which each step is longest, and the one in which it starts."""
    apart = moving_mean(lengths(ankles), _STEP_SMOOTHING_S / np.median(np.diff(time_s)))
    peaks = _peaks(apart.tolist())
    return peaks, [0, *(a + int(apart[a:b].argmin()) for a, b in itertools.pairwise(peaks))]


def _peaks(values: list[float]) -> list[int]:
    """Return the places of the peaks that are steps."""
    peaks: list[int] = []
    top, lowest = None, 0.0
    for place, value in enumerate(values):
        if top is None:
            lowest = min(lowest, value)
            if value > _LEAST_STEP and lowest < _VALLEY * value:
                top = place
        elif value > values[top]:
            top = place
        elif value < _VALLEY * values[top]:
            peaks.append(top)
            top, lowest = None, value
    return peaks if top is None else [*peaks, top]
