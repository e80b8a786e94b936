"""Small pieces of output that commands share."""

from __future__ import annotations

import shutil
import sys
import textwrap
from collections.abc import Iterable, Mapping
from datetime import datetime

from gaitprint.commands import print_json, print_text, warn


def count(number: int, noun: str) -> str:
    """Return `1 walk` or `2 walks`."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def figure(value: float | None, spec: str, unit: str = "") -> str | None:
    """Format a number that may be missing."""
    return None if value is None else f"{value:{spec}}{unit}"


def moment(time: datetime) -> str:
    """Format a time in the user's zone."""
    return f"{time.astimezone():%Y-%m-%d %H:%M}"


def print_facts(facts: Mapping[str, object]) -> None:
    """Print labelled values, leaving out empty ones. Each item of a list starts a line."""
    indent = max(map(len, facts)) + 2
    for label, value in facts.items():
        items = value if isinstance(value, list | tuple) else [value]
        lines = [line for item in items if item is not None for line in wrap(str(item), indent)]
        for number, line in enumerate(lines):
            print_text(("" if number else label).ljust(indent) + line)


def wrap(text: str, indent: int = 0) -> list[str]:
    """Break text into lines that fit the terminal. Piped text stays on one line."""
    if not sys.stdout.isatty():
        return [text] if text else []
    width = max(shutil.get_terminal_size().columns - indent, 20)
    return textwrap.wrap(text, width, break_on_hyphens=False)


def print_outcome(result: object, sentence: str, as_json: bool) -> None:
    """Print the result of a write, as JSON or as a sentence."""
    if as_json:
        print_json(result)
    else:
        print_text(sentence)


def warn_about(name: str, warnings: Iterable[str]) -> None:
    """Print the warnings about a file or a subject."""
    for warning in warnings:
        warn(f"{name}: {warning}")
