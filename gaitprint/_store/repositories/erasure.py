"""Erasure: one commit makes it true, and `finish`, which can be repeated, removes the bytes."""

from __future__ import annotations

from collections.abc import Collection

import sqlalchemy as sa

from gaitprint._store.backend import Transaction
from gaitprint._store.catalog.schema import (
    derived,
    files,
    galleries,
    state,
    subjects,
    templates,
    walks,
)
from gaitprint._store.records import FileKind
from gaitprint._store.repositories.derived import drop_derived
from gaitprint._store.repositories.probe_digests import drop_digests
from gaitprint._store.repositories.subject_rows import blank_profiles


def drop_subject(transaction: Transaction, key: int) -> None:
    """Unlist a subject with their walks, probes and templates."""
    for table in (walks, templates):
        transaction.release(table, table.c.subject_key == key)
    blank_profiles(transaction, subjects.c.key == key)
    drop_digests(transaction, subjects.c.key == key)
    transaction.execute(subjects.delete().where(subjects.c.key == key))


def drop_gallery(transaction: Transaction, gallery_id: str) -> None:
    """Unlist a gallery and all that is in it. Its results stay until they expire."""
    transaction.drop_files(
        (files.c.gallery_id == gallery_id) & (files.c.kind != FileKind.IDENTIFICATIONS)
    )
    blank_profiles(transaction, subjects.c.gallery_id == gallery_id)
    drop_digests(transaction, subjects.c.gallery_id == gallery_id)
    transaction.execute(subjects.delete().where(subjects.c.gallery_id == gallery_id))
    transaction.execute(galleries.delete().where(galleries.c.id == gallery_id))
    mark_unfinished(transaction)


def forget_learnt(transaction: Transaction, gallery_id: str, spare: Collection[str] = ()) -> None:
    """Drop a gallery's derived data, and refuse any that is being learnt from what it held."""
    drop_derived(transaction, gallery_id, derived.c.name.not_in(list(spare)))
    transaction.touch(gallery_id, erasures=transaction.revision)


def begin(transaction: Transaction, gallery_id: str, spare: Collection[str]) -> None:
    """Make a transaction an erasure in a gallery, and in those that it calibrates."""
    affected = (galleries.c.id == gallery_id) | (galleries.c.cohort_id == gallery_id)
    for gallery in transaction.execute(sa.select(galleries.c.id).where(affected)).all():
        forget_learnt(transaction, gallery.id, spare)
    mark_unfinished(transaction)


def mark_unfinished(transaction: Transaction) -> None:
    """Record that `finish` has work to do."""
    transaction.execute(state.update().values(unfinished_erasure=transaction.revision))
