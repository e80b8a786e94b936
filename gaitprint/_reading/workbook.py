"""The sheets of an .xlsx workbook as tab-separated text."""

from __future__ import annotations

import codecs
import datetime
import io
import itertools
import re
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from functools import partial
from typing import IO, Any, BinaryIO, cast

from gaitprint._reading.parts import MAX_PARTS, RATE_LABEL, Parts, check_shape, rate_line
from gaitprint.plugin import Limits

_ROWS_PER_CHUNK = 64
_EXCEL_ROWS = 2**20
_MAX_SETTINGS = 40
_BREAKS = re.compile(r"[\t\r\n]")
_OTHER_ENCODING = re.compile(rb"<\?xml[^>]*encoding=[\"'](?!utf-8)|\xff\xfe|\xfe\xff", re.I)


@contextmanager
def sheets(file: BinaryIO, limits: Limits) -> Iterator[Parts]:
    """Open a workbook, and give its sheets by name.

    A sampling rate on a first sheet of settings, where Xsens MVN puts it, is repeated above the
    other sheets.
    """
    from openpyxl.reader.excel import ExcelReader

    reader = ExcelReader(file, read_only=True, data_only=True, keep_links=False)
    with closing(reader.archive), _LenientArchive(file) as reader.archive:
        reader.read()
        found = reader.wb.worksheets
        rate = _stated_rate(found[0]) if 1 < len(found) <= MAX_PARTS else b""
        yield {
            sheet.title: partial(_text, sheet, rate if place else b"", limits)
            for place, sheet in enumerate(found)
        }


class _LenientArchive(zipfile.ZipFile):
    """Replaces bytes that are invalid in UTF-8 XML. MVN writes file paths in a code page."""

    def open(self, name: Any, *args: Any, **kwargs: Any) -> IO[bytes]:
        member = super().open(name, *args, **kwargs)
        start = cast("zipfile.ZipExtFile", member).peek(200)
        return member if _OTHER_ENCODING.match(start) else _valid_utf8(member)


def _valid_utf8(member: IO[bytes]) -> IO[bytes]:
    decode = codecs.getincrementaldecoder("utf-8")("replace").decode

    class Recoded(io.BytesIO):
        def read(self, size: int | None = -1) -> bytes:
            while chunk := member.read(-1 if size is None else size):
                if text := decode(chunk):
                    return text.encode()
            return b""

        def close(self) -> None:
            member.close()

    return Recoded()


def _rows(sheet: Any, most: int) -> Iterator[tuple[object, ...]]:
    sheet.reset_dimensions()  # some writers state them wrongly
    return itertools.islice(sheet.iter_rows(values_only=True), most)


def _stated_rate(sheet: Any) -> bytes:
    """Return the line for the rate on a short sheet of labels and values, or nothing."""
    rows = list(_rows(sheet, _MAX_SETTINGS + 1))
    for row in rows if len(rows) <= _MAX_SETTINGS else ():
        for label, value in itertools.pairwise(cell for cell in row if cell is not None):
            number = re.fullmatch(r"(\d+(?:[.,]\d+)?) ?(?:Hz)?", str(value))
            if number and RATE_LABEL.fullmatch(str(label).strip()):
                return rate_line(number[1])
    return b""


def _text(sheet: Any, banner: bytes, limits: Limits) -> Iterator[bytes]:
    yield banner
    rows = _rows(sheet, _EXCEL_ROWS)
    while batch := list(itertools.islice(rows, _ROWS_PER_CHUNK)):
        check_shape(limits, columns=max(map(len, batch)))
        yield "".join(map(_line, batch)).encode(errors="replace")


def _line(row: Iterable[object]) -> str:
    return "\t".join(map(_cell, row)) + "\n"


def _cell(value: object) -> str:
    if isinstance(value, float):
        return str(value)
    if isinstance(value, datetime.timedelta):
        value = value.total_seconds()
    return "" if value is None else _BREAKS.sub(" ", str(value))
