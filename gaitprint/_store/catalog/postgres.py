"""The catalog on a PostgreSQL server."""

from __future__ import annotations

from typing import Any

import sqlalchemy as sa

from gaitprint._store.catalog.database import (
    ENGINE_OPTIONS,
    LOCK_TIMEOUT_S,
    UNREACHABLE,
    Catalog,
    attempts,
)
from gaitprint._store.catalog.schema import SCRUBBED
from gaitprint._store.errors import store_busy, store_full
from gaitprint.plugin import GaitprintError, InputError, StoreError, UnavailableError

_WRITE_LOCK = int.from_bytes(b"gaitprnt")
_DISK_FULL = "53100"
_LOCK_NOT_AVAILABLE = "55P03"
_UNREACHABLE_CLASSES = ("08", "53", "57")
# Keepalives detect a silent peer on an idle connection, and tcp_user_timeout (in ms) one that does
# not acknowledge data. A call fails after 30 s, and 10 s more for one attempt to reconnect.
_CLIENT_OPTIONS = {
    "application_name": "gaitprint",
    "client_encoding": "utf8",
    "connect_timeout": "10",
    "keepalives_idle": "15",
    "keepalives_interval": "5",
    "keepalives_count": "3",
    "tcp_user_timeout": "30000",
}
# The server frees the write lock of a machine that has vanished after a minute.
_SERVER_SETTINGS = """
    SET tcp_keepalives_idle = 30; SET tcp_keepalives_interval = 10; SET tcp_keepalives_count = 3;
    SET tcp_user_timeout = 60000
"""
_SCRUBBED = [table.name for table in SCRUBBED]
_VACUUMED_SINCE = sa.text("""
    SELECT bool_and(age(relfrozenxid) < age(CAST(:moment AS xid))) FROM pg_class
    WHERE oid = ANY(CAST(:tables AS regclass[]))
""")
# What can keep deleted rows or hold a lock: sessions and prepared transactions of this database,
# standbys and replication slots. A writer in another database comes next, because it keeps the rows
# through the snapshot of any query here, however brief. Queries are not shown, since they may
# quote personal data.
_OLDEST_BLOCKER = sa.text("""
    SELECT what FROM (
        SELECT
            CASE WHEN datname <> current_database() THEN 1
                WHEN xact_start > :began THEN 2 ELSE 0 END AS rank,
            greatest(age(backend_xid), age(backend_xmin), 0) AS age,
            format(
                'the transaction of process %s (user %s, application %L, database %s%s); '
                'end it, for example with SELECT pg_terminate_backend(%s)',
                pid, usename, application_name, coalesce(datname, 'any'),
                ', open since ' || date_trunc('second', xact_start), pid
            ) AS what
        FROM pg_stat_activity a
        WHERE pid <> pg_backend_pid() AND (
            backend_xid IS NOT NULL OR coalesce(datname = current_database(), true) AND (
                backend_xmin IS NOT NULL OR EXISTS (
                    SELECT FROM pg_locks l
                    WHERE l.pid = a.pid AND relation = ANY(CAST(:tables AS regclass[]))
                )
            )
        )
        UNION ALL
        SELECT (database <> current_database())::int, age(transaction),
            format('the prepared transaction %L; commit it or roll it back', gid)
        FROM pg_prepared_xacts
        UNION ALL
        SELECT 0, age(xmin),
            format('the replication slot %L; let it catch up, or drop it', slot_name)
        FROM pg_replication_slots WHERE xmin IS NOT NULL
    ) blockers ORDER BY rank, age DESC LIMIT 1
""")
_MAY_CHECKPOINT = """
    SELECT bool_or(pg_has_role(oid, 'USAGE')) FROM pg_roles
    WHERE rolname = 'pg_checkpoint' OR (rolsuper AND rolname = current_user)
"""


class PostgresCatalog(Catalog):
    """The catalog that several servers share."""

    _begin_read = "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY"

    def __init__(self, url: sa.URL) -> None:
        query = {**_CLIENT_OPTIONS, **url.query}
        url = url.set(drivername="postgresql+psycopg", query=query)
        super().__init__(_make_engine(url, size=8), _make_engine(url, size=2, no_wait=True))

    def blank(
        self, connection: sa.Connection, table: sa.Table, which: sa.ColumnElement[bool]
    ) -> None:
        """Delete the rows."""
        connection.execute(table.delete().where(which))

    def scrub(self, *, wait: bool) -> None:
        """Write the live rows to new files and drop the old. The server's WAL is out of reach."""
        ((moment, began),) = self.rows(sa.text("SELECT pg_current_xact_id()::xid::text, now()"))
        if not any(self._rewrite(moment) for _ in attempts(wait=wait)):
            blockers = self.rows(_OLDEST_BLOCKER, tables=_SCRUBBED, began=began)
            cause = blockers[0].what if blockers else "a transaction that has just ended; try again"
            raise UnavailableError(
                f"PostgreSQL keeps the erased rows for {cause}", code="STORE_BUSY"
            )
        with self._connect(self._engine) as connection:
            if connection.exec_driver_sql(_MAY_CHECKPOINT).scalar():
                connection.exec_driver_sql("CHECKPOINT")

    def faults(self) -> list[str]:
        """Leave the server's files to its own checksums."""
        return []

    def _rewrite(self, moment: str) -> bool:
        """Rewrite the tables without the rows deleted before a transaction id, if nothing blocks.

        VACUUM FULL copies every deleted row that a transaction anywhere on the server could see.
        A plain VACUUM heeds only this database, so it goes first to remove those rows. It also
        blocks no search, however often it has to be tried.
        """
        tables = ", ".join(_SCRUBBED)
        try:
            with self.autocommit() as connection:
                connection.exec_driver_sql(f"VACUUM (FREEZE, TRUNCATE false) {tables}")
            if not self.rows(_VACUUMED_SINCE, moment=moment, tables=_SCRUBBED)[0][0]:
                return False
            with self._writer, self.autocommit() as connection:
                connection.exec_driver_sql(f"VACUUM FULL {tables}")
        except UnavailableError as error:
            if error.code == UNREACHABLE:
                raise
            return False
        return True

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
                code=UNREACHABLE,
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
        connection.execute(_SERVER_SETTINGS)
        if no_wait:
            connection.execute("SET lock_timeout = '100ms'; SET synchronous_commit = off")
        else:
            connection.execute(f"SET lock_timeout = '{LOCK_TIMEOUT_S}s'")
        connection.commit()

    return engine
