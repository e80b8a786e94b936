"""The series of samples in a JSON file, each as tab-separated text.

A series is an array of records, an array of rows, or a set of arrays that are its columns. It may
lie at any depth, come in batches, or be mixed with other series whose records a key such as
`sensor` tells apart. Text that is no number or time is left out.
"""

from __future__ import annotations

import io
import itertools
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache, partial
from typing import Any, BinaryIO, TypeAlias

from gaitprint._reading.json_stream import ITEM, Item, JsonStream, Path, check_depth
from gaitprint._reading.parts import (
    RATE_LABEL,
    Parts,
    check_shape,
    check_size,
    heading_line,
    rate_line,
)
from gaitprint.plugin import Limits

# Keys, in lower case without punctuation, by what they hold.
_LABELS = ("sensor", "sensortype", "sensorname", "type", "name", "kind", "topic", "sensorid")
_WRAPPERS = {"value", "values", "data", "payload", "buffer", "items", "samples", "readings"}
_HEADINGS = {"columns", "fields", "header", "headers", "channels", "sensors"}
_CLOCKS = {"t", "ts", "time", "times", "timestamp", "timestamps"}
_UNITS = ("unit", "units")
_AXES = ("x", "y", "z")

# A series with one of these in its name lends the name to its bare x, y and z.
_QUANTITY = re.compile(
    r".*?(?i:acc(?![ou])|gyr|mag|grav|rotat|orient|angular|attitude|compass|posit|veloc)"
    r"(?:(?<=[A-Z])[A-Z]+|[a-z]*)"
)
# Keys that number the elements: pandas's index, a time, or Firebase's push id.
_INDEX = re.compile(r"\d+(?:\.\d+)?|-[\w-]{19}")
_is_value = re.compile(r"[-+]?\.?\d[\w:.+/ -]{0,40}", re.ASCII).fullmatch
_EPOCH_DIGITS = 10
_LONGEST_VECTOR = 9
_ROWS_PER_CHUNK = 1024

_Row: TypeAlias = dict[str, str]


def series(file: BinaryIO, limits: Limits, notes: list[str]) -> Parts:
    """Parse a file and return its series by name. A file that is cut short adds to `notes`.

    Raises:
        NotJsonError: Something other than JSON follows the first value.
        InputError: The JSON is damaged.
        LimitError: A series is too long or too wide, or the values nest too deeply.
    """
    stream, collector = JsonStream(file, limits), _Collector(limits)
    for path, value in stream:
        collector.add(path, value, {})
    if stream.is_cut:
        notes.append("the JSON stops before its end: the file may be truncated")
    return collector.parts()


class _Table:
    """Rows as lines of text. A column is added when a row first has it."""

    def __init__(self) -> None:
        self.columns: dict[str, None] = {}
        self.count = 0
        self._text = io.BytesIO()

    def append(self, row: _Row) -> int:
        """Add a row, and return its size in bytes."""
        if not row.keys() <= self.columns.keys():
            self.columns |= dict.fromkeys(row)
        self.count += 1
        line = "\t".join([row.get(column, "") for column in self.columns])
        return self._text.write(f"{line}\n".encode())

    def lines(self) -> Iterator[bytes]:
        """Yield the rows, padded to the full width and without line ends."""
        self._text.seek(0)
        for line in self._text:
            yield line[:-1] + b"\t" * (len(self.columns) - 1 - line.count(b"\t"))


class _Collector:
    """Sorts the values of a file into tables, by their paths."""

    def __init__(self, limits: Limits) -> None:
        self._limits, self._size = limits, 0
        self._records: dict[Path, _Table] = {}
        self._columns: dict[Path, _Table] = {}
        self._headings: dict[Path, list[str]] = {}
        self._labels: dict[Item, str] = {}
        self._units: dict[Path, str] = {}
        self._rates: dict[Path, str] = {}

    def add(self, path: Path, value: object, clock: _Row) -> None:
        """Take one value. `clock` is the time of the batch that it came in."""
        check_depth(len(path), self._limits)
        *above, key = path
        if isinstance(key, str) and _INDEX.fullmatch(key):
            if len(key) >= _EPOCH_DIGITS and key[0].isdigit():
                clock = {"time key": key}
            path, key = (*above, ITEM), ITEM
        if isinstance(value, dict):
            self._add_object(path, value, clock)
        elif isinstance(value, list):
            self._add_array(path, value, clock)
        elif isinstance(key, str):
            self._add_setting(tuple(above), _plain(key), value)
        else:
            self._append(self._columns, tuple(above), {"": _cell(value)})

    def _add_object(self, path: Path, members: dict[str, Any], clock: _Row) -> None:
        texts = {_plain(key): value for key, value in members.items() if isinstance(value, str)}
        if label := next((texts[key] for key in _LABELS if key in texts), None):
            path = (*path, label[:60], *path[-1:] * (path[-1] is ITEM))
        row: _Row = {}
        if path[-1] is ITEM and _flatten(members, "", row, self._limits, len(path)):
            if row:
                has_clock = not clock or any("time" in name.lower() for name in row)
                self._append(self._records, path[:-1], row if has_clock else clock | row)
            if unit := texts.get("unit") or texts.get("units"):
                self._add_setting(path[:-1], "unit", unit)
            return
        clock = {key: texts[key] for key in texts if key in _CLOCKS and _cell(texts[key])} or clock
        for key, value in members.items():
            self.add((*path, key), value, clock)

    def _add_array(self, path: Path, values: list[Any], clock: _Row) -> None:
        key = path[-1]
        if isinstance(key, str) and _plain(key) in _HEADINGS and (names := _names(values)):
            self._headings[_kept(path[:-1])] = names
        elif key is ITEM and values and not any(isinstance(v, dict | list) for v in values):
            if path[:-1] not in self._records and (names := _names(values)):
                self._headings[_kept(path[:-1])] = names
            else:
                row = {str(place): _cell(value) for place, value in enumerate(values)}
                self._append(self._records, path[:-1], row)
        else:
            for value in values:
                self.add((*path, ITEM), value, clock)

    def _add_setting(self, owner: Path, key: str, value: object) -> None:
        if not isinstance(value, str):
            return
        if key in _LABELS and isinstance(item := owner[-1], Item) and item is not ITEM:
            self._labels.setdefault(item, value[:60])
        elif key in _UNITS:
            self._units[_kept(owner)] = value[:20]
        elif re.fullmatch(r"[1-9]\d{0,5}(?:\.\d{1,20})?", value):
            if RATE_LABEL.fullmatch(key):
                self._rates[_kept(owner)] = value
            elif key == "intervalms":
                self._rates[_kept(owner)] = f"{1000 / float(value):f}"

    def _append(self, tables: dict[Path, _Table], path: Path, row: _Row) -> None:
        if (table := tables.get(path)) is None:
            table = tables[path] = _Table()
            check_shape(self._limits, columns=len(tables))
        self._size += table.append(row)
        if table.count > self._limits.max_samples or len(table.columns) > self._limits.max_columns:
            check_shape(self._limits, samples=table.count, columns=len(table.columns))
        check_size(self._size, self._limits)

    def parts(self) -> Parts:
        """Return every table that has more than one row."""
        batches: dict[tuple[str, bytes], list[_Table]] = {}
        for path, table in self._records.items():
            batches.setdefault((self._name(path), self._top(path, table)), []).append(table)
        parts: Parts = {}
        for (name, top), tables in batches.items():
            if sum(table.count for table in tables) > 1:
                unique = f"{name} {len(parts) + 1}" if name in parts else name
                parts[unique] = partial(_stacked, top, tables)
        for paths in self._column_sets():
            top = self._rate(paths[0]) + heading_line(map(self._column_heading, paths))
            name = self._name(paths[0][:-1])
            unique = f"{name} {len(parts) + 1}" if name in parts else name
            parts[unique] = partial(_side_by_side, top, [self._columns[path] for path in paths])
        return parts

    def _column_sets(self) -> Iterable[list[Path]]:
        """Group arrays of one length, but keep apart those of objects with their own clocks."""
        kept = {p: _kept(p) for p, table in self._columns.items() if table.count > _LONGEST_VECTOR}
        clocked = {keys[:-1] for keys in kept.values() if keys and _plain(keys[-1]) in _CLOCKS}
        sets: dict[tuple[int, Path], list[Path]] = {}
        for path, keys in kept.items():
            owner = keys[:-1] if keys[:-1] in clocked else ()
            sets.setdefault((self._columns[path].count, owner), []).append(path)
        return sets.values()

    def _keys(self, path: Path) -> list[str]:
        keys = (key if isinstance(key, str) else self._labels.get(key) for key in _kept(path))
        return [key for key in keys if key]

    def _name(self, path: Path) -> str:
        return "/".join(self._keys(path)).replace(".", "/") or "samples"

    def _top(self, path: Path, table: _Table) -> bytes:
        """Return the lines above a table of records or rows: its rate and its headings."""
        names = list(table.columns)
        if all(map(str.isdigit, names)):
            names = _nearest(self._headings, path) or []
            if not names and len(table.columns) == len(_AXES):
                names = list(_AXES)
        headings = heading_line(self._heading(path, name) for name in names) if names else b""
        return self._rate(path) + headings

    def _column_heading(self, path: Path) -> str:
        return self._heading(path, "".join(self._keys(path)[-1:]))

    def _heading(self, path: Path, name: str) -> str:
        if name.lower() not in _AXES:
            return name
        quantities = filter(None, map(_QUANTITY.match, reversed(self._keys(path))))
        quantity, unit = next(quantities, None), _nearest(self._units, path)
        return " ".join(filter(None, [quantity and quantity[0], name, unit and f"({unit})"]))

    def _rate(self, path: Path) -> bytes:
        """Take the nearest rate above `path`, or else the only one in the file."""
        rates = set(self._rates.values())
        rate = _nearest(self._rates, path) or (rates.pop() if len(rates) == 1 else None)
        return rate_line(rate) if rate else b""


@lru_cache(maxsize=1024)
def _cut_down(key: str) -> str:
    return re.sub(r"[\W_]", "", key.lower())


def _plain(key: object) -> str:
    return _cut_down(key[:60]) if isinstance(key, str) else ""


def _kept(path: Path) -> Path:
    """Return a path without the steps that say nothing of what lies there."""
    return tuple(key for key in path if key is not ITEM and _plain(key) not in _WRAPPERS)


def _nearest(settings: Mapping[Path, Any], path: Path) -> Any:
    keys = _kept(path)
    owners = (keys[:length] for length in range(len(keys), -1, -1))
    return next((settings[owner] for owner in owners if owner in settings), None)


def _cell(value: object) -> str:
    if isinstance(value, str):
        return value if _is_value(value) else ""
    return str(int(value)) if isinstance(value, bool) else ""


def _names(values: Sequence[Any]) -> list[str]:
    """Return the headings that an array lists, as text or as objects with a name and a unit."""
    names = []
    for value in values:
        if isinstance(value, dict) and value.keys() <= {"name", "type", *_UNITS}:
            unit = value.get("unit") or value.get("units")
            value = f"{value.get('name')} ({unit})" if unit else value.get("name")
        if not isinstance(value, str) or _is_value(value) or value == "NaN":
            return []
        names.append(value)
    return names


def _flatten(members: dict[str, Any], prefix: str, row: _Row, limits: Limits, depth: int) -> bool:
    """Put a record's values in `row`. Return False if it holds a series, and so is no record."""
    check_depth(depth, limits)
    for key, value in members.items():
        if isinstance(value, list):
            if len(value) > _LONGEST_VECTOR or any(isinstance(v, dict | list) for v in value):
                return False
            value = dict(zip([*_AXES, *"456789"], value, strict=False))
        elif isinstance(value, dict) and _INDEX.fullmatch(next(iter(value), "")):
            return False
        if isinstance(value, dict):
            inner = prefix if _plain(key) in _WRAPPERS else f"{prefix}{key[:60]} "
            if not _flatten(value, inner, row, limits, depth + 1):
                return False
        elif cell := _cell(value):
            row[prefix + key] = cell
    return bool(prefix) or not _INDEX.fullmatch(next(iter(members), ""))


def _stacked(top: bytes, tables: Sequence[_Table]) -> Iterator[bytes]:
    return _chunks(top, itertools.chain.from_iterable(table.lines() for table in tables))


def _side_by_side(top: bytes, columns: Sequence[_Table]) -> Iterator[bytes]:
    return _chunks(top, map(b"\t".join, zip(*(one.lines() for one in columns), strict=True)))


def _chunks(top: bytes, lines: Iterator[bytes]) -> Iterator[bytes]:
    yield top
    while batch := list(itertools.islice(lines, _ROWS_PER_CHUNK)):
        yield b"\n".join(batch) + b"\n"
