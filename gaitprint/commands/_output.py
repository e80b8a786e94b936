"""Printing. Whatever a name or a file holds, it reaches the terminal as plain text."""

from __future__ import annotations

import dataclasses
import json
import math
import os
import re
import shutil
import sys
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence, Sized
from datetime import date
from decimal import Decimal
from typing import Any, TextIO, TypeVar

import typer

_Item = TypeVar("_Item")

# Control characters, line separators, and the marks that reverse the direction of text.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")
_FIGURE = re.compile(r"-|[-+]?\d[\d.,e+-]*[%* ]?")
_GUTTER = "  "
_QUICK_S = 3.0
_LONGEST_SILENCE_S = 30.0


def plain(text: object) -> str:
    """Return text with its control characters spelt out."""
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], str(text))


def styled(text: str, stream: TextIO, **style: Any) -> str:
    """Return text in a style of `typer.style`, if the stream is a terminal that wants colour."""
    wanted = stream.isatty() and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"
    return typer.style(text, **style) if wanted else text


def print_text(text: str = "") -> None:
    """Print one line of a result on standard output.

    Args:
        text: The line. Control characters in it are escaped.
    """
    print(plain(text), flush=True)


def print_title(text: str) -> None:
    """Print a heading."""
    print(styled(plain(text), sys.stdout, bold=True), flush=True)


def warn(message: str) -> None:
    """Print a warning on standard error.

    Args:
        message: One line, which follows `warning:`.
    """
    print(styled("warning:", sys.stderr, fg="yellow"), plain(message), file=sys.stderr)


def advise(message: str) -> None:
    """Print advice on standard error."""
    print(styled("advice:", sys.stderr, fg="cyan"), plain(message), file=sys.stderr)


def print_error(message: str) -> None:
    """Print an error on standard error."""
    print(styled("error:", sys.stderr, fg="red"), plain(message), file=sys.stderr)


def print_json(result: object) -> None:
    """Print a result as one line of JSON.

    Args:
        result: A dictionary or a dataclass. Arrays become lists, times ISO 8601, and NaN null.

    Examples:
        >>> print_json({"strides": 14, "symmetry": float("nan")})
        {"strides": 14, "symmetry": null}
    """
    print(json.dumps(_jsonable(result)), flush=True)


def fields_of(result: Any) -> dict[str, Any]:
    """Return a dataclass's fields by name."""
    return {field.name: getattr(result, field.name) for field in dataclasses.fields(result)}


def _jsonable(value: Any) -> object:
    if dataclasses.is_dataclass(value):
        value = fields_of(value)
    elif hasattr(value, "tolist"):  # NumPy's arrays and numbers
        value = value.tolist()
    match value:
        case float():
            return value if math.isfinite(value) else None
        case str() | int() | None:
            return value
        case Mapping():
            return {str(key): _jsonable(item) for key, item in value.items()}
        case list() | tuple():
            return [_jsonable(item) for item in value]
        case date():
            return value.isoformat()
        case Decimal():
            return float(value)
    return str(value)


def print_table(
    headings: Sequence[str], rows: Iterable[Sequence[object]], *, title: str | None = None
) -> None:
    """Print a table, with numbers aligned to the right and None as a dash.

    Nothing is truncated. Columns that do not fit the terminal continue below, with the first column
    repeated.

    Args:
        headings: The heading of each column.
        rows: The cells of each row.
        title: A line to print above the table.

    Examples:
        >>> print_table(["Subject", "Strides"], [("ann", 14), ("bob", None)])
        Subject  Strides
        -------  -------
        ann           14
        bob            -
    """
    cells = [["-" if cell is None else plain(cell) for cell in row] for row in rows]
    columns = [
        _column(plain(heading), [row[index] for row in cells])
        for index, heading in enumerate(headings)
    ]
    if title:
        print_title(title)
    for number, block in enumerate(_blocks(columns)):
        heading, *lines = (_GUTTER.join(line).rstrip() for line in zip(*block, strict=True))
        if number:
            print()
        print(styled(heading, sys.stdout, bold=True), *lines, sep="\n", flush=True)


def _column(heading: str, cells: list[str]) -> list[str]:
    """Return the heading, a rule and the cells, padded to one width."""
    from rich.cells import cell_len

    width = max(map(cell_len, [heading, *cells]))
    rule = "─" if sys.stdout.isatty() and sys.stdout.encoding.lower() == "utf-8" else "-"
    pad = str.rjust if all(map(_FIGURE.fullmatch, cells)) else str.ljust
    return [
        pad(text, width + len(text) - cell_len(text)) for text in [heading, rule * width, *cells]
    ]


def _blocks(columns: list[list[str]]) -> list[list[list[str]]]:
    if not sys.stdout.isatty():
        return [columns]
    room = shutil.get_terminal_size().columns
    blocks = [columns[:2]]
    for column in columns[2:]:
        if len(_GUTTER.join(rule for _, rule, *_ in [*blocks[-1], column])) <= room:
            blocks[-1].append(column)
        else:
            blocks.append([columns[0], column])
    return blocks


def progress(items: Iterable[_Item], description: str, total: int | None = None) -> Iterator[_Item]:
    """Show progress on standard error: a bar on a terminal, and elsewhere a few lines.

    Args:
        items: The items of work.
        description: A word or two, such as `Reading`.
        total: How many items there are. By default their `len`, if they have one.

    Returns:
        An iterator of the same items.
    """
    if total is None and isinstance(items, Sized):
        total = len(items)
    show = _with_bar if sys.stderr.isatty() else _with_lines
    return show(items, plain(description), total)


def _with_bar(items: Iterable[_Item], description: str, total: int | None) -> Iterator[_Item]:
    from rich import progress as bars
    from rich.console import Console

    with bars.Progress(
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.MofNCompleteColumn(),
        bars.TimeRemainingColumn(),
        console=Console(stderr=True, soft_wrap=True),
        transient=True,
        redirect_stdout=sys.stdout.isatty(),
    ) as bar:
        task = bar.add_task(description, total=total)
        for item in items:
            yield item
            bar.advance(task)


def _with_lines(items: Iterable[_Item], description: str, total: int | None) -> Iterator[_Item]:
    """Print a line at each quarter of work that is not quick, and after any long silence."""
    quarters = {math.ceil(total * quarter / 4) for quarter in range(1, 5)} if total else set()
    started_at = shown_at = time.monotonic()
    for done, item in enumerate(items, 1):
        yield item
        now = time.monotonic()
        is_milestone = done in quarters and now - started_at >= _QUICK_S
        if is_milestone or now - shown_at >= _LONGEST_SILENCE_S:
            share = f" of {total} ({done / total:.0%})" if total else ""
            print(f"{description}: {done}{share} after {now - started_at:.0f} s", file=sys.stderr)
            shown_at = now
