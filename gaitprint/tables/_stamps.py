"""Mends time stamps that wrap, restart, repeat or come out of order, and says what it did."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from gaitprint.plugin import Floats, InputError
from gaitprint.tables._text import counted

_PERIODS = (60, 3600, 43_200, 86_400)
_STRAY_S = 1.0
_RESTART_GAP_S = 5.0
_TURNS = "the rows seem to come from several sensors in turn"


def typical_step(stamps: Floats) -> float:
    """Return the mean step over a usual stretch, which bursts and coarse stamps do not upset."""
    lag = max(1, min(len(stamps) // 8, 2048))
    spans = np.abs(stamps[lag:] - stamps[:-lag])
    return float(np.median(spans[spans > 0])) / lag if spans.any() else 1.0


def unwrap(counts: Floats, warnings: list[str]) -> Floats:
    """Undo the wrapping of a counter or a time of day."""
    steps = np.diff(counts)
    falls = np.flatnonzero(steps < 0)
    if not 0 < len(falls) <= len(steps) / 20 or not (steps > 0).any():
        return counts
    longest = 20 * np.percentile(steps[steps > 0], 90)
    periods = list(_PERIODS)
    if (top := np.abs(counts).max()) > 100 and (counts == np.round(counts)).all():
        bits = math.ceil(math.log2(top + 0.5))
        periods += [2**bits, 2 ** (bits + 1), 10 ** math.ceil(math.log10(top + 0.5))]
    carried = np.zeros(len(counts))
    for period in periods:
        resumed = steps[falls] + period
        wraps = (resumed > 0) & (resumed <= min(longest, period / 8))
        carried[falls[wraps] + 1] = period
    if carried.any():
        warnings.append(f"unwrapped the clock at {counted(np.count_nonzero(carried), 'wrap')}")
    return counts + np.cumsum(carried)


def mend(time_s: Floats, signal: Floats, warnings: list[str]) -> tuple[Floats, NDArray[np.intp]]:
    """Return times that rise at every sample, and the row that each belongs to."""
    steps, rows = np.diff(time_s), np.arange(len(time_s))
    if steps.min() <= 0 or steps.max() > _STRAY_S:
        time_s, rows = _in_order(time_s, warnings)
        time_s, rows = _without_repeats(time_s, rows, signal, warnings)
    if time_s[-1] - time_s[0] < len(rows) / 40 and _takes_turns(signal[rows]):
        warnings.append(_TURNS)
    return time_s, rows


def _in_order(time_s: Floats, warnings: list[str]) -> tuple[Floats, NDArray[np.intp]]:
    rows = np.arange(len(time_s))
    if np.count_nonzero(np.diff(time_s) < 0) > 0.9 * np.count_nonzero(np.diff(time_s)):
        rows = rows[::-1]
        warnings.append("the rows run backwards in time; reversed them")
    if (strays := _strays(time_s[rows])).any():
        rows = rows[~strays]
        warnings.append(
            f"dropped {counted(strays.sum(), 'row')} timed far from the neighbouring rows"
        )
    time_s = time_s[rows]
    if (np.diff(time_s) < 0).any():
        time_s = _continue_after_restarts(time_s, warnings)
        order = np.argsort(time_s, kind="stable")
        time_s, rows = time_s[order], rows[order]
    return time_s, rows


def _without_repeats(
    time_s: Floats, rows: NDArray[np.intp], signal: Floats, warnings: list[str]
) -> tuple[Floats, NDArray[np.intp]]:
    is_first = np.diff(time_s, prepend=-math.inf) > 0
    if (repeats := np.count_nonzero(~is_first)) > len(rows) / 10 and is_first.sum() > 2:
        if _takes_turns(signal[rows]):
            raise InputError(f"{_TURNS}; keep one sensor to a file", code="SEVERAL_RECORDINGS")
        warnings.append(f"{repeats} rows repeat a time; spread them evenly up to the next")
        time_s = _spread(time_s, np.flatnonzero(is_first))
        is_first = np.diff(time_s, prepend=-math.inf) > 0
    elif repeats:
        warnings.append(f"dropped {counted(repeats, 'row')} with a repeated time")
    return time_s[is_first], rows[is_first]


def _strays(time_s: Floats) -> NDArray[np.bool_]:
    """Mark each lone time that its neighbours contradict."""
    steps = np.diff(time_s)
    strays = np.zeros(len(time_s), dtype=bool)
    if len(steps) > 3 and np.abs(steps).max() > _STRAY_S:
        across = steps[:-1] + steps[1:]
        strays[1:-1] = (np.abs(steps[1:]) > _STRAY_S + np.abs(across)) & (np.abs(across) < _STRAY_S)
        usual = 1000 * np.median(np.abs(steps)) + 60
        strays[[0, -1]] = (steps[[0, -1]] < -_STRAY_S) | (steps[[0, -1]] > usual)
    return strays


def _continue_after_restarts(time_s: Floats, warnings: list[str]) -> Floats:
    steps = np.diff(time_s)
    restarts, late = steps < -_STRAY_S, (steps < 0) & (steps >= -_STRAY_S)
    if restarts.sum() > max(1, len(steps) / 100) or late.sum() > max(1, len(steps) / 5):
        raise InputError(
            f"time runs backwards at {np.count_nonzero(steps < 0)} of {len(time_s)} rows; "
            "sort the rows by time, and keep one sensor to a file",
            code="BAD_CLOCK",
        )
    if late.any():
        warnings.append(f"sorted {counted(late.sum(), 'row')} that came out of order")
    if restarts.any():
        warnings.append(f"put a gap at {counted(restarts.sum(), 'restart')} of the clock")
    shifts = np.where(restarts, _RESTART_GAP_S - steps, 0)
    continued: Floats = time_s + np.concatenate([[0], np.cumsum(shifts)])
    return continued


def _spread(time_s: Floats, firsts: NDArray[np.intp]) -> Floats:
    """Share each stamp's interval among its rows. Next to a gap or an end, use the usual step."""
    stamps, counts = time_s[firsts], np.diff(firsts, append=len(time_s))
    intervals = np.diff(stamps)
    is_gap = intervals > 3 * np.percentile(intervals, 90, method="lower")
    inner = np.flatnonzero(~is_gap[1:]) + 1 if (~is_gap[1:]).any() else np.arange(len(intervals))
    usual_s = intervals[inner].sum() / counts[inner].sum()
    steps = np.append(intervals / counts[:-1], usual_s)
    steps[:-1][is_gap] = np.minimum(usual_s, steps[:-1][is_gap])
    steps[0] = min(usual_s, steps[0])
    stamps[0] = stamps[0] if is_gap[0] else stamps[1] - counts[0] * steps[0]
    places = np.arange(len(time_s)) - np.repeat(firsts, counts)
    spread: Floats = np.repeat(stamps, counts) + places * np.repeat(steps, counts)
    return spread


def _takes_turns(signal: Floats) -> bool:
    """Tell whether each row is much more like one a little further on than like the next."""
    start = signal[:2000]
    if len(start) < 50:
        return False
    next_row, *further = (np.abs(start[lag:] - start[:-lag]).sum() for lag in range(1, 7))
    return bool(next_row > 2 * min(further))
