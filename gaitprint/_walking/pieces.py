"""Cut a long recording into pieces, so that memory follows its walking and not its length."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator

import numpy as np

from gaitprint._walking.resample import RATE_HZ, resampled_length
from gaitprint.plugin import Recording

_LONGEST_PIECE_S = 600.0
# Gaps are resampled too, so a small file of many channels could otherwise become a huge walk.
_MOST_GAP_S = 4 * 3600.0  # summed over the channels
_SPLITTING_GAP_S = 2.0
_SHORTEST_PIECE_S = 1.0
_FEWEST_SAMPLES = 8


def is_long(recording: Recording) -> bool:
    """Tell whether a recording is searched in pieces, and only the parts around its bouts kept."""
    if recording.duration_s > _LONGEST_PIECE_S:
        return True
    if recording.duration_s * len(recording.channels) <= _MOST_GAP_S:
        return False
    gaps_s = recording.duration_s - len(recording.time_s) / recording.rate_hz
    return gaps_s * len(recording.channels) > _MOST_GAP_S


def pieces(recording: Recording) -> Iterator[tuple[int, Recording]]:
    """Yield each piece, after the tick at which it starts on the recording's resampled clock.

    A recording that is not long is its own only piece. Scraps too short for a stride are skipped.
    """
    if not is_long(recording):
        yield 0, recording
        return
    time_s = recording.time_s
    breaks = np.flatnonzero(np.diff(time_s) > _SPLITTING_GAP_S) + 1
    next_tick = 0
    for first, stop in itertools.pairwise([0, *breaks.tolist(), len(time_s)]):
        count = math.ceil((time_s[stop - 1] - time_s[first]) / _LONGEST_PIECE_S)
        inner = np.searchsorted(time_s, np.linspace(time_s[first], time_s[stop - 1], count + 1))
        for a, b in itertools.pairwise([first, *inner[1:-1].tolist(), stop]):
            if b - a < _FEWEST_SAMPLES or time_s[b - 1] - time_s[a] < _SHORTEST_PIECE_S:
                continue
            piece = Recording(time_s[a:b], {k: v[a:b] for k, v in recording.channels.items()})
            tick = max(next_tick, round((time_s[a] - time_s[0]) * RATE_HZ))
            next_tick = tick + resampled_length(piece)
            yield tick, piece
