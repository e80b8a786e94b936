"""The marker that ties a lake to its catalog.

To the wrong catalog every file is an orphan, and clearing those would empty the lake. In the wrong
lake, such as the empty folder under a lost mount, every file is missing, and would be written off.
"""

from __future__ import annotations

import json

import sqlalchemy as sa

from gaitprint._store.catalog.database import Catalog
from gaitprint._store.catalog.schema import files, state
from gaitprint._store.errors import DamagedFileError
from gaitprint._store.lake.base import Lake
from gaitprint._store.records import FileKind
from gaitprint.plugin import StoreError

_MARKER = "_store.json"
_STORE_ID = sa.select(state.c.store_id)


def pair(catalog: Catalog, lake: Lake) -> None:
    """Mark a new lake as this catalog's, and refuse another's."""
    store_id = catalog.rows(_STORE_ID)[0].store_id
    if _is_paired(lake, store_id):
        return
    with catalog.write() as connection:
        if _is_paired(lake, store_id):
            return
        listed = set(connection.scalars(sa.select(files.c.path)))
        present = {path for kind in FileKind for path in lake.paths(kind)}
        if (listed or present) and listed.isdisjoint(present):
            raise _mismatch(lake)
        lake.write(_MARKER, json.dumps({"store_id": store_id}).encode())


def confirm_pair(connection: sa.Connection, lake: Lake) -> None:
    """Raise unless the catalog and its own lake both answer."""
    if not _is_paired(lake, connection.execute(_STORE_ID).scalar_one()):
        raise _mismatch(lake)


def _is_paired(lake: Lake, store_id: str) -> bool:
    try:
        owner = json.loads(lake.read(_MARKER))["store_id"]
    except (DamagedFileError, ValueError, LookupError, TypeError):
        return False
    if owner != store_id:
        raise _mismatch(lake)
    return True


def _mismatch(lake: Lake) -> StoreError:
    return StoreError(
        f"the lake {lake.location} does not belong with this catalog; mount it, set catalog_url "
        "and lake_url as they were, or restore a backup into an empty folder",
        code="LAKE_MISMATCH",
    )
