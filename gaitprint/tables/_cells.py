"""The cells of a line, and the numbers and times in them."""

from __future__ import annotations

import csv
import math
import re
from collections.abc import Iterable

DAY_S = 86_400
# As a separator, " " stands for any run of spaces and tabs. With this one, each space ends a cell.
ONE_SPACE = "one space"

_MISSING = frozenset(["", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "inf", "-inf"])
_SWITCH = {"on": 1.0, "true": 1.0, "yes": 1.0, "off": 0.0, "false": 0.0, "no": 0.0}
_FULL_WIDTH = str.maketrans("＋－．，", "+-.,")
_NUMBER = re.compile(r"[+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][+-]?\d+)?")
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(?:[,' \xa0\u202f]\d{3})+(?:\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(?:[.' \xa0\u202f]\d{3})+(?:,\d*)?"),
}
_TIME = re.compile(
    r"(?P<date>(?:[A-Z][a-z]{2},? )?(?:\d{1,4}[-/. ]\w{1,3}[-/. ]\d{1,4}\.?[T_, ]{1,2}"
    r"|[A-Z][a-z]{2} \d\d?,? (?:\d{4},? )?)|\d{1,4} days? )?"
    r"(?P<first>\d\d?)(?P<mark>(?(date)[-:.]|:))(?P<second>\d\d?)(?:(?P=mark)(?P<third>\d\d?))?"
    r"(?:(?P<point>[-.,:_])(?P<fraction>\d{1,12}))?\s?(?P<half>[AaPp][Mm])?"
    r"\s?(?:Z|[A-Z]{3,4})?\s?(?:[+-]\d\d?(?::?\d\d)?)?"
    # A zone's name, as Java, JavaScript and Go write it, and the year that C puts last.
    r"(?:\s?\[[\w/+-]+\]|\s?\([A-Za-z ]+\)| [A-Z][a-z]+/[\w/+-]+| [A-Z]{3,5})?(?(date)(?: \d{4})?)"
)
# Between spaces, a time stays with its date and a unit with its heading.
_SPACED = re.compile(
    r'"([^"]*)"|(\d+[-/.]\w+[-/.]\d+ \d+:\S+(?: \[[\w/+-]+\])?|\S+(?: [(\[]\S{1,12}[)\]])?)'
)


def split(line: str, separator: str) -> list[str]:
    """Return the cells of one line, without quotes or padding."""
    if separator == ONE_SPACE:
        return line.rstrip().split(" ")
    if separator == " ":
        return [quoted or bare for quoted, bare in _SPACED.findall(line)]
    cells = line.split(separator)
    if '"' in line and len(line) < csv.field_size_limit():
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def is_value(cell: str) -> bool:
    """Tell whether a cell holds a number, a time or the state of a switch."""
    return len(cell) < 96 and bool(
        _NUMBER.fullmatch(cell)
        or is_time(cell)
        or cell.lower() in _SWITCH
        or any(pattern.fullmatch(cell) for pattern in _GROUPED.values())
    )


def count_values(cells: Iterable[str]) -> int:
    """Count the cells that hold a value."""
    return sum(map(is_value, cells))


def is_time(cell: str) -> bool:
    """Tell whether a cell holds a time of day, with or without a date."""
    return _TIME.fullmatch(cell) is not None


def is_missing(cell: str) -> bool:
    """Tell whether a cell says that it has no value."""
    return cell.lower() in _MISSING


def decimal_mark(cells: Iterable[str], default: str | None = None) -> str:
    """Return the decimal mark of some cells. One like `1,234` counts only as a last resort."""
    cells = list(cells)
    if default != "," and not any("," in cell for cell in cells):
        return "."
    clear: list[str] = []
    unclear: list[str] = []
    for cell in cells:
        mark = "," if cell.rfind(",") > cell.rfind(".") else "."
        if mark in cell and is_value(cell) and not is_time(cell):
            groups = _GROUPED["." if mark == "," else ","].fullmatch(cell)
            (unclear if groups else clear).append(mark)
    votes = clear or ([] if default else unclear)
    return max(".,", key=votes.count) if votes else default or "."


def number(cell: str, decimal: str) -> float:
    """Return the number in a cell, or NaN."""
    if len(cell) >= 64:
        return math.nan
    if not cell.isascii():
        cell = cell.translate(_FULL_WIDTH)
    if _GROUPED[decimal].fullmatch(cell):
        cell = re.sub(rf"[^-\d{decimal}]", "", cell)
    if _NUMBER.fullmatch(cell):
        return float(cell.replace(",", "."))
    return _SWITCH.get(cell.lower(), math.nan)


class TimeParser:
    """Reads the times of one column as seconds.

    Each new date counts as the day after the last, so the order of day and month never matters.
    """

    def __init__(self, examples: Iterable[str]) -> None:
        self._days: dict[str | None, int] = {}
        self._second = "", math.nan
        # After a colon come whole milliseconds, perhaps unpadded, unless they run past 999.
        times = filter(None, map(_TIME.fullmatch, examples))
        self._has_milliseconds = all(int(time["fraction"] or 0) < 1000 for time in times)

    def __call__(self, cell: str) -> float:
        whole, _, fraction = cell.removesuffix("Z").rpartition(".")
        if not (fraction.isdecimal() and len(fraction) <= 12 and ":" in whole):
            return self._parse(cell)
        if whole != self._second[0]:  # most rows share their second with the row before
            self._second = whole, self._parse(whole + ".0")
        return self._second[1] + int(fraction) / 10.0 ** len(fraction)

    def _parse(self, cell: str) -> float:
        time = _TIME.fullmatch(cell.strip())
        if not time:
            return math.nan
        date, first, _, second, third, point, fraction, half = time.groups()
        if third or date or half:
            hours, minutes, seconds = int(first), int(second), float(third or 0)
        else:  # a spreadsheet shows a time with a fraction as minutes and seconds
            hours, minutes, seconds = 0, int(first), float(second)
        if half:
            hours = hours % 12 + 12 * (half.lower() == "pm")
        if fraction:
            digits = 3 if point == ":" and self._has_milliseconds else len(fraction)
            seconds += int(fraction) / 10**digits
        day = self._days.setdefault(date, len(self._days))
        return day * DAY_S + hours * 3600 + minutes * 60 + seconds
