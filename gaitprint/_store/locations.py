"""From settings to a catalog and a lake that belong together."""

from __future__ import annotations

import json
from pathlib import Path

import sqlalchemy as sa

from gaitprint._store.catalog import Catalog
from gaitprint._store.errors import DamagedFileError
from gaitprint._store.lake import Lake, LocalLake, make_private_folder
from gaitprint._store.postgres import PostgresCatalog
from gaitprint._store.schema import Kind, files, state
from gaitprint._store.sqlite import SqliteCatalog
from gaitprint.plugin import InputError, StoreError

CATALOG = "catalog.sqlite"
LAKE = "lake"
_MARKER = "_store.json"


def open_catalog(home: Path, url: str | None) -> Catalog:
    """Open the catalog at `url`, or the one in `home`."""
    if url is None:
        make_private_folder(home)
        return SqliteCatalog(home / CATALOG)
    try:
        parsed = sa.make_url(url)
    except (sa.exc.ArgumentError, ValueError):
        parsed = sa.URL.create("unknown")
    if parsed.get_backend_name() in ("postgresql", "postgres"):
        return PostgresCatalog(parsed)
    if parsed.get_backend_name() == "sqlite" and parsed.database not in (None, "", ":memory:"):
        return SqliteCatalog(Path(str(parsed.database)).absolute())
    raise InputError(
        "catalog_url is not understood; write postgresql://USER@HOST/DATABASE or sqlite:///FILE",
        code="INVALID_SETTING",
    )


def open_lake(home: Path, url: str | None, s3_endpoint: str | None) -> Lake:
    """Open the lake at `url`, or the one in `home`."""
    if url is None:
        make_private_folder(home)
        return LocalLake(home / LAKE)
    if url.startswith("s3://"):
        from gaitprint._store.s3 import S3Lake

        return S3Lake(url, s3_endpoint)
    folder = url.removeprefix("file://")
    if "://" in folder:
        raise InputError(
            "lake_url is not understood; write s3://BUCKET/PREFIX or a folder's path",
            code="INVALID_SETTING",
        )
    return LocalLake(Path(folder).expanduser().absolute())


def pair(catalog: Catalog, lake: Lake) -> None:
    """Mark a new lake as this catalog's, and refuse another's.

    To the wrong catalog every file is an orphan, and clearing those would empty the lake.
    """
    if _is_paired(lake, catalog.rows(sa.select(state.c.store_id))[0].store_id):
        return
    with catalog.write() as connection:
        store_id = connection.execute(sa.select(state.c.store_id)).scalar_one()
        if _is_paired(lake, store_id):
            return
        listed = set(connection.scalars(sa.select(files.c.path)))
        present = {path for kind in Kind for path in lake.paths(kind)}
        if (listed or present) and listed.isdisjoint(present):
            raise _mismatch(lake)
        lake.write(_MARKER, json.dumps({"store_id": store_id}).encode())


def confirm_pair(catalog: Catalog, lake: Lake) -> None:
    """Raise unless the catalog and its own lake both answer."""
    if not _is_paired(lake, catalog.rows(sa.select(state.c.store_id))[0].store_id):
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
        f"the lake {lake.location} does not belong with this catalog; set catalog_url and "
        "lake_url as they were, or restore a backup into an empty folder",
        code="LAKE_MISMATCH",
    )
