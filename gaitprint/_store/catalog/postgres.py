"""The catalog on a PostgreSQL server."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import sqlalchemy as sa

from gaitprint._store.catalog.database import ENGINE_OPTIONS, LOCK_TIMEOUT_S, Catalog, attempts
from gaitprint._store.errors import store_busy, store_full
from gaitprint.plugin import GaitprintError, InputError, StoreError, UnavailableError

_WRITE_LOCK = int.from_bytes(b"gaitprnt")
_DISK_FULL = "53100"
_LOCK_NOT_AVAILABLE = "55P03"
_UNREACHABLE_CLASSES = ("08", "53", "57")
# Both ends give up on a silent peer after a minute. By the system's default of two hours, a machine
# that vanished in a write would keep the write lock for that long.
_KEEPALIVES = {"keepalives_idle": "30", "keepalives_interval": "10", "keepalives_count": "3"}
_VACUUMED_SINCE = sa.text("""
    SELECT age(relfrozenxid) < age(CAST(:moment AS xid)) FROM pg_class
    WHERE oid = 'profiles'::regclass
""")
_MAY_CHECKPOINT = """
    SELECT bool_or(pg_has_role(oid, 'USAGE')) FROM pg_roles
    WHERE rolname = 'pg_checkpoint' OR (rolsuper AND rolname = current_user)
"""


class PostgresCatalog(Catalog):
    """The catalog that several servers share."""

    _begin_read = "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY"

    def __init__(self, url: sa.URL) -> None:
        query = {"connect_timeout": "10", "client_encoding": "utf8", **_KEEPALIVES, **url.query}
        url = url.set(drivername="postgresql+psycopg", query=query)
        super().__init__(_make_engine(url, size=8), _make_engine(url, size=1, no_wait=True))

    def blank(
        self, connection: sa.Connection, table: sa.Table, which: sa.ColumnElement[bool]
    ) -> None:
        """Delete the rows."""
        connection.execute(table.delete().where(which))

    def scrub(self) -> None:
        """Write the profiles to a new file and drop the old. The server's WAL is out of reach."""
        erased_before = self.rows(sa.text("SELECT pg_current_xact_id()::xid::text"))[0][0]
        # VACUUM keeps the rows that an older transaction may still see, so its horizon is checked.
        for _ in attempts(first_pause_s=0.05, growth=2):
            with suppress(UnavailableError), self._writer, self.autocommit() as connection:
                connection.exec_driver_sql("VACUUM FULL digest_keys, profiles")
            if self.rows(_VACUUMED_SINCE, moment=erased_before)[0][0]:
                break
        with self._connect(self._engine) as connection:
            if connection.exec_driver_sql(_MAY_CHECKPOINT).scalar():
                connection.exec_driver_sql("CHECKPOINT")

    def faults(self) -> list[str]:
        """Leave the server's files to its own checksums."""
        return []

    def _begin_write(self, connection: sa.Connection) -> None:
        connection.exec_driver_sql("BEGIN ISOLATION LEVEL READ COMMITTED")
        connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_WRITE_LOCK})")

    def _explain(self, error: BaseException) -> GaitprintError:
        state = getattr(error, "sqlstate", None)
        cause = str(error).partition("\n")[0]
        if state == _DISK_FULL:
            return store_full()
        if state == _LOCK_NOT_AVAILABLE:
            return store_busy()
        if state is None or state.startswith(_UNREACHABLE_CLASSES):
            return UnavailableError(
                f"cannot reach the catalog ({cause}); check catalog_url and the database server",
                code="CATALOG_UNREACHABLE",
            )
        return StoreError(f"the catalog failed ({cause}); give gaitprint a database of its own")


def _make_engine(url: sa.URL, *, size: int, no_wait: bool = False) -> sa.Engine:
    try:
        engine = sa.create_engine(
            url, pool_size=size, max_overflow=size, pool_pre_ping=True, **ENGINE_OPTIONS
        )
    except ImportError:
        raise InputError(
            "a PostgreSQL catalog needs psycopg; install gaitprint[postgres]",
            code="INVALID_SETTING",
        ) from None

    @sa.event.listens_for(engine, "connect")
    def configure(connection: Any, _: object) -> None:
        connection.execute(";".join(f"SET tcp_{name} = {n}" for name, n in _KEEPALIVES.items()))
        if no_wait:
            connection.execute("SET lock_timeout = '100ms'; SET synchronous_commit = off")
        else:
            connection.execute(f"SET lock_timeout = '{LOCK_TIMEOUT_S}s'")
        connection.commit()

    return engine
