"""Foot contacts without their chatter."""

from __future__ import annotations

import numpy as np

from gaitprint.plugin import Floats

_SHORTEST_LIFT_S = 0.15
_SHORTEST_CONTACT_S = 0.05


def debounce(contact: Floats, time_s: Floats) -> Floats:
    """Close lifts too short to be a swing, then remove contacts too short to bear weight."""
    state = (contact > 0.5).astype(np.float64)
    for level, shortest_s in ((0.0, _SHORTEST_LIFT_S), (1.0, _SHORTEST_CONTACT_S)):
        changes = np.flatnonzero(np.diff(state)) + 1
        starts, stops = changes[:-1], changes[1:]
        brief = (state[starts] == level) & (time_s[stops] - time_s[starts] < shortest_s - 1e-9)
        for start, stop in zip(starts[brief], stops[brief], strict=True):
            state[start:stop] = 1 - level
    return state
