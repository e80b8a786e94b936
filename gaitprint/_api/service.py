"""The operations, which `Engine` runs in this process and `Client` on a server."""

# mypy: disable-error-code="empty-body"
# ruff: noqa: B027

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from types import EllipsisType
from typing import Any, Self, TypeVar

from gaitprint._api.inputs import (
    DEFAULT_FMR,
    DEFAULT_FPIR,
    DEFAULT_GALLERY,
    DEFAULT_PAGE_SIZE,
    DEFAULT_TOP,
    FUSED,
    Consent,
    EnrolItem,
    Metric,
    ModelSettings,
    Source,
    Sources,
)
from gaitprint._api.results import (
    CrossRow,
    Duplicate,
    Enrolment,
    EnrolOutcome,
    Gallery,
    Identification,
    Inspection,
    Phases,
    Plugin,
    Rebuild,
    Subject,
    SubjectPage,
    Verification,
)
from gaitprint.plugin import ReadOptions, Recording

_Function = TypeVar("_Function", bound=Callable[..., Any])


def _operation(function: _Function) -> _Function:
    """Mark a method abstract at run time only: type checkers cannot see `Client`'s methods."""
    return abstractmethod(function)


class Service(ABC):
    """Everything that can be asked of gaitprint. Safe to share between threads.

    A failure raises a `GaitprintError` and stores nothing. A write that is repeated with the same
    `request_id` takes effect once.
    """

    @abstractmethod
    def close(self) -> None:
        """Release connections and workers."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @_operation
    def inspect(self, source: Source, *, options: ReadOptions | None = None) -> Inspection:
        """Read a recording and judge whether it holds a usable walk."""

    @_operation
    def find_phases(self, source: Source, *, options: ReadOptions | None = None) -> Phases:
        """Find the phases of a walk, and its stride, stance and swing times."""

    @_operation
    def list_plugins(self) -> tuple[Plugin, ...]:
        """List the installed plugins, those that failed to load too."""

    @_operation
    def create_gallery(
        self,
        gallery: str,
        *,
        models: Sequence[str] = (),
        settings: ModelSettings | None = None,
        cohort: str | None = None,
        reject_duplicates: bool = False,
        reject_replays: bool = False,
        request_id: str | None = None,
    ) -> Gallery:
        """Create a gallery that has `models` beside the default ones.

        `cohort` names another gallery, of other people, to calibrate this one with.
        """

    @_operation
    def get_gallery(self, gallery: str = DEFAULT_GALLERY) -> Gallery:
        """Describe a gallery."""

    @_operation
    def list_galleries(self) -> tuple[Gallery, ...]:
        """List the galleries by name."""

    @_operation
    def update_gallery(
        self,
        gallery: str,
        *,
        cohort: str | EllipsisType | None = ...,
        reject_duplicates: bool | None = None,
        reject_replays: bool | None = None,
        request_id: str | None = None,
    ) -> Gallery:
        """Change a gallery's cohort (None for none) or options. What is not given stays."""

    @_operation
    def delete_gallery(
        self, gallery: str, *, force: bool = False, request_id: str | None = None
    ) -> None:
        """Delete a gallery. One that has subjects needs `force`, which erases them."""

    @_operation
    def rebuild_gallery(
        self,
        gallery: str = DEFAULT_GALLERY,
        *,
        add_models: Sequence[str] = (),
        drop_models: Sequence[str] = (),
        settings: ModelSettings | None = None,
        request_id: str | None = None,
    ) -> Rebuild:
        """Refit every template from the kept walks. Searches go on meanwhile."""

    @_operation
    def enrol(
        self,
        subject: str,
        sources: Sources,
        *,
        gallery: str = DEFAULT_GALLERY,
        models: Sequence[str] = (),
        options: ReadOptions | None = None,
        attributes: Mapping[str, str] | None = None,
        consent: Consent | None = None,
        request_id: str | None = None,
    ) -> Enrolment:
        """Enrol a subject, or add walks to one. A walk that the subject has is not added again.

        A gallery that does not exist is created, with `models` beside the default ones.
        """

    @_operation
    def bulk_enrol(
        self,
        items: Iterable[EnrolItem],
        *,
        gallery: str = DEFAULT_GALLERY,
        models: Sequence[str] = (),
    ) -> Iterator[EnrolOutcome]:
        """Enrol many subjects on every core, and yield their outcomes in order.

        A refused item does not stop the rest. To resume, send the same items again.
        """

    @_operation
    def add_walk(
        self,
        subject: str,
        source: Source,
        *,
        gallery: str = DEFAULT_GALLERY,
        options: ReadOptions | None = None,
        request_id: str | None = None,
    ) -> Enrolment:
        """Add a walk to a subject who is already enrolled."""

    @_operation
    def remove_walk(
        self,
        subject: str,
        walk_id: str,
        *,
        gallery: str = DEFAULT_GALLERY,
        request_id: str | None = None,
    ) -> Subject:
        """Erase one walk, other than the last, and refit the subject without it."""

    @_operation
    def get_subject(self, subject: str, *, gallery: str = DEFAULT_GALLERY) -> Subject:
        """Describe a subject."""

    @_operation
    def list_subjects(
        self,
        *,
        gallery: str = DEFAULT_GALLERY,
        page_size: int = DEFAULT_PAGE_SIZE,
        page_token: str | None = None,
    ) -> SubjectPage:
        """List a page of subjects."""

    @_operation
    def update_subject(
        self,
        subject: str,
        *,
        gallery: str = DEFAULT_GALLERY,
        attributes: Mapping[str, str] | None = None,
        consent: Consent | None = None,
        request_id: str | None = None,
    ) -> Subject:
        """Replace a subject's attributes, consent or both. None leaves one as it is."""

    @_operation
    def rename_subject(
        self,
        subject: str,
        new_name: str,
        *,
        gallery: str = DEFAULT_GALLERY,
        request_id: str | None = None,
    ) -> Subject:
        """Give a subject another name."""

    @_operation
    def merge_subjects(
        self,
        subject: str,
        into: str,
        *,
        gallery: str = DEFAULT_GALLERY,
        request_id: str | None = None,
    ) -> Subject:
        """Move a subject's walks and attributes to the subject `into`, who alone remains.

        Where attributes clash, those of `into` stay. The consent that expires first applies.
        """

    @_operation
    def erase_subject(
        self, subject: str, *, gallery: str = DEFAULT_GALLERY, request_id: str | None = None
    ) -> None:
        """Remove every trace of a subject from the store."""

    @_operation
    def identify(
        self,
        sources: Sources,
        *,
        gallery: str = DEFAULT_GALLERY,
        model: str = FUSED,
        metric: Metric | None = None,
        top: int = DEFAULT_TOP,
        fpir: float = DEFAULT_FPIR,
        subjects: Sequence[str] | None = None,
        exhaustive: bool = False,
        options: ReadOptions | None = None,
    ) -> Identification:
        """Rank the gallery, or just `subjects`, by likeness to one person's walks.

        `fpir` is the share of strangers' searches that may end in a match. `metric` orders the
        candidates by that raw figure. `exhaustive` rules out a shortlist.
        """

    @_operation
    def identify_live(
        self,
        pieces: Iterable[Recording],
        *,
        gallery: str = DEFAULT_GALLERY,
        model: str = FUSED,
        top: int = DEFAULT_TOP,
        fpir: float = DEFAULT_FPIR,
    ) -> Iterator[Identification]:
        """Take successive pieces of one recording, and yield a ranking as the evidence grows."""

    @_operation
    def verify(
        self,
        subject: str,
        sources: Sources,
        *,
        gallery: str = DEFAULT_GALLERY,
        model: str = FUSED,
        fmr: float = DEFAULT_FMR,
        options: ReadOptions | None = None,
    ) -> Verification:
        """Decide whether walks are a subject's. `fmr` is the share of impostors who may pass."""

    @_operation
    def find_duplicates(
        self, *, gallery: str = DEFAULT_GALLERY, fpir: float = DEFAULT_FPIR
    ) -> tuple[Duplicate, ...]:
        """Find pairs of subjects whose walks match, the likeliest first."""

    @_operation
    def cross_table(
        self,
        *,
        gallery: str = DEFAULT_GALLERY,
        model: str = FUSED,
        subjects: Sequence[str] | None = None,
    ) -> tuple[CrossRow, ...]:
        """Score each subject's kept walks against every subject's templates."""
