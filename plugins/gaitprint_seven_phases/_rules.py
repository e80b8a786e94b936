"""Derives the start of each phase from a leg's switches and knee, after Perry's definitions."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from gaitprint.plugin import Event, Floats, Walk
from gaitprint_seven_phases._leg import Leg

PHASE_EVENTS = {
    "initial_contact": "heel_strike",
    "loading_response": "loading_response",
    "mid_stance": "mid_stance",
    "terminal_stance_pre_swing": "heel_off",
    "initial_swing": "toe_off",
    "mid_swing": "mid_swing",
    "terminal_swing": "terminal_swing",
}

# As fractions of a stride.
_SHORTEST_PHASE = 0.02  # which is Perry's initial contact
_LOADING_PEAK = (0.05, 0.22)
_USUAL_LOADING = 0.10
_STANCE = (0.40, 0.85)


def derive_events(walk: Walk, side: str) -> list[Event]:
    """Return the events of each stride whose middle is in steady walking."""
    leg, time_s = Leg.of(walk, side), walk.time_s
    heel, toe = leg.switch(leg.heel), leg.switch(leg.toe)
    names = [*PHASE_EVENTS.values(), "heel_strike"]
    events = set()
    for start, stop in leg.strides():
        if any(first <= (start + stop) / 2 < last for first, last in walk.bouts):
            bounds = _bounds(leg.knee[start:stop], heel[start:stop], toe[start:stop])
            events |= {
                Event(float(time_s[start + bound]), name, side)
                for bound, name in zip(bounds, names, strict=False)
            }
    return sorted(events)


def _bounds(knee: Floats, heel: Floats, toe: Floats) -> list[int]:
    """Return the first sample of each phase, then the stride's end; nothing if it is atypical."""
    length = len(knee)
    least = max(round(_SHORTEST_PHASE * length), 1)
    toe_off = int(np.flatnonzero(np.diff(toe) < 0).max(initial=0)) + 1
    if not _STANCE[0] < toe_off / length < _STANCE[1]:
        return []
    heel_off = min(int(heel.argmin()), toe_off - least)
    mid_stance = min(_loading_peak(knee), heel_off - least)
    mid_swing = toe_off + least + int(knee[toe_off + least :].argmax())
    extending = knee[mid_swing:]
    terminal_swing = mid_swing + int(np.argmax(extending < (extending[0] + extending.min()) / 2))
    bounds = [0, least, mid_stance, heel_off, toe_off, mid_swing, terminal_swing, length]
    return bounds if all(start < stop for start, stop in pairwise(bounds)) else []


def _loading_peak(knee: Floats) -> int:
    """Find the knee's flexion peak in loading response. Some knees show none."""
    first, last = (round(share * len(knee)) for share in _LOADING_PEAK)
    peak = first + int(knee[first : last + 1].argmax())
    return peak if first < peak < last else round(_USUAL_LOADING * len(knee))
