"""Recovering walks and log rows from files that the catalog does not list.

When the catalog or the lake has been replaced by an older copy, compaction has usually moved walks
to files that the catalog does not know. The lake holds no names, so a subject or gallery that the
catalog has never seen comes back as `recovered-ID`.
"""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, TypeAlias

import pyarrow as pa
import pyarrow.compute as pc
import sqlalchemy as sa

from gaitprint._store.backend import MAX_FILE_ROWS, Backend, Transaction
from gaitprint._store.catalog.database import Row, batches
from gaitprint._store.catalog.schema import aliases, galleries, subjects, templates, walks
from gaitprint._store.errors import CATALOG_BEHIND, LAKE_BEHIND, DamagedFileError
from gaitprint._store.lake import log_format, parquet, walk_format
from gaitprint._store.lake.base import Lake
from gaitprint._store.maintenance.orphans import Survey
from gaitprint._store.records import FileKind, GallerySetup, Owner, Problem, walk_digest
from gaitprint._store.repositories import erasure, erasure_record
from gaitprint._store.repositories.galleries import insert_gallery
from gaitprint._store.repositories.history import add_log, read_log
from gaitprint._store.repositories.subject_rows import (
    IS_ENROLLED,
    PersonalData,
    insert_subjects,
    recount,
)
from gaitprint._store.repositories.walks import WalkEntry, walk_row, write_walks
from gaitprint.plugin import Walk

_REPAIRED = {
    CATALOG_BEHIND: "the catalog was older than its lake; repeat any later merges, and changes to "
    "names, attributes, consent, galleries and tokens",
    LAKE_BEHIND: "the lake was older than its catalog",
}

_Found: TypeAlias = tuple[str, dict[str, Any], Walk]
"""A walk in an unlisted file, with its gallery's id and the file's other columns."""


def recover(
    backend: Backend,
    damaged: Sequence[Row],
    entries: Iterable[erasure_record.ErasureEntry],
    set_up: GallerySetup,
) -> list[Problem]:
    """Bring the catalog and the lake into step in one commit, and report what was done.

    Walks that the catalog never listed are taken in only if it has gone back in time. Otherwise
    they are what an interrupted enrolment left. The subjects who gain one lose their templates.

    Args:
        backend: The store.
        damaged: The listed files that are missing or damaged.
        entries: What the copies of the erasure record hold.
        set_up: Chooses the channels and models of a recovered gallery.
    """
    with backend.write(out_of_step=True) as transaction:
        fault = transaction.fault.code if transaction.fault else None
        survey = Survey.take(transaction)
        transaction.catch_up()
        done = [Problem(code=fault, message=_REPAIRED[fault])] if fault else []
        done += _repeat_erasures(transaction, entries)
        if not (fault or damaged):
            return done
        done += _relink(transaction, damaged, survey.orphans + survey.quarantined)
        if fault == CATALOG_BEHIND:
            done += _Adoption(transaction, set_up).run(survey.orphans)
        for kind in log_format.SCHEMAS:
            _adopt_log(transaction, kind, survey.orphans)
        if fault:
            for gallery_id in transaction.connection.scalars(sa.select(galleries.c.id)).all():
                recount(transaction, gallery_id)
                erasure.forget_learnt(transaction, gallery_id)
        if fault == LAKE_BEHIND:  # an older lake has the files of people who were erased since
            erasure.mark_unfinished(transaction)
    return done


def read_unlisted_walks(lake: Lake, paths: Iterable[str]) -> Iterator[_Found]:
    """Yield the intact enrolled walks of those files that hold any."""
    for gallery_id, content in _read_unlisted(lake, FileKind.WALKS, paths):
        for labels, walk in walk_format.decode_labelled(content):
            if gallery_id and labels["subject_id"]:
                yield gallery_id, labels, walk


def read_unlisted_log(
    lake: Lake, kind: FileKind, paths: Iterable[str]
) -> Iterator[tuple[str | None, pa.Table]]:
    """Yield the gallery's id and the rows of each of those files that is an intact log."""
    for gallery_id, content in _read_unlisted(lake, kind, paths):
        try:
            table = log_format.decode(kind, content)
        except parquet.READ_ERRORS:
            continue
        if not table["time"].null_count:
            yield gallery_id, table


def _read_unlisted(
    lake: Lake, kind: FileKind, paths: Iterable[str]
) -> Iterator[tuple[str | None, bytes]]:
    for path in paths:
        if named := re.search(rf"(?:^|/){kind}/(?:gallery=(\w+)/)?[^./][^/]*\.parquet$", path):
            try:
                yield named[1], lake.read(path)
            except DamagedFileError:
                continue


def _repeat_erasures(
    transaction: Transaction, entries: Iterable[erasure_record.ErasureEntry]
) -> list[Problem]:
    new = erasure_record.unrecorded(transaction, entries)
    erasure_record.merge(transaction, new)
    erased = erasure.repeat_recorded(transaction).describe()
    if any(entry.erased and entry.kind != erasure_record.Erasable.TOKEN for entry in new):
        erasure.mark_unfinished(transaction)  # orphans may hold what the catalog never listed
    message = f"erased or revoked again: {erased}"
    return [Problem(code="ERASURE_UNDONE", message=message)] if erased else []


def _relink(transaction: Transaction, damaged: Sequence[Row], paths: list[str]) -> list[Problem]:
    """Rewrite the walks of missing or damaged files from any copies of their samples."""
    wanted = defaultdict(list)
    for keys in batches([file.key for file in damaged if file.kind == FileKind.WALKS]):
        query = sa.select(walks, subjects.c.id.label("subject_id"), subjects.c.gallery_id)
        for row in transaction.execute(query.join(subjects).where(walks.c.file_key.in_(keys))):
            wanted[row.digest].append(row)

    def found() -> Iterator[tuple[str, WalkEntry]]:
        for _, _, walk in read_unlisted_walks(transaction.lake, paths if wanted else ()):
            for row in wanted.pop(walk_digest(walk), ()):
                transaction.release(walks, walks.c.key == row.key)
                yield row.gallery_id, (row._asdict(), walk)

    count = _write_by_gallery(transaction, found())
    message = f"{count} walk(s) of missing or damaged files were found in other files"
    return [Problem(code="WALKS_RECOVERED", message=message)] if count else []


def _write_by_gallery(transaction: Transaction, found: Iterable[tuple[str, WalkEntry]]) -> int:
    """Write walks a file at a time, so that few are in memory, and return their number."""
    waiting: dict[str, list[WalkEntry]] = defaultdict(list)
    count = 0
    for gallery_id, entry in found:
        count += 1
        waiting[gallery_id].append(entry)
        if len(waiting[gallery_id]) == MAX_FILE_ROWS[FileKind.WALKS]:
            write_walks(transaction, FileKind.WALKS, gallery_id, waiting.pop(gallery_id))
    for gallery_id, entries in waiting.items():
        write_walks(transaction, FileKind.WALKS, gallery_id, entries)
    return count


class _Adoption:
    """Lists the walks that were enrolled after the moment to which the catalog has gone back."""

    def __init__(self, transaction: Transaction, set_up: GallerySetup) -> None:
        self._transaction, self._set_up = transaction, set_up
        scalars = transaction.connection.scalars
        self._excluded = {
            *scalars(erasure_record.ERASED_IDS),
            *scalars(sa.select(aliases.c.id)),
            *scalars(sa.select(walks.c.id)),
        }
        self._keys = dict(transaction.execute(sa.select(subjects.c.id, subjects.c.key)).all())
        self._gained: Counter[str] = Counter()
        self._done: list[Problem] = []

    def run(self, orphans: list[str]) -> list[Problem]:
        known = set(self._keys)
        found = read_unlisted_walks(self._transaction.lake, orphans)
        _write_by_gallery(self._transaction, filter(None, map(self._adopt, found)))
        for ids in batches(list(self._gained)):
            keys = [self._keys[subject_id] for subject_id in ids]
            self._transaction.release(templates, templates.c.subject_key.in_(keys))
            changed = subjects.update().where(subjects.c.key.in_(keys))
            self._transaction.execute(changed.values(revision=self._transaction.revision))
        if count := sum(n for subject_id, n in self._gained.items() if subject_id in known):
            message = f"{count} later walk(s) were given back to their subjects"
            self._done.append(Problem(code="WALKS_RECOVERED", message=message))
        return self._done

    def _adopt(self, found: _Found) -> tuple[str, WalkEntry] | None:
        gallery_id, labels, walk = found
        walk_id, subject_id = labels["walk_id"], labels["subject_id"]
        if not self._excluded.isdisjoint((gallery_id, subject_id, walk_id)):
            return None
        if subject_id not in self._keys:
            self._add_subject(gallery_id, labels, walk)
        owner = Owner(self._keys[subject_id], subject_id)
        row = walk_row(self._transaction.take_keys(1)[0], owner, labels["sensor"], walk)
        # A retry of an interrupted enrolment stores the same samples under another id.
        samples = f"{subject_id}/{row['digest']}"
        same = (walks.c.subject_key == owner.key) & (walks.c.digest == row["digest"])
        listed = self._transaction.execute(sa.select(walks.c.key).where(same, IS_ENROLLED)).first()
        if listed or samples in self._excluded:
            return None
        self._excluded |= {walk_id, samples}
        self._gained[subject_id] += 1
        return gallery_id, ({**row, "id": walk_id, "create_time": labels["create_time"]}, walk)

    def _add_subject(self, gallery_id: str, labels: dict[str, Any], walk: Walk) -> None:
        gallery_name = self._prepare_gallery(gallery_id, walk)
        subject_id = labels["subject_id"]
        person = PersonalData(f"recovered-{subject_id}", {}, None)
        (owner,) = insert_subjects(self._transaction, gallery_id, {subject_id: person})
        self._keys[subject_id] = owner.key
        message = (
            f"a subject with a walk of {labels['create_time']:%Y-%m-%d %H:%M:%S} UTC is back in "
            f"the gallery {gallery_name!r} as {person.name!r}; rename them and record their "
            "consent, or erase them"
        )
        self._done.append(Problem(code="SUBJECT_RECOVERED", message=message))

    def _prepare_gallery(self, gallery_id: str, walk: Walk) -> str:
        """Create the gallery or fix its channels, if the catalog predates that. Return its name."""
        transaction = self._transaction
        row = transaction.execute(sa.select(galleries).where(galleries.c.id == gallery_id)).first()
        name: str = row.name if row else f"recovered-{gallery_id}"
        if row is None:
            insert_gallery(transaction, name, gallery_id)
        if row is None or not row.channels:
            channels, models = self._set_up(walk)
            specs = [model.as_json() for model in models]
            transaction.touch(gallery_id, channels=list(channels), models=specs)
        return name


def _adopt_log(transaction: Transaction, kind: FileKind, orphans: list[str]) -> None:
    """List the rows of orphan log files that the catalog lacks. Rows are told apart by time."""
    known = None
    for gallery_id, table in read_unlisted_log(transaction.lake, kind, orphans):
        if known is None:
            listed = read_log(transaction.connection, transaction.lake, kind)
            known = [chunk for rows in listed for chunk in rows["time"].chunks]
        times = pa.chunked_array(known, parquet.TIME).combine_chunks()
        new = table.filter(pc.invert(pc.is_in(table["time"], times)))
        add_log(transaction, kind, gallery_id, new)
        known += new["time"].chunks
