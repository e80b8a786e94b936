"""What every operation shares: look-ups, its row in the audit log, retries and its request id."""

from __future__ import annotations

import random
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, replace
from typing import ParamSpec, TypeVar

from gaitprint._api.inputs import DEFAULT_GALLERY, Sources
from gaitprint._api.service import Service
from gaitprint._call import current_call, serving, stop_if_cancelled
from gaitprint._engine.cache.members import Members
from gaitprint._engine.digest import digest
from gaitprint._engine.errors import gallery_empty
from gaitprint._engine.execution.processes import POOL
from gaitprint._engine.intake import Reading, read_sources
from gaitprint._engine.operations.arguments import check_list, check_name
from gaitprint._engine.search.shards import drop_erased_on_cluster
from gaitprint._engine.workspace import Workspace
from gaitprint._store import ConflictError, GalleryRow, Receipt, Request, Store, SubjectRow
from gaitprint.plugin import (
    AlreadyExistsError,
    GaitprintError,
    InputError,
    NotFoundError,
    ReadOptions,
    StateError,
    UnavailableError,
)

_ATTEMPTS = 40

_P = ParamSpec("_P")
_T = TypeVar("_T")


class Operations(Service):
    """The base of each class that implements some methods of `Service` for `Engine`."""

    _workspace: Workspace

    def _audited(self, action: str, *, writes: bool = False) -> AbstractContextManager[Operation]:
        return audited(self._workspace, action, writes=writes)


@dataclass
class Operation:
    """One call, and its row of the audit log. Look-ups note the gallery's and the subject's id."""

    workspace: Workspace
    action: str
    writes: bool = False
    outcome: str = "OK"
    gallery_id: str | None = None
    subject_id: str | None = None
    decision: str | None = None
    reason: str | None = None

    @property
    def store(self) -> Store:
        """The catalog and the lake."""
        return self.workspace.store

    def read(self, sources: Sources, options: ReadOptions | None) -> list[Reading]:
        """Read one person's sources, with the engine's plugins and limits."""
        workspace = self.workspace
        return read_sources(sources, options, workspace.registry, workspace.settings.limits)

    def find_gallery(self, name: str) -> GalleryRow | None:
        """Read a gallery's row, if it exists."""
        check_name("gallery's name", name)
        gallery = self.store.galleries.find(name)
        self.gallery_id = gallery.id if gallery else None
        return gallery

    def gallery(self, name: str) -> GalleryRow:
        """Read a gallery's row."""
        return self.find_gallery(name) or self.store.galleries.get(name)

    def searchable_gallery(self, name: str) -> GalleryRow:
        """Read a gallery that has subjects. Until its first enrolment, the default one is empty."""
        gallery = self.find_gallery(name) if name == DEFAULT_GALLERY else self.gallery(name)
        if gallery is None or not gallery.subject_count:
            raise gallery_empty(name)
        return gallery

    def named_members(self, gallery: GalleryRow, names: Sequence[str]) -> Members:
        """Return those of the named subjects whose consent stands."""
        check_list("subjects", names)
        if not names:
            raise InputError("subjects is empty; name somebody, or leave it out to take everyone")
        rows = self.store.subjects.by_names(gallery, names)
        keys = [(rows.get(name) or self.subject(gallery, name)).key for name in names]
        members = self.workspace.members.of(gallery).among(keys)
        if not len(members):
            one = len(keys) == 1
            whose = "the subject's consent" if one else "the consent of every subject named"
            raise StateError(
                f"{whose} has expired; record new consent, or erase them", code="CONSENT_EXPIRED"
            )
        return members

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

    @contextmanager
    def erasing(self) -> Iterator[None]:
        """Once the store has erased something, drop it from memory, here and on every worker."""
        try:
            yield
            # A retry is answered from its receipt, though the first try may have left bytes.
            self.store.finish_erasure()
        finally:
            with serving(replace(current_call(), is_wanted=lambda: True)):
                POOL.stop()
                self.workspace.search_processes.stop()
                self.workspace.matchers.drop_erased()
                if self.workspace.cluster:
                    drop_erased_on_cluster(self.workspace.cluster)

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
            decision=self.decision,
            reason=self.reason,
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


def retrying(attempt: Callable[_P, _T], *args: _P.args, **kwargs: _P.kwargs) -> _T:
    """Call `attempt`, again if it meets a concurrent write. It must reread all that it needs."""
    for failures in range(_ATTEMPTS):
        try:
            return attempt(*args, **kwargs)
        except ConflictError:
            time.sleep(random.uniform(0, 0.01 * failures))
            stop_if_cancelled()
    raise UnavailableError(
        "others kept changing the same subject or gallery; try again", code="CONTENDED"
    )
