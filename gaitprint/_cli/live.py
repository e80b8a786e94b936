"""Cuts a file, or a table that is still arriving, into the pieces of a live call."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np

from gaitprint._cli.display import warn_about
from gaitprint._stream import make_piece
from gaitprint.commands import read_recording
from gaitprint.plugin import InputError, ReadOptions, Recording

_PIECE_S = 0.1
_TABLE = "a canonical table, which starts with the heading time_s"


def live_pieces(file: str, options: ReadOptions) -> Iterator[Recording]:
    """Return successive pieces of a recording, or of a canonical table on standard input."""
    if file != "-":
        recording = read_recording(file, options)
        warn_about(file, recording.warnings)
        return _cut(recording)
    if options != ReadOptions():
        raise InputError(f"standard input takes no reading options; send {_TABLE}")
    lines = (line.decode("utf-8-sig", errors="replace").strip() for line in sys.stdin.buffer)
    clock, *channels = (cell.strip().lower() for cell in next(lines, "").split(","))
    if clock != "time_s":
        raise InputError(f"standard input is not {_TABLE}; `gaitprint convert` writes one")
    return _gather(channels, lines)


def _cut(recording: Recording) -> Iterator[Recording]:
    samples = len(recording.time_s)
    size = max(2, round(_PIECE_S * recording.rate_hz))
    for start, stop in pairwise([*range(0, samples - 1, size), samples]):
        channels = {name: values[start:stop] for name, values in recording.channels.items()}
        yield Recording(recording.time_s[start:stop], channels)


def _gather(channels: list[str], lines: Iterable[str]) -> Iterator[Recording]:
    rows: list[list[float]] = []
    for number, line in enumerate(lines, 2):
        if line:
            rows.append(_numbers(line, number, len(channels) + 1))
        if rows and abs(rows[-1][0] - rows[0][0]) >= _PIECE_S:
            yield _piece(channels, rows)
            rows = []
    if len(rows) > 1:
        yield _piece(channels, rows)


def _numbers(line: str, number: int, expected: int) -> list[float]:
    try:
        values = [float(cell) for cell in line.split(",")]
    except ValueError:
        values = []
    if len(values) != expected:
        raise InputError(f"line {number} is not {expected} numbers; give one for each heading")
    return values


def _piece(channels: list[str], rows: list[list[float]]) -> Recording:
    time_s, *columns = np.array(rows).T
    return make_piece(time_s, dict(zip(channels, columns, strict=True)))
