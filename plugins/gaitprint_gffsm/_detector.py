"""Derives heel strikes and toe-offs by rule from the acceleration of the waist."""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gaitprint.numerics import low_pass
from gaitprint.plugin import Event, Floats, Walk
from gaitprint_gffsm._axes import Indices, body_acceleration

_BRAKING_HZ = 5.0
_BRAKING_DELAY_S = 0.04

# As shares of a stride.
_SHORTEST_STEP, _LONGEST_STEP = 0.3, 0.7
_DOUBLE_SUPPORT = 0.12
_MID_STANCE = (0.17, 0.38)

_SIDES = ("right", "left")


def detect_events(walk: Walk) -> list[Event]:
    """Find the events of each bout.

    A heel strikes just before the trunk's forward acceleration falls most steeply. The other foot
    leaves the ground a fixed share of the stride later. Sides alternate, and the stance foot is
    the one that the trunk accelerates away from.
    """
    _, leftward, forward = body_acceleration(walk).T
    stride = walk.stride_s * walk.rate_hz
    braking = -np.gradient(low_pass(forward, cutoff_hz=_BRAKING_HZ, rate_hz=walk.rate_hz))
    strikes = _peaks(braking, round(_SHORTEST_STEP * stride))
    strikes -= round(_BRAKING_DELAY_S * walk.rate_hz)
    events = []
    for start, stop in walk.bouts:
        within = strikes[(start <= strikes) & (strikes < stop)]
        for run in np.split(within, np.flatnonzero(np.diff(within) > _LONGEST_STEP * stride) + 1):
            if len(run) > 2:
                events += _run_events(walk, run, _first_side(leftward, run, stride))
    return events


def _peaks(signal: Floats, reach: int) -> Indices:
    """Return the samples that are the highest within `reach` on both sides."""
    windows = sliding_window_view(np.pad(signal, reach, constant_values=-np.inf), 2 * reach + 1)
    return np.flatnonzero(windows.argmax(axis=1) == reach)


def _first_side(leftward: Floats, strikes: Indices, stride: float) -> int:
    """Let all the steps of an unbroken run vote on which side its first is."""
    offsets = np.arange(*(round(share * stride) for share in _MID_STANCE))
    pushes = leftward.take(strikes[:, None] + offsets, mode="clip").mean(axis=1)
    return _SIDES.index("right" if pushes[::2].mean() > pushes[1::2].mean() else "left")


def _run_events(walk: Walk, strikes: Indices, first_side: int) -> list[Event]:
    times_s = walk.time_s[strikes].tolist()
    double_support_s = _DOUBLE_SUPPORT * 2 * float(np.median(np.diff(times_s)))
    events = []
    for step, time_s in enumerate(times_s, first_side):
        events.append(Event(time_s, "heel_strike", _SIDES[step % 2]))
        events.append(Event(time_s + double_support_s, "toe_off", _SIDES[(step + 1) % 2]))
    return events[:-1]
