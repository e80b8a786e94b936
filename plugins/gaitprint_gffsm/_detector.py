"""Derives heel strikes and toe-offs by rule from the acceleration of the waist."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gaitprint.numerics import low_pass
from gaitprint.plugin import Event, Floats, Walk
from gaitprint_gffsm._axes import Indices, body_acceleration

_BRAKING_HZ = 5.0
_BRAKING_DELAY_S = 0.04

# As fractions of a stride.
_SHORTEST_STEP, _LONGEST_STEP = 0.3, 0.7
_DOUBLE_SUPPORT = 0.12
_MID_STANCE = (0.17, 0.40)

_SIDES = ("right", "left")


def detect_events(walk: Walk) -> list[Event]:
    """Find the events of each bout.

    A heel strikes just before the trunk's forward acceleration falls most steeply. The other foot
    leaves the ground a fixed fraction of the stride later. Sides alternate, and the stance foot is
    the one that the trunk accelerates away from.
    """
    _, leftward, forward = body_acceleration(walk).T
    stride = walk.stride_s * walk.rate_hz
    braking = -np.gradient(low_pass(forward, cutoff_hz=_BRAKING_HZ, rate_hz=walk.rate_hz))
    strikes = _peaks(braking, round(_SHORTEST_STEP * stride))
    strikes -= round(_BRAKING_DELAY_S * walk.rate_hz)
    runs = [
        run
        for start, stop in walk.bouts
        for run in _unbroken(strikes[(start <= strikes) & (strikes < stop)], stride)
    ]
    if not runs:
        return []
    firsts = _first_sides(leftward, runs, stride)
    return [
        event
        for run, first in zip(runs, firsts, strict=True)
        for event in _events(walk, run, first)
    ]


def _peaks(signal: Floats, reach: int) -> Indices:
    """Return the samples that are the highest within `reach` on both sides."""
    windows = sliding_window_view(np.pad(signal, reach, constant_values=-np.inf), 2 * reach + 1)
    return np.flatnonzero(windows.argmax(axis=1) == reach)


def _unbroken(strikes: Indices, stride: float) -> list[Indices]:
    """Split the strikes where one is missing, and keep the runs that hold a whole stride."""
    runs = np.split(strikes, np.flatnonzero(np.diff(strikes) > _LONGEST_STEP * stride) + 1)
    return [run for run in runs if len(run) > 2]


def _first_sides(leftward: Floats, runs: Sequence[Indices], stride: float) -> list[int]:
    """Return the index in `_SIDES` of each run's first step.

    The runs are first aligned with each other by their step waveforms. The lateral acceleration in
    mid-stance, pooled over all runs, then decides left and right.
    """
    step = np.arange(round(stride / 2))
    patterns = np.array(
        [
            (-1) ** np.arange(len(run)) @ leftward.take(run[:, None] + step, mode="clip")
            for run in runs
        ]
    )
    usual = np.linalg.svd(patterns, full_matrices=False)[2][0]
    push = usual[slice(*(round(share * stride) for share in _MID_STANCE))].sum()
    return [0 if likeness > 0 else 1 for likeness in patterns @ usual * push]


def _events(walk: Walk, strikes: Indices, first_side: int) -> list[Event]:
    times_s = walk.time_s[strikes].tolist()
    double_support_s = _DOUBLE_SUPPORT * 2 * float(np.median(np.diff(times_s)))
    events = []
    for step, time_s in enumerate(times_s, first_side):
        events.append(Event(time_s, "heel_strike", _SIDES[step % 2]))
        events.append(Event(time_s + double_support_s, "toe_off", _SIDES[(step + 1) % 2]))
    return events[:-1]
