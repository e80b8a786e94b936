"""Reads the rows above a table's samples: headings, groups over them, units and rates."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice

from gaitprint.tables._cells import count_values, decimal_mark, is_missing, is_time, number, split
from gaitprint.tables._headings import Column, parse_column, parse_unit

DECLARATION = re.compile(r'\A"?sep=.*\n', re.IGNORECASE)

_MAX_ROWS = 5
_LETTER = re.compile(r"[^\W\d_]")
_RATE_OR_STEP = re.compile(r"(\d[\d.,]*(?:e[+-]?\d+)?) ?(?:(hz)|s)", re.IGNORECASE)
_PERSONAL = re.compile(
    r"subject|patient|participant|investigator|operator|\bname\b|birth|\bdob\b|notes", re.IGNORECASE
)
_SUBJECT = re.compile(r"^[^:]+:(?=\S)")


@dataclass
class Header:
    """The rows that describe a table's columns.

    Attributes:
        first_row: The number of lines above the samples.
        headings: Empty for a table without them.
        units: The row of units, if there is one.
        rates_hz: By column, from a row of sampling rates.
    """

    first_row: int
    headings: Sequence[str] = ()
    units: Sequence[str] = ()
    rates_hz: dict[int, float] = field(default_factory=dict)

    def columns(self, count: int) -> list[Column]:
        """Return at least `count` columns."""
        places = range(max(count, len(self.headings)))
        return [parse_column(i, _at(self.headings, i), _at(self.units, i)) for i in places]


def find_header(above: Sequence[str], separator: str, usual: int) -> Header:
    """Find the header in the lines above the samples, whose rows have `usual` values."""
    header, first_row = Header(len(above)), None
    rows = list(islice(_rows_of_words(above, separator), _MAX_ROWS + 1))
    for distance, (index, cells) in enumerate(rows[:_MAX_ROWS]):
        if _PERSONAL.search(cells[0]) and not any(cells[2:]):
            continue  # a label and its value, which messages must not quote as headings
        words, filled = [cell for cell in cells if _LETTER.search(cell)], list(filter(None, cells))
        if all(map(_RATE_OR_STEP.fullmatch, filled)):
            header.rates_hz |= _rates_hz(cells)
        elif _are_units(filled):
            header.units = cells
        elif len(words) >= usual / 2 and (distance == 0 or len(cells) >= usual):
            groups = next((row for at, row in rows[distance + 1 :] if at == index - 1), [])
            headings = _under_groups(cells, groups)
            if len(set(filter(_LETTER.search, headings))) > min(2, len(words) / 2):
                header.headings, header.first_row = headings, first_row or index + 1
                break  # any other is a row of tags, like CAL, CAL, RAW
        else:
            continue
        first_row = first_row or index + 1
    return header


def start_and_rate(lines: Sequence[str], separator: str) -> tuple[int, str] | None:
    """Read a row that repeats a start time over one that repeats a rate, as Empatica writes them.

    Returns:
        The number of lines that they take and the same facts as a banner, or None.
    """
    rows = ((n, [cell for cell in split(line, separator) if cell]) for n, line in enumerate(lines))
    found = list(islice(((n, cells) for n, cells in rows if cells), 2))
    if len(found) < 2 or any(len(cells) < 2 or len(set(cells)) > 1 for _, cells in found):
        return None
    (_, (start, *_)), (last, (rate, *_)) = found
    decimal = decimal_mark([start, rate])
    if not ((is_time(start) or number(start, decimal) > 1e9) and 1 <= number(rate, decimal) < 1e5):
        return None
    return last + 1, f"Session start: {start}\nSample rate: {number(rate, decimal):g}\n"


def _rows_of_words(above: Sequence[str], separator: str) -> Iterator[tuple[int, list[str]]]:
    """Yield, from the bottom up, the rows that are neither blank nor damaged samples."""
    for index, line in reversed(list(enumerate(above))):
        cells = split(line.lstrip("#%/ "), separator)
        filled = [cell for cell in cells if not is_missing(cell)]
        if count_values(filled) < len(filled) / 3 and not DECLARATION.match(line + "\n"):
            yield index, cells


def _are_units(cells: Sequence[str]) -> bool:
    units = [cell for cell in cells if parse_unit(cell) or not cell.strip("-–[]()")]
    return len(units) > len(cells) / 2


def _rates_hz(cells: Sequence[str]) -> dict[int, float]:
    found = enumerate(map(_RATE_OR_STEP.fullmatch, cells))
    return {index: number(match[1], ".") for index, match in found if match and match[2]}


def _under_groups(cells: Sequence[str], groups: Sequence[str]) -> Sequence[str]:
    """Join headings such as X, Y and Z to the group that spans them in the row above.

    The name of the subject in a group such as `Ann:LKneeAngles` is left out.
    """
    axes = [place for place, cell in enumerate(cells) if cell.lower() == "x"]
    counts = Counter(cells)
    # A line such as "Subject,Ann" above "time,x,y,z" is no row of groups.
    is_incomplete = len(axes) > 1 or not (all(cells[:2]) and _at(groups, 0))
    if not (axes and is_incomplete and _LETTER.search("".join(groups[1 : axes[-1] + 1]))):
        return cells
    headings, group = [], ""
    for place, cell in enumerate(cells):
        own = _SUBJECT.sub("", _at(groups, place))
        group = own or group
        is_part = len(cell) == 1 or counts[cell] > 1
        headings.append((f"{group} {cell}".strip() if is_part else cell) if cell else own)
    return headings


def _at(cells: Sequence[str], index: int) -> str:
    return cells[index] if index < len(cells) else ""
