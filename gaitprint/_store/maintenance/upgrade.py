"""The one-off upgrade of a store whose marker has no counter, as release 0.1.0 left it.

That release kept neither the counter nor an erasure record. Its audit log stands in for both.
"""

from __future__ import annotations

import pyarrow as pa
import pyarrow.compute as pc
import sqlalchemy as sa

from gaitprint._store.backend import Backend, Transaction
from gaitprint._store.catalog.schema import galleries, state, subjects
from gaitprint._store.maintenance.orphans import Survey
from gaitprint._store.maintenance.recover import read_unlisted_log, read_unlisted_walks
from gaitprint._store.pairing import Marker
from gaitprint._store.records import FileKind
from gaitprint._store.repositories import erasure_record
from gaitprint._store.repositories.erasure_record import Erasable, ErasureEntry
from gaitprint._store.repositories.history import read_log

_ERASURES = {
    "erase_subject": (Erasable.SUBJECT, "subject_id"),
    "delete_gallery": (Erasable.GALLERY, "gallery_id"),
}
_TOOK_EFFECT = ("OK", "ERASURE_UNFINISHED")


def upgrade(backend: Backend) -> None:
    """Record the erasures that the audit log shows, and put a counter in the marker."""
    with backend.write(out_of_step=True) as transaction:
        marker = Marker.read(transaction.lake)
        if marker is None or marker.counter is not None:
            return
        orphans = Survey.take(transaction).orphans
        audit = [rows for _, rows in read_unlisted_log(transaction.lake, FileKind.AUDIT, orphans)]
        is_behind = _shows_lost_enrolment(transaction, orphans, audit)
        # A subject who is live in spite of a listed erasure was restored on purpose.
        live = _live_ids(transaction)
        listed = read_log(transaction.connection, transaction.lake, FileKind.AUDIT)
        entries = [entry for rows in listed for entry in _erasures(rows) if entry.id not in live]
        if is_behind:
            entries += [entry for rows in audit for entry in _erasures(rows)]
        erasure_record.merge(transaction, entries)
        counter = transaction.execute(sa.select(state.c.counter)).scalar_one()
        if is_behind:
            marker._replace(counter=counter + 1).write(transaction.lake)
        else:
            transaction.take_keys(1)  # makes the commit stamp the marker


def _live_ids(transaction: Transaction) -> set[str]:
    ids = sa.union_all(sa.select(galleries.c.id), sa.select(subjects.c.id))
    return set(transaction.connection.scalars(ids))


def _erasures(audit: pa.Table) -> list[ErasureEntry]:
    done = pc.field("action").isin(list(_ERASURES)) & pc.field("outcome").isin(_TOOK_EFFECT)
    return [
        ErasureEntry(row[column], str(kind), True, row["time"])
        for row in audit.filter(done).to_pylist()
        for kind, column in [_ERASURES[row["action"]]]
        if row[column]
    ]


def _shows_lost_enrolment(
    transaction: Transaction, orphans: list[str], orphan_audit: list[pa.Table]
) -> bool:
    """Say whether orphans prove an acknowledged enrolment of which the catalog has no trace.

    The orphans of an interrupted write never do: an interrupted enrolment has no audit row, and the
    rows of an interrupted flush or compaction are still in the catalog's own log.
    """
    succeeded = (pc.field("action") == "enrol") & (pc.field("outcome") == "OK")
    ids = {id_ for rows in orphan_audit for id_ in rows.filter(succeeded)["subject_id"].to_pylist()}
    if ids := ids and ids - _live_ids(transaction):
        for rows in read_log(transaction.connection, transaction.lake, FileKind.AUDIT):
            ids.difference_update(rows["subject_id"].unique().to_pylist())
    found = read_unlisted_walks(transaction.lake, orphans if ids else ())
    return any(labels["subject_id"] in ids for _, labels, _ in found)
