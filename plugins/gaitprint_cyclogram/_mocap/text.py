"""Lines and numbers of a text file, and the limits on them."""

from __future__ import annotations

import codecs
import io
import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import BinaryIO

from gaitprint.plugin import LimitError, Limits

_LINE_CHARS = 1 << 18


@contextmanager
def open_lines(file: BinaryIO) -> Iterator[Iterator[str]]:
    """Give the lines of a file in UTF-8 or UTF-16, with any line ends, and leave it open."""
    is_wide = file.read(2) in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
    file.seek(0)
    text = io.TextIOWrapper(file, "utf-16" if is_wide else "utf-8-sig", "replace")
    try:
        yield iter(partial(text.readline, _LINE_CHARS), "")
    finally:
        text.detach()


def number(cell: str) -> float:
    """Return the number in a cell, which may have quotes or a decimal comma, or NaN."""
    try:
        value = float(cell.strip('"\n').replace(",", ".").replace("−", "-"))
    except ValueError:
        return math.nan
    return value if abs(value) < 1e30 else math.nan


def check_frames(count: int, limits: Limits) -> None:
    """Raise `LimitError` if there are more frames than `max_samples`."""
    if count > limits.max_samples:
        raise LimitError(
            f"the file has more than {limits.max_samples:,} samples; "
            "give fewer, or raise the max_samples setting",
            code="TOO_MANY_SAMPLES",
        )
