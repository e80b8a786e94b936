"""The catalog in a SQLite file."""

from __future__ import annotations

import os
import sqlite3
from contextlib import suppress
from pathlib import Path

import sqlalchemy as sa

from gaitprint._store.catalog.database import ENGINE_OPTIONS, LOCK_TIMEOUT_S, Catalog, attempts
from gaitprint._store.errors import on_disk, store_busy, store_full
from gaitprint.plugin import GaitprintError, StoreError, UnavailableError

_RESERVE_BYTES = 128 * 1024
_FULL = ("SQLITE_FULL", "SQLITE_IOERR_SHMSIZE")
_SETTINGS = """
    PRAGMA journal_mode = WAL;
    PRAGMA journal_size_limit = 16777216;
    PRAGMA secure_delete = ON;
    PRAGMA temp_store = MEMORY;
    PRAGMA foreign_keys = ON;
"""


class SqliteCatalog(Catalog):
    """The embedded catalog. Readers never wait for the writer."""

    _begin_read = "BEGIN"

    def __init__(self, path: Path) -> None:
        self._path = path
        # SQLite gives its journals the mode of the database.
        with on_disk(path), suppress(FileExistsError):
            path.touch(mode=0o600, exist_ok=False)
        # Even reading needs room for the log's index, so some is set aside for a full disk.
        self._reserve = path.with_suffix(".reserve")
        with suppress(OSError):
            self._reserve.touch(mode=0o600, exist_ok=False)
            self._reserve.write_bytes(os.urandom(_RESERVE_BYTES))
        super().__init__(
            self._make_engine(f"synchronous = FULL; PRAGMA busy_timeout = {LOCK_TIMEOUT_S}000"),
            self._make_engine("synchronous = NORMAL; PRAGMA busy_timeout = 0"),
        )

    def blank(
        self, connection: sa.Connection, table: sa.Table, which: sa.ColumnElement[bool]
    ) -> None:
        """Overwrite the rows' bodies with as many zeros, which SQLite does in place.

        Deleting rows makes it move their neighbours between pages, and the copies left behind
        escape even `secure_delete`. Only a VACUUM of the whole catalog would remove those.
        """
        zeros = sa.func.zeroblob(sa.func.length(table.c.body))
        connection.execute(table.update().where(which).values(body=zeros))

    def scrub(self, *, wait: bool) -> None:
        """Write the log's pages over their older versions, and cut the log to nothing."""
        # A checkpoint holds up writers while it waits for readers, so each try waits briefly.
        for _ in attempts(wait=wait):
            with self._writer, self._connect(self._engine) as connection:
                connection.detach()
                connection.exec_driver_sql(f"PRAGMA busy_timeout = {500 if wait else 100}")
                if not connection.exec_driver_sql("PRAGMA wal_checkpoint(TRUNCATE)").scalar():
                    return
        raise UnavailableError(
            f"another connection keeps a transaction open on {self._path}, such as a backup or "
            "a sqlite3 shell; let it end",
            code="STORE_BUSY",
        )

    def faults(self) -> list[str]:
        """Check every page and index."""
        return [text for (text,) in self.rows(sa.text("PRAGMA integrity_check(5)")) if text != "ok"]

    def _begin_write(self, connection: sa.Connection) -> None:
        connection.exec_driver_sql("BEGIN IMMEDIATE")

    def _explain(self, error: BaseException) -> GaitprintError:
        name = getattr(error, "sqlite_errorname", "")
        if name.startswith("SQLITE_BUSY"):
            return store_busy()
        if name in _FULL:
            return store_full()
        if name.startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB")):
            return StoreError(
                f"the catalog {self._path} is damaged; restore a backup into an empty folder",
                code="CATALOG_DAMAGED",
            )
        return StoreError(f"the catalog {self._path} failed ({error}); check its disk and mode")

    def _make_engine(self, pragma: str) -> sa.Engine:
        return sa.create_engine(
            "sqlite://",
            creator=lambda: self._open(f"{_SETTINGS} PRAGMA {pragma};"),
            poolclass=sa.QueuePool,
            pool_size=16,
            max_overflow=-1,
            pool_use_lifo=True,
            **ENGINE_OPTIONS,
        )

    def _open(self, script: str) -> sqlite3.Connection:
        for _ in attempts():
            connection = sqlite3.connect(self._path, check_same_thread=False)
            try:
                connection.executescript(script)
                return connection
            except sqlite3.Error as error:
                connection.close()
                if error.sqlite_errorname in _FULL and self._reserve.exists():
                    self._reserve.unlink(missing_ok=True)
                # Of two processes that turn the log on at once, one is refused without a wait.
                elif not error.sqlite_errorname.startswith("SQLITE_BUSY"):
                    raise
        raise store_busy()
