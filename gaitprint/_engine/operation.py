"""One call of the engine: its row in the audit log, its retries and its request id."""

from __future__ import annotations

import random
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeVar

from gaitprint._call import current_call, stop_if_cancelled
from gaitprint._engine.arguments import check_name
from gaitprint._engine.search.labels import digest
from gaitprint._engine.workspace import Workspace
from gaitprint._store import ConflictError, GalleryRow, Receipt, Request, Store, SubjectRow
from gaitprint.plugin import (
    AlreadyExistsError,
    GaitprintError,
    NotFoundError,
    StateError,
    UnavailableError,
)

_ATTEMPTS = 40

_T = TypeVar("_T")


@dataclass
class Operation:
    """Looks galleries and subjects up, and notes their opaque ids for the audit log."""

    workspace: Workspace
    action: str
    writes: bool = False
    outcome: str = "OK"
    gallery_id: str | None = None
    subject_id: str | None = None

    @property
    def store(self) -> Store:
        """The catalog and the lake."""
        return self.workspace.store

    def find_gallery(self, name: str) -> GalleryRow | None:
        """Read a gallery's row, if it exists."""
        check_name("gallery's name", name)
        gallery = self.store.galleries.find(name)
        self.gallery_id = gallery.id if gallery else None
        return gallery

    def gallery(self, name: str) -> GalleryRow:
        """Read a gallery's row."""
        return self.find_gallery(name) or self.store.galleries.get(name)

    def subject(self, gallery: GalleryRow, name: str) -> SubjectRow:
        """Read a subject's row."""
        check_name("subject's name", name)
        subject = self.store.subjects.get(gallery, name)
        self.subject_id = subject.id
        return subject

    def subject_of(self, receipt: Receipt) -> SubjectRow:
        """Read the row of the subject whom an earlier write was about."""
        keys = [] if receipt.subject_key is None else [receipt.subject_key]
        for subject in self.store.subjects.by_keys(keys).values():
            self.subject_id = subject.id
            return subject
        raise NotFoundError(
            "this request was carried out, and its subject has since been erased or merged; "
            "a new request needs a new request id",
            code="SUBJECT_NOT_FOUND",
        )

    def request(self, request_id: str | None, *arguments: object) -> Request | None:
        """Tie a caller's request id to this action and its arguments."""
        if not request_id:
            return None
        check_name("request id", request_id)
        return Request(request_id, digest(request_id, self.action, *arguments))

    def once(
        self, request: Request | None, write: Callable[[], _T], replay: Callable[[Receipt], _T]
    ) -> _T:
        """Write, unless `request` has been carried out: then answer from its receipt."""

        def attempt() -> _T:
            if request and (receipt := self.store.receipt(request)):
                return replay(receipt)
            try:
                return write()
            except (NotFoundError, AlreadyExistsError, StateError):
                # The same request, sent twice at once, may be why this one failed.
                if request and (receipt := self.store.receipt(request)):
                    return replay(receipt)
                raise

        return retrying(attempt)

    def record(self) -> None:
        """Write the audit row. A call that needed no store does not create one for this."""
        if not self.workspace.is_open:
            return
        call = current_call()
        self.store.history.audit(
            self.action,
            self.outcome,
            actor=call.actor,
            call_id=call.id,
            gallery_id=self.gallery_id,
            subject_id=self.subject_id,
            wait=self.writes,
        )
        if self.writes:
            self.workspace.background.request_upkeep()


@contextmanager
def audited(workspace: Workspace, action: str, *, writes: bool = False) -> Iterator[Operation]:
    """Run an operation, and record how it ended."""
    operation = Operation(workspace, action, writes)
    try:
        stop_if_cancelled()
        yield operation
    except GaitprintError as error:
        operation.outcome = error.code
        raise
    except BaseException as error:
        operation.outcome = "INTERNAL" if isinstance(error, Exception) else "CANCELLED"
        raise
    finally:
        operation.record()


def retrying(attempt: Callable[[], _T]) -> _T:
    """Repeat work that rereads what it needs, for as long as others change that under it."""
    for failures in range(_ATTEMPTS):
        try:
            return attempt()
        except ConflictError:
            time.sleep(random.uniform(0, 0.01 * failures))
            stop_if_cancelled()
    raise UnavailableError(
        "others kept changing the same subject or gallery; try again", code="CONTENDED"
    )
