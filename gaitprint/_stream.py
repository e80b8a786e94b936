"""Cuts a live stream of samples into overlapping windows, and mends its clock as a file's is."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from gaitprint._call import stop_if_cancelled
from gaitprint.plugin import Floats, InputError, LimitError, Recording
from gaitprint.tables._stamps import mend

LATEST_S = 1.0
"""How far a sample may lie behind the newest one. More means another clock."""

# A `Recording` cannot repeat a time, so repeats travel this far apart, and are known by that.
_REPEAT_STEP_S = 1e-6
_SHORTEST_STEP_S = 1e-5


def make_piece(time_s: Floats, channels: Mapping[str, Floats]) -> Recording:
    """Make a piece of a stream from two or more samples, whose times may repeat or be late.

    Raises:
        InputError: A sample is over `LATEST_S` late, or `Recording` refuses the values.
    """
    if not np.isfinite(time_s).all() or (time_s[1:] > time_s[:-1]).all():
        return Recording(time_s, channels)
    newest_s = np.maximum.accumulate(time_s)
    latest = np.argmax(newest_s - time_s)
    _check_not_too_late(time_s[latest], newest_s[latest])
    order = np.argsort(time_s, kind="stable")
    steps = _REPEAT_STEP_S * np.arange(len(order))
    ordered = time_s[order]
    earliest = np.maximum.accumulate(ordered - steps)
    rising = np.where(earliest > ordered - steps, earliest + steps, ordered)
    return Recording(rising, {name: values[order] for name, values in channels.items()})


def windows(
    pieces: Iterable[Recording], *, window_s: float, step_s: float, max_samples: int
) -> Iterator[Recording]:
    """Yield the latest `window_s` of a stream for every `step_s` of its clock, and at its end.

    The windows are the same however the stream is cut into pieces.

    Raises:
        InputError: The stream is empty, changes its channels or goes back in time.
        LimitError: A window would hold over `max_samples`.
    """
    names: list[str] = []
    tables: list[Floats] = []  # of the time and then the channels: (samples, columns)
    held, newest_s, searched_s = 0, -np.inf, np.inf
    for piece in pieces:
        stop_if_cancelled()
        _check_follows(piece, names, newest_s)
        if not names:
            names, searched_s = list(piece.channels), piece.time_s[0]
        tables.append(np.column_stack([piece.time_s, *(piece.channels[name] for name in names)]))
        held, newest_s = held + len(piece.time_s), max(newest_s, piece.time_s[-1])
        if held > max_samples:
            raise LimitError(
                f"the stream has over {max_samples} samples in {window_s:g} s; "
                "check that time_s is in seconds"
            )
        while newest_s >= (due_s := np.nextafter(searched_s + step_s - _SHORTEST_STEP_S, np.inf)):
            stop_if_cancelled()
            table = _in_order(tables)
            last = int(np.searchsorted(table[:, 0], due_s))
            searched_s = table[last, 0]
            first = _first_row(table, searched_s, window_s)
            tables, held = [table[first:]], len(table) - first
            yield _window(table[first : last + 1], names)
    if not names:
        raise InputError("the stream held no samples; send some walking", code="NO_SAMPLES")
    if newest_s > searched_s:
        table = _in_order(tables)
        yield _window(table[_first_row(table, newest_s, window_s) :], names)


def _check_follows(piece: Recording, names: Sequence[str], newest_s: float) -> None:
    if not isinstance(piece, Recording):
        raise InputError(f"a piece is a {type(piece).__name__}; send each as a Recording")
    if names and piece.channels.keys() != set(names):
        raise InputError(
            f"a piece has {', '.join(piece.channels)} after one with {', '.join(names)}; "
            "send the same channels throughout",
            code="CHANNEL_MISMATCH",
        )
    _check_not_too_late(piece.time_s[0], newest_s)


def _check_not_too_late(time_s: float, newest_s: float) -> None:
    if newest_s - time_s > LATEST_S:
        raise InputError(
            f"a sample at {time_s:.3f} s came after one at {newest_s:.3f} s, over {LATEST_S:g} s "
            "late; send samples in order, on one clock"
        )


def _in_order(tables: Sequence[Floats]) -> Floats:
    """Join tables, and sort them by time. Samples that share one stay as they arrived."""
    if len(tables) == 1:
        return tables[0]
    table = np.concatenate(tables)
    order = np.argsort(table[:, 0], kind="stable")
    time_s = table[order, 0]
    table = table[order[np.lexsort([order, np.cumsum(_is_new(time_s))])]]
    table[:, 0] = time_s
    return table


def _is_new(time_s: Floats) -> NDArray[np.bool_]:
    """Mark each sample that does not repeat the time before it."""
    return np.diff(time_s, prepend=-np.inf) >= _SHORTEST_STEP_S


def _first_row(table: Floats, end_s: float, window_s: float) -> int:
    """Find where a window starts. After a long gap, it takes one sample from before."""
    start, repeats = np.searchsorted(table[:, 0], [end_s - window_s, end_s - 1e3 * _REPEAT_STEP_S])
    return max(int(min(start, repeats - 1)), 0)


def _window(table: Floats, names: Sequence[str]) -> Recording:
    """Make a recording, in which samples that share a time are dropped or spread out."""
    time_s, warnings = table[:, 0], list[str]()
    is_new = _is_new(time_s)
    if is_new.sum() < 2:
        raise InputError(
            "the stream's time does not advance; give each sample's time in seconds",
            code="BAD_CLOCK",
        )
    if not is_new.all():
        stamps = np.column_stack([time_s[is_new][np.cumsum(is_new) - 1], table[:, 1:]])
        table = stamps[np.sort(np.unique(stamps, axis=0, return_index=True)[1])]  # resent samples
        time_s, rows = mend(table[:, 0], table[:, 1:], [])
        table = table[rows]
        warnings.append("some samples repeat a time; dropped them, or spread them up to the next")
    return Recording(time_s, dict(zip(names, table[:, 1:].T, strict=True)), warnings=warnings)
