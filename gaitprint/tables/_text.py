"""Bytes to text with plain line ends, whatever the encoding."""

from __future__ import annotations

import codecs
import io
import re
from collections.abc import Iterator
from typing import BinaryIO, SupportsInt

from gaitprint._call import stop_if_cancelled
from gaitprint.plugin import InputError

HEAD_BYTES = 64 * 1024
_BLOCK_CHARS = 1024**2
_CONTROL = re.compile(r"[\x01-\x08\x0e-\x19]")
# A row of commas that ends in a semicolon, as Arduino sketches and the WISDM data write it.
_TERMINATED = re.compile(r"^((?:[^,;\n]*,){2}[^;\n]*);$", re.MULTILINE)
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def counted(number: SupportsInt, noun: str) -> str:
    """Return `1 row` or `2 rows`, for a message."""
    return f"{int(number):,} {noun}{'' if int(number) == 1 else 's'}"


def head_text(head: bytes) -> str:
    """Return the whole lines in the start of a file, or nothing if the file is not text."""
    text = _tidy(head.decode(_encoding(head), "replace"))
    if len(_CONTROL.findall(text, 0, 2048)) > 16:
        return ""
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    return _unterminated(text if len(head) < HEAD_BYTES else text[: text.rfind("\n") + 1])


def blocks(file: BinaryIO, skip_lines: int) -> Iterator[str]:
    """Yield the text of a file in blocks of whole lines. Only the last can lack a line end."""
    file.seek(0)
    encoding = _encoding(file.read(HEAD_BYTES))
    file.seek(0)
    decode = io.IncrementalNewlineDecoder(
        codecs.getincrementaldecoder(encoding)("replace"), translate=True
    ).decode
    text, chunk = "", file.read(_BLOCK_CHARS)
    while chunk:
        stop_if_cancelled()
        following = file.read(_BLOCK_CHARS)
        text += _tidy(decode(chunk, final=not following))
        end = text.rfind("\n") + 1 if following else len(text)
        if len(text) - end > _BLOCK_CHARS:
            raise InputError(
                "a line is over a million characters long; export the recording again",
                code="DAMAGED_FILE",
            )
        yield _unterminated(text[:end].split("\n", skip_lines)[-1])
        text, chunk, skip_lines = text[end:], following, 0


def _unterminated(lines: str) -> str:
    return _TERMINATED.sub(r"\1", lines) if ";" in lines and ";\n" in lines else lines


def _tidy(text: str) -> str:
    return text.replace("\0", "").replace("\x1a", "").replace("−", "-")


def _encoding(head: bytes) -> str:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0:64:2].count(0), head[1:64:2].count(0)
    if max(even, odd) >= 16 and not min(even, odd):
        return "utf-16-le" if odd else "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return "cp1252"  # the Windows code pages mostly agree on what matters here: ° and µ
    return "utf-8"
