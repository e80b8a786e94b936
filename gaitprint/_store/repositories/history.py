"""The audit log and the identification results, which hold opaque ids and never a name.

An entry goes to the catalog's journal, which is quick, and later to the lake with many others.
"""

from __future__ import annotations

import json
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import TYPE_CHECKING, Any

import numpy as np
import sqlalchemy as sa

from gaitprint._store.backend import Backend, NewFile, Transaction, read_verified
from gaitprint._store.catalog.database import Row
from gaitprint._store.catalog.schema import files, journal, new_id, now, walks
from gaitprint._store.errors import DamagedFileError, log, postponable
from gaitprint._store.lake.base import Lake
from gaitprint._store.records import FileKind, Ranked
from gaitprint._store.repositories.backlog import Backlog
from gaitprint._store.repositories.walks import rewrite_walks

if TYPE_CHECKING:
    import pyarrow as pa

_ENTRIES_PER_COMMIT = 10_000
_OLDEST = sa.select(journal).order_by(journal.c.key)
_INSERT = journal.insert()
_FIRST = _OLDEST.limit(1)


class History:
    """Writes the audit log and the identification results, and expires them."""

    def __init__(self, backend: Backend, *, audit_days: float, results_days: float) -> None:
        self._backend = backend
        self._days = {
            FileKind.AUDIT: audit_days,
            FileKind.IDENTIFICATIONS: results_days,
            FileKind.PROBES: results_days,
        }
        self._backlog: Backlog[Mapping[str, Any]] = Backlog(
            "log entries", self._write, limit=100_000, retry_s=0.25
        )
        self._has_written = False

    def audit(
        self,
        action: str,
        outcome: str,
        *,
        actor: str,
        call_id: str | None,
        gallery_id: str | None = None,
        subject_id: str | None = None,
        decision: str | None = None,
        reason: str | None = None,
        wait: bool = False,
    ) -> None:
        """Add a row to the audit log.

        Args:
            action: The operation's name.
            outcome: "OK", or the error's code.
            actor: The token's id, "anonymous" or "local".
            call_id: The call's id in the server's log.
            gallery_id: The gallery that the call was about.
            subject_id: The subject that the call was about.
            decision: A search's decision: "match", "no_match" or "undecided".
            reason: A code that explains the decision, such as "REPLAY".
            wait: Whether to return only once the row is on disk. A failure is still only logged.
        """
        row = {
            "call_id": call_id,
            "actor": actor,
            "action": action,
            "gallery_id": gallery_id,
            "subject_id": subject_id,
            "outcome": outcome,
            "decision": decision,
            "reason": reason,
        }
        self._append(FileKind.AUDIT, None, [row])
        if wait:
            self.flush_backlog()
        self._backlog.flush_soon()

    def identification(
        self,
        action: str,
        *,
        actor: str,
        call_id: str | None,
        gallery_id: str,
        model: str,
        decision: str,
        threshold: float | None,
        search: str,
        searched: int,
        candidates: Sequence[Ranked],
        replay: bool | None = None,
    ) -> str:
        """Record a search's result as a row for each candidate, and return its id."""
        identification_id = new_id("i")
        shared = {
            "identification_id": identification_id,
            "call_id": call_id,
            "actor": actor,
            "action": action,
            "gallery_id": gallery_id,
            "model": model,
            "decision": decision,
            "threshold": _finite(threshold),
            "search": search,
            "searched": int(searched),
            "replay": None if replay is None else bool(replay),
        }
        rows = [
            {**shared, "rank": rank, "subject_id": candidate.subject_id}
            | {name: _finite(getattr(candidate, name)) for name in ("score", "vaf", "mae")}
            for rank, candidate in enumerate(candidates, 1)
        ]
        if self._days[FileKind.IDENTIFICATIONS]:
            self._append(FileKind.IDENTIFICATIONS, gallery_id, rows or [shared])
            self._backlog.flush_soon()
        return identification_id

    def kept_since(self, kind: FileKind) -> datetime:
        """Return the time before which rows have expired."""
        return datetime.fromtimestamp(max(0, now().timestamp() - self._days[kind] * 86_400), UTC)

    def flush_backlog(self) -> None:
        """Write this process's queued entries to the journal, so that a reader sees them."""
        with postponable("writing the audit log"):
            self._backlog.flush()

    def flush(self, *, older_than: timedelta = timedelta()) -> None:
        """Move the journal to the lake, if its first entry is old enough."""
        self._backlog.flush()
        due = now() - older_than
        while any(first.create_time <= due for first in self._backend.catalog.rows(_FIRST)):
            self._flush_some()

    def expire(self, *, grace: timedelta = timedelta()) -> None:
        """Remove expired rows from the files in which one expired more than `grace` ago."""
        overdue = sa.or_(
            *(
                (files.c.kind == kind) & (files.c.oldest_time < self.kept_since(kind) - grace)
                for kind in self._days
            )
        )
        for (key,) in self._backend.catalog.rows(sa.select(files.c.key).where(overdue)):
            with self._backend.write() as transaction:
                if file := transaction.execute(sa.select(files).where(files.c.key == key)).first():
                    since = self.kept_since(file.kind)
                    if file.kind == FileKind.PROBES:
                        expired = (walks.c.file_key == key) & (walks.c.create_time < since)
                        transaction.release(walks, expired)
                        rewrite_walks(transaction, [file])
                    else:
                        rewrite_logs(transaction, [file], since)

    def close(self) -> None:
        """Flush the entries that this process has recorded to the lake."""
        if self._has_written:
            self._has_written = False
            with postponable("moving the log to the lake"):
                self.flush()
        self._backlog.discard()

    def _append(
        self, kind: FileKind, gallery_id: str | None, rows: Sequence[Mapping[str, Any]]
    ) -> None:
        time = now()
        stamp = time.isoformat()
        lines = "\n".join(json.dumps({"time": stamp, **row}) for row in rows)
        entry = {"kind": str(kind), "gallery_id": gallery_id, "create_time": time, "lines": lines}
        self._backlog.append(entry)
        self._has_written = True

    def _write(self, entries: Sequence[Mapping[str, Any]], wait: bool) -> None:
        catalog = self._backend.catalog
        with catalog.write() if wait else catalog.autocommit() as connection:
            connection.execute(_INSERT, entries)

    def _flush_some(self) -> None:
        from gaitprint._store.lake.log_format import from_journal

        with self._backend.write() as transaction:
            entries = transaction.execute(_OLDEST.limit(_ENTRIES_PER_COMMIT)).all()
            partitions = defaultdict(list)
            for entry in entries:
                partitions[FileKind(entry.kind), entry.gallery_id].append(entry)
            for (kind, gallery_id), some in partitions.items():
                add_log(transaction, kind, gallery_id, from_journal(kind, some))
            moved = journal.c.key.in_([entry.key for entry in entries])
            transaction.execute(journal.delete().where(moved))


def _finite(figure: float | None) -> float | None:
    return float(figure) if figure is not None and math.isfinite(figure) else None


def add_log(
    transaction: Transaction, kind: FileKind, gallery_id: str | None, table: pa.Table
) -> None:
    """Write a table's rows, if it has any."""
    from gaitprint._store.lake import log_format, parquet

    if table.num_rows:
        file = NewFile(
            kind=kind,
            content=parquet.encode(table, compression="zstd"),
            row_count=table.num_rows,
            gallery_id=gallery_id,
            oldest_time=datetime.fromtimestamp(log_format.times_s(table).min(), UTC),
            details={"newest_us": round(log_format.times_s(table).max() * 1e6)},
        )
        transaction.add_file(file)


def read_intact(lake: Lake, listed: Sequence[Row]) -> Iterator[pa.Table]:
    """Yield the rows of log files that are being replaced, and warn of the damaged ones."""
    from gaitprint._store.lake import log_format

    for file in listed:
        try:
            content = read_verified(lake, file)
        except DamagedFileError:
            log.warning("dropping the unreadable log file %s of %d rows", file.path, file.row_count)
        else:
            yield log_format.decode(FileKind(file.kind), content)


def read_log(connection: sa.Connection, lake: Lake, kind: FileKind) -> Iterator[pa.Table]:
    """Yield every row of one log: a table for each intact file, and one for the journal."""
    from gaitprint._store.lake import log_format

    for file in connection.execute(sa.select(files).where(files.c.kind == kind)).all():
        with suppress(DamagedFileError):
            yield log_format.decode(kind, read_verified(lake, file))
    entries = connection.execute(sa.select(journal).where(journal.c.kind == kind)).all()
    yield log_format.from_journal(kind, entries)


def rewrite_logs(
    transaction: Transaction, old: Sequence[Row], since: datetime | None = None
) -> None:
    """Replace files of one log by one file, without the damaged ones and rows before `since`."""
    import pyarrow as pa

    from gaitprint._store.lake import log_format, parquet

    tables = list(read_intact(transaction.lake, old))
    transaction.drop_files(files.c.key.in_([file.key for file in old]))
    if tables:
        table = pa.concat_tables(tables)
        if since:
            kept = np.flatnonzero(log_format.times_s(table) >= since.timestamp())
            table = table.take(parquet.from_numpy(kept))
        add_log(transaction, FileKind(old[0].kind), old[0].gallery_id, table)
