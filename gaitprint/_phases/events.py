"""Events files: CSV with the columns `time_s`, `event` and `side`."""

from __future__ import annotations

import csv
import math
from collections.abc import Iterable, Mapping
from glob import escape
from pathlib import Path

from gaitprint.plugin import Event, InputError

_HEAD_BYTES = 4096


def is_events_file(path: Path) -> bool:
    """Return whether the first line is the heading of an events file."""
    return _separator(path) is not None


def _separator(path: Path) -> str | None:
    with path.open("rb") as file:
        heading = file.readline(_HEAD_BYTES).decode("utf-8-sig", "replace").lower()
    for separator in ",;\t":
        columns = {column.strip(' \r\n"') for column in heading.split(separator)}
        if columns >= {"time_s", "event", "side"} or columns == {"time_s", "event"}:
            return separator
    return None


def pair_files(paths: Iterable[Path]) -> list[tuple[Path, list[Path]]]:
    """Give each recording the events files that follow it."""
    pairs: list[tuple[Path, list[Path]]] = []
    for path in paths:
        if not is_events_file(path):
            pairs.append((path, []))
        elif pairs:
            pairs[-1][1].append(path)
        else:
            raise InputError(f"{path} is an events file; put it after the walk that it labels")
    return pairs


def events_beside(walk: Path) -> list[Path]:
    """Find `events/NAME.csv` and any `events/NAME.LABELLER.csv` for `walks/NAME.csv`."""
    folder, name = (
        walk.absolute().parent.parent / "events",
        Path(walk.name.removesuffix(".gz")).stem,
    )
    return [path for end in (".csv", ".*.csv") for path in sorted(folder.glob(escape(name) + end))]


def read_events(path: Path) -> list[Event]:
    """Read an events file, in order of time."""
    separator = _separator(path)
    if separator is None:
        raise _refusal("this is not an events file; start it with the line time_s,event,side")
    with path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
        rows = csv.reader(file, delimiter=separator)
        try:
            columns = [column.strip().lower() for column in next(rows)]
            cells = ([cell.strip().lower() for cell in row] for row in rows)
            return sorted(
                {
                    _event(dict(zip(columns, row, strict=False)), rows.line_num)
                    for row in cells
                    if any(row)
                }
            )
        except csv.Error as error:
            raise _refusal(f"line {rows.line_num} is not CSV ({error}); correct it") from None


def _event(row: Mapping[str, str], line: int) -> Event:
    try:
        time_s = float(row.get("time_s", "").replace(",", "."))
    except ValueError:
        time_s = math.nan
    if not math.isfinite(time_s) or not row.get("event"):
        raise _refusal(f"line {line} lacks a time or an event; write it like 5.07,toe_off,left")
    side = row.get("side", "")
    if side not in ("left", "right", ""):
        raise _refusal(f"line {line} has the side {side!r}; write left or right, or leave it empty")
    return Event(time_s, row["event"], side)


def _refusal(message: str) -> InputError:
    return InputError(message, code="BAD_EVENTS")
