"""The interface to the lake's storage. Paths are relative to its root, with forward slashes."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from typing import Any, TypeVar

from gaitprint._store.errors import DamagedFileError

T = TypeVar("T")
R = TypeVar("R")


class Lake(ABC):
    """Immutable files. Reading one that is missing raises `DamagedFileError`."""

    location: str

    @abstractmethod
    def write(self, path: str, content: bytes) -> None:
        """Write a file durably. It appears whole or not at all."""

    @abstractmethod
    def read(self, path: str) -> bytes:
        """Read a whole file."""

    @abstractmethod
    def read_spans(self, path: str, spans: Sequence[tuple[int, int]]) -> list[bytes]:
        """Read the pieces at each offset and length. One past the end comes back short."""

    @abstractmethod
    def delete(self, paths: Iterable[str]) -> None:
        """Delete those of the files that exist."""

    @abstractmethod
    def paths(self, folder: str) -> list[str]:
        """List every file under a folder, half-written ones too."""

    @abstractmethod
    def arrow(self) -> tuple[Any, str]:
        """Return pyarrow's file system for the lake, and the root in it."""

    def exists(self, path: str) -> bool:
        """Say whether a file exists."""
        try:
            self.read_spans(path, [])
        except DamagedFileError:
            return False
        return True

    def move(self, path: str, new_path: str) -> None:
        """Move a file, if it exists. After a crash it is at either path, or at both."""
        with suppress(DamagedFileError):
            self.write(new_path, self.read(path))
            self.delete([path])

    def each(self, read: Callable[[T], R], items: Iterable[T]) -> Iterable[R]:
        """Map a read over items, concurrently if the storage gains from that."""
        return map(read, items)

    def remove_empty_folders(self, folder: str) -> None:  # noqa: B027
        """Remove the empty folders under a folder. Object stores have none."""
