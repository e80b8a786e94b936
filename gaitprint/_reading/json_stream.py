"""Parses JSON and JSON Lines of any length, about a megabyte at a time.

`json` decodes each value that fits in the window. A larger array or object is entered, and its
members are decoded one by one. Numbers stay text, so that no digit is lost.
"""

from __future__ import annotations

import codecs
import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import BinaryIO, TypeAlias

from gaitprint._call import stop_if_cancelled
from gaitprint.plugin import InputError, LimitError, Limits

_WINDOW = 1024**2
_START = re.compile(r'\s*(?:\{\s*["}]|\[\s*[\[{\]]|\[\s*(?:"[^"\n]*"|-?\d[\d.eE+-]*)\s*,)')
_GAP = re.compile(r"[\s,\0\x1e]*")  # apps that append records leave stray commas
_COLON = re.compile(r"\s*:\s*")
_LAST_TOKEN = re.compile(r'(?:"(?:[^"\\\n]|\\.?)*"?|[\w.+-]*)\s*')
_decode = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str).raw_decode


@dataclass(eq=False)
class Item:
    """In a path, the element of an array. One that is too large to decode whole has its own."""


ITEM = Item()
Path: TypeAlias = tuple[str | Item, ...]


class NotJsonError(Exception):
    """The file only starts as JSON, like a table under a header in JSON."""


def is_json(head: bytes) -> bool:
    """Tell whether a file starts with a JSON array or object."""
    return bool(_START.match(head[:1024].decode(_encoding(head), "replace")))


def check_depth(depth: int, limits: Limits) -> None:
    """Raise `LimitError` if values nest deeper than the limit that XML has too."""
    if depth > limits.max_xml_depth:
        raise LimitError(
            f"the JSON nests deeper than {limits.max_xml_depth} levels; "
            "export it again, or raise the max_xml_depth setting",
            code="TOO_DEEP",
        )


def _encoding(head: bytes) -> str:
    is_wide = head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return "utf-16" if is_wide else "utf-8-sig"


class JsonStream:
    """Iterates over a file's values, each with its path. The top level counts as an array.

    Attributes:
        is_cut: After the iteration, whether the file stopped inside a value.
    """

    def __init__(self, file: BinaryIO, limits: Limits) -> None:
        self.is_cut = False
        self._file, self._limits = file, limits
        self._to_text = codecs.getincrementaldecoder(_encoding(file.read(2)))("replace").decode
        self._text, self._place, self._lines_before = "", 0, 0
        self._has_more = True
        file.seek(0)

    def __iter__(self) -> Iterator[tuple[Path, object]]:
        try:
            while start := self._next_character():
                if start not in "[{":
                    raise NotJsonError
                yield from self._value((ITEM,))
        except EOFError:
            self.is_cut = True

    def _value(self, path: Path) -> Iterator[tuple[Path, object]]:
        start = self._next_character()
        try:
            value, end = _decode(self._text, self._place)
        except (ValueError, RecursionError):
            if start not in ("[", "{"):
                raise self._fault() from None
        else:
            self._place = end
            yield path, value
            return
        check_depth(len(path), self._limits)
        self._place += 1
        if start == "{" and path[-1] is ITEM:
            path = (*path[:-1], Item())
        while self._next_character() != ("]" if start == "[" else "}"):
            yield from self._value((*path, ITEM if start == "[" else self._key()))
        self._place += 1

    def _key(self) -> str:
        try:
            key, end = _decode(self._text, self._place)
        except (ValueError, RecursionError):
            raise self._fault() from None
        if not (isinstance(key, str) and (colon := _COLON.match(self._text, end))):
            raise self._fault()
        self._place = colon.end()
        return key

    def _next_character(self) -> str:
        """Skip to the next token, with a window of text after it. Return nothing at the end."""
        while True:
            gap = _GAP.match(self._text, self._place)
            self._place = gap.end() if gap else self._place
            if not self._has_more or len(self._text) - self._place >= _WINDOW:
                return self._text[self._place : self._place + 1]
            stop_if_cancelled()
            chunk = self._file.read(_WINDOW)
            self._has_more = bool(chunk)
            self._lines_before += self._text.count("\n", 0, self._place)
            self._text, self._place = self._text[self._place :] + self._to_text(chunk), 0

    def _fault(self) -> Exception:
        rest = self._text[self._place :]
        if not self._has_more and len(rest) < 1000 and _LAST_TOKEN.fullmatch(rest):
            return EOFError()
        line = self._lines_before + self._text.count("\n", 0, self._place) + 1
        return InputError(
            f"the JSON is damaged at line {line}; export the recording again", code="DAMAGED_FILE"
        )
