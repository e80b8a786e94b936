"""Comparing the catalog with the lake, and clearing what is wrong."""

from __future__ import annotations

from collections.abc import Iterator

import sqlalchemy as sa

from gaitprint._call import stop_if_cancelled
from gaitprint._store.backend import Backend, fetch_files, read_verified
from gaitprint._store.catalog.database import Row
from gaitprint._store.catalog.schema import files, walks
from gaitprint._store.errors import DamagedFileError
from gaitprint._store.maintenance.compact import rewrite
from gaitprint._store.maintenance.purge import purge, unfinished
from gaitprint._store.records import Check, FileKind, Problem
from gaitprint._store.repositories.galleries import list_galleries
from gaitprint._store.repositories.subject_rows import fetch_subjects
from gaitprint._store.repositories.templates import TemplateRepository

_CURE = "run `gaitprint check --repair`"


def check(backend: Backend) -> Check:
    """Read every file, and change nothing."""
    problems = [
        Problem(code="CATALOG_DAMAGED", message=f"the catalog is damaged ({fault}); restore it")
        for fault in (" ".join(text.split()) for text in backend.catalog.faults())
    ]
    with backend.write() as transaction:
        orphans = transaction.orphans()
        listed = transaction.execute(sa.select(files)).all()
    problems += [
        Problem(code=error.code, message=error.message, path=error.path)
        for _, error in _damaged(backend)
    ]
    problems += _unfitted(backend)
    problems += [
        _orphan(path, f"is not in the catalog; {_CURE}")
        for path in orphans
        if _exists(backend, path)
    ]
    if unfinished(backend):
        message = f"an erasure has not yet removed its bytes; {_CURE}"
        problems.append(Problem(code="ERASURE_UNFINISHED", message=message))
    return Check(files=len(listed), bytes=sum(f.size for f in listed), problems=tuple(problems))


def repair(backend: Backend) -> tuple[Problem, ...]:
    """Replace damaged files by what is intact in them, delete orphans, and say what was done."""
    done = [
        problem for file, error in _damaged(backend) for problem in _salvage(backend, file, error)
    ]
    done += [_orphan(path, "was not in the catalog, and is deleted") for path in backend.sweep()]
    purge(backend)
    return tuple(done)


def _damaged(backend: Backend) -> Iterator[tuple[Row, DamagedFileError]]:
    for file in backend.catalog.rows(sa.select(files).order_by(files.c.path)):
        stop_if_cancelled()
        try:
            read_verified(backend.lake, file)
        except DamagedFileError as error:
            if backend.is_listed(file.path):
                yield file, error


def _exists(backend: Backend, path: str) -> bool:
    """Say whether an orphan is still there. A writer deletes replaced files after its commit."""
    try:
        backend.lake.read_spans(path, [])
    except DamagedFileError:
        return False
    return True


def _unfitted(backend: Backend) -> Iterator[Problem]:
    for gallery in list_galleries(backend):
        if count := len(TemplateRepository(backend).lacking(gallery, gallery.models)):
            yield Problem(
                code="TEMPLATES_MISSING",
                message=f"{count} subject(s) of the gallery {gallery.name!r} lack a template; "
                f"{_CURE}, and enrol again any who have no walk",
            )


def _salvage(backend: Backend, file: Row, error: DamagedFileError) -> list[Problem]:
    with backend.write() as transaction:
        if not fetch_files(transaction.connection, [file.key]):
            return []
        owners = sa.select(walks.c.subject_key).where(walks.c.file_key == file.key)
        keys = (
            list(set(transaction.connection.scalars(owners))) if file.kind == FileKind.WALKS else []
        )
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


def _orphan(path: str, what: str) -> Problem:
    message = f"the lake's file {path} {what}"
    return Problem(code="ORPHAN_FILE", message=message, path=path, harmless=True)
