"""A write-behind queue, so that a search never waits for the catalog's write lock."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from threading import Lock, Timer
from typing import Generic, TypeVar

from gaitprint._store.errors import log
from gaitprint.plugin import GaitprintError

T = TypeVar("T")


class Backlog(Generic[T]):
    """Entries that are written at once if the catalog is free, and otherwise in the background.

    Args:
        noun: What the entries are, in the plural, for the log.
        write: Writes entries, all or none. Its second argument says whether it may wait.
        limit: How many entries may be queued. Further ones are lost.
        retry_s: The pause before each attempt in the background.
    """

    def __init__(
        self, noun: str, write: Callable[[Sequence[T], bool], None], *, limit: int, retry_s: float
    ) -> None:
        self._noun, self._write, self._limit, self._retry_s = noun, write, limit, retry_s
        self._entries: deque[T] = deque()
        self._writing = Lock()
        self._retry: Timer | None = None

    def append(self, entry: T) -> None:
        """Queue an entry. Follow this with `flush` or `flush_soon`."""
        if len(self._entries) < self._limit:
            self._entries.append(entry)
        else:
            log.error("%s are being lost, because the catalog has long accepted none", self._noun)

    def pending(self) -> list[T]:
        """Return the entries that may not have been written yet."""
        return list(self._entries.copy())

    def flush(self) -> None:
        """Write every entry durably, waiting for the write lock."""
        if not self._entries:
            return
        with self._writing:
            if entries := self.pending():
                self._write(entries, True)
                for _ in entries:
                    self._entries.popleft()

    def flush_soon(self) -> None:
        """Write the entries if that needs no waiting, and otherwise in the background."""
        if self._entries and self._retry is None and self._writing.acquire(blocking=False):
            try:
                with suppress(GaitprintError):
                    while self._entries:
                        self._write([self._entries[0]], False)
                        self._entries.popleft()
            finally:
                self._writing.release()
        self._schedule()

    def discard(self) -> None:
        """Give up on the entries that are left."""
        with self._writing:
            if self._entries:
                log.error("%d %s could not be written", len(self._entries), self._noun)
                self._entries.clear()

    def _schedule(self) -> None:
        if self._entries and self._retry is None:
            self._retry = retry = Timer(self._retry_s, self._flush_in_background)
            retry.daemon = True
            retry.start()

    def _flush_in_background(self) -> None:
        try:
            with suppress(GaitprintError):
                self.flush()
        finally:
            self._retry = None
        self._schedule()
