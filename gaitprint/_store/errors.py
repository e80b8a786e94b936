"""The failures that are particular to the store."""

from __future__ import annotations

import errno
import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from gaitprint.plugin import GaitprintError, StoreError, UnavailableError

log = logging.getLogger("gaitprint.store")

CATALOG_BEHIND, LAKE_BEHIND = "CATALOG_BEHIND", "LAKE_BEHIND"


class ConflictError(UnavailableError):
    """An optimistic write found that its rows had changed. Read them again and retry."""

    def __init__(self) -> None:
        super().__init__("another write came first; try again", code="WRITE_CONFLICT")


class OutOfStepError(StoreError):
    """The catalog or the lake has been replaced by an older copy. The code says which."""


class DamagedFileError(StoreError):
    """A file of the lake is missing, or does not hold what was written."""

    def __init__(self, path: str, *, missing: bool = False) -> None:
        super().__init__(
            f"the lake's file {path} is {'missing' if missing else 'damaged'}; "
            "put it back from a backup, or run `gaitprint check --repair`",
            code="FILE_MISSING" if missing else "FILE_DAMAGED",
        )
        self.path = path
        self.missing = missing


def store_full() -> StoreError:
    """Return the error for a disk with no room."""
    return StoreError("the store's disk is full; free some space and try again", code="STORE_FULL")


def store_busy() -> UnavailableError:
    """Return the error for a time-out on the write lock."""
    return UnavailableError("another process keeps the store busy; try again", code="STORE_BUSY")


@contextmanager
def on_disk(place: Path) -> Iterator[None]:
    """Turn the operating system's errors into the store's."""
    try:
        yield
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise store_full() from None
        raise StoreError(
            f"cannot use {place} ({error.strerror}); check the path and its permissions",
            code="STORE_INACCESSIBLE",
        ) from None


@contextmanager
def postponable(chore: str) -> Iterator[None]:
    """Log, and do not raise, the failure of something that is tried again later."""
    try:
        yield
    except OutOfStepError:
        pass  # `Store` logs this once, however many chores it stops
    except GaitprintError as error:
        log.warning("%s is postponed: %s", chore, error.message)


def run_all(*steps: Callable[[], object]) -> None:
    """Run every step even if some fail. Raise the first failure, and log any different ones."""
    failures: dict[str, Exception] = {}
    for step in steps:
        try:
            step()
        except Exception as error:
            failures.setdefault(str(error), error)
    if failures:
        first, *others = failures.values()
        for other in others:
            if not isinstance(other, GaitprintError):
                log.error("a step of maintenance failed", exc_info=other)
            elif other.message not in str(first):
                log.warning("%s", other.message)
        raise first
