"""The commit of an erasure, which unlists data. `maintenance.purge` then removes its bytes."""

from __future__ import annotations

from collections.abc import Collection, Iterable

import sqlalchemy as sa

from gaitprint._store.backend import Transaction
from gaitprint._store.catalog.database import batches
from gaitprint._store.catalog.schema import (
    derived,
    files,
    galleries,
    now,
    state,
    subjects,
    templates,
    tokens,
    walks,
)
from gaitprint._store.records import Erased, FileKind
from gaitprint._store.repositories.derived import drop_derived
from gaitprint._store.repositories.erasure_record import (
    ERASED_IDS,
    Erasable,
    ErasureEntry,
    record,
    unrecorded,
)
from gaitprint._store.repositories.probe_digests import drop_digests
from gaitprint._store.repositories.subject_rows import blank_profiles, recount


def drop_subjects(transaction: Transaction, whose: sa.ColumnElement[bool]) -> None:
    """Unlist subjects with their walks, kept probes, probe digests and templates."""
    keys = sa.select(subjects.c.key).where(whose)
    for table in (walks, templates):
        transaction.release(table, table.c.subject_key.in_(keys))
    blank_profiles(transaction, whose)
    drop_digests(transaction, whose)
    transaction.execute(subjects.delete().where(whose))


def drop_gallery(transaction: Transaction, gallery_id: str) -> None:
    """Unlist a gallery and everything in it but its identification results, which expire."""
    begin(transaction, gallery_id)
    transaction.drop_files(
        (files.c.gallery_id == gallery_id) & (files.c.kind != FileKind.IDENTIFICATIONS)
    )
    drop_subjects(transaction, subjects.c.gallery_id == gallery_id)
    users = galleries.update().where(galleries.c.cohort_id == gallery_id)
    transaction.execute(users.values(cohort_id=None))
    transaction.execute(galleries.delete().where(galleries.c.id == gallery_id))


def forget_learnt(transaction: Transaction, gallery_id: str, spare: Collection[str] = ()) -> None:
    """Drop a gallery's derived data but for `spare`, and refuse any that is being learnt now."""
    drop_derived(transaction, gallery_id, derived.c.name.not_in(list(spare)))
    transaction.touch(gallery_id, erasures=transaction.revision)


def begin(transaction: Transaction, gallery_id: str, spare: Collection[str] = ()) -> None:
    """Mark a transaction as an erasure in a gallery, and in those that use it as their cohort."""
    affected = (galleries.c.id == gallery_id) | (galleries.c.cohort_id == gallery_id)
    for gallery in transaction.execute(sa.select(galleries.c.id).where(affected)).all():
        forget_learnt(transaction, gallery.id, spare)
    mark_unfinished(transaction)


def mark_unfinished(transaction: Transaction) -> None:
    """Record that there are bytes to purge."""
    transaction.execute(state.update().values(unfinished_erasure=transaction.revision))


def count_undone(transaction: Transaction, entries: Iterable[ErasureEntry]) -> Erased:
    """Count what is live although a copy of the record, which the catalog lacks, names it."""
    ids = [entry.id for entry in unrecorded(transaction, entries) if entry.erased]

    def count(table: sa.Table, *conditions: sa.ColumnElement[bool]) -> int:
        query = sa.select(sa.func.count()).select_from(table).where(*conditions)
        queries = (query.where(table.c.id.in_(some)) for some in batches(ids))
        return sum(transaction.execute(query).scalar_one() for query in queries)

    return Erased(
        galleries=count(galleries),
        subjects=count(subjects),
        walks=count(walks),
        tokens=count(tokens, tokens.c.revoke_time.is_(None)),
    )


def revoke_recorded(transaction: Transaction) -> int:
    """Revoke the live tokens that the erasure record names, and return their number."""
    named = tokens.update().where(tokens.c.id.in_(ERASED_IDS), tokens.c.revoke_time.is_(None))
    return transaction.execute(named.values(revoke_time=now())).rowcount


def repeat_recorded(transaction: Transaction, *, revive: bool = False) -> Erased:
    """Erase and revoke again whatever the erasure record names and the catalog has.

    A subject who loses a walk loses their templates too, which were fitted from it.

    Args:
        transaction: One that has brought back an older state of the catalog.
        revive: Whether to keep the galleries, subjects and walks instead, and record them as
            revived. Tokens are revoked regardless.

    Returns:
        How much the record named.
    """

    def named(table: sa.Table, *conditions: sa.ColumnElement[bool]) -> list[str]:
        query = sa.select(table.c.id).where(table.c.id.in_(ERASED_IDS), *conditions)
        return list(transaction.connection.scalars(query))

    is_gone = subjects.c.id.in_(ERASED_IDS) | subjects.c.gallery_id.in_(ERASED_IDS)
    gone = sa.select(subjects.c.key).where(is_gone)
    found = Erased(
        galleries=len(named(galleries)),
        subjects=len(transaction.execute(gone).all()),
        walks=len(named(walks, walks.c.subject_key.not_in(gone))),
        tokens=revoke_recorded(transaction),
    )
    if revive:
        record(transaction, Erasable.GALLERY, named(galleries), erased=False)
        record(transaction, Erasable.SUBJECT, named(subjects), erased=False)
        record(transaction, Erasable.WALK, named(walks), erased=False)
        return found

    for gallery_id in named(galleries):
        drop_gallery(transaction, gallery_id)
    owners = sa.select(walks.c.subject_key).where(walks.c.id.in_(ERASED_IDS))
    changed = subjects.c.id.in_(ERASED_IDS) | subjects.c.key.in_(owners)
    affected = transaction.execute(sa.select(subjects.c.gallery_id).where(changed).distinct()).all()
    transaction.execute(subjects.update().where(changed).values(revision=transaction.revision))
    transaction.release(templates, templates.c.subject_key.in_(owners))
    transaction.release(walks, walks.c.id.in_(ERASED_IDS))
    drop_subjects(transaction, subjects.c.id.in_(ERASED_IDS))
    for (gallery_id,) in affected:
        recount(transaction, gallery_id)
        begin(transaction, gallery_id)
    return found
