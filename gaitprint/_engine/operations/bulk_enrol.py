"""Bulk enrolment: batches that are fitted and screened on every core, and committed together."""

from __future__ import annotations

import time
from collections import Counter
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

# Batches double from one item to this many for each thread, and take no item after so long.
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
    """One item on its way through the steps. A refusal ends it, and spares the other items.

    Attributes:
        turn: How many earlier items of its batch it must wait for, as they add to the same subject.
    """

    subject: str
    operation: Operation
    turn: int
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

    def fit(self) -> None:
        with self.step():
            if self.pending:
                self.pending.fit_ahead()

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
            batch = list(map_in_order(self._begin, self._take(items, size), self.threads))
            self._commit(batch)
            yield from map_in_order(_Progress.screen, batch)
            enrolled += sum(bool(one.enrolment and one.enrolment.walk_ids) for one in batch)
            size = min(2 * size, _BATCH_PER_THREAD * self.threads)
        if self.failure:
            raise self.failure
        if enrolled > QUICK_COHORT_SIZE:
            self._calibrate()

    def _take(self, items: Iterator[EnrolItem], size: int) -> Iterator[tuple[EnrolItem, int]]:
        """Yield the items of one batch, each with its turn."""
        turns: Counter[str] = Counter()
        deadline = time.monotonic() + _BATCH_S
        try:
            for item in islice(items, size):
                yield item, turns[str(item.subject)]
                turns[str(item.subject)] += 1
                if time.monotonic() > deadline:
                    return
        except Exception as error:
            self.failure = error
        self.has_ended = turns.total() < size

    def _begin(self, taken: tuple[EnrolItem, int]) -> _Progress:
        item, turn = taken
        progress = _Progress(item.subject, Operation(self.workspace, "enrol", writes=True), turn)
        with progress.step():
            progress.pending = PendingEnrolment(
                progress.operation, item, self.gallery, models=self.models, in_bulk=True
            )
        if not turn:
            progress.fit()
        return progress

    def _commit(self, batch: Sequence[_Progress]) -> None:
        """Commit the items of each turn together, unless each must be checked against the last."""
        gallery = self.workspace.store.galleries.find(self.gallery)
        if not (gallery and gallery.channels) or gallery.options.get("reject_duplicates"):
            for one in batch:
                one.commit()
            return
        for turn in sorted({one.turn for one in batch}):
            together = [one for one in batch if one.turn == turn]
            if turn:
                list(map_in_order(_Progress.fit, together, self.threads))
            save_together(self.workspace, gallery, [one.pending for one in together if one.pending])
            for one in together:
                one.commit()

    def _calibrate(self) -> None:
        """Learn the matcher that the next search would wait for. In a large gallery none does."""
        with suppress(GaitprintError):
            gallery = self.workspace.store.galleries.get(self.gallery)
            if gallery.subject_count <= self.workspace.settings.exhaustive_up_to:
                self.workspace.matchers.settle(gallery)
