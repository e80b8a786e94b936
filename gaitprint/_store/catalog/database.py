"""The catalog's database: transactions and migrations, whichever database it is."""

from __future__ import annotations

import time
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from threading import Lock
from typing import Any, TypeAlias, TypeVar

import sqlalchemy as sa

from gaitprint._store.catalog import schema
from gaitprint._store.errors import store_busy
from gaitprint.plugin import GaitprintError, StoreError, UnavailableError

T = TypeVar("T")
Row: TypeAlias = sa.Row[*tuple[Any, ...]]

UNREACHABLE = "CATALOG_UNREACHABLE"
LOCK_TIMEOUT_S = 120
ENGINE_OPTIONS: Mapping[str, Any] = {
    "isolation_level": "AUTOCOMMIT",  # transactions are begun by hand
    "hide_parameters": True,
    "pool_timeout": LOCK_TIMEOUT_S,
}

_PATIENCE_S = 10
_TIMED_OUT_S, _FAIL_FAST_S = 5, 2
_MAX_PARAMETERS = 10_000
_PACKAGE = Path(__file__).parents[2]
_MIGRATION_LOCK = Lock()  # Alembic keeps its context in a global


def batches(items: Sequence[T], size: int = _MAX_PARAMETERS) -> Iterator[Sequence[T]]:
    """Cut a sequence into pieces, by default small enough for an IN clause."""
    for start in range(0, len(items), size):
        yield items[start : start + size]


def attempts(*, wait: bool = True) -> Iterator[None]:
    """Yield once for each try at something that other transactions can block, with back-off.

    The tries end after `_PATIENCE_S`, or almost at once without `wait`.
    """
    deadline, pause_s = time.monotonic() + (_PATIENCE_S if wait else 0.1), 0.005
    yield
    while time.monotonic() < deadline:
        time.sleep(pause_s)
        pause_s = min(2 * pause_s, 0.25)
        yield


class Catalog(ABC):
    """A database that one writer at a time changes, among all threads and processes."""

    _begin_read: str

    def __init__(self, engine: sa.Engine, no_wait_engine: sa.Engine) -> None:
        self._engine = engine
        self._no_wait_engine = no_wait_engine
        self._writer = Lock()
        self._outage: tuple[float, str] = (0, "")

    def close(self) -> None:
        """Close the connections."""
        self._no_wait_engine.dispose()
        self._engine.dispose()

    def rows(self, query: sa.Executable, **parameters: object) -> Sequence[Row]:
        """Run one query."""
        with self._connect(self._engine) as connection:
            return connection.execute(query, parameters).all()

    @contextmanager
    def read(self) -> Iterator[sa.Connection]:
        """Give a connection whose queries all see the moment of the first."""
        with self._connect(self._engine) as connection:
            connection.exec_driver_sql(self._begin_read)
            yield connection

    @contextmanager
    def write(self, *, wait: bool = True) -> Iterator[sa.Connection]:
        """Take the store's one write lock, and commit unless the block raises.

        Args:
            wait: Whether to wait for the lock, and then for the commit to reach the disk.

        Raises:
            UnavailableError: STORE_BUSY, if another writer keeps the lock.
        """
        if not self._writer.acquire(timeout=LOCK_TIMEOUT_S if wait else 0):
            raise store_busy()
        try:
            with self._connect(self._engine if wait else self._no_wait_engine) as connection:
                self._begin_write(connection)
                yield connection
                connection.exec_driver_sql("COMMIT")
        finally:
            self._writer.release()

    def autocommit(self) -> AbstractContextManager[sa.Connection]:
        """Give a connection outside the write lock, which waits for neither locks nor the disk."""
        return self._connect(self._no_wait_engine)

    def migrate(self) -> None:
        """Bring the tables up to date."""
        with self.read() as connection:
            if _revision(connection) == schema.REVISION:
                return
        with _MIGRATION_LOCK, self.write() as connection:
            _upgrade(connection)

    @abstractmethod
    def blank(
        self, connection: sa.Connection, table: sa.Table, which: sa.ColumnElement[bool]
    ) -> None:
        """Remove rows of a `SCRUBBED` table in such a way that `scrub` leaves no byte of them.

        These tables are otherwise only appended to, so the database never copies their rows.
        """

    @abstractmethod
    def scrub(self, *, wait: bool) -> None:
        """Remove blanked rows from the database's journals and free space.

        Args:
            wait: Whether to wait some seconds for the transactions that can still see those rows.

        Raises:
            UnavailableError: STORE_BUSY, saying what keeps the rows.
        """

    @abstractmethod
    def faults(self) -> list[str]:
        """Return what the database finds wrong with its own files."""

    @abstractmethod
    def _begin_write(self, connection: sa.Connection) -> None: ...

    @abstractmethod
    def _explain(self, error: BaseException) -> GaitprintError: ...

    @contextmanager
    def _connect(self, engine: sa.Engine) -> Iterator[sa.Connection]:
        """Give a connection, and turn the driver's errors into the store's.

        After a time-out, further use fails at once for a moment (a circuit breaker). Otherwise a
        call would wait again to write its audit row, and queued writers would each wait in turn.
        """
        started, (until, message) = time.monotonic(), self._outage
        if started < until:
            raise UnavailableError(message, code=UNREACHABLE)
        try:
            with engine.connect() as connection:
                yield connection
        except sa.exc.TimeoutError:
            raise store_busy() from None
        except sa.exc.DBAPIError as error:
            explained = self._explain(error.orig or error)
            if explained.code == UNREACHABLE and time.monotonic() - started > _TIMED_OUT_S:
                self._outage = (time.monotonic() + _FAIL_FAST_S, explained.message)
            raise explained from None


def _revision(connection: sa.Connection) -> str | None:
    if not sa.inspect(connection).has_table("alembic_version"):
        return None
    return connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar()


def _upgrade(connection: sa.Connection) -> None:
    from alembic import command
    from alembic.config import Config
    from alembic.script import ScriptDirectory

    packaged = _PACKAGE / "_migrations"
    folder = packaged if packaged.is_dir() else _PACKAGE.parent / "migrations"
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(folder).replace("%", "%%"))
    known = {script.revision for script in ScriptDirectory.from_config(config).walk_revisions()}
    found = _revision(connection)
    if found is not None and found not in known:
        raise StoreError(
            f"the store was written by a newer gaitprint (its catalog is at {found}, and this "
            f"one knows {schema.REVISION}); upgrade gaitprint",
            code="STORE_TOO_NEW",
        )
    command.upgrade(config, schema.REVISION)
