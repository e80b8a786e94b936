"""The sheets of an .xlsx workbook as tab-separated text."""

from __future__ import annotations

import datetime
import itertools
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from functools import partial
from typing import Any, BinaryIO

from gaitprint.plugin import LimitError, Limits

_ROWS_PER_CHUNK = 256
_EXCEL_ROWS = 2**20
_BREAKS = re.compile(r"[\t\r\n]")


@contextmanager
def sheets(file: BinaryIO, limits: Limits) -> Iterator[dict[str, Callable[[], Iterator[bytes]]]]:
    """Give, by each sheet's name, a function that streams its text."""
    import openpyxl

    book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
    with closing(book):
        yield {sheet.title: partial(_text, sheet, limits) for sheet in book.worksheets}


def _text(sheet: Any, limits: Limits) -> Iterator[bytes]:
    sheet.reset_dimensions()  # some writers state them wrongly
    rows = itertools.islice(sheet.iter_rows(values_only=True), _EXCEL_ROWS)
    while batch := list(itertools.islice(rows, _ROWS_PER_CHUNK)):
        if max(map(len, batch)) > limits.max_columns:
            raise LimitError(
                f"a sheet has more than {limits.max_columns} columns; "
                "delete some, or raise the max_columns setting",
                code="TOO_MANY_COLUMNS",
            )
        yield "".join(map(_line, batch)).encode(errors="replace")


def _line(row: Iterable[object]) -> str:
    return "\t".join(map(_cell, row)) + "\n"


def _cell(value: object) -> str:
    if isinstance(value, datetime.timedelta):
        value = value.total_seconds()
    return "" if value is None else _BREAKS.sub(" ", str(value))
