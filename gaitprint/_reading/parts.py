"""What the readers of containers share: the type of a part, and the checks of the limits."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator
from typing import TypeAlias

from gaitprint.plugin import LimitError, Limits

Parts: TypeAlias = dict[str, Callable[[], Iterator[bytes]]]
"""The members, sheets or series of a file by name, each as a function that streams its bytes."""

MAX_PARTS = 64
RATE_LABEL = re.compile(
    r"(?:(?:sampl\w{0,4}|update|output|frame|data|measurement)[ _]?)?(?:rate|freq(?:uency)?)"
    r"[ _]?[(\[]?(?:hz)?[)\]]?:?|fs|hz",
    re.IGNORECASE,
)

_BREAKS = re.compile(r'[\t\r\n"]')


def heading_line(headings: Iterable[str]) -> bytes:
    """Return the row of headings of a tab-separated table."""
    cells = (_BREAKS.sub(" ", heading[:200]) for heading in headings)
    return ("\t".join(cells) + "\n").encode(errors="replace")


def rate_line(rate_hz: object) -> bytes:
    """Return the line that states a sampling rate above a table."""
    return f"# Sampling rate: {rate_hz}\n".encode(errors="replace")


def check_size(size: int, limits: Limits) -> None:
    """Raise `LimitError` if `size` bytes are more than one file may hold."""
    if size > limits.max_file_bytes:
        raise LimitError(
            f"the file holds more than {limits.max_file_bytes:,} bytes, once unpacked; "
            "export a shorter part, or raise the max_file_bytes setting",
            code="TOO_LARGE",
        )


def check_shape(limits: Limits, *, samples: int = 0, columns: int = 0) -> None:
    """Raise `LimitError` if a table has too many rows or columns."""
    for noun, count, most in (
        ("samples", samples, limits.max_samples),
        ("columns", columns, limits.max_columns),
    ):
        if count > most:
            raise LimitError(
                f"the table has more than {most:,} {noun}; "
                f"export fewer, or raise the max_{noun} setting",
                code=f"TOO_MANY_{noun.upper()}",
            )
