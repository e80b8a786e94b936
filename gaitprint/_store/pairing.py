"""The lake's marker file, which ties it to one catalog and to a moment in that catalog's history.

To the wrong catalog, or to an older copy of the right one, live files look like orphans. In the
wrong lake, such as the empty folder under a lost mount, they look lost. So the marker holds the
store's id, and the catalog's counter as of the last acknowledged write.

The marker is written after the commit. It can therefore lag the catalog after a crash, but it can
lead only if the catalog has been replaced by an older copy.
"""

from __future__ import annotations

import json
from collections.abc import Callable, Sequence
from typing import NamedTuple

import sqlalchemy as sa

from gaitprint._store.catalog.database import Catalog, Row
from gaitprint._store.catalog.schema import files, state
from gaitprint._store.errors import CATALOG_BEHIND, LAKE_BEHIND, DamagedFileError, OutOfStepError
from gaitprint._store.lake.base import Lake
from gaitprint._store.records import FileKind
from gaitprint.plugin import StoreError

_MARKER = "_store.json"
_MARKER_BYTES = 96  # a reader on S3 fetches an object's size before its content
_STATE = sa.select(state.c.store_id, state.c.counter)


class Marker(NamedTuple):
    """The marker's content. `counter` is None if release 0.1.0 wrote it, or it was once lost."""

    store_id: str
    counter: int | None = None

    @classmethod
    def read(cls, lake: Lake) -> Marker | None:
        """Return a lake's marker, or None if it is missing or unreadable."""
        try:
            fields = json.loads(lake.read(_MARKER))
            counter = fields.get("counter")
            return cls(fields["store_id"], None if counter is None else int(counter))
        except (DamagedFileError, ValueError, LookupError, TypeError, AttributeError):
            return None

    def write(self, lake: Lake) -> None:
        """Replace a lake's marker. The caller holds the write lock."""
        lake.write(_MARKER, json.dumps(self._asdict()).ljust(_MARKER_BYTES).encode())


def pair(catalog: Catalog, lake: Lake) -> Marker:
    """Return the lake's marker, after writing one if the lake is new or has lost it.

    Raises:
        StoreError: LAKE_MISMATCH, if the lake belongs to another catalog.
    """
    if (marker := Marker.read(lake)) is None:
        with catalog.write() as connection:
            marker = Marker.read(lake) or _mark(connection, lake)
    if marker.store_id != catalog.rows(_STATE)[0].store_id:
        raise _mismatch(lake)
    return marker


def find_fault(
    marker: Marker | None, lake: Lake, query: Callable[[sa.Executable], Sequence[Row]]
) -> StoreError | None:
    """Compare a marker with the catalog, and return the error that describes any difference.

    Args:
        marker: The lake's marker. It must have been read before this call queries the catalog.
        lake: The lake.
        query: Runs a query on the catalog as it is now.

    Returns:
        LAKE_MISMATCH, CATALOG_BEHIND or LAKE_BEHIND, or None if the two are in step.
    """
    ((store_id, counter),) = query(_STATE)
    if marker is None or marker.store_id != store_id:
        return _mismatch(lake)
    if marker.counter is None or marker.counter == counter:
        return None
    if marker.counter > counter:
        return OutOfStepError(
            "the catalog is older than its lake, as after restoring a database dump, so writes are "
            "stopped; put the newer catalog back, or run `gaitprint check --repair` to recover the "
            "walks from the lake and repeat the later erasures",
            code=CATALOG_BEHIND,
        )
    # Files take their keys from the counter, so these are the ones that the marker predates.
    later = sa.select(files.c.path).where(files.c.key > marker.counter)
    for (path,) in query(later):
        if not lake.exists(path) and query(later.where(files.c.path == path)):
            return OutOfStepError(
                f"the lake {lake.location} is older than its catalog, so writes are stopped; put "
                "the newer lake back, restore a backup with --replace, or run "
                "`gaitprint check --repair` to go on without the walks that it lacks",
                code=LAKE_BEHIND,
            )
    return None


def _mark(connection: sa.Connection, lake: Lake) -> Marker:
    store_id, counter = connection.execute(_STATE).one()
    listed = set(connection.scalars(sa.select(files.c.path)))
    present = {path for kind in FileKind for path in lake.paths(kind)}
    if (listed or present) and listed.isdisjoint(present):
        raise _mismatch(lake)
    marker = Marker(store_id, None if listed else counter)
    marker.write(lake)
    return marker


def _mismatch(lake: Lake) -> StoreError:
    return StoreError(
        f"the lake {lake.location} does not belong with this catalog; mount it, set catalog_url "
        "and lake_url as they were, or restore a backup into an empty folder",
        code="LAKE_MISMATCH",
    )
