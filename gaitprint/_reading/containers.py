"""Opens a source, and takes the recording out of its container.

gzip and zip are unpacked. Workbooks, Parquet and JSON become tab-separated text, so that the table
sensors find their columns, clocks and units as in any other table.
"""

from __future__ import annotations

import errno
import gzip
import io
import itertools
import os
import tempfile
import zipfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import cached_property, partial
from pathlib import PurePosixPath
from typing import IO, BinaryIO, NamedTuple, cast

from gaitprint._api.paths import open_path
from gaitprint._call import stop_if_cancelled
from gaitprint._reading import gyroscope, json_tables, parquet
from gaitprint._reading.json_stream import NotJsonError, is_json
from gaitprint._reading.parts import MAX_PARTS, Parts, check_size
from gaitprint._reading.sections import has_sections, plain_text, sections
from gaitprint._reading.signatures import UNKNOWN_BINARY, is_binary, known_format
from gaitprint._reading.workbook import sheets
from gaitprint.plugin import GaitprintError, InputError, Limits, StoreError

HEAD_BYTES = 64 * 1024

_IN_MEMORY_BYTES = 32 * 1024**2
_MAX_NESTING = 3
_GZIP, _ZIP = b"\x1f\x8b", b"PK\x03\x04"
_UNKNOWN_TABLE = b"first,second\n1,5\n7,2\n3,4\n"

Sureness = Callable[[str, bytes], tuple[float, bool]]


class Content(NamedTuple):
    """A source, unpacked.

    Attributes:
        file: The recording, seekable.
        notes: A warning for each choice that was made.
        open_gyroscope: Unpacks the part that holds a gyroscope, if it is not the recording's own.
    """

    file: BinaryIO
    notes: list[str]
    open_gyroscope: Callable[[], BinaryIO] | None


def open_content(
    source: str | os.PathLike[str] | BinaryIO,
    limits: Limits,
    sureness: Sureness,
    stack: ExitStack,
    own_sureness: Sureness,
) -> Content:
    """Open a source and unpack it.

    Args:
        source: The path of a file or of a folder of frames, or a binary file, seekable or not.
        limits: They hold for the source, and for everything unpacked from it.
        sureness: Ranks a part by its name and head. The first number is the best sensor's score.
        stack: Closes whatever is opened.
        own_sureness: As `sureness`, of the sensors that parse files themselves and so may want a
            container as it is.

    Raises:
        InputError: The file is unreadable, empty, damaged, or in a format that no sensor reads.
        LimitError: It is past a limit.
    """
    try:
        file = _open(source, limits, stack)
    except (OSError, ValueError) as error:
        raise InputError(
            f"cannot read the file ({getattr(error, 'strerror', None) or error}); check its path",
            code="UNREADABLE_FILE",
        ) from None
    name = source if isinstance(source, str | os.PathLike) else getattr(source, "name", "")
    unpacker = _Unpacker(str(name), limits, sureness, own_sureness, stack)
    return Content(unpacker.unpack(file), unpacker.notes, unpacker.open_gyroscope)


def peek(file: BinaryIO, size: int) -> bytes:
    """Return the start of `file`, and leave it at its start."""
    file.seek(0)
    head = file.read(size)
    file.seek(0)
    return head


def _open(source: str | os.PathLike[str] | BinaryIO, limits: Limits, stack: ExitStack) -> BinaryIO:
    if isinstance(source, str | os.PathLike):
        source = stack.enter_context(open_path(source))
    elif isinstance(source, io.TextIOBase) or not hasattr(source, "read"):
        raise InputError(
            f"cannot read a recording from a {type(source).__name__}; "
            "give a path, a file open in binary mode or a Recording"
        )
    if not (isinstance(source, io.IOBase) and source.seekable()):
        return _spool(_chunks(source), limits, stack)
    source.seek(0, os.SEEK_END)
    check_size(source.tell(), limits)
    return source


class _Unpacker:
    """Unpacks one source. A sensor that claims a container itself gets it as it is."""

    def __init__(
        self,
        name: str,
        limits: Limits,
        sureness: Sureness,
        own_sureness: Sureness,
        stack: ExitStack,
    ) -> None:
        self.notes: list[str] = []
        self.open_gyroscope: Callable[[], BinaryIO] | None = None
        self._name, self._limits, self._stack = name, limits, stack
        self._sureness, self._own_sureness = sureness, own_sureness

    def unpack(self, file: BinaryIO) -> BinaryIO:
        for _ in range(_MAX_NESTING):
            head = peek(file, HEAD_BYTES)
            if head.startswith(_GZIP):
                with _blaming_the("compressed file"):
                    file = self._spool(_chunks(gzip.GzipFile(fileobj=file, mode="rb")))
            elif head.startswith(_ZIP) and not self._is_archive_claimed(head):
                self._refuse_known_format(head)
                with _blaming_the("archive or workbook"):
                    file = self._spool(self._from_archive(file))
            else:
                break
        head = peek(file, HEAD_BYTES)
        if len(head) < HEAD_BYTES and not head.strip(b" \t\r\n\0\xef\xbb\xbf\xff\xfe"):
            raise InputError("the file is empty; export the recording again", code="EMPTY_FILE")
        if head.startswith(parquet.MAGIC) and self._is_unclaimed(head):
            with _blaming_the("Parquet file"):
                return self._spool(parquet.table_text(file, self._limits))
        if is_json(head) and self._is_unclaimed(head):
            with suppress(NotJsonError):
                return self._spool(self._from_json(file))
        if has_sections(head) and self._is_unclaimed(head):
            parts = sections(self._spool(plain_text(file)))
            return self._spool(self._chosen(parts, self._best(parts, self._sureness)[0]))
        self._refuse_known_format(head)
        if is_binary(head) and self._any_table and not self._score(head):
            raise InputError(UNKNOWN_BINARY, code="BINARY_FILE")
        return file

    def _from_archive(self, file: BinaryIO) -> Iterator[bytes]:
        archive = self._stack.enter_context(zipfile.ZipFile(file))
        check_size(sum(member.file_size for member in archive.infolist()), self._limits)
        if "xl/workbook.xml" in archive.namelist():
            parts = self._stack.enter_context(sheets(file, self._limits))
            return self._chosen(parts, self._best(parts, self._sureness)[0])
        parts = _members(archive)
        best = self._best(parts, self._rank_member)
        if len(best) > 1:
            raise InputError(
                f"cannot tell which of {len(best)} files in the archive is the recording; "
                "unpack it and give one",
                code="SEVERAL_RECORDINGS",
            )
        self._name = best[0]
        return self._chosen(parts, best[0])

    def _from_json(self, file: BinaryIO) -> Iterator[bytes]:
        parts = json_tables.series(file, self._limits, self.notes)
        if not parts:
            raise InputError(
                "the JSON holds no series of samples; give an array of records, such as "
                '{"time": 0.01, "x": 0.2, "y": 9.8, "z": 0.4}',
                code="UNKNOWN_FORMAT",
            )
        best = self._best(parts, self._sureness)
        if len(best) > 1 and self._score(_head(parts[best[0]]())) > self._any_table:
            raise InputError(
                f"the JSON holds {len(best)} series that could each be the recording; "
                "save one as a file of its own",
                code="SEVERAL_RECORDINGS",
            )
        return self._chosen(parts, best[0])

    def _best(self, parts: Parts, rank: Sureness) -> list[str]:
        """Return the names of the parts that share the highest rank."""
        if not 0 < len(parts) <= MAX_PARTS:
            raise InputError(
                f"the file has {len(parts)} parts; give the one with the recording",
                code="SEVERAL_RECORDINGS",
            )
        ranks = {name: rank(name, _head(part())) for name, part in parts.items()}
        return [name for name in ranks if ranks[name] == max(ranks.values())]

    def _chosen(self, parts: Parts, name: str) -> Iterator[bytes]:
        if len(parts) > 1:
            self.notes.append(f"read {name[:60]!r}, one of {len(parts)} parts of the file")
        others = [
            other for other in parts if other != name and gyroscope.PART_NAME.fullmatch(other)
        ]
        if len(others) == 1:
            self.open_gyroscope = partial(self._open_part, parts[others[0]])
        return parts[name]()

    def _open_part(self, part: Callable[[], Iterator[bytes]]) -> BinaryIO:
        with _blaming_the("archive or workbook"):
            return self._spool(part())

    def _rank_member(self, name: str, head: bytes) -> tuple[float, bool]:
        """Rank JSON just below the same table as text, and any other container below all tables."""
        is_container = is_json(head) or head.startswith((_GZIP, _ZIP, parquet.MAGIC))
        if not (is_container and self._is_unclaimed(head)):
            return self._sureness(name, head)
        ranks = [(self._any_table / 2, False)]
        with suppress(InputError, NotJsonError):
            for part in json_tables.series(io.BytesIO(head), self._limits, []).values():
                score, is_named = self._sureness(name, _head(part()))
                ranks.append((0.99 * score, is_named))
        return max(ranks)

    @cached_property
    def _any_table(self) -> float:
        """The score of a table that no sensor knows. It is 0 if none of them reads tables."""
        return self._score(_UNKNOWN_TABLE)

    def _score(self, head: bytes) -> float:
        return self._sureness("", head)[0]

    def _claim(self, head: bytes) -> float:
        """Return the best score of the sensors that parse files themselves."""
        return self._own_sureness("", head)[0]

    def _is_unclaimed(self, head: bytes) -> bool:
        """Tell whether only the table sensors are left to read a file."""
        return self._any_table > 0 and not self._claim(head)

    def _is_archive_claimed(self, head: bytes) -> bool:
        """Ask for certainty, since a member stored without compression shows in the head."""
        return self._claim(head) == 1 > self._claim(_UNKNOWN_TABLE)

    def _refuse_known_format(self, head: bytes) -> None:
        known = known_format(head, PurePosixPath(self._name).suffix.lower())
        if known and self._is_unclaimed(head):
            raise InputError(known, code="BINARY_FILE")

    def _spool(self, chunks: Iterable[bytes]) -> BinaryIO:
        return _spool(chunks, self._limits, self._stack)


@contextmanager
def _blaming_the(container: str) -> Iterator[None]:
    """Turn a library's error into ours: they raise almost anything for a damaged file."""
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
            f"the {container} is truncated, damaged or encrypted; copy or save it again",
            code="DAMAGED_FILE",
        ) from None


def _chunks(file: IO[bytes] | gzip.GzipFile) -> Iterator[bytes]:
    return iter(partial(file.read, HEAD_BYTES), b"")


def _spool(chunks: Iterable[bytes], limits: Limits, stack: ExitStack) -> BinaryIO:
    spool = stack.enter_context(tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES))  # noqa: SIM115
    for chunk in chunks:
        stop_if_cancelled()
        check_size(spool.tell() + len(chunk), limits)
        spool.write(chunk)
    return cast("BinaryIO", spool)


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
