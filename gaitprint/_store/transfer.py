"""Copying one store to another while both serve. Backup and restore are such copies."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import ExitStack
from datetime import UTC, datetime
from typing import Any

import sqlalchemy as sa

from gaitprint._call import stop_if_cancelled
from gaitprint._store import erasure, schema
from gaitprint._store.backend import Backend, Transaction, read_verified
from gaitprint._store.catalog import Row
from gaitprint._store.errors import DamagedFileError
from gaitprint._store.records import Transfer
from gaitprint._store.schema import (
    Kind,
    files,
    galleries,
    journal,
    profiles,
    state,
    subjects,
    tokens,
)
from gaitprint.plugin import StateError

_ROWS_PER_INSERT = 10_000
# In the order of their foreign keys.
_REPLACED = (
    galleries,
    profiles,
    subjects,
    files,
    schema.walks,
    schema.templates,
    schema.derived,
    schema.requests,
    journal,
)


def transfer(source: Backend, target: Backend, *, replace: bool = False) -> Transfer:
    """Make `target` hold what `source` holds at one moment, in one commit.

    The target keeps its own tokens, if it has any, and its audit rows from after the source's.
    """
    with target.write() as transaction, ExitStack() as stack:
        if not replace and transaction.execute(sa.select(galleries.c.id)).first():
            raise StateError(
                "the store to be written already has galleries; name an empty one, "
                "or ask to replace them",
                code="STORE_NOT_EMPTY",
            )
        audit = _read_audit(transaction)
        former = set(transaction.connection.scalars(sa.select(files.c.path)))
        snapshot, listed = _copy_files(source, transaction, stack)
        _copy_rows(snapshot, transaction)
        _keep_audit(transaction, audit)
        transaction.dropped += transaction.unlisted(former.union(transaction.written))
        erasure.mark_unfinished(transaction)
        counts = transaction.connection.scalars(sa.select(galleries.c.subject_count)).all()
    erasure.finish(target)
    size = sum(file.size for file in listed)
    return Transfer(galleries=len(counts), subjects=sum(counts), files=len(listed), bytes=size)


def _copy_files(
    source: Backend, transaction: Transaction, stack: ExitStack
) -> tuple[sa.Connection, list[Row]]:
    """Copy the files of one moment, and return the catalog of that moment and its files.

    Files never change, so most are copied while the source's writers go on.
    """
    copied: set[str] = set()

    def copy(listed: Iterable[Row]) -> None:
        for file in listed:
            stop_if_cancelled()
            try:
                if file.path not in copied:
                    transaction.put(file.path, read_verified(source.lake, file))
                    copied.add(file.path)
            except DamagedFileError:
                if source.is_listed(file.path):
                    raise

    for _ in range(2):
        copy(source.catalog.rows(sa.select(files)))
    with source.write():
        snapshot = stack.enter_context(source.catalog.read())
        listed = list(snapshot.execute(sa.select(files)))
        copy(listed)
    return snapshot, listed


def _copy_rows(snapshot: sa.Connection, transaction: Transaction) -> None:
    transaction.catalog.blank(transaction.connection, sa.true())
    for table in reversed(_REPLACED):
        transaction.execute(table.delete())
    has_tokens = transaction.execute(sa.select(tokens.c.id)).first()
    for table in _REPLACED if has_tokens else (*_REPLACED, tokens):
        columns = [column for column in table.c if column is not journal.c.key]
        query = sa.select(*columns).order_by(*table.primary_key)
        if table is profiles:
            query = query.where(profiles.c.key.in_(sa.select(subjects.c.profile_key)))
        for rows in snapshot.execute(query).partitions(_ROWS_PER_INSERT):
            transaction.insert(table, [row._asdict() for row in rows])

    # Revisions only ever rise, which tells running servers to drop what they hold.
    transaction.take_keys(snapshot.execute(sa.select(state.c.counter)).scalar_one())
    revision = transaction.revision
    transaction.execute(galleries.update().values(revision=revision, erasures=revision))


def _read_audit(transaction: Transaction) -> Any:
    import pyarrow as pa

    from gaitprint._store import log_files, parquet

    entries = transaction.execute(sa.select(journal).where(journal.c.kind == Kind.AUDIT)).all()
    tables = [log_files.from_journal(Kind.AUDIT, entries)]
    for file in transaction.execute(sa.select(files).where(files.c.kind == Kind.AUDIT)).all():
        try:
            tables.append(parquet.open_file(read_verified(transaction.lake, file)).read())
        except DamagedFileError:
            continue
    return pa.concat_tables(tables)


def _keep_audit(transaction: Transaction, former: Any) -> None:
    import pyarrow.compute as pc

    from gaitprint._store import log_files

    if former.num_rows:
        last = pc.max(_read_audit(transaction)["time"]).as_py() or datetime.fromtimestamp(0, UTC)
        log_files.add_log(transaction, Kind.AUDIT, None, former.filter(pc.field("time") > last))
