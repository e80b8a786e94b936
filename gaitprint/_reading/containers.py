"""Opens a source, and takes off whatever is wrapped round the recording: gzip, zip or xlsx."""

from __future__ import annotations

import errno
import gzip
import io
import itertools
import os
import tempfile
import zipfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from pathlib import Path
from typing import IO, BinaryIO, cast

from gaitprint._call import stop_if_cancelled
from gaitprint._reading.workbook import sheets
from gaitprint.plugin import GaitprintError, InputError, LimitError, Limits, StoreError

HEAD_BYTES = 64 * 1024
_IN_MEMORY_BYTES = 32 * 1024**2
_MAX_PARTS = 64
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"

Parts = dict[str, Callable[[], Iterator[bytes]]]
Sureness = Callable[[str, bytes], tuple[float, bool]]


def open_content(
    source: str | os.PathLike[str] | BinaryIO,
    limits: Limits,
    sureness: Sureness,
    stack: ExitStack,
) -> tuple[BinaryIO, list[str]]:
    """Return the recording as a seekable file that `stack` closes, and what was inferred.

    Of an archive or a workbook, it is the part whose name and head have the highest `sureness`.
    """
    notes: list[str] = []
    try:
        file = _open(source, limits, stack)
    except (OSError, ValueError) as error:
        raise InputError(
            f"cannot read the file ({getattr(error, 'strerror', None) or error}); check its path",
            code="UNREADABLE_FILE",
        ) from None
    with _unpacking():
        if peek(file, 2) == b"\x1f\x8b":
            file = _spool(_chunks(gzip.GzipFile(fileobj=file, mode="rb")), limits, stack)
        if peek(file, 4) == b"PK\x03\x04":
            file = _spool(_best_part(file, limits, sureness, notes, stack), limits, stack)
    _check_content(peek(file, HEAD_BYTES))
    return file, notes


def peek(file: BinaryIO, size: int) -> bytes:
    """Return the start of `file`, and leave it at its start."""
    file.seek(0)
    head = file.read(size)
    file.seek(0)
    return head


def _open(source: str | os.PathLike[str] | BinaryIO, limits: Limits, stack: ExitStack) -> BinaryIO:
    if isinstance(source, str | os.PathLike):
        source = stack.enter_context(Path(source).open("rb"))  # noqa: SIM115
    elif isinstance(source, io.TextIOBase) or not hasattr(source, "read"):
        raise InputError(
            f"cannot read a recording from a {type(source).__name__}; "
            "give a path, a file open in binary mode or a Recording"
        )
    if not (isinstance(source, io.IOBase) and source.seekable()):
        return _spool(_chunks(source), limits, stack)
    source.seek(0, os.SEEK_END)
    _check_size(source.tell(), limits)
    return source


@contextmanager
def _unpacking() -> Iterator[None]:
    """Blame the file: zipfile, its codecs and openpyxl raise almost anything for a damaged one."""
    try:
        yield
    except GaitprintError:
        raise
    except EOFError:
        raise InputError(
            "the compressed file is truncated; copy it again", code="TRUNCATED_FILE"
        ) from None
    except Exception as error:
        if isinstance(error, OSError) and error.errno == errno.ENOSPC:
            raise StoreError("no room to unpack the file; free some temporary space") from None
        raise InputError(
            "the archive or workbook is truncated, damaged or encrypted; copy or save it again",
            code="DAMAGED_FILE",
        ) from None


def _chunks(file: IO[bytes] | gzip.GzipFile) -> Iterator[bytes]:
    return iter(partial(file.read, HEAD_BYTES), b"")


def _spool(chunks: Iterable[bytes], limits: Limits, stack: ExitStack) -> BinaryIO:
    spool = stack.enter_context(tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES))  # noqa: SIM115
    for chunk in chunks:
        stop_if_cancelled()
        _check_size(spool.tell() + len(chunk), limits)
        spool.write(chunk)
    return cast("BinaryIO", spool)


def _best_part(
    file: BinaryIO,
    limits: Limits,
    sureness: Sureness,
    notes: list[str],
    stack: ExitStack,
) -> Iterator[bytes]:
    archive = stack.enter_context(zipfile.ZipFile(file))
    _check_size(sum(member.file_size for member in archive.infolist()), limits)
    is_workbook = "xl/workbook.xml" in archive.namelist()
    parts = stack.enter_context(sheets(file, limits)) if is_workbook else _members(archive)
    if not 0 < len(parts) <= _MAX_PARTS:
        raise InputError(
            f"the archive or workbook has {len(parts)} parts; give the one with the recording",
            code="SEVERAL_RECORDINGS",
        )
    scores = {name: sureness(name, _head(part())) for name, part in parts.items()}
    best = [name for name, score in scores.items() if score == max(scores.values())]
    if len(best) > 1 and not is_workbook:
        raise InputError(
            f"cannot tell which of {len(best)} files in the archive is the recording; "
            "unpack it and give one",
            code="SEVERAL_RECORDINGS",
        )
    if len(parts) > 1:
        notes.append(f"read {best[0][:60]!r}, one of {len(parts)} parts of the file")
    return parts[best[0]]()


def _members(archive: zipfile.ZipFile) -> Parts:
    def content(name: str) -> Iterator[bytes]:
        with closing(archive.open(name)) as member:
            yield from _chunks(member)

    names = [name for name in archive.namelist() if not name.endswith("/")]
    return {name: partial(content, name) for name in names if not name.startswith("__MACOSX/")}


def _head(chunks: Iterable[bytes]) -> bytes:
    head = b""
    for head in itertools.accumulate(chunks):
        if len(head) >= HEAD_BYTES:
            break
    return head[:HEAD_BYTES]


def _check_size(size: int, limits: Limits) -> None:
    if size > limits.max_file_bytes:
        raise LimitError(
            f"the file holds more than {limits.max_file_bytes:,} bytes, once unpacked; "
            "export a shorter part, or raise the max_file_bytes setting",
            code="TOO_LARGE",
        )


def _check_content(head: bytes) -> None:
    if len(head) < HEAD_BYTES and not head.strip(b" \t\r\n\0\xef\xbb\xbf\xff\xfe"):
        raise InputError("the file is empty; export the recording again", code="EMPTY_FILE")
    if head.startswith(_OLD_EXCEL):
        raise InputError(
            "the file is an old or encrypted Excel workbook; save it as .xlsx or CSV",
            code="BINARY_FILE",
        )
