"""Read-only SQL, in a DuckDB that can reach the views and nothing else."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from datetime import timedelta
from decimal import Decimal
from typing import Any

import duckdb
import pyarrow as pa

from gaitprint._store.backend import Backend, read_verified
from gaitprint._store.catalog.database import Row
from gaitprint._store.errors import DamagedFileError
from gaitprint._store.records import QueryResult
from gaitprint._store.repositories.history import History
from gaitprint._store.sql.views import DEFINITIONS, Snapshot
from gaitprint.plugin import InputError

_SEALED: dict[str, Any] = {
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
    "python_enable_replacements": False,
    "temp_directory": "",  # spilled rows would escape erasure
    "enable_external_access": False,
}
_MISTAKES = (
    duckdb.BinderException,
    duckdb.CatalogException,
    duckdb.ConversionException,
    duckdb.PermissionException,
)


def run(backend: Backend, history: History, query: str) -> QueryResult:
    """Answer one SELECT statement. Damaged files are named and left out."""
    _require_select(query)
    needed = [view for view in DEFINITIONS if view in query.lower()]
    unreadable: dict[str, str] = {}
    while True:
        try:
            with backend.catalog.read() as connection:
                snapshot = Snapshot(connection, backend.lake, history, unreadable)
                data = snapshot.load(needed)
            table = _execute(query, data)
            break
        except DamagedFileError as error:
            unreadable[error.path] = error.message
        except (duckdb.Error, pa.ArrowException, OSError) as error:
            found = {} if isinstance(error, _MISTAKES) else _unreadable(backend, snapshot.files)
            if not found:
                raise _invalid(error) from None
            unreadable |= found
    columns = ([_plain(value) for value in _values(column)] for column in table.columns)
    return QueryResult(
        columns=tuple(table.column_names),
        rows=tuple(zip(*columns, strict=True)),
        warnings=tuple(text for path, text in unreadable.items() if backend.is_listed(path)),
    )


def _require_select(query: str) -> None:
    try:
        with duckdb.connect(config=_SEALED) as connection:
            statements = connection.extract_statements(query.encode(errors="replace").decode())
    except duckdb.Error as error:
        raise _invalid(error) from None
    if [statement.type for statement in statements] != [duckdb.StatementType.SELECT]:
        raise InputError("SQL here only reads; give one SELECT statement", code="INVALID_QUERY")


def _execute(query: str, data: Mapping[str, Any]) -> pa.Table:
    with duckdb.connect(config=_SEALED) as connection:
        for name, source in data.items():
            connection.register(name, source)
        for view, definition in DEFINITIONS.items():
            connection.execute(f"CREATE VIEW {view} AS {definition}")
        connection.execute("SET TimeZone = 'UTC'; SET lock_configuration = true")
        return pa.table(connection.sql(query))


def _unreadable(backend: Backend, files: Sequence[Row]) -> dict[str, str]:
    messages = {}
    for file in files:
        try:
            read_verified(backend.lake, file)
        except DamagedFileError as error:
            messages[file.path] = error.message
    return messages


def _values(column: pa.ChunkedArray) -> list[Any]:
    try:
        return list(column.to_pylist(maps_as_pydicts="lossy"))
    except (OverflowError, ValueError) as error:
        raise _invalid(error) from None


def _plain(value: object) -> object:
    if isinstance(value, Decimal):
        return int(value) if value.as_tuple().exponent == 0 else float(value)
    if isinstance(value, pa.MonthDayNano):
        span = timedelta(days=value.days, microseconds=value.nanoseconds / 1000)
        return f"{value.months} months, {span}" if value.months else str(span)
    return value


def _invalid(error: Exception) -> InputError:
    cause = str(error).partition("\n")[0].rstrip("!.")
    return InputError(
        f"the query failed ({cause}); the views are {', '.join(DEFINITIONS)}, "
        "and `DESCRIBE view` lists the columns of one",
        code="INVALID_QUERY",
    )
