"""CSV in which no name can run as a spreadsheet's formula."""

from __future__ import annotations

import csv
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TextIO

_FORMULA_STARTS = ("=", "+", "-", "@")


def write_rows(file: TextIO, rows: Iterable[Sequence[object]]) -> None:
    """Write rows to an open file. Numbers stay numbers, and None is an empty cell."""
    csv.writer(file, lineterminator="\n").writerows(map(_as_text, row) for row in rows)


def write_csv(path: Path, rows: Iterable[Sequence[object]]) -> None:
    """Write rows to a new file."""
    with path.open("w", encoding="utf-8", newline="") as file:
        write_rows(file, rows)


def _as_text(cell: object) -> object:
    is_formula = isinstance(cell, str) and cell.lstrip().startswith(_FORMULA_STARTS)
    return f"'{cell}" if is_formula else cell
