"""Reads tables of joints: TRC, a row for each person and frame, or a row for each keypoint."""

from __future__ import annotations

import codecs
import io
import math
import re
from array import array
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from itertools import islice
from typing import BinaryIO

import numpy as np

from gaitprint.plugin import Floats, InputError, Limits, kind_of
from gaitprint_skeleton._detections import Detections, check_count
from gaitprint_skeleton._names import by_joint, cut_down, is_pelvic_marker

_LINE_CHARS = 1 << 18
_BANNER_LINES = 32
_CONFIDENCE = "confidence|conf|visibility|visible|vis|score|likelihood|c|v"
_AXIS_LAST = re.compile(rf"(?P<name>.+?)(?P<axis>[xyz]|{_CONFIDENCE})(?P<unit>[cm]?m|px)?")
_AXIS_FIRST = re.compile(rf"(?P<axis>[xyz]|{_CONFIDENCE})(?P<name>.+)(?P<unit>)")
_CLOCK = re.compile(r"t|(?:time|timestamp)(?:[mun]?s|secs?|seconds)?|seconds")
_COUNTER = re.compile(r"frames?(?:id|idx|index|no|num|number)?|imageid")
_KEYPOINT = re.compile(r"(?:joint|landmark|keypoint|bodypart)(?:id|idx|index|name)?")
_NUMBER_OF_FRAME = re.compile(r"(\d{1,12})\D*$")


@dataclass(kw_only=True)
class Header:
    """Where a table keeps what. Columns count from 0.

    Attributes:
        separator: None stands for any run of spaces and tabs.
        joints: The column of each joint's `x`, `y`, `z` and `confidence`. A table with a row for
            each keypoint has the one joint `any`.
        keypoint: In such a table, the column that names or numbers the keypoint.
        has_markers: Whether it also has markers that only motion capture gives.
    """

    separator: str | None
    width: int
    joints: dict[str, dict[str, int]]
    keypoint: int | None = None
    clock: int | None = None
    counter: int | None = None
    others: dict[str, int] = field(default_factory=dict)
    unit: str | None = None
    rate_hz: float | None = None
    is_trc: bool = False
    has_markers: bool = False


@contextmanager
def open_lines(file: BinaryIO) -> Iterator[Iterator[str]]:
    """Give the lines of a file in UTF-8 or UTF-16, and leave it open."""
    is_wide = file.read(2) in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
    file.seek(0)
    text = io.TextIOWrapper(file, "utf-16" if is_wide else "utf-8-sig", "replace")
    try:
        yield (line.replace("−", "-") for line in iter(partial(text.readline, _LINE_CHARS), ""))
    finally:
        text.detach()


def find_header(lines: Iterator[str]) -> Header | None:
    """Read up to the line that heads a whole skeleton, if there is one."""
    banner: list[str] = []
    for line in islice(lines, _BANNER_LINES):
        if banner and "pathfiletype" in banner[0].lower():
            if cut_down(line).startswith("frame"):
                return _trc_header(line, banner)
        elif "x" in line.lower() and (header := _plain_header(line)):
            return header
        banner += [line] * bool(line.strip())
    return None


def read_table(lines: Iterator[str], header: Header, limits: Limits) -> Detections:
    """Read the rows below a header."""
    clocks = [column for column in (header.clock, header.counter) if column is not None]
    wanted = sorted(
        {*clocks, *header.others.values()}.union(*map(dict.values, header.joints.values()))
    )
    numbers, keypoints = array("d"), []
    for line in lines:
        cells = _cells(line, header)
        row = _numbers(cells, wanted, header)
        if not all(map(math.isnan, row)):
            numbers.extend(row)
            if header.keypoint is not None:
                keypoints.append("".join(cells[header.keypoint : header.keypoint + 1]))
            check_count(len(numbers) // len(wanted), limits)
    if not numbers:
        raise InputError("the table has no poses; export the walk again", code="NO_SAMPLES")
    columns = dict(zip(wanted, np.array(numbers).reshape(-1, len(wanted)).T, strict=True))
    joints = {j: {axis: columns[n] for axis, n in own.items()} for j, own in header.joints.items()}
    if header.keypoint is not None:
        joints, firsts = _widened(joints["any"], keypoints, columns[clocks[-1]])
        columns = {column: values[firsts] for column, values in columns.items()}
    axes = "xyz" if all("z" in own for own in joints.values()) else "xy"
    count = len(columns[wanted[0]])
    if header.counter is not None:
        frames = columns[header.counter]
    elif header.clock is not None:
        frames = np.append(0.0, np.diff(columns[header.clock]) != 0).cumsum()
    else:
        frames = np.arange(count, dtype=np.float64)
    return Detections(
        joints={j: np.column_stack([own[axis] for axis in axes]) for j, own in joints.items()},
        confidences={j: own["confidence"] for j, own in joints.items() if "confidence" in own},
        frames=frames,
        clock=None if header.clock is None else columns[header.clock],
        rate_hz=header.rate_hz,
        unit=header.unit,
        others={name: columns[column] for name, column in header.others.items()},
    )


def _split(line: str) -> tuple[str | None, list[str]]:
    separator = max("\t;,", key=line.count)
    return (separator, line.split(separator)) if separator in line else (None, line.split())


def _plain_header(line: str) -> Header | None:
    """Read headings such as `knee_left_x_m`, `LKnee_X` and `x_25`, or `joint, x, y`."""
    separator, cells = _split(line)
    names = [cut_down(cell) for cell in cells[: Limits.max_columns]]

    def column(pattern: re.Pattern[str]) -> int | None:
        return next((n for n, name in enumerate(names) if pattern.fullmatch(name)), None)

    header = Header(
        separator=separator,
        width=len(cells),
        joints={},
        clock=column(_CLOCK),
        counter=column(_COUNTER),
    )
    for pattern in (_AXIS_LAST, _AXIS_FIRST):
        points: dict[str, dict[str, int]] = {}
        units = {}
        for number, name in enumerate(names):
            if match := pattern.fullmatch(name):
                points.setdefault(match["name"], {}).setdefault(_axis(match["axis"]), number)
                units[number] = match["unit"]
        points = {name: own for name, own in points.items() if {"x", "y"} <= own.keys()}
        if joints := by_joint(points, 2 + any("z" in own for own in points.values())):
            header.joints, header.unit = joints, units[joints["hip_left"]["x"]] or None
            header.has_markers = any(map(is_pelvic_marker, points))
            header.others = _other_channels(cells, joints)
            return header
    header.keypoint = column(_KEYPOINT)
    axes = {
        _axis(name): n for n, name in enumerate(names) if re.fullmatch(f"[xyz]|{_CONFIDENCE}", name)
    }
    is_timed = header.clock is not None or header.counter is not None
    header.joints = {"any": axes}
    return (
        header if header.keypoint is not None and is_timed and {"x", "y"} <= axes.keys() else None
    )


def _axis(word: str) -> str:
    return word if word in ("x", "y", "z") else "confidence"


def _other_channels(cells: Sequence[str], joints: dict[str, dict[str, int]]) -> dict[str, int]:
    """Return the columns with canonical names, beside the joints' positions."""
    taken = {column for own in joints.values() for column in own.values()}
    names = {cell.strip('" \r\n'): n for n, cell in enumerate(cells) if n not in taken}
    arms = ("shoulder_left_deg", "shoulder_right_deg")
    return {
        name: column
        for name, column in names.items()
        if name in arms or (name in kind_of(name).names and not name.endswith(("_m", "_px")))
    }


def _trc_header(line: str, banner: Sequence[str]) -> Header | None:
    """Read TRC's row of names. Each has three columns, after the frame and the time."""
    separator, cells = _split(line)
    words = cells if sum(map(bool, cells)) > 3 else line.split()
    names = [word for word in words if word.strip()][2 : Limits.max_columns]
    points = {
        name: {axis: 2 + 3 * place + offset for offset, axis in enumerate("xyz")}
        for place, name in enumerate(names)
    }
    settings = [above.replace(separator or " ", " ").split() for above in banner[-2:]]
    stated = dict(zip(*settings, strict=False)) if len(settings) == 2 else {}
    if not (joints := by_joint(points, 3)):
        return None
    return Header(
        separator=separator or "\t",
        width=2 + 3 * len(names),
        joints=joints,
        counter=0,
        clock=1,
        unit=unit if (unit := stated.get("Units")) in ("m", "cm", "mm") else None,
        rate_hz=_number(stated.get("DataRate", "")),
        is_trc=True,
        has_markers=any(map(is_pelvic_marker, names)),
    )


def _cells(line: str, header: Header) -> list[str]:
    if header.separator and header.separator in line:
        return line.split(header.separator)
    words = line.split()
    # Between spaces, there is no telling which joints a short row lacks.
    return words if len(words) >= header.width else []


def _numbers(cells: list[str], wanted: Sequence[int], header: Header) -> list[float]:
    try:
        return [float(cells[column]) for column in wanted]
    except (ValueError, IndexError):
        row = {n: _number(cells[n]) if n < len(cells) else math.nan for n in wanted}
    is_text = header.counter is not None and math.isnan(row[header.counter])
    if is_text and not all(map(math.isnan, row.values())):  # such as frame_0012.jpg
        assert header.counter is not None
        match = _NUMBER_OF_FRAME.search("".join(cells[header.counter : header.counter + 1])[-80:])
        row[header.counter] = float(match[1]) if match else math.nan
    return list(row.values())


def _number(cell: str) -> float:
    try:
        return float(cell.strip('"\r\n').replace(",", "."))
    except ValueError:
        return math.nan


def _widened(
    axes: dict[str, Floats], keypoints: Sequence[str], frames: Floats
) -> tuple[dict[str, dict[str, Floats]], list[int]]:
    """Gather rows of keypoints into people, and return those with the first row of each."""
    people, firsts = np.empty(len(keypoints), np.intp), [0]
    seen: set[str] = set()
    rows: dict[str, list[int]] = {}
    for row, keypoint in enumerate(keypoints):
        if keypoint in seen or frames[row] != frames[firsts[-1]]:
            firsts += [row] * (row > 0)
            seen = set()
        seen.add(keypoint)
        people[row] = len(firsts) - 1
        rows.setdefault(keypoint, []).append(row)
    if not (found := by_joint(rows, 2 + ("z" in axes))):
        raise InputError(
            "the table lacks a shoulder, hip, knee or ankle; export the whole body", code="NO_LEGS"
        )
    joints = {joint: {axis: np.full(len(firsts), np.nan) for axis in axes} for joint in found}
    for joint, own in found.items():
        for axis, values in axes.items():
            joints[joint][axis][people[own]] = values[own]
    return joints, firsts
