"""The lake in a local folder."""

from __future__ import annotations

import errno
import os
import shutil
import stat
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from gaitprint._store.errors import DamagedFileError, on_disk
from gaitprint._store.lake.base import Lake


class LocalLake(Lake):
    """A folder that only its owner can read."""

    def __init__(self, root: Path) -> None:
        make_private_folder(root)
        self._root = root
        self.location = str(root)

    def write(self, path: str, content: bytes) -> None:
        target, partial = self._root / path, self._root / partial_path(path)
        with on_disk(target.parent):
            _make_folder(target.parent)
            try:
                with open(partial, "wb", opener=_open_private) as file:
                    file.write(content)
                    file.flush()
                    os.fsync(file.fileno())
                partial.replace(target)
            finally:
                partial.unlink(missing_ok=True)
            _sync_folder(target.parent)

    def read(self, path: str) -> bytes:
        with self._reading(path) as place:
            return place.read_bytes()

    def read_spans(self, path: str, spans: Sequence[tuple[int, int]]) -> list[bytes]:
        # A search reads a row from each of hundreds of files, and pathlib would double that time.
        try:
            file = os.open(f"{self._root}/{path}", os.O_RDONLY)
            try:
                return [os.pread(file, length, offset) for offset, length in spans]
            finally:
                os.close(file)
        except OSError:
            with self._reading(path):
                raise

    def delete(self, paths: Iterable[str]) -> None:
        places = [self._root / path for path in paths]
        with on_disk(self._root):
            for place in places:
                place.unlink(missing_ok=True)
            for folder in {place.parent for place in places}:
                with suppress(FileNotFoundError):
                    _sync_folder(folder)

    def move(self, path: str, new_path: str) -> None:
        source, target = self._root / path, self._root / new_path
        with on_disk(target.parent), suppress(FileNotFoundError):
            _make_folder(target.parent)
            shutil.move(source, target)
            for folder in (target.parent, source.parent):
                _sync_folder(folder)

    def paths(self, folder: str) -> list[str]:
        return [
            f"{Path(parent).relative_to(self._root).as_posix()}/{name}"
            for parent, _, names in os.walk(self._root / folder)
            for name in names
        ]

    def arrow(self) -> tuple[Any, str]:
        from pyarrow.fs import LocalFileSystem

        return LocalFileSystem(), self.location

    def remove_empty_folders(self, folder: str) -> None:
        for parent, _, names in os.walk(self._root / folder, topdown=False):
            if not names:
                with suppress(OSError):
                    Path(parent).rmdir()

    @contextmanager
    def _reading(self, path: str) -> Iterator[Path]:
        place = self._root / path
        with on_disk(place):
            try:
                yield place
            except OSError as error:
                if error.errno not in (errno.ENOENT, errno.EIO):
                    raise
                raise DamagedFileError(path, missing=error.errno == errno.ENOENT) from None


def partial_path(path: str) -> str:
    """Return where a file is until it is complete. Parquet readers skip its leading dot."""
    folder, slash, name = path.rpartition("/")
    return f"{folder}{slash}.{name}.partial"


def make_private_folder(folder: Path) -> None:
    """Create a folder, and set mode 700 unless it is another user's, read-only or sticky."""
    with on_disk(folder):
        _make_folder(folder)
        status = folder.stat()
        ours = status.st_uid == os.geteuid() and not status.st_mode & stat.S_ISVTX
        if ours and status.st_mode & 0o077 and os.access(folder, os.W_OK):
            folder.chmod(0o700)


def _make_folder(folder: Path) -> None:
    if not folder.is_dir():
        if not folder.parent.exists():
            _make_folder(folder.parent)
        folder.mkdir(mode=0o700, exist_ok=True)
        _sync_folder(folder.parent)


def _open_private(path: str, flags: int) -> int:
    return os.open(path, flags, 0o600)


def _sync_folder(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
