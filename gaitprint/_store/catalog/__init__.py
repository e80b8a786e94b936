"""The catalog: a SQLite or PostgreSQL database that holds names and lists the live files."""

from __future__ import annotations

from pathlib import Path

import sqlalchemy as sa

from gaitprint._store.catalog.database import Catalog
from gaitprint._store.catalog.postgres import PostgresCatalog
from gaitprint._store.catalog.sqlite import SqliteCatalog
from gaitprint.plugin import InputError

SQLITE_FILE = "catalog.sqlite"


def open_catalog(home: Path, url: str | None) -> Catalog:
    """Open the catalog at `url`, or the one in `home`."""
    if url is None:
        return SqliteCatalog(home / SQLITE_FILE)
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
