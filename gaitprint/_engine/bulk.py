"""Bulk enrolment: fitting and screening on every core, and commits in the caller's order."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass

from gaitprint._api.inputs import EnrolItem
from gaitprint._api.results import Enrolment, EnrolOutcome, Failure
from gaitprint._engine.arguments import check_list, check_name
from gaitprint._engine.enrolment import Enrolling
from gaitprint._engine.fitting import BulkFitting
from gaitprint._engine.operation import Operation
from gaitprint._engine.threads import in_order
from gaitprint._engine.workspace import Workspace
from gaitprint.plugin import CancelledError, GaitprintError, UnavailableError


@dataclass
class _Job:
    """One item on its way through the steps. A refusal ends it."""

    subject: str
    operation: Operation
    enrolling: Enrolling | None = None
    enrolment: Enrolment | None = None
    error: Failure | None = None

    @contextmanager
    def step(self) -> Iterator[None]:
        try:
            yield
        except (CancelledError, UnavailableError):
            raise
        except GaitprintError as error:
            self.enrolling, self.error = None, Failure(code=error.code, message=error.message)
            self.operation.outcome = error.code


def bulk_enrol(
    workspace: Workspace, items: Iterable[EnrolItem], gallery: str, models: Sequence[str]
) -> Iterator[EnrolOutcome]:
    """Enrol each item. Each has its own commit and its own row in the audit log."""
    check_name("gallery's name", gallery)
    check_list("models", models)
    workspace.models.specify(models)

    def prepare(item: EnrolItem) -> _Job:
        job = _Job(item.subject, Operation(workspace, "enrol", writes=True))
        with job.step():
            job.enrolling = Enrolling(job.operation, item, gallery, models=models, bulk=fitting)
            job.enrolling.fit_ahead()
        return job

    with closing(BulkFitting(workspace)) as fitting:
        prepared = in_order(prepare, items, fitting.threads())
        yield from in_order(_screen, map(_commit, prepared))


def _commit(job: _Job) -> _Job:
    with job.step():
        job.enrolment = job.enrolling.commit() if job.enrolling else None
    job.operation.record()
    return job


def _screen(job: _Job) -> EnrolOutcome:
    enrolment = job.enrolling.screened(job.enrolment) if job.enrolling and job.enrolment else None
    return EnrolOutcome(subject=job.subject, enrolment=enrolment, error=job.error)
