"""Reads the audit log and the identification results a page at a time, newest first.

Files are read in the order of their newest rows, and only until the page is certain. So the cost
of a page does not grow with the log.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import TYPE_CHECKING, Any, NamedTuple

import sqlalchemy as sa

from gaitprint._store.backend import Backend, read_verified
from gaitprint._store.catalog.database import Row
from gaitprint._store.catalog.schema import aliases, files, galleries, journal, subjects, tokens
from gaitprint._store.errors import ConflictError, DamagedFileError, log
from gaitprint._store.records import FileKind
from gaitprint._store.repositories.history import History
from gaitprint._store.repositories.subject_rows import WITH_PROFILES, PersonalData

if TYPE_CHECKING:
    import pyarrow as pa

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)
_END_US = 10**17
_MAX_ROWS_READ = 2_000_000


@dataclass(frozen=True, kw_only=True)
class LogFilter:
    """Which rows to list. `actor` is a token's name or id, `anonymous` or `local`."""

    gallery_id: str | None = None
    subject_id: str | None = None
    actor: str | None = None
    action: str | None = None
    start_time: datetime | None = None
    end_time: datetime | None = None


class LogPosition(NamedTuple):
    """Where a page starts: at the rows of this Unix time, without the first `skip` of them."""

    time_us: int
    skip: int


class LogPage(NamedTuple):
    """Rows, with the names `gallery` and `subject`, and the token's name as `actor`."""

    rows: list[dict[str, Any]]
    next: LogPosition | None


class LogReader:
    """Lists what `History` has written. A file that upkeep replaces meanwhile is a conflict."""

    def __init__(self, backend: Backend, history: History) -> None:
        self._backend, self._history = backend, history

    def audit(
        self, wanted: LogFilter, failed: bool, start: LogPosition | None, size: int
    ) -> LogPage:
        """List the audit log, or with `failed` only the calls whose outcome is an error."""
        import pyarrow.compute as pc

        conditions = [pc.field("outcome") != "OK"] if failed else []
        return self._page(FileKind.AUDIT, wanted, conditions, start, size)

    def decisions(
        self, wanted: LogFilter, decision: str | None, start: LogPosition | None, size: int
    ) -> LogPage:
        """List the row of each search's first candidate."""
        import pyarrow.compute as pc

        conditions = [pc.field("rank").is_null() | (pc.field("rank") == 1)]
        conditions += [pc.field("decision") == decision] if decision else []
        return self._page(FileKind.IDENTIFICATIONS, wanted, conditions, start, size)

    def _page(
        self,
        kind: FileKind,
        wanted: LogFilter,
        conditions: list[Any],
        start: LogPosition | None,
        size: int,
    ) -> LogPage:
        import pyarrow as pa
        import pyarrow.compute as pc

        from gaitprint._store.lake import log_format

        start = start or LogPosition(_END_US, 0)
        kept_since = self._history.kept_since(kind)
        first_us = _to_us(max(kept_since, wanted.start_time or kept_since))
        last_us = min(start.time_us, _to_us(wanted.end_time) - 1 if wanted.end_time else _END_US)
        self._history.flush_backlog()
        with self._backend.catalog.read() as connection:
            condition = (pc.field("time") >= first_us) & (pc.field("time") <= last_us)
            for other in (*conditions, *_conditions(connection, wanted)):
                condition &= other
            entries = connection.execute(sa.select(journal).where(journal.c.kind == kind)).all()
            listed = connection.execute(sa.select(files).where(files.c.kind == kind)).all()

        def matching(table: pa.Table) -> pa.Table:
            in_us = table["time"].cast(pa.int64())
            table = table.set_column(table.column_names.index("time"), "time", in_us)
            return table.filter(condition)

        unread = [
            file
            for file in sorted(listed, key=_newest_us)
            if _newest_us(file) >= first_us
            and _to_us(file.oldest_time) <= last_us
            and (file.gallery_id is None or wanted.gallery_id in (None, file.gallery_id))
        ]
        found, rows_read = matching(log_format.from_journal(kind, entries)), 0
        while True:
            # Rows up to this time may still be in a file that has not been read.
            horizon_us = _newest_us(unread[-1]) if unread else -1
            certain = found.filter(pc.field("time") > horizon_us)
            has_progress = horizon_us < last_us and rows_read >= _MAX_ROWS_READ
            if not unread or len(certain) > start.skip + size or has_progress:
                break
            rows_read += (file := unread.pop()).row_count
            found = pa.concat_tables([found, matching(self._read(kind, file))])

        # Rows of one time must have the same order on every page.
        order = ["time", *(name for name in certain.column_names if name != "time")]
        certain = certain.sort_by([(name, "descending") for name in order])
        rows = certain.slice(0, start.skip + size).to_pylist()
        following = LogPosition(horizon_us, 0) if unread else None
        if len(certain) > len(rows):
            end_us = rows[-1]["time"]
            following = LogPosition(end_us, sum(row["time"] == end_us for row in rows))
        with self._backend.catalog.read() as connection:
            return LogPage(_with_names(connection, rows[start.skip :]), following)

    def _read(self, kind: FileKind, file: Row) -> pa.Table:
        from gaitprint._store.lake import log_format

        try:
            return log_format.decode(kind, read_verified(self._backend.lake, file))
        except DamagedFileError:
            if not self._backend.is_listed(file.path):
                raise ConflictError from None
            log.warning("skipping the unreadable log file %s of %d rows", file.path, file.row_count)
            return log_format.SCHEMAS[kind].empty_table()


def _to_us(moment: datetime) -> int:
    return (moment - _EPOCH) // _MICROSECOND


def _newest_us(file: Row) -> int:
    """Return a time that no row of a file is after. Release 0.1.0 did not record one."""
    return int(file.details.get("newest_us", _END_US))


def _conditions(connection: sa.Connection, wanted: LogFilter) -> list[Any]:
    import pyarrow.compute as pc

    values = {"gallery_id": [wanted.gallery_id], "action": [wanted.action]}
    if wanted.subject_id:
        merged = sa.select(aliases.c.id).where(aliases.c.into_id == wanted.subject_id)
        values["subject_id"] = [wanted.subject_id, *connection.scalars(merged)]
    if wanted.actor:
        named = sa.select(tokens.c.id).where(tokens.c.name == wanted.actor)
        values["actor"] = [wanted.actor, *connection.scalars(named)]
    return [pc.field(column).isin(some) for column, some in values.items() if some[0]]


def _with_names(
    connection: sa.Connection, rows: Sequence[Mapping[str, Any]]
) -> list[dict[str, Any]]:
    def by_id(column: sa.Column[Any], ids: set[str]) -> dict[str, str]:
        key = column.table.c.id
        return {r[0]: r[1] for r in connection.execute(sa.select(key, column).where(key.in_(ids)))}

    def ids_in(column: str) -> set[str]:
        return {row[column] for row in rows} - {None}

    gallery_names = by_id(galleries.c.name, ids_in("gallery_id"))
    token_names = by_id(tokens.c.name, ids_in("actor"))
    merged = by_id(aliases.c.into_id, ids_in("subject_id"))
    people = {merged.get(id, id) for id in ids_in("subject_id")}
    found = connection.execute(WITH_PROFILES.where(subjects.c.id.in_(people))) if people else ()
    names = {row.id: PersonalData.decode(row).name for row in found}
    return [
        {
            **row,
            "time": _EPOCH + row["time"] * _MICROSECOND,
            "actor": token_names.get(row["actor"], row["actor"]),
            "gallery": gallery_names.get(row["gallery_id"]),
            "subject": names.get(merged.get(row["subject_id"], row["subject_id"])),
        }
        for row in rows
    ]
