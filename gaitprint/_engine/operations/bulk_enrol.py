"""Bulk enrolment: batches that are fitted and screened on every core, and committed together."""

from __future__ import annotations

import time
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import islice

from gaitprint._api.inputs import DEFAULT_GALLERY, EnrolItem
from gaitprint._api.results import Enrolment, EnrolOutcome, Failure
from gaitprint._engine.cache.cohort import QUICK_COHORT_SIZE
from gaitprint._engine.execution.threads import map_in_order
from gaitprint._engine.operations.arguments import check_list, check_name
from gaitprint._engine.operations.enrol import PendingEnrolment, save_together
from gaitprint._engine.operations.operation import Operation, Operations
from gaitprint._engine.workspace import Workspace
from gaitprint.plugin import CancelledError, GaitprintError, UnavailableError

# Batches double from one item to this many for each thread. A slow one is cut short.
_BATCH_PER_THREAD = 16
_BATCH_S = 2.0


class BulkEnrolOperations(Operations):
    """Enrolment of many subjects. Each item has its own outcome and row in the audit log."""

    def bulk_enrol(
        self,
        items: Iterable[EnrolItem],
        *,
        gallery: str = DEFAULT_GALLERY,
        models: Sequence[str] = (),
    ) -> Iterator[EnrolOutcome]:
        with self._audited("bulk_enrol"):
            check_name("gallery's name", gallery)
            check_list("models", models)
            self._workspace.models.specify(models)
            with self._workspace.fitter.bulk_job() as threads:
                yield from _Job(self._workspace, gallery, models, threads).run(iter(items))


@dataclass
class _Progress:
    """One item on its way through the steps. A refusal ends it, and spares the other items."""

    subject: str
    operation: Operation
    pending: PendingEnrolment | None = None
    enrolment: Enrolment | None = None
    error: Failure | None = None

    @contextmanager
    def step(self) -> Iterator[None]:
        try:
            yield
        except (CancelledError, UnavailableError):
            raise
        except GaitprintError as error:
            self.pending, self.error = None, Failure(code=error.code, message=error.message)
            self.operation.outcome = error.code

    def fit(self, later: Sequence[_Progress] = ()) -> None:
        with self.step():
            if self.pending:
                self.pending.fit_ahead([one.pending for one in later if one.pending])

    def commit(self) -> None:
        with self.step():
            self.enrolment = self.pending.commit() if self.pending else None
        self.operation.record()

    def screen(self) -> EnrolOutcome:
        enrolment = self.pending.screen(self.enrolment) if self.pending and self.enrolment else None
        return EnrolOutcome(subject=self.subject, enrolment=enrolment, error=self.error)


@dataclass
class _Job:
    """One bulk enrolment.

    Attributes:
        has_ended: Whether the items have run out.
        failure: What they raised. It is passed on once the items before it are enrolled.
    """

    workspace: Workspace
    gallery: str
    models: Sequence[str]
    threads: int
    has_ended: bool = False
    failure: Exception | None = None

    def run(self, items: Iterator[EnrolItem]) -> Iterator[EnrolOutcome]:
        size, enrolled = 1, 0
        while not self.has_ended:
            batch = list(map_in_order(self._read, self._take(items, size), self.threads))
            self._store(batch)
            yield from map_in_order(_Progress.screen, batch)
            enrolled += sum(bool(one.enrolment and one.enrolment.walk_ids) for one in batch)
            size = min(2 * size, _BATCH_PER_THREAD * self.threads)
        if self.failure:
            raise self.failure
        if enrolled > QUICK_COHORT_SIZE:
            self._calibrate()

    def _take(self, items: Iterator[EnrolItem], size: int) -> Iterator[EnrolItem]:
        """Yield the items of one batch."""
        deadline, taken = time.monotonic() + _BATCH_S, 0
        try:
            for item in islice(items, size):
                yield item
                taken += 1
                if time.monotonic() > deadline:
                    return
        except Exception as error:
            self.failure = error
        self.has_ended = taken < size

    def _read(self, item: EnrolItem) -> _Progress:
        progress = _Progress(item.subject, Operation(self.workspace, "enrol", writes=True))
        with progress.step():
            progress.pending = PendingEnrolment(
                progress.operation, item, self.gallery, models=self.models, in_bulk=True
            )
        return progress

    def _store(self, batch: Sequence[_Progress]) -> None:
        """Fit and commit every subject's first item, and those that share its fit. Repeat."""
        by_subject = defaultdict(list)
        for one in batch:
            by_subject[str(one.subject)].append(one)
        queues = list(by_subject.values())
        gallery = self.workspace.store.galleries.find(self.gallery)
        if not (gallery and gallery.channels) or gallery.options.get("reject_duplicates"):
            # Each item depends on those before it, so only the first fits can be shared out.
            list(map_in_order(lambda queue: queue[0].fit(), queues, self.threads))
            for one in batch:
                one.commit()
            return
        while queues:
            list(map_in_order(lambda queue: queue[0].fit(queue[1:]), queues, self.threads))
            save_together(self.workspace, gallery, [q[0].pending for q in queues if q[0].pending])
            for queue in queues:
                queue.pop(0).commit()
                while queue and queue[0].pending and queue[0].pending.is_saved:
                    queue.pop(0).commit()
            queues = [queue for queue in queues if queue]

    def _calibrate(self) -> None:
        """Learn the matcher that the next search would wait for. In a large gallery none does."""
        with suppress(GaitprintError):
            gallery = self.workspace.store.galleries.get(self.gallery)
            if gallery.subject_count <= self.workspace.settings.exhaustive_up_to:
                self.workspace.matchers.settle(gallery)
