"""Finds the table in the start of a file: its separator, its headings and its first row."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice, pairwise
from statistics import median_high

from gaitprint.tables._cells import (
    TimeParser,
    decimal_mark,
    is_missing,
    is_time,
    is_value,
    number,
    split,
)
from gaitprint.tables._headings import Column, parse_column, parse_unit

_SEPARATORS = "\t;,| "
_MAX_LINES = 600
_EXAMPLES = 8
_DECLARATION = re.compile(r'\A"?sep=.*\n', re.IGNORECASE)
_LETTER = re.compile(r"[^\W\d_]")


@dataclass(frozen=True, kw_only=True)
class Layout:
    """The shape of a table.

    Attributes:
        separator: A space stands for any run of spaces and tabs.
        banner: The text above the samples, headings included.
        first_row: The number of lines above the samples.
        heading_count: Zero for a table without headings.
        examples: The cells of a few rows of samples, in order.
        width: How many cells a whole row has, up to its last value.
    """

    separator: str
    banner: str
    first_row: int
    columns: Sequence[Column]
    heading_count: int
    examples: Sequence[Sequence[str]]
    width: int

    def cells(self, column: Column) -> list[str]:
        """Return a column's cells in the example rows."""
        return [row[column.index] for row in self.examples if column.index < len(row)]

    def parser(self, column: Column, decimal: str = ".") -> Callable[[str], float]:
        """Return the function that reads a column's cells, giving NaN for what it cannot."""
        cells = self.cells(column)
        if self.holds_times(column):
            return TimeParser(cells)
        return partial(number, decimal=decimal_mark(cells, decimal))

    def holds_times(self, column: Column) -> bool:
        """Tell whether a column holds times of day, written as such."""
        return any(map(is_time, self.cells(column)))

    def moves(self, column: Column) -> int:
        """Count the changes between the example rows, or none if they do not run one way."""
        values = [v for v in map(self.parser(column), self.cells(column)) if not math.isnan(v)]
        rises = sum(later > earlier for earlier, later in pairwise(values))
        falls = sum(later < earlier for earlier, later in pairwise(values))
        return rises + falls if min(rises, falls) <= 1 else 0  # a clock may wrap once

    def is_clocklike(self, column: Column) -> bool:
        """Tell whether a column holds times, or rises evenly from one example row to the next."""
        steps = [b - a for a, b in pairwise(map(self.parser(column), self.cells(column)))]
        usual = median_high(steps or [0])
        even = sum(0.8 * usual < step < 1.25 * usual for step in steps)
        return self.holds_times(column) or even > 0.7 * len(steps)


def find_layout(text: str) -> Layout | None:
    """Return the layout of the table that `text` starts, or None if it has no rows of values."""
    lines = text.split("\n", _MAX_LINES)[:_MAX_LINES]
    sample = _sample(lines)
    separator = _separator(sample)
    rows = [(row, _count_values(row)) for row in (split(line, separator) for line in sample)]
    if not (counts := [count for _, count in rows if count]):
        return None
    usual = median_high(counts)
    examples = [row for row, count in rows if count > usual / 2]
    first_value = _first_row_of_values(lines, separator, usual)
    headings, units, first_row = _headings(lines[:first_value], separator, usual)
    count = max(len(headings), median_high(map(len, examples)))
    columns = [parse_column(i, _at(headings, i), _at(units, i)) for i in range(count)]
    return Layout(
        separator=separator,
        banner=_DECLARATION.sub("", "".join(line + "\n" for line in lines[:first_row])),
        first_row=first_row,
        columns=columns,
        heading_count=len(headings),
        examples=examples,
        width=median_high(map(_filled_width, examples)),
    )


def _sample(lines: Sequence[str]) -> list[str]:
    """Pick lines from the later half of those with a digit: titles come first."""
    numeric = [line for line in lines if "0" in line or any(map(str.isdigit, line))]
    later = numeric[len(numeric) // 2 :] if len(numeric) > 2 * _EXAMPLES else numeric
    return later[:: max(1, len(later) // _EXAMPLES)]


def _separator(sample: Sequence[str]) -> str:
    """Pick the separator that leaves the most text in cells that are values."""
    present = [
        mark for mark in _SEPARATORS if 2 * sum(mark in line for line in sample) > len(sample)
    ]
    if len(present) < 2:
        return present[0] if present else ","

    def score(mark: str) -> int:
        cells = (cell for line in sample for cell in split(line, mark))
        return sum(sum(map(str.isdigit, cell)) for cell in cells if is_value(cell))

    return max(present, key=score)


def _first_row_of_values(lines: Sequence[str], separator: str, usual: int) -> int:
    """Find the first of two such rows in succession, since a banner can have a lone one."""
    first = None
    for index, line in enumerate(lines):
        cells = split(line, separator)
        if _count_values(cells) > usual / 2 and not _is_setting(cells):
            if first is not None:
                return first
            first = index
        elif any(cells):
            first = None
    return len(lines) if first is None else first


def _is_setting(cells: Sequence[str]) -> bool:
    return cells[0].endswith((":", "=")) or cells[0].startswith(("#", "//"))


def _headings(above: Sequence[str], separator: str, usual: int) -> tuple[list[str], list[str], int]:
    """Return the headings, the row of units and the index of the first line below them."""
    units: list[str] = []
    first_row = None
    for distance, (index, cells) in enumerate(islice(_rows_of_words(above, separator), 5)):
        words = [cell for cell in cells if _LETTER.search(cell)]
        if _are_units([cell for cell in cells if cell]):
            units, first_row = cells, first_row or index + 1
        elif len(words) >= usual / 2 and (distance == 0 or len(cells) >= usual):
            first_row = first_row or index + 1
            if len(set(words)) > min(2, len(words) / 2):  # not a row of tags, like CAL, CAL, RAW
                return cells, units, first_row
    return [], units, len(above)


def _rows_of_words(above: Sequence[str], separator: str) -> Iterator[tuple[int, list[str]]]:
    """Yield, from the bottom up, the rows that are neither blank nor damaged samples."""
    for index, line in reversed(list(enumerate(above))):
        cells = split(line.lstrip("#%/ "), separator)
        filled = [cell for cell in cells if not is_missing(cell)]
        if _count_values(filled) < len(filled) / 3 and not _DECLARATION.match(line + "\n"):
            yield index, cells


def _are_units(cells: Sequence[str]) -> bool:
    units = [cell for cell in cells if parse_unit(cell) or not cell.strip("-–[]()")]
    return len(units) > len(cells) / 2


def _count_values(cells: Sequence[str]) -> int:
    return sum(map(is_value, cells))


def _filled_width(cells: Sequence[str]) -> int:
    return next(count for count in range(len(cells), 0, -1) if is_value(cells[count - 1]))


def _at(cells: Sequence[str], index: int) -> str:
    return cells[index] if index < len(cells) else ""
