"""Comparing the catalog with the lake, and repairing what is wrong."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from itertools import chain

import sqlalchemy as sa

from gaitprint._call import stop_if_cancelled
from gaitprint._store import pending
from gaitprint._store.backend import Backend, fetch_files, read_verified
from gaitprint._store.catalog.database import Row
from gaitprint._store.catalog.schema import files, subjects, walks
from gaitprint._store.errors import DamagedFileError
from gaitprint._store.maintenance.compact import rewrite
from gaitprint._store.maintenance.orphans import QUARANTINE, QUARANTINE_DAYS, Survey, set_aside
from gaitprint._store.maintenance.purge import RecordCopies, is_unfinished
from gaitprint._store.names import visible_form
from gaitprint._store.records import Check, FileKind, GalleryRow, GallerySetup, Problem
from gaitprint._store.repositories.erasure import count_undone
from gaitprint._store.repositories.galleries import list_galleries
from gaitprint._store.repositories.subject_rows import WITH_PROFILES, PersonalData, fetch_subjects
from gaitprint._store.repositories.templates import TemplateRepository
from gaitprint.plugin import GaitprintError

_CURE = "run `gaitprint check --repair`"


def check(backend: Backend, copies: RecordCopies) -> Check:
    """Read every file and report what is wrong. Nothing is changed."""
    problems = [
        Problem(code="CATALOG_DAMAGED", message=f"the catalog is damaged ({fault}); restore it")
        for fault in (" ".join(text.split()) for text in backend.catalog.faults())
    ]
    try:
        entries = copies.entries()
    except GaitprintError as error:
        entries = []
        message = f"a copy of the erasure record cannot be read: {error.message}"
        problems.append(Problem(code=error.code, message=message))
    with backend.write(out_of_step=True) as transaction:
        undone = count_undone(transaction, entries).describe()
        survey, fault = Survey.take(transaction), transaction.fault
        being_deleted = pending.read(transaction.lake)
        sizes = transaction.connection.scalars(sa.select(files.c.size)).all()
    if fault:
        problems.append(Problem(code=fault.code, message=fault.message))
    if undone:
        message = f"the store holds what the erasure record says is gone ({undone}); {_CURE}"
        problems.append(Problem(code="ERASURE_UNDONE", message=message))
    problems += [
        Problem(code=error.code, message=error.message, path=error.path)
        for _, error in _damaged(backend)
    ]
    for gallery in list_galleries(backend):
        problems += chain(_unfitted(backend, gallery), _look_alikes(backend, gallery))
    needed = bool(fault or survey.missing)
    advice = "and may hold the only copy of its data; keep it, and " if needed else ""
    problems += [
        _orphan(path, f"is not in the catalog{', ' if needed else '; '}{advice}{_CURE}", not needed)
        for path in survey.orphans
        if needed or path not in being_deleted
    ]
    if is_unfinished(backend):
        message = f"an erasure has not yet removed its bytes; {_CURE}"
        problems.append(Problem(code="ERASURE_UNFINISHED", message=message))
    return Check(files=len(sizes), bytes=sum(sizes), problems=tuple(problems))


def repair(backend: Backend, copies: RecordCopies, set_up: GallerySetup) -> list[Problem]:
    """Recover walks from unlisted files, salvage damaged files, and set orphans aside."""
    from gaitprint._store.maintenance.recover import recover

    damaged = list(_damaged(backend))
    rows = [file for file, _ in damaged]
    done = recover(backend, rows, copies.entries(), set_up)
    done += [problem for file, error in damaged for problem in _salvage(backend, file, error)]
    where = f"is kept under {QUARANTINE}/ for {QUARANTINE_DAYS} days, or until an erasure"
    moved = set_aside(backend)
    return done + [_orphan(path, f"was not in the catalog, and {where}", True) for path in moved]


def _damaged(backend: Backend) -> Iterator[tuple[Row, DamagedFileError]]:
    for file in backend.catalog.rows(sa.select(files).order_by(files.c.path)):
        stop_if_cancelled()
        try:
            read_verified(backend.lake, file)
        except DamagedFileError as error:
            if backend.is_listed(file.path):
                yield file, error


def _unfitted(backend: Backend, gallery: GalleryRow) -> Iterator[Problem]:
    keys = TemplateRepository(backend).lacking(gallery, gallery.models).tolist()
    with backend.catalog.read() as connection:
        lacking = fetch_subjects(connection, keys).values()
    where = f"of the gallery {gallery.name!r}"
    if count := sum(bool(subject.walks) for subject in lacking):
        message = f"{count} subject(s) {where} lack a template; {_CURE}"
        yield Problem(code="TEMPLATES_MISSING", message=message)
    for name in (subject.name for subject in lacking if not subject.walks):
        message = f"the subject {name!r} {where} has no walk; enrol them again, or erase them"
        yield Problem(code="TEMPLATES_MISSING", message=message)


def _look_alikes(backend: Backend, gallery: GalleryRow) -> Iterator[Problem]:
    """Find the subjects whom release 0.1.0 enrolled under names that look the same."""
    within = subjects.c.gallery_id == gallery.id
    hashes = sa.select(subjects.c.folded_hash).where(within).group_by(subjects.c.folded_hash)
    shared = subjects.c.folded_hash.in_(hashes.having(sa.func.count() > 1).correlate(None))
    spellings = defaultdict(list)
    for row in backend.catalog.rows(WITH_PROFILES.where(within, shared).order_by(subjects.c.key)):
        name = PersonalData.decode(row).name
        spellings[visible_form(name)].append(ascii(name))
    for names in spellings.values():
        if len(names) > 1:
            message = (
                f"the names {' and '.join(names)} in the gallery {gallery.name!r} look the same; "
                "merge those subjects, or rename one"
            )
            yield Problem(code="LOOK_ALIKE_NAMES", message=message, harmless=True)


def _salvage(backend: Backend, file: Row, error: DamagedFileError) -> list[Problem]:
    with backend.write() as transaction:
        if not fetch_files(transaction.connection, [file.key]):
            return []
        owners = sa.select(walks.c.subject_key).where(walks.c.file_key == file.key)
        is_walks = file.kind == FileKind.WALKS
        keys = list(set(transaction.connection.scalars(owners))) if is_walks else []
        before = fetch_subjects(transaction.connection, keys)
        rewrite(transaction, [file])
        after = fetch_subjects(transaction.connection, keys)
    outcome = "was missing" if error.missing else "was damaged; what was intact in it is kept"
    done = [
        Problem(code=error.code, message=f"the lake's file {file.path} {outcome}", path=file.path)
    ]
    for key, subject in after.items():
        if lost := len(before[key].walks) - len(subject.walks):
            message = f"the subject {subject.name!r} lost {lost} walk(s); enrol those again"
            done.append(Problem(code="WALKS_LOST", message=message, path=file.path))
    return done


def _orphan(path: str, what: str, harmless: bool) -> Problem:
    message = f"the lake's file {path} {what}"
    return Problem(code="ORPHAN_FILE", message=message, path=path, harmless=harmless)
