"""Finds the columns of each marker: in TRC, Vicon Nexus, Qualisys, Motive and plain tables."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice, takewhile
from typing import Literal, NamedTuple

from gaitprint.plugin import Limits
from gaitprint_cyclogram._mocap.text import number

_BANNER_LINES = 64
_HEADING_CHARS = 80
_CLOCKS = ("time", "times", "t", "timeseconds", "timesec")
_COUNTERS = ("frame", "frames", "field")
_LABEL = re.compile(r"(.+)([xyz])(?:[cm]?m)?")
_AXIS = re.compile(r"([xyz])\d*")
_SUBJECT = re.compile(r"^.*:(?![xyz]\b)")
_NEXUS_SECTION = re.compile(
    r"\W*(trajectories|devices|model outputs|joints|segments|events|gait cycle parameters)\W*",
    re.IGNORECASE,
)
_POSITION_WORD = re.compile(r"marker|(?<![a-z])[cm]m(?![a-z/])")
_RATE = re.compile(
    r"(?:export frame rate|sampling rate|^\W*frequency)[\"':,; \t]+(\d+(?:\.\d+)?)", re.IGNORECASE
)


class Coordinate(NamedTuple):
    """One column of a marker, whose name is cut down to letters and digits in lower case."""

    column: int
    subject: str
    marker: str
    axis: str


@dataclass(kw_only=True)
class MarkerLayout:
    """Where a file keeps its markers and its clock.

    Attributes:
        kind: `plain` has headings such as `knee_left_x`, and `stacked` has the axes on a row of
            their own. The others are a capture program's.
        separator: None stands for any run of spaces and tabs.
        says_positions: Whether the headings speak of markers, millimetres or centimetres.
        width: The cells of a full row, in a format whose rows may be spaced loosely.
        trailing: How many cells end a row, if it may or may not start with a frame and a time.
    """

    kind: Literal["plain", "stacked", "trc", "nexus", "qualisys", "motive"]
    separator: str | None
    coordinates: list[Coordinate] = field(default_factory=list)
    clock: int | None = None
    counter: int | None = None
    rate_hz: float | None = None
    says_positions: bool = False
    width: int | None = None
    trailing: int | None = None

    @property
    def is_capture_file(self) -> bool:
        """Whether the header is that of a motion capture program."""
        return self.kind not in ("plain", "stacked")

    def rows(self, lines: Iterator[str]) -> Iterator[list[str]]:
        """Split the lines below the header into cells."""
        if self.kind == "nexus":
            lines = takewhile(lambda line: not _NEXUS_SECTION.fullmatch(line[:80]), lines)
        for line in lines:
            if self.width and len(words := line.split()) == self.width:
                yield words
            elif self.trailing:
                yield line.rstrip("\n").removesuffix("\t").split("\t")[-self.trailing :]
            elif self.width and str(self.separator) not in line:
                # Between spaces, there is no telling which markers a short row lacks.
                yield words if len(words) > self.width else words[:2]
            else:
                yield line.split(self.separator)


def is_nexus(first_line: str) -> bool:
    """Tell whether a file starts with the title of a section of Vicon Nexus's export."""
    return bool(_NEXUS_SECTION.fullmatch(first_line[:80]))


def layouts(lines: Iterator[str]) -> Iterator[MarkerLayout]:
    """Yield each reading of the header, with `lines` just past the line that gave it."""
    banner: list[str] = []
    for line in islice(lines, _BANNER_LINES):
        if not any(map(str.strip, banner)) and is_nexus(line):
            yield from _nexus(line, lines)
            return
        lower = line.lower()
        if lower.lstrip('" \t').startswith("frame") and (trc := _trc(line, banner)):
            yield trc
        elif lower.startswith("marker_names\t"):
            yield _qualisys(line, banner)
        elif "x" in lower and sum(map(lower.count, "xyz")) >= 6:
            layout = _stacked(line, banner) or _plain(line)
            layout.rate_hz = _stated_rate(banner)
            layout.says_positions = len(_POSITION_WORD.findall(lower)) >= 6
            yield layout
        banner.append(line)


def _split(line: str) -> tuple[str | None, list[str]]:
    separator: str | None = max("\t;,", key=line.count)
    separator = separator if separator and separator in line else None
    return separator, line.split(separator, Limits.max_columns)


def _cut_down(cell: str) -> str:
    """Keep a cell's letters and digits, less the subject's name in one like `Ann:LKNE`."""
    return re.sub(r"[\W_]", "", _SUBJECT.sub("", cell[:_HEADING_CHARS].lower()))


def _coordinate(column: int, cell: str, marker: str, axis: str) -> Coordinate:
    subject = _SUBJECT.match(cell[:_HEADING_CHARS].lower().strip('" '))
    return Coordinate(column, subject[0] if subject else "", marker, axis)


def _triples(cells: Sequence[str], first: int) -> list[Coordinate]:
    return [
        _coordinate(first + 3 * place + offset, cell, _cut_down(cell), axis)
        for place, cell in enumerate(cells)
        for offset, axis in enumerate("xyz")
    ]


def _with_clocks(layout: MarkerLayout, headings: Sequence[str]) -> MarkerLayout:
    layout.clock = next((n for n, name in enumerate(headings) if name in _CLOCKS), None)
    layout.counter = next((n for n, name in enumerate(headings) if name in _COUNTERS), None)
    return layout


def _stated_rate(banner: Sequence[str]) -> float | None:
    return next((float(match[1]) for match in map(_RATE.search, banner) if match), None)


def _plain(line: str) -> MarkerLayout:
    """Read headings such as `knee_left_x`."""
    separator, cells = _split(line)
    headings = list(map(_cut_down, cells))
    found = ((n, _LABEL.fullmatch(heading)) for n, heading in enumerate(headings))
    coordinates = [_coordinate(n, cells[n], label[1], label[2]) for n, label in found if label]
    layout = MarkerLayout(kind="plain", separator=separator, coordinates=coordinates)
    return _with_clocks(layout, headings)


def _trc(line: str, banner: Sequence[str]) -> MarkerLayout | None:
    """Read TRC's row of names: each over three columns, though writers space them as they like."""
    separator, cells = _split(line)
    headings = list(map(_cut_down, cells))
    is_titled = any("pathfiletype" in above.lower() for above in banner)
    is_spread = len(cells) > 3 and headings[0] == "frame" and headings[3] in ("", headings[2])
    if not (is_titled or is_spread):
        return None
    settings = [re.findall(r'[^\s;"]+', _spaced(above)) for above in banner if above.strip()]
    stated = dict(zip(*settings[-2:], strict=False)) if len(settings) > 1 else {}
    is_aligned = all(
        name in ("", headings[n - (n - 2) % 3]) for n, name in enumerate(headings[2:], 2)
    )
    if is_spread and is_aligned:
        names = cells[2::3]
        names = names[: max((n + 1 for n, name in enumerate(names) if name.strip()), default=0)]
    else:
        names, words = [cell for cell in cells if cell.strip()][2:], line.split()[2:]
        if separator == "\t" and len(names) != number(stated.get("NumMarkers", "")):
            names = words
    # The rows may have tabs though the names have none.
    layout = MarkerLayout(
        kind="trc",
        separator=separator or "\t",
        coordinates=_triples(names[: Limits.max_columns], 2),
        rate_hz=number(stated.get("DataRate", "")),
        width=2 + 3 * len(names),
    )
    return _with_clocks(layout, [_cut_down(cell) for cell in _spaced(line).split()[:2]])


def _spaced(line: str) -> str:
    separator, _ = _split(line)
    return line.replace(separator or " ", " ")


def _qualisys(line: str, banner: Sequence[str]) -> MarkerLayout:
    names = line.split("\t", Limits.max_columns)[1:]
    names = names[: len(names) - (not names[-1].strip())]
    prefixes = {name.partition("_")[0] for name in names}
    if len(prefixes) == 1 and prefixes.isdisjoint("LR"):  # a skeleton's, as in Q_LKneeOut
        names = [name.partition("_")[2] for name in names]
    return MarkerLayout(
        kind="qualisys",
        separator="\t",
        coordinates=_triples(names, 0),
        rate_hz=_stated_rate(banner),
        trailing=3 * len(names),
    )


def _stacked(line: str, banner: Sequence[str]) -> MarkerLayout | None:
    """Read a row of axes under a row of names. Motive has more rows, and rotations too."""
    separator, cells = _split(line)
    axes = {n: _AXIS.fullmatch(cell.strip('" \n').lower()) for n, cell in enumerate(cells)}
    above = [row.split(separator, Limits.max_columns) for row in banner[-6:] if row.strip()]
    if sum(map(bool, axes.values())) < 6 or not above:
        return None
    motive = next((row for row in above if "name" in map(_cut_down, row[:2])), None)
    names, name, coordinates = motive or above[-1], "", []
    for column, axis in axes.items():
        name = "".join(names[column : column + 1]).strip('" \n') or name
        if axis and not (motive and "rotation" in "".join(above[-1][column : column + 1]).lower()):
            coordinates.append(_coordinate(column, name, _cut_down(name), axis[1]))
    layout = MarkerLayout(
        kind="motive" if motive else "stacked", separator=separator, coordinates=coordinates
    )
    return _with_clocks(layout, list(map(_cut_down, cells)))


def _nexus(title: str, lines: Iterator[str]) -> Iterator[MarkerLayout]:
    """Skip to the section of trajectories: a title, the rate, the names and the axes."""
    while not (is_nexus(title) and "traj" in title.lower()):
        if not (title := next(lines, "")):
            return
    header = list(islice(filter(str.strip, lines), 3))
    if len(header) == 3 and (layout := _stacked(header[2], header[1:2])):
        layout.rate_hz = number(header[0].split(layout.separator)[0])
        layout.kind = "nexus"
        yield layout
