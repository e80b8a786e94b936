"""The second half of an erasure, which can be repeated: copying its record, removing its bytes."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import sqlalchemy as sa

from gaitprint._store.backend import Backend
from gaitprint._store.catalog.schema import galleries, state
from gaitprint._store.errors import OutOfStepError, run_all
from gaitprint._store.lake.base import Lake
from gaitprint._store.maintenance import orphans
from gaitprint._store.maintenance.compact import rewrite_stale_files
from gaitprint._store.repositories import erasure, erasure_record
from gaitprint.plugin import GaitprintError, StoreError


class RecordCopies:
    """The copies of the erasure record: one in the lake, and perhaps one that is kept apart.

    Args:
        backend: The store.
        open_apart: Opens the place of `erasure_record_url`; None if that is not set.
    """

    def __init__(self, backend: Backend, open_apart: Callable[[], Lake] | None) -> None:
        self._backend = backend
        self._open_apart = open_apart
        self._copied: int | None = None

    def update(self) -> None:
        """Bring the copies up to date, or raise ERASURE_UNFINISHED. One query if they are."""
        ((size,),) = self._backend.catalog.rows(erasure_record.SIZE)
        if size == self._copied or not (size or self._open_apart):
            return
        place = "the lake"
        try:
            with self._backend.write(out_of_step=True) as transaction:
                if size:
                    erasure_record.write_copy(transaction.connection, transaction.lake)
                place = "erasure_record_url"
                if self._apart:
                    erasure_record.write_copy(transaction.connection, self._apart)
        except GaitprintError as error:
            raise StoreError(
                f"the erasure is recorded, but its record is not copied to {place} until "
                f"`gaitprint compact` succeeds: {error.message}",
                code="ERASURE_UNFINISHED",
            ) from None
        self._copied = size

    def entries(self) -> list[erasure_record.ErasureEntry]:
        """Return the entries of both copies."""
        return [entry for entries in self.read().values() for entry in entries]

    def repeat_revocations(self) -> None:
        """Revoke the tokens that the copies name, even while other writes are stopped."""
        revoked = [e for e in self.entries() if e.kind == erasure_record.Erasable.TOKEN]
        with self._backend.write(out_of_step=True) as transaction:
            erasure_record.merge(transaction, revoked)
            erasure.revoke_recorded(transaction)

    def read(self) -> dict[str, set[erasure_record.ErasureEntry]]:
        """Return the entries of both copies, by the id of the store that wrote them."""
        found = erasure_record.read_copy(self._backend.lake)
        for store_id, entries in (
            erasure_record.read_copy(self._apart) if self._apart else {}
        ).items():
            found.setdefault(store_id, set()).update(entries)
        return found

    @cached_property
    def _apart(self) -> Lake | None:
        return self._open_apart() if self._open_apart else None


def is_unfinished(backend: Backend) -> bool:
    """Say whether the bytes of an erasure may remain."""
    return backend.catalog.rows(sa.select(state))[0].unfinished_erasure is not None


def purge(backend: Backend, *, wait: bool = True) -> None:
    """Remove the bytes of everything erased so far, from the lake and from the catalog's files.

    Args:
        backend: The store.
        wait: Whether to wait some seconds for transactions that keep old rows in the catalog.

    Raises:
        StoreError: ERASURE_UNFINISHED, with the cause.
    """
    (progress,) = backend.catalog.rows(sa.select(state))
    if (revision := progress.unfinished_erasure) is None:
        return
    try:
        run_all(
            lambda: _purge_lake(backend, revision, progress.purged_erasure or 0),
            lambda: backend.catalog.scrub(wait=wait),
        )
        with backend.write() as transaction:
            done = state.update().where(state.c.unfinished_erasure == revision)
            transaction.execute(done.values(unfinished_erasure=None))
    except OutOfStepError:
        raise
    except GaitprintError as error:
        raise StoreError(
            "the erasure is recorded, but its bytes remain until `gaitprint compact` succeeds: "
            + error.message,
            code="ERASURE_UNFINISHED",
        ) from None


def _purge_lake(backend: Backend, revision: int, purged: int) -> None:
    if purged >= revision:
        return
    rewrite_stale_files(backend)
    with backend.write() as transaction:
        untouched = sa.select(galleries.c.id).where(galleries.c.erasures <= purged)
        orphans.destroy(transaction, set(transaction.connection.scalars(untouched)))
        transaction.execute(state.update().values(purged_erasure=revision))
