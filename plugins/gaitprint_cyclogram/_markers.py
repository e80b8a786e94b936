"""The `markers` sensor: tables of marker positions, read as joint angles."""

from __future__ import annotations

import io
import re
from array import array
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import BinaryIO, NamedTuple

import numpy as np

from gaitprint.plugin import Floats, InputError, LimitError, Limits, ReadOptions, Recording, Sensor
from gaitprint_cyclogram._angles import leg_angles

_NAMES = {
    "pelvis": "pelvis|asis?",
    "hip": "hip|hjc|gtr?|(?:greater)?troch(?:anter)?",
    "knee": "knee?|kjc|(?:lat)?epicondyle",
    "ankle": "ank(?:le)?|ajc|(?:lat)?malleolus",
    "heel": "heel?|calc",
    "toe": "(?:big)?toe",
}
_HEADINGS = {
    (side, marker): re.compile(
        f"(?:(?:{side}|{side[0]})(?:{names})|(?:{names})(?:{side}|{side[0]}))([xyz])(?:[cm]?m)?"
    )
    for side in ("left", "right")
    for marker, names in _NAMES.items()
}
_NEEDED = {"hip", "knee", "ankle"}
_BANNER_LINES = 10
_LINE_CHARS = 1 << 16
_HEADING_CHARS = 80


class _Layout(NamedTuple):
    """Where a table keeps its clock and, by side and marker, the x, y and perhaps z columns."""

    separator: str
    clock: int | None
    legs: dict[str, dict[str, list[int]]]


@dataclass(frozen=True)
class Markers(Sensor):
    """Leg angles from markers on the hip, knee and ankle, in a TRC or CSV file."""

    name = "markers"

    def recognise(self, head: bytes) -> float:
        """Take a table that names the three markers of a leg, unless a sensor finds angles too."""
        return 0.6 if _find_layout(_lines(io.BytesIO(head))) else 0.0

    def read(self, file: BinaryIO, options: ReadOptions, limits: Limits) -> Recording:
        """Compute the angles of each leg that has its markers."""
        lines = _lines(file)
        layout = _find_layout(lines)
        if layout is None:
            raise InputError(
                "no leg has markers on its hip, knee and ankle; "
                "name the columns like hip_left_x, knee_left_x and ankle_left_x",
                code="NO_LEGS",
            )
        time_s, columns, notes = _read_samples(lines, layout, options.rate_hz, limits)
        rate_hz = Recording(time_s, {"clock": time_s}).rate_hz
        channels: dict[str, Floats] = {}
        for side, leg in layout.legs.items():
            markers = {name: _positions([columns[n] for n in own]) for name, own in leg.items()}
            angles = leg_angles(markers, rate_hz)
            channels |= {f"{joint}_{side}_deg": angle for joint, angle in angles.items()}
        return Recording(time_s, channels, warnings=notes)


def _lines(file: BinaryIO) -> Iterator[str]:
    while line := file.readline(_LINE_CHARS):
        yield line.decode("utf-8-sig", "replace")


def _find_layout(lines: Iterable[str]) -> _Layout | None:
    """Take lines up to the one with the markers' names."""
    for line in islice(lines, _BANNER_LINES):
        separator = max("\t;,", key=line.count)
        headings = _headings(line.split(separator, Limits.max_columns))
        legs = {side: _find_markers(headings, side) for side in ("left", "right")}
        if whole := {side: leg for side, leg in legs.items() if leg.keys() >= _NEEDED}:
            clocks = (n for n, heading in enumerate(headings) if heading in ("time", "times", "t"))
            return _Layout(separator, next(clocks, None), whole)
    return None


def _headings(cells: Sequence[str]) -> list[str]:
    """Cut cells down to letters and digits, less the person's name in one like `Ann:LKNE`."""
    names = [re.sub(r"^.*:(?![xyz]\b)|[\W_]", "", cell[:_HEADING_CHARS].lower()) for cell in cells]
    if len(names) > 3 and names[0] == "frame" and names[3] in ("", names[2]):
        names[2:] = [name + axis for name in names[2::3] for axis in "xyz"]  # as TRC has them
    return names


def _find_markers(headings: Sequence[str], side: str) -> dict[str, list[int]]:
    markers = {}
    for marker in _NAMES:
        found = map(_HEADINGS[side, marker].fullmatch, headings)
        columns = {match[1]: number for number, match in enumerate(found) if match}
        if len(columns) >= 2:
            markers[marker] = [columns[axis] for axis in sorted(columns)]
    return markers


def _read_samples(
    lines: Iterable[str], layout: _Layout, rate_hz: float | None, limits: Limits
) -> tuple[Floats, dict[int, Floats], list[str]]:
    """Return the clock and the markers' columns of the rows that are whole, and any warning."""
    triples = [own for leg in layout.legs.values() for own in leg.values()]
    wanted = [number for own in triples for number in own]
    if not rate_hz:
        if layout.clock is None:
            raise InputError("the markers have no time column; give --rate", code="RATE_NEEDED")
        wanted.append(layout.clock)
    table = _read_numbers(lines, layout.separator, wanted, limits)
    columns = dict(zip(wanted, table.T, strict=True))
    time_s = np.arange(len(table)) / rate_hz if rate_hz else table[:, -1]
    # Some programs write a hidden marker as zeros.
    is_seen = [np.any([columns[number] for number in own], axis=0) for own in triples]
    is_whole = np.isfinite(table).all(axis=1) & np.all(is_seen, axis=0)
    notes = [] if is_whole.all() else [f"dropped {(~is_whole).sum()} frames that lack a marker"]
    return time_s[is_whole], {n: values[is_whole] for n, values in columns.items()}, notes


def _read_numbers(
    lines: Iterable[str], separator: str, wanted: Sequence[int], limits: Limits
) -> Floats:
    """Return the wanted cells of each row that has a number in any of them."""
    numbers = array("d")
    for line in lines:
        cells = line.split(separator)
        row = [_number(cells[column]) if column < len(cells) else np.nan for column in wanted]
        if not np.isnan(row).all():
            numbers.extend(row)
        if len(numbers) > limits.max_samples * len(wanted):
            raise LimitError(
                f"the table has more than {limits.max_samples:,} samples; "
                "give fewer, or raise the max_samples setting",
                code="TOO_MANY_SAMPLES",
            )
    return np.array(numbers).reshape(-1, len(wanted))


def _number(cell: str) -> float:
    try:
        return float(cell.strip('"\r\n').replace(",", "."))
    except ValueError:
        return np.nan


def _positions(coordinates: Sequence[Floats]) -> Floats:
    """Return (samples, 3). Two coordinates are taken to lie in the sagittal plane."""
    return np.pad(np.column_stack(coordinates), [(0, 0), (0, 3 - len(coordinates))])
