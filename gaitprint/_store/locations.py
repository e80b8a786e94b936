"""From settings to a catalog and a lake."""

from __future__ import annotations

from pathlib import Path

import sqlalchemy as sa

from gaitprint._store.catalog import Catalog
from gaitprint._store.lake import Lake, LocalLake, make_private_folder
from gaitprint._store.postgres import PostgresCatalog
from gaitprint._store.sqlite import SqliteCatalog
from gaitprint.plugin import InputError

CATALOG = "catalog.sqlite"
LAKE = "lake"


def open_catalog(home: Path, url: str | None) -> Catalog:
    """Open the catalog at `url`, or the one in `home`."""
    if url is None:
        make_private_folder(home)
        return SqliteCatalog(home / CATALOG)
    try:
        parsed = sa.make_url(url)
    except (sa.exc.ArgumentError, ValueError):
        parsed = sa.URL.create("unknown")
    if "@" in (parsed.host or ""):  # the rest of a password, which an error would then quote
        raise InputError(
            "catalog_url has two @ signs; write one that is in the password as %40",
            code="INVALID_SETTING",
        )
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
