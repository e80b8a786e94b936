"""Finds the table in the start of a file: its separator, its headings and its first row."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import pairwise
from statistics import median_high

import numpy as np

from gaitprint.plugin import Floats
from gaitprint.tables._cells import (
    ONE_SPACE,
    TimeParser,
    count_values,
    decimal_mark,
    is_time,
    is_value,
    number,
    split,
)
from gaitprint.tables._header import DECLARATION, Header, find_header, start_and_rate
from gaitprint.tables._headings import Column

_SEPARATORS = "\t;,| "
_MAX_LINES = 600
_EXAMPLES = 8


@dataclass(frozen=True, kw_only=True)
class Layout:
    """The shape of a table.

    Attributes:
        separator: As `split` takes it.
        banner: The text above the samples, headings included.
        first_row: The number of lines above the samples.
        heading_count: Zero for a table without headings.
        rates_hz: By column, from a row of sampling rates.
        lines: The first few hundred lines of samples.
        examples: The cells of a few rows of samples, in order.
        width: How many cells a whole row has, up to its last value.
    """

    separator: str
    banner: str
    first_row: int
    columns: Sequence[Column]
    heading_count: int
    rates_hz: Mapping[int, float]
    lines: Sequence[str]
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

    def span(self, column: Column) -> float:
        """Return how far a column rises over the example rows, or NaN."""
        values = list(map(self.parser(column), self.cells(column)))
        return values[-1] - values[0] if values else math.nan

    def series(self, columns: Sequence[Column]) -> Floats:
        """Return the rows of `lines` in which all these columns have a value: (columns, rows)."""
        values = self._values[[column.index for column in columns]]
        return values[:, (np.abs(values) < 1e30).all(axis=0)]

    @cached_property
    def _values(self) -> Floats:
        parsers = [self.parser(column) for column in self.columns]
        values = np.full((len(parsers), len(self.lines)), math.nan)
        for place, line in enumerate(self.lines):
            cells = zip(parsers, split(line, self.separator), strict=False)
            row = [parse(cell) for parse, cell in cells]
            values[: len(row), place] = row
        return values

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
    rows = [(row, count_values(row)) for row in (split(line, separator) for line in sample)]
    if not (counts := [count for _, count in rows if count]):
        return None
    usual = median_high(counts)
    examples = [row for row, count in rows if count > usual / 2]
    first_value = _first_row_of_values(lines, separator, usual)
    header = find_header(lines[:first_value], separator, usual)
    banner = DECLARATION.sub("", "".join(line + "\n" for line in lines[: header.first_row]))
    if not header.headings and (stated := start_and_rate(lines[header.first_row :], separator)):
        header, banner = Header(header.first_row + stated[0]), banner + stated[1]
    if separator == " " and len(header.headings) > median_high(map(len, examples)):
        exact = [split(line, ONE_SPACE) for line in sample if split(line, " ") in examples]
        if median_high(map(len, exact)) == len(header.headings):
            separator, examples = ONE_SPACE, exact
    return Layout(
        separator=separator,
        banner=banner,
        first_row=header.first_row,
        columns=header.columns(median_high(map(len, examples))),
        heading_count=len(header.headings),
        rates_hz=header.rates_hz,
        lines=lines[header.first_row : -1],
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
        if count_values(cells) > usual / 2 and not _is_setting(cells):
            if first is not None:
                return first
            first = index
        elif any(cells):
            first = None
    return len(lines) if first is None else first


def _is_setting(cells: Sequence[str]) -> bool:
    return cells[0].endswith((":", "=")) or cells[0].startswith(("#", "//"))


def _filled_width(cells: Sequence[str]) -> int:
    return next(count for count in range(len(cells), 0, -1) if is_value(cells[count - 1]))
