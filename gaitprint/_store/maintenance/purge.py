"""The second half of an erasure: removing the bytes."""

from __future__ import annotations

import sqlalchemy as sa

from gaitprint._store.backend import Backend
from gaitprint._store.catalog.schema import (
    state,
)
from gaitprint._store.maintenance.compact import settle
from gaitprint.plugin import GaitprintError, StoreError

_UNFINISHED = sa.select(state.c.unfinished_erasure)


def unfinished(backend: Backend) -> int | None:
    """Return the revision of the last erasure, if its bytes may still be there."""
    revision: int | None = backend.catalog.rows(_UNFINISHED)[0].unfinished_erasure
    return revision


def purge(backend: Backend) -> None:
    """Remove the bytes of whatever has been erased so far."""
    if (revision := unfinished(backend)) is None:
        return
    try:
        settle(backend)
        backend.sweep()
        backend.catalog.scrub()
        with backend.write() as transaction:
            done = state.update().where(state.c.unfinished_erasure == revision)
            transaction.execute(done.values(unfinished_erasure=None))
    except GaitprintError as error:
        raise StoreError(
            "the erasure is recorded, but its bytes remain until `gaitprint compact` succeeds: "
            + error.message,
            code="ERASURE_UNFINISHED",
        ) from None
