"""The operations, which `Engine` runs in this process and `Client` on a server."""

# mypy: disable-error-code="empty-body"
# ruff: noqa: B027

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import datetime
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
    AuditPage,
    Calibration,
    CrossRow,
    Decision,
    DecisionPage,
    Duplicate,
    Enrolment,
    EnrolOutcome,
    Gallery,
    Identification,
    Inspection,
    Phases,
    Plugin,
    Prediction,
    Rebuild,
    Subject,
    SubjectPage,
    Trace,
    Verification,
)
from gaitprint.plugin import ReadOptions, Recording

_Function = TypeVar("_Function", bound=Callable[..., Any])


def _operation(function: _Function) -> _Function:
    """Mark a method abstract at run time only: type checkers cannot see `Client`'s methods."""
    return abstractmethod(function)


class Service(ABC):
    """The operations of gaitprint, which `Engine` and `Client` both offer.

    A service is safe to share between threads, and closes at the end of a `with` block. A write is
    atomic. Every failure is a `GaitprintError`. Beside those that a method lists, any may raise:

    - `InputError`, for an invalid name or argument, and `LimitError`, past a configured limit;
    - `UnavailableError` or `StoreError`, if the server or the store cannot be reached or used;
    - `AccessError` or `CancelledError` through a `Client`, for its token or its deadline.

    Examples:
        The examples of the methods continue from this one, which enrols simulated walkers.

        >>> from gaitprint import Engine, EnrolItem, NotFoundError
        >>> from gaitprint_simulator import simulate
        >>> service = Engine("store")
        >>> items = [
        ...     EnrolItem(subject=f"p{n}", sources=[simulate(n, walk=0), simulate(n, walk=1)])
        ...     for n in range(12)
        ... ]
        >>> [outcome.error for outcome in service.bulk_enrol(items) if outcome.error]
        []
        >>> service.get_gallery().subject_count
        12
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
        """Read a recording and report whether it holds a usable walk. Nothing is stored.

        Args:
            source: A device file, by path or open in binary mode, or a `Recording`.
            options: What a file does not state itself, such as its rate or unit.

        Returns:
            What the recording holds. An unusable walk is a result, not an error.

        Raises:
            InputError: The source cannot be read.

        Examples:
            >>> service.inspect(simulate(0)).usable
            True
            >>> service.inspect(simulate(0, duration_s=1)).usable
            False
        """

    def trace_recording(self, source: Source, *, options: ReadOptions | None = None) -> Trace:
        """Inspect a recording, and return its signals for a plot. Nothing is stored.

        Args:
            source: A device file, by path or open in binary mode, or a `Recording`.
            options: What a file does not state itself, such as its rate or unit.

        Returns:
            What `inspect` returns, and the signals.

        Raises:
            InputError: The source cannot be read.
        """
        raise NotImplementedError

    @_operation
    def find_phases(self, source: Source, *, options: ReadOptions | None = None) -> Phases:
        """Find the gait phases of a walk by rule, and its stride, stance and swing times.

        Args:
            source: A device file, by path or open in binary mode, or a `Recording`.
            options: What a file does not state itself, such as its rate or unit.

        Returns:
            The phases and strides, timed on the recording's clock.

        Raises:
            InputError: The source cannot be read, or no phase scheme fits its channels.
            UnusableWalkError: A recording holds too little steady walking.
        """

    @_operation
    def list_plugins(self) -> tuple[Plugin, ...]:
        """List the installed plugins.

        Returns:
            Every plugin, including any that failed to load.
        """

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
        """Create an empty gallery. Its first enrolment fixes its channels.

        Args:
            gallery: The gallery's name.
            models: Identity models that a new gallery uses beside the default ones.
            settings: Model settings, as in `{"fuzzy-narx": {"rules": 35}}`.
            cohort: Another gallery, of other people, to calibrate this one's scores with.
            reject_duplicates: Whether to refuse an enrolment that matches another subject.
            reject_replays: Whether a probe that copies an earlier recording is `no_match`. The
                setting of that name turns this on regardless; `update_gallery` turns it off.
            request_id: An idempotency key: a repeat with the same id takes effect once.

        Returns:
            The new gallery.

        Raises:
            AlreadyExistsError: The name is taken.
            NotFoundError: The cohort does not exist.
            InputError: A model or a setting is unknown or invalid.

        Examples:
            >>> service.create_gallery("door", reject_replays=True).subject_count
            0
        """

    @_operation
    def get_gallery(self, gallery: str = DEFAULT_GALLERY) -> Gallery:
        """Describe a gallery.

        Args:
            gallery: The gallery's name.

        Returns:
            Its channels, models, options and size.

        Raises:
            NotFoundError: The gallery does not exist.
        """

    def get_calibration(
        self, gallery: str = DEFAULT_GALLERY, *, fpir: float = DEFAULT_FPIR
    ) -> Calibration:
        """Say what a gallery's threshold is, what it rests on, and what is amiss.

        Like the first search after a change, it may wait for the gallery to be calibrated.

        Args:
            gallery: The gallery's name.
            fpir: The target false positive identification rate.

        Returns:
            The calibration. A gallery that cannot decide has no threshold, and says why.

        Raises:
            NotFoundError: The gallery does not exist.

        Examples:
            >>> service.get_calibration().threshold > 30
            True
        """
        raise NotImplementedError

    @_operation
    def list_galleries(self) -> tuple[Gallery, ...]:
        """List the galleries.

        Returns:
            The galleries, ordered by name.
        """

    @_operation
    def update_gallery(
        self,
        gallery: str,
        *,
        cohort: str | EllipsisType | None = ...,
        reject_duplicates: bool | None = None,
        reject_replays: bool | None = None,
        weights: Mapping[str, float] | None = None,
        request_id: str | None = None,
    ) -> Gallery:
        """Change a gallery's calibration cohort or options. What is not given stays.

        Args:
            gallery: The gallery's name.
            cohort: The gallery to calibrate scores with, or None to use its own subjects.
            reject_duplicates: Whether to refuse an enrolment that matches another subject.
            reject_replays: Whether a probe that copies an earlier recording is `no_match`.
            weights: By model name, new weights in the fused score. With 0, a model takes no part
                in it. The next search calibrates the gallery again.
            request_id: An idempotency key: a repeat with the same id takes effect once.

        Returns:
            The gallery as it is now.

        Raises:
            NotFoundError: The gallery or the cohort does not exist.
            StateError: The cohort lacks a channel of the gallery.
            InputError: A weight is negative or for no model of the gallery, or all would be 0.
        """

    @_operation
    def delete_gallery(
        self, gallery: str, *, force: bool = False, request_id: str | None = None
    ) -> None:
        """Delete a gallery.

        Args:
            gallery: The gallery's name.
            force: Erase its subjects too.
            request_id: An idempotency key: a repeat with the same id takes effect once.

        Raises:
            NotFoundError: The gallery does not exist.
            StateError: It has subjects and `force` is not set, or it is another gallery's cohort.
        """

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
        """Refit every template from the stored walks. Searches continue meanwhile.

        Args:
            gallery: The gallery's name.
            add_models: Identity models to start using.
            drop_models: Identity models to stop using.
            settings: Settings to change, by model name.
            request_id: An idempotency key: a repeat with the same id takes effect once.

        Returns:
            How many subjects were refitted, and why any others were not.

        Raises:
            NotFoundError: The gallery does not exist.
            InputError: A model or a setting is unknown, or no model would remain.
        """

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
        """Enrol a subject, or add walks to one.

        All of the walks are stored, or none. A walk that the subject has is not added again.

        Args:
            subject: The subject's name.
            sources: One source, or a list of sources of the same person.
            gallery: The gallery's name. It is created if it does not exist.
            models: Identity models that a new gallery uses beside the default ones.
            options: What a file does not state itself, such as its rate or unit.
            attributes: Free text to keep with the subject. It replaces the earlier attributes.
            consent: The subject's consent. It replaces the earlier one.
            request_id: An idempotency key: a repeat with the same id takes effect once.

        Returns:
            The subject, the walks that were added, warnings, and advice on what to record next.

        Raises:
            InputError: A source cannot be read, or lacks a channel of the gallery.
            UnusableWalkError: A recording holds too little steady walking.

        Examples:
            >>> len(service.enrol("ann", [simulate(20, 0), simulate(20, 1)]).walk_ids)
            2
            >>> service.enrol("ann", simulate(20, 1)).walk_ids
            ()
        """

    @_operation
    def bulk_enrol(
        self,
        items: Iterable[EnrolItem],
        *,
        gallery: str = DEFAULT_GALLERY,
        models: Sequence[str] = (),
    ) -> Iterator[EnrolOutcome]:
        """Enrol many subjects in parallel. Nothing happens until the result is iterated.

        A refused item does not stop the rest. To resume, send the same items again.

        Args:
            items: The subjects and their recordings. They are read as they are needed.
            gallery: The gallery's name. It is created if it does not exist.
            models: Identity models that a new gallery uses beside the default ones.

        Returns:
            An iterator of one outcome for each item, in order: an enrolment or an error.

        Raises:
            InputError: The gallery's name or a model is invalid.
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
        """Add a walk to a subject who is already enrolled, and refit their templates.

        Args:
            subject: The subject's name.
            source: A device file, by path or open in binary mode, or a `Recording`.
            gallery: The gallery's name.
            options: What a file does not state itself, such as its rate or unit.
            request_id: An idempotency key: a repeat with the same id takes effect once.

        Returns:
            The subject, and the walk's id unless the subject already had it.

        Raises:
            NotFoundError: The gallery or the subject does not exist.
            InputError: A source cannot be read, or lacks a channel of the gallery.
            UnusableWalkError: A recording holds too little steady walking.
        """

    @_operation
    def remove_walk(
        self,
        subject: str,
        walk_id: str,
        *,
        gallery: str = DEFAULT_GALLERY,
        request_id: str | None = None,
    ) -> Subject:
        """Erase one walk, and refit the subject's templates without it.

        Args:
            subject: The subject's name.
            walk_id: The `id` of one of `Subject.walks`.
            gallery: The gallery's name.
            request_id: An idempotency key: a repeat with the same id takes effect once.

        Returns:
            The subject as they are now.

        Raises:
            NotFoundError: The gallery, the subject or the walk does not exist.
            StateError: It is the subject's only walk.
        """

    @_operation
    def get_subject(self, subject: str, *, gallery: str = DEFAULT_GALLERY) -> Subject:
        """Describe a subject.

        Args:
            subject: The subject's name.
            gallery: The gallery's name.

        Returns:
            Their attributes, consent and walks.

        Raises:
            NotFoundError: The gallery or the subject does not exist.
        """

    @_operation
    def list_subjects(
        self,
        *,
        gallery: str = DEFAULT_GALLERY,
        page_size: int = DEFAULT_PAGE_SIZE,
        page_token: str | None = None,
        search: str | None = None,
    ) -> SubjectPage:
        """List a page of a gallery's subjects.

        Args:
            gallery: The gallery's name.
            page_size: The most subjects to return, up to 1,000.
            page_token: The previous page's `next_page_token`; None for the first page.
            search: Only subjects who have this text in their name or an attribute, ignoring case
                and accents. In a large gallery a page can then be empty and still not be the last.

        Returns:
            The subjects, and the token of the next page if there is one.

        Raises:
            NotFoundError: The gallery does not exist.
            InputError: The page token is not from this list.

        Examples:
            >>> page = service.list_subjects(page_size=2)
            >>> len(page.subjects), page.next_page_token is None
            (2, False)
        """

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
        """Replace a subject's attributes, consent or both. None leaves one as it is.

        Args:
            subject: The subject's name.
            gallery: The gallery's name.
            attributes: Free text to keep with the subject. It replaces the earlier attributes.
            consent: The subject's consent. It replaces the earlier one.
            request_id: An idempotency key: a repeat with the same id takes effect once.

        Returns:
            The subject as they are now.

        Raises:
            NotFoundError: The gallery or the subject does not exist.
        """

    @_operation
    def rename_subject(
        self,
        subject: str,
        new_name: str,
        *,
        gallery: str = DEFAULT_GALLERY,
        request_id: str | None = None,
    ) -> Subject:
        """Give a subject another name. Their id stays.

        Args:
            subject: The subject's name.
            new_name: A name that no other subject of the gallery has.
            gallery: The gallery's name.
            request_id: An idempotency key: a repeat with the same id takes effect once.

        Returns:
            The subject as they are now.

        Raises:
            NotFoundError: The gallery or the subject does not exist.
            AlreadyExistsError: The new name is taken.
        """

    @_operation
    def merge_subjects(
        self,
        subject: str,
        into: str,
        *,
        gallery: str = DEFAULT_GALLERY,
        request_id: str | None = None,
    ) -> Subject:
        """Move one subject's walks and attributes to another, and remove the first.

        Where attributes conflict, those of `into` stay. The consent that expires first applies.

        Args:
            subject: The name of the subject to remove.
            into: The name of the subject who remains.
            gallery: The gallery's name.
            request_id: An idempotency key: a repeat with the same id takes effect once.

        Returns:
            The merged subject.

        Raises:
            NotFoundError: The gallery or one of the subjects does not exist.
            InputError: Both names are of the same subject.
        """

    @_operation
    def erase_subject(
        self, subject: str, *, gallery: str = DEFAULT_GALLERY, request_id: str | None = None
    ) -> None:
        """Erase a subject, with their walks and templates, from the store.

        Args:
            subject: The subject's name.
            gallery: The gallery's name.
            request_id: An idempotency key: a repeat with the same id takes effect once.

        Raises:
            NotFoundError: The gallery or the subject does not exist.
            StoreError: Some files could not be removed yet (`ERASURE_UNFINISHED`).

        Examples:
            >>> _ = service.enrol("visitor", simulate(21))
            >>> service.erase_subject("visitor")
            >>> try:
            ...     service.get_subject("visitor")
            ... except NotFoundError as error:
            ...     print(error.code)
            SUBJECT_NOT_FOUND
        """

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
        """Search a gallery for the person in a probe (1:N, open set).

        Args:
            sources: The probe: one source, or a list of sources of the same person.
            gallery: The gallery's name.
            model: The identity model that scores, or `fused` for all of the gallery's together.
            metric: Order the candidates by `vaf` or `mae` instead of by score.
            top: How many candidates to return.
            fpir: The target false positive identification rate: the share of searches by people who
                are not enrolled that may end in a match.
            subjects: Only these subjects, by name. By default, the whole gallery.
            exhaustive: Score every subject, even where a large gallery would be shortlisted.
            options: What a file does not state itself, such as its rate or unit.

        Returns:
            The decision and the ranked candidates. Act on `decision`: there is a first candidate
            even for someone who is not enrolled.

        Raises:
            NotFoundError: The gallery or a named subject does not exist.
            StateError: The gallery is empty.
            InputError: A source cannot be read, or lacks a channel of the gallery.
            UnusableWalkError: A recording holds too little steady walking.

        Examples:
            >>> result = service.identify(simulate(3, walk=2), top=3)
            >>> result.decision, result.candidates[0].subject
            ('match', 'p3')
            >>> service.identify(simulate(99)).decision
            'no_match'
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
        subjects: Sequence[str] | None = None,
    ) -> Iterator[Identification]:
        """Identify a walker while their samples arrive.

        Nothing happens until the result is iterated. There is an answer for each second of
        walking. A match ends within 4 s of a stop or a change of walker, with a `no_match` that
        still has candidates. No answer follows that one until somebody walks again.

        Args:
            pieces: Successive pieces of one recording, with the same channels. A piece may repeat
                a time, or start up to a second before the last one ended.
            gallery: The gallery's name.
            model: The identity model that scores, or `fused` for all of the gallery's together.
            top: How many candidates to return.
            fpir: The target false positive identification rate: the share of people who are not
                enrolled that may get a match in any 20 s.
            subjects: Search only these subjects.

        Returns:
            An iterator of results. Each rests on the stream from its `start_s` to its `end_s`.

        Raises:
            NotFoundError: The gallery or a named subject does not exist.
            StateError: The gallery is empty.
            InputError: The stream is empty or goes back in time, or its channels change or do not
                suit the gallery.
            UnusableWalkError: The stream ended without enough steady walking.
        """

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
        """Decide whether a probe is the subject that it claims to be (1:1).

        Args:
            subject: The name of the claimed subject.
            sources: The probe: one source, or a list of sources of the same person.
            gallery: The gallery's name.
            model: The identity model that scores, or `fused` for all of the gallery's together.
            fmr: The target false match rate: the share of impostor attempts that may match.
            options: What a file does not state itself, such as its rate or unit.

        Returns:
            The decision, the score, and how the probe departs from the subject's enrolled gait.

        Raises:
            NotFoundError: The gallery or the subject does not exist.
            StateError: The subject's consent has expired.
            InputError: A source cannot be read, or lacks a channel of the gallery.
            UnusableWalkError: A recording holds too little steady walking.

        Examples:
            >>> service.verify("p3", simulate(3, walk=3)).decision
            'match'
            >>> service.verify("p3", simulate(4, walk=3)).decision
            'no_match'
        """

    def verify_live(
        self,
        subject: str,
        pieces: Iterable[Recording],
        *,
        gallery: str = DEFAULT_GALLERY,
        model: str = FUSED,
        fmr: float = DEFAULT_FMR,
    ) -> Iterator[Verification]:
        """Decide whether a walker is one subject, while their samples arrive.

        Answers come, and matches end, as in `identify_live`.

        Args:
            subject: The name of the claimed subject.
            pieces: Successive pieces of one recording, as for `identify_live`.
            gallery: The gallery's name.
            model: The identity model that scores, or `fused` for all of the gallery's together.
            fmr: The target false match rate: the share of impostors that may match in any 20 s.

        Returns:
            An iterator of results. Each rests on the stream from its `start_s` to its `end_s`.

        Raises:
            NotFoundError: The gallery or the subject does not exist.
            StateError: The subject's consent has expired.
            InputError: The stream is empty or goes back in time, or its channels change or do not
                suit the gallery.
            UnusableWalkError: The stream ended without enough steady walking.

        Examples:
            >>> *_, last = service.verify_live("p3", [simulate(3, walk=4)])
            >>> last.decision, last.replay
            ('match', False)
        """
        raise NotImplementedError

    @_operation
    def find_duplicates(
        self, *, gallery: str = DEFAULT_GALLERY, fpir: float = DEFAULT_FPIR
    ) -> tuple[Duplicate, ...]:
        """Find pairs of subjects who may be one person.

        Args:
            gallery: The gallery's name.
            fpir: The target false positive identification rate of each subject's search.

        Returns:
            The pairs whose walks match, highest score first.

        Raises:
            NotFoundError: The gallery does not exist.
            StateError: The gallery has too few subjects to calibrate scores.
        """

    @_operation
    def cross_table(
        self,
        *,
        gallery: str = DEFAULT_GALLERY,
        model: str = FUSED,
        subjects: Sequence[str] | None = None,
    ) -> tuple[CrossRow, ...]:
        """Score each subject's stored walks against every subject's templates.

        Args:
            gallery: The gallery's name.
            model: The identity model that scores, or `fused` for all of the gallery's together.
            subjects: Only these subjects, by name. By default, the whole gallery.

        Returns:
            A row for each subject, with its candidates in the order of the rows.

        Raises:
            NotFoundError: The gallery or a named subject does not exist.
            StateError: The gallery is empty.
            LimitError: There are more than 500 subjects.
        """

    def predict_walk(
        self,
        subject: str,
        source: Source,
        *,
        gallery: str = DEFAULT_GALLERY,
        options: ReadOptions | None = None,
    ) -> Prediction:
        """Predict a walk with one subject's model, for a plot. It decides nothing.

        Args:
            subject: The name of the subject whose model predicts.
            source: A device file, by path or open in binary mode, or a `Recording`.
            gallery: The gallery's name.
            options: What a file does not state itself, such as its rate or unit.

        Returns:
            The measured and the predicted signal of each channel that the model has.

        Raises:
            NotFoundError: The gallery or the subject does not exist.
            StateError: The subject's consent has expired, or no model of the gallery predicts.
            InputError: The source cannot be read, or lacks a channel of the gallery.
            UnusableWalkError: The recording holds too little steady walking.
        """
        raise NotImplementedError

    def list_decisions(
        self,
        *,
        gallery: str | None = None,
        subject: str | None = None,
        actor: str | None = None,
        action: str | None = None,
        decision: Decision | None = None,
        start_time: datetime | None = None,
        end_time: datetime | None = None,
        page_size: int = DEFAULT_PAGE_SIZE,
        page_token: str | None = None,
    ) -> DecisionPage:
        """List a page of the decisions of identification and verification, newest first.

        One call reads a bounded part of the log, so a page can be empty and still not be the last.

        Args:
            gallery: Only this gallery. A token that is limited to galleries must name one.
            subject: Only this subject, of `gallery` or else of the default gallery.
            actor: Only this actor's calls: a token's name or id, `anonymous` or `local`.
            action: Only this operation, such as `verify`.
            decision: Only this decision.
            start_time: Only from this time on. It needs a time zone, as does `end_time`.
            end_time: Only before this time.
            page_size: The most entries to return, up to 1,000.
            page_token: The previous page's `next_page_token`; None for the first page.

        Returns:
            The entries, and the token of the next page if there is one.

        Raises:
            NotFoundError: The gallery or the subject does not exist.
            InputError: The page token is not from this list.

        Examples:
            >>> _ = service.identify(simulate(5, walk=7))
            >>> [entry.subject for entry in service.list_decisions(page_size=1).entries]
            ['p5']
        """
        raise NotImplementedError

    def list_audit_entries(
        self,
        *,
        gallery: str | None = None,
        subject: str | None = None,
        actor: str | None = None,
        action: str | None = None,
        failed_only: bool = False,
        start_time: datetime | None = None,
        end_time: datetime | None = None,
        page_size: int = DEFAULT_PAGE_SIZE,
        page_token: str | None = None,
    ) -> AuditPage:
        """List a page of the audit log, newest first.

        One call reads a bounded part of the log, so a page can be empty and still not be the last.

        Args:
            gallery: Only this gallery. A token that is limited to galleries must name one.
            subject: Only this subject, of `gallery` or else of the default gallery.
            actor: Only this actor's calls: a token's name or id, `anonymous` or `local`.
            action: Only this operation, such as `verify`.
            failed_only: Only the calls that failed or were refused.
            start_time: Only from this time on. It needs a time zone, as does `end_time`.
            end_time: Only before this time.
            page_size: The most entries to return, up to 1,000.
            page_token: The previous page's `next_page_token`; None for the first page.

        Returns:
            The entries, and the token of the next page if there is one.

        Raises:
            NotFoundError: The gallery or the subject does not exist.
            InputError: The page token is not from this list.
        """
        raise NotImplementedError
