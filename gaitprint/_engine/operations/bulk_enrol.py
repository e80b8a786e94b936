"""Bulk enrolment: fitting and screening on every core, and commits in the caller's order."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass

from gaitprint._api.inputs import DEFAULT_GALLERY, EnrolItem
from gaitprint._api.results import Enrolment, EnrolOutcome, Failure
from gaitprint._engine.execution.threads import map_in_order
from gaitprint._engine.operations.arguments import check_list, check_name
from gaitprint._engine.operations.enrol import PendingEnrolment
from gaitprint._engine.operations.operation import Operation, Operations
from gaitprint.plugin import CancelledError, GaitprintError, UnavailableError


class BulkEnrolOperations(Operations):
    """Enrolment of many subjects. Each has its own commit and its own row in the audit log."""

    def bulk_enrol(
        self,
        items: Iterable[EnrolItem],
        *,
        gallery: str = DEFAULT_GALLERY,
        models: Sequence[str] = (),
    ) -> Iterator[EnrolOutcome]:
        def fit(item: EnrolItem) -> _Progress:
            operation = Operation(self._workspace, "enrol", writes=True)
            progress = _Progress(item.subject, operation)
            with progress.step():
                pending = PendingEnrolment(operation, item, gallery, models=models, in_bulk=True)
                pending.fit_ahead()
                progress.pending = pending
            return progress

        with self._audited("bulk_enrol"):
            check_name("gallery's name", gallery)
            check_list("models", models)
            self._workspace.models.specify(models)
            with (
                self._workspace.fitter.bulk_job() as threads,
                closing(map_in_order(fit, items, threads)) as fitted,
            ):
                yield from map_in_order(_screen, map(_commit, fitted))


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


def _commit(item: _Progress) -> _Progress:
    with item.step():
        item.enrolment = item.pending.commit() if item.pending else None
    item.operation.record()
    return item


def _screen(item: _Progress) -> EnrolOutcome:
    enrolment = item.pending.screen(item.enrolment) if item.pending and item.enrolment else None
    return EnrolOutcome(subject=item.subject, enrolment=enrolment, error=item.error)
