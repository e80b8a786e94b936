"""Copying one store to another while both serve. Backup and restore are such copies."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from datetime import UTC, datetime
from itertools import chain
from typing import Any

import sqlalchemy as sa

from gaitprint._call import stop_if_cancelled
from gaitprint._store import pending
from gaitprint._store.backend import Backend, Transaction, read_verified
from gaitprint._store.catalog import schema
from gaitprint._store.catalog.database import Row, batches
from gaitprint._store.catalog.schema import (
    files,
    galleries,
    journal,
    profiles,
    state,
    subjects,
    tokens,
)
from gaitprint._store.errors import DamagedFileError, postponable
from gaitprint._store.lake.base import Lake
from gaitprint._store.maintenance import orphans
from gaitprint._store.records import Erased, FileKind, Transfer
from gaitprint._store.repositories import erasure, erasure_record
from gaitprint._store.repositories.history import add_log, read_intact
from gaitprint.plugin import InputError, StateError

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
    schema.digest_keys,
    schema.probe_digests,
    schema.aliases,
)


def transfer(
    source: Backend,
    target: Backend,
    *,
    replace: bool = False,
    erasures: Iterable[erasure_record.ErasureEntry] = (),
    revive: bool = False,
) -> tuple[Transfer, Erased]:
    """Make `target` hold what `source` holds at one moment, in one commit. A purge must follow.

    The target keeps its own tokens, if it has any, its erasure record, and its audit rows from
    after the source's. Whatever either erasure record names is erased in the same commit.

    Args:
        source: The store to read.
        target: The store to write.
        replace: Whether the target may have galleries, or have gone back in time.
        erasures: Further entries for the erasure record.
        revive: Whether to keep what the record names instead, tokens aside.

    Returns:
        What was copied, and how much of it the erasure record named.
    """
    if source.lake.location == target.lake.location:
        raise InputError("a store cannot be copied onto itself; name another")
    with target.write(out_of_step=replace) as transaction, ExitStack() as stack:
        transaction.catch_up()
        if not replace and transaction.execute(sa.select(galleries.c.id)).first():
            raise StateError(
                "the store to be written already has galleries; name an empty one, "
                "or ask to replace them",
                code="STORE_NOT_EMPTY",
            )
        former = set(transaction.connection.scalars(sa.select(files.c.path)))
        snapshot, listed = _copy_files(source, transaction, stack)
        audit = _read_audit(transaction.connection, transaction.lake, _take_journal(transaction))
        _copy_rows(snapshot, transaction)
        _keep_later_audit(snapshot, transaction, audit)
        erasure_record.merge(transaction, chain(erasures, erasure_record.read_catalog(snapshot)))
        erased = erasure.repeat_recorded(transaction, revive=revive)
        transaction.dropped += transaction.unlisted(former.union(transaction.written))
        erasure.mark_unfinished(transaction)
        counts = transaction.connection.scalars(sa.select(galleries.c.subject_count)).all()
    with postponable("tidying up after a copy"):
        orphans.settle_pending(target)
    size = sum(file.size for file in listed)
    moved = Transfer(galleries=len(counts), subjects=sum(counts), files=len(listed), bytes=size)
    return moved, erased


def _copy_files(
    source: Backend, transaction: Transaction, stack: ExitStack
) -> tuple[sa.Connection, list[Row]]:
    """Copy the files of one moment, and return the catalog of that moment and its files.

    Files never change, so most are copied while the source's writers go on.
    """
    copied: set[str] = set()

    def copy(listed: Sequence[Row]) -> None:
        pending.add(transaction.lake, {file.path for file in listed} - copied)
        for file in listed:
            stop_if_cancelled()
            try:
                if file.path not in copied:
                    transaction.put(file.path, read_verified(source.lake, file))
                    copied.add(file.path)
            except DamagedFileError:
                if source.is_listed(file.path):
                    raise

    source.require_in_step()
    for _ in range(2):
        copy(source.catalog.rows(sa.select(files)))
    with source.write():
        snapshot = stack.enter_context(source.catalog.read())
        listed = list(snapshot.execute(sa.select(files)))
        copy(listed)
    return snapshot, listed


def _copy_rows(snapshot: sa.Connection, transaction: Transaction) -> None:
    for table in schema.SCRUBBED:
        transaction.blank(table, sa.true())
    for table in reversed(_REPLACED):
        transaction.execute(table.delete())
    has_tokens = transaction.execute(sa.select(tokens.c.id)).first()
    for table in (*_REPLACED, journal) if has_tokens else (*_REPLACED, journal, tokens):
        columns = [column for column in table.c if column.autoincrement is not True]
        query = sa.select(*columns).order_by(*table.primary_key)
        if table is profiles:
            query = query.where(profiles.c.key.in_(sa.select(subjects.c.profile_key)))
        if table is schema.digest_keys:
            query = query.where(table.c.subject_key.in_(sa.select(subjects.c.key)))
        for rows in snapshot.execute(query).partitions(_ROWS_PER_INSERT):
            transaction.insert(table, [row._asdict() for row in rows])

    # Revisions only ever rise, which tells running servers to drop what they hold.
    transaction.take_keys(snapshot.execute(sa.select(state.c.counter)).scalar_one())
    revision = transaction.revision
    transaction.execute(galleries.update().values(revision=revision, erasures=revision))


def _take_journal(transaction: Transaction) -> Sequence[Row]:
    """Remove and return the journal's entries. Searches add more without the write lock."""
    entries = transaction.execute(sa.select(journal)).all()
    for keys in batches([entry.key for entry in entries]):
        transaction.execute(journal.delete().where(journal.c.key.in_(keys)))
    return entries


def _read_audit(connection: sa.Connection, lake: Lake, entries: Sequence[Row]) -> Any:
    """Return as one table the audit rows of a catalog's intact files, and of a journal."""
    import pyarrow as pa

    from gaitprint._store.lake import log_format

    listed = connection.execute(sa.select(files).where(files.c.kind == FileKind.AUDIT)).all()
    waiting = log_format.from_journal(
        FileKind.AUDIT, [e for e in entries if e.kind == FileKind.AUDIT]
    )
    return pa.concat_tables([*read_intact(lake, listed), waiting])


def _keep_later_audit(snapshot: sa.Connection, transaction: Transaction, former: Any) -> None:
    """Keep those of the target's former audit rows that are later than all of the source's."""
    import pyarrow.compute as pc

    if former.num_rows:
        copied = _read_audit(snapshot, transaction.lake, snapshot.execute(sa.select(journal)).all())
        last = pc.max(copied["time"]).as_py() or datetime.fromtimestamp(0, UTC)
        add_log(transaction, FileKind.AUDIT, None, former.filter(pc.field("time") > last))
