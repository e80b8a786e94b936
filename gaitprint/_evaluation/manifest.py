"""Manifests: tables that say whose walk each file is, as a person or a spreadsheet saves them."""

from __future__ import annotations

import codecs
import csv
import dataclasses
import io
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from gaitprint.plugin import InputError, ReadOptions

_REQUIRED = ("path", "subject")
_ROLES = {"enrol": "enrol", "enroll": "enrol", "probe": "probe"}


@dataclass(frozen=True, kw_only=True)
class Entry:
    """One row of a manifest.

    Attributes:
        written: The path as the manifest gives it.
        role: `enrol`, `probe` or `other`; None if the manifest has no such column.
    """

    path: Path
    written: str
    subject: str
    session: str
    role: str | None
    options: ReadOptions


@dataclass(frozen=True)
class Manifest:
    """The rows of a manifest, and what was odd about them."""

    entries: tuple[Entry, ...]
    warnings: tuple[str, ...]


def read_manifest(path: Path, options: ReadOptions | None = None) -> Manifest:
    """Read a manifest. `options` apply wherever a row does not give its own."""
    text, warnings = _decode(path)
    entries = []
    for line, row in _rows(path, text):
        try:
            entries.append(_entry(row, path.parent, options or ReadOptions()))
        except ValueError as error:
            raise _invalid(f"{path}, line {line}: {error}") from None
    if not entries:
        raise _invalid(f"{path} lists no walks; add a row for each file")
    if others := sum(entry.role == "other" for entry in entries):
        warnings.append(f"{path}: rows left out, as their role is not enrol or probe: {others}")
    return Manifest(tuple(entries), tuple(warnings))


def _rows(path: Path, text: str) -> Iterator[tuple[int, dict[str, str]]]:
    """Yield the line number and cells of each row below the headings."""
    for separator in ",;\t|":
        reader = csv.reader(
            io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True
        )
        rows = ([cell.strip() for cell in row] for row in reader)
        try:
            # The search for the headings passes over titles and `sep=` lines.
            for row in rows:
                headings = [cell.lower() for cell in row]
                if set(_REQUIRED) <= set(headings):
                    for cells in filter(any, rows):
                        if any(cells[len(headings) :]):
                            raise csv.Error(f"line {reader.line_num} has more cells than headings")
                        cells += [""] * len(headings)
                        yield reader.line_num, dict(zip(headings, cells, strict=False))
                    return
        except csv.Error as error:
            raise _invalid(f"{path}: {error}; save the manifest as CSV") from None
    raise _invalid(f"{path} is no manifest; give a CSV file with the columns path and subject")


def _decode(path: Path) -> tuple[str, list[str]]:
    """Return a file's text, with a warning if its encoding is a guess."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise _invalid(f"cannot read {path} ({error.strerror}); check the path") from None
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", errors="replace"), []
    try:
        return data.decode("utf-8-sig"), []
    except UnicodeDecodeError:
        warning = f"{path} was read as Windows-1252; if names look wrong, save it as UTF-8"
        return data.decode("cp1252", errors="replace"), [warning]


def _entry(row: Mapping[str, str], folder: Path, options: ReadOptions) -> Entry:
    for column in _REQUIRED:
        if not row[column] or "\0" in row[column]:
            raise ValueError(f"there is no {column}; fill it in or delete the row")
    path = folder / row["path"]
    if "\\" in row["path"] and not path.exists():
        path = folder / row["path"].replace("\\", "/")
    return Entry(
        path=path,
        written=row["path"],
        subject=row["subject"],
        session=row.get("session", ""),
        role=_ROLES.get(row["role"].lower(), "other") if "role" in row else None,
        options=dataclasses.replace(
            options,
            sensor=row.get("sensor", "").lower() or options.sensor,
            rate_hz=_rate_hz(row["rate"]) if row.get("rate") else options.rate_hz,
            unit=row.get("unit", "").lower() or options.unit,
            side=row.get("side", "").lower() or options.side,
        ),
    )


def _rate_hz(cell: str) -> float:
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        raise ValueError(f"the rate {cell!r} is no number; give samples a second") from None


def _invalid(message: str) -> InputError:
    return InputError(message, code="INVALID_MANIFEST")
