"""Reads the chosen columns of every row: a clean block at once, any other by cell."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, BinaryIO

import numpy as np

from gaitprint.plugin import Floats, InputError, LimitError, Limits
from gaitprint.tables._cells import ONE_SPACE, TimeParser, decimal_mark, is_missing, is_value, split
from gaitprint.tables._headings import Column
from gaitprint.tables._layout import Layout
from gaitprint.tables._text import blocks

_MAX_FAULTY_SHARE = 0.05
# NumPy reads a probe's few hundred rows in a third of pyarrow's time, and long files more slowly.
_SHORT_BLOCK_CHARS = 1 << 16
_UNFINISHED = re.compile(r"[+-]?(?:\d*[.,]|[\d.,]+[eE][+-]?)?")
_BLANK_ROW = re.compile(r'^[ \t,;|"]*\n', re.MULTILINE)
_BLANK_OR_COMMENT = re.compile(r'[\s,;|"`]*|(?:# |//).*')


@dataclass(frozen=True)
class Rows:
    """The values of a table.

    Attributes:
        values: (columns, rows), with NaN where a cell has no value.
        first_fault: Describes the first cell or row that could not be read.
        ends_line: Whether the last row has its line end.
        is_cut: Whether the file stops inside its last row, which is then left out.
    """

    values: Floats
    first_fault: str | None
    ends_line: bool
    is_cut: bool


def read_rows(
    file: BinaryIO,
    layout: Layout,
    columns: Sequence[Column],
    limits: Limits,
    optional: Sequence[Column] = (),
) -> Rows:
    """Read `columns` and then `optional`. Refuse a table if `columns` fail in many rows."""
    reader = _BlockReader(layout, columns, optional)
    parts, ends_line, is_cut = [], True, False
    for block in blocks(file, layout.first_row):
        if block[block.rfind("\n") + 1 :].strip():
            ends_line, is_cut = False, _stops_early(block, layout)
            block = block[: block.rfind("\n") + 1] if is_cut else block + "\n"
        line_count = block.count("\n")
        if reader.lines_read + line_count > limits.max_samples:
            raise LimitError(
                f"the table has more than {limits.max_samples:,} rows; "
                "export a shorter part, or raise the max_samples setting",
                code="TOO_MANY_SAMPLES",
            )
        parts.append(reader.read(block, line_count))
        if reader.faults > max(3, _MAX_FAULTY_SHARE * reader.lines_read):
            raise InputError(
                f"{reader.first_fault}, and {reader.faults - 1:,} more rows cannot be read; "
                "write plain numbers, one to a cell",
                code="BAD_TABLE",
            )
    return Rows(np.hstack(parts), reader.first_fault, ends_line, is_cut)


def _stops_early(block: str, layout: Layout) -> bool:
    """Tell whether the last line, which has no line end, lacks cells or digits."""
    *earlier, last = (split(line, layout.separator) for line in block.rsplit("\n", 101)[-101:])
    whole = [row for row in earlier if len(row) >= layout.width]
    if not whole or not re.search(r"[-\d]", "".join(last)):
        return False
    if len(last) != layout.width:
        return len(last) < layout.width
    endings = [row[layout.width - 1] for row in whole]
    if len(whole[-1]) > layout.width or not all(map(is_value, endings)):
        return False
    return bool(_UNFINISHED.fullmatch(last[-1])) or _has_lost_digits(last[-1], endings)


def _has_lost_digits(cell: str, earlier: Sequence[str]) -> bool:
    """Only a column that is written with fixed decimals can show this."""
    decimal = decimal_mark(earlier)
    places = {len(other.partition(decimal)[2]) for other in earlier}
    is_fixed = len(places) == 1 and len(set(earlier)) > 40
    return is_fixed and len(cell.partition(decimal)[2]) < min(places)


def _floats(cells: Any) -> Floats:
    """Return an Arrow array with NaN for null. Its `to_numpy` would import pandas."""
    validity, data = cells.buffers()
    values = np.frombuffer(data, np.float64, len(cells))
    if not cells.null_count:
        return values
    is_valid = np.unpackbits(np.frombuffer(validity, np.uint8), count=len(cells), bitorder="little")
    return np.where(is_valid, values, math.nan)


class _BlockReader:
    def __init__(
        self, layout: Layout, columns: Sequence[Column], optional: Sequence[Column]
    ) -> None:
        self.lines_read = 0
        self.faults = 0
        self.first_fault: str | None = None
        self._layout, self._required, self._columns = layout, columns, [*columns, *optional]
        self._last_index = max(column.index for column in self._columns)
        self._decimal = decimal_mark(itertools.chain.from_iterable(map(layout.cells, columns)))
        self._parsers = [layout.parser(column, self._decimal) for column in self._columns]

    def read(self, block: str, line_count: int) -> Floats:
        values = self._read_numbers(block) if len(block) < _SHORT_BLOCK_CHARS else None
        if values is None:
            values = self._read_clean(block)
        if values is None or values.shape[1] != line_count:  # a stray quote swallows lines
            values = self._read_by_cell(block)
        self.lines_read += line_count
        return values

    def _read_numbers(self, block: str) -> Floats | None:
        """Return the block's values if it holds nothing but a table of finite numbers."""
        layout = self._layout
        if self._decimal != "." or layout.separator not in ",;\t" or not block.strip():
            return None
        try:
            table = np.loadtxt(
                block.split("\n"), delimiter=layout.separator, comments=None, ndmin=2
            )
        except ValueError:
            return None
        is_whole = max(layout.width, self._last_index + 1) <= table.shape[1] <= len(layout.columns)
        if not (is_whole and np.isfinite(table).all()):
            return None
        return table.T[[column.index for column in self._columns]]

    def _read_clean(self, block: str) -> Floats | None:
        """Return the block's values if every row is whole and every cell is plain or empty."""
        import pyarrow as pa
        from pyarrow import csv

        separator = self._layout.separator
        count = len(split(block[: block.find("\n")], separator))
        if not self._layout.width <= count <= len(self._layout.columns):
            return None
        types = {
            str(column.index): pa.string() if isinstance(parser, TimeParser) else pa.float64()
            for column, parser in zip(self._columns, self._parsers, strict=True)
        }
        try:
            table = csv.read_csv(
                pa.py_buffer(block.encode(errors="replace")),
                csv.ReadOptions(
                    column_names=list(map(str, range(count))), use_threads=False, block_size=1 << 24
                ),
                csv.ParseOptions(delimiter=" " if separator == ONE_SPACE else separator),
                csv.ConvertOptions(
                    column_types=types,
                    include_columns=list(types),
                    null_values=["", "NA", "null"],
                    decimal_point=self._decimal,
                ),
            ).combine_chunks()
        except (pa.ArrowInvalid, pa.ArrowKeyError):
            return None
        if not table.num_rows:
            return None
        values = np.array(
            [
                list(map(parser, cells.to_pylist()))
                if isinstance(parser, TimeParser)
                else _floats(cells.chunk(0))
                for cells, parser in zip(table.columns, self._parsers, strict=True)
            ]
        )
        lacks = np.isnan(values)
        times = [isinstance(parser, TimeParser) for parser in self._parsers]
        has_blank_rows = lacks.all(axis=0).any() and _BLANK_ROW.search(block)
        return None if lacks[times].any() or has_blank_rows else values

    def _read_by_cell(self, block: str) -> Floats:
        rows = []
        first_line = self._layout.first_row + self.lines_read + 1
        for line_number, line in enumerate(block.split("\n"), first_line):
            if not _BLANK_OR_COMMENT.fullmatch(line):
                rows.append(self._read_row(line_number, split(line, self._layout.separator)))
        return np.array(rows, dtype=np.float64).reshape(-1, len(self._columns)).T

    def _read_row(self, line_number: int, cells: list[str]) -> list[float]:
        layout = self._layout
        surplus = cells[len(layout.columns) :]
        if len(cells) < layout.width or any(map(is_value, surplus)):
            self._note(f"line {line_number} has {len(cells)} cells in place of {layout.width}")
            return [math.nan] * len(self._columns)
        cells += [""] * (self._last_index + 1 - len(cells))
        row = [parse(cells[c.index]) for c, parse in zip(self._columns, self._parsers, strict=True)]
        for column, value in zip(self._required, row, strict=False):
            if math.isnan(value) and not is_missing(cell := cells[column.index]):
                self._note(f"line {line_number} has {cell[:30]!r} for {column.label}")
                break
        return row

    def _note(self, fault: str) -> None:
        self.faults += 1
        self.first_fault = self.first_fault or fault
