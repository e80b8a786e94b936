"""Identification of recorded walks and of live streams."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import get_args

from gaitprint._api.inputs import DEFAULT_GALLERY, Metric
from gaitprint._api.results import Candidate, Identification
from gaitprint._call import current_call
from gaitprint._engine import live
from gaitprint._engine.arguments import check_count, check_list, check_rate
from gaitprint._engine.intake import Reading, find_walks, reading_warnings
from gaitprint._engine.operation import Operation, retrying
from gaitprint._engine.search.cohort import nobody_to_search
from gaitprint._engine.search.members import Members
from gaitprint._engine.search.ranking import Hit, Query
from gaitprint._engine.searching import Findings, Search
from gaitprint._matching import Verdict
from gaitprint._store import GalleryRow, NewWalk, Ranked
from gaitprint.plugin import InputError, Recording, StateError, UnusableWalkError, Walk

_CANDIDATES_KEPT = 20


@dataclass(frozen=True, kw_only=True)
class Question:
    """The arguments of `identify`, other than the probe."""

    gallery: str
    model: str
    top: int
    fpir: float
    metric: Metric | None = None
    subjects: Sequence[str] | None = None
    exhaustive: bool = False

    def __post_init__(self) -> None:
        check_count("top", self.top)
        check_rate("fpir", self.fpir)
        if self.metric not in (None, *get_args(Metric)):
            raise InputError(f"there is no metric {self.metric!r}; choose vaf or mae")


@dataclass(frozen=True, eq=False)
class Answer:
    """What a search found and decided, and from which walks."""

    search: Search
    readings: Sequence[Reading]
    walks: Sequence[Walk]
    findings: Findings
    verdict: Verdict

    @property
    def strides(self) -> int:
        """How many strides the probe holds."""
        return sum(len(walk.strides) for walk in self.walks)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Those of reading, then those of the search."""
        return (*reading_warnings(self.readings), *self.findings.warnings)

    def record(self, operation: Operation) -> None:
        """Keep the result, and the probe if the settings ask for that."""
        call, gallery, ranked = current_call(), self.search.gallery, self.findings.ranked
        identification_id = operation.store.history.identification(
            operation.action,
            actor=call.actor,
            call_id=call.id,
            gallery_id=gallery.id,
            model=self.search.model,
            decision=self.verdict.decision,
            threshold=self.verdict.threshold,
            search=self.findings.search,
            searched=self.findings.searched,
            candidates=[
                Ranked(subject_id=subject.id, score=hit.score, vaf=hit.vaf, mae=hit.mae)
                for subject, hit in ranked[:_CANDIDATES_KEPT]
            ],
        )
        if operation.workspace.settings.keep_probes:
            pairs = zip(self.readings, self.walks, strict=True)
            operation.store.walks.keep_probes(
                gallery,
                [NewWalk(reading.sensor, walk) for reading, walk in pairs],
                identification_id=identification_id,
                subject=None if self.verdict.decision == "no_match" else ranked[0][0],
            )


def identify(
    operation: Operation, readings: Sequence[Reading], question: Question
) -> Identification:
    """Rank a gallery by likeness to one person's recordings."""
    answer = retrying(partial(_answer, operation, readings, question))
    answer.record(operation)
    return _identification(answer)


def identify_live(
    operation: Operation, pieces: Iterable[Recording], question: Question
) -> Iterator[Identification]:
    """Search at each look at a stream, and keep the result whenever the conclusion changes.

    Each look is another chance of a false match, so the looks at one window share `fpir`.
    """
    Search.start(operation.workspace, searchable(operation, question.gallery), question.model)
    question = replace(question, fpir=question.fpir / live.LOOKS_PER_WINDOW)
    concluded: tuple[str, int | None] | None = None
    refusal: UnusableWalkError | None = None
    for window in live.windows(pieces, operation.workspace.settings.limits):
        try:
            answer = retrying(partial(_answer, operation, [Reading("samples", window)], question))
        except UnusableWalkError as error:
            refusal = error
            continue
        decision, best = answer.verdict.decision, answer.findings.ranked[0][0]
        if concluded != (conclusion := (decision, best.key if decision == "match" else None)):
            answer.record(operation)
            concluded = conclusion
        yield _identification(answer)
    if refusal and not concluded:
        raise refusal


def searchable(operation: Operation, name: str) -> GalleryRow:
    """Read a gallery that has subjects. Until its first enrolment, the default one is empty."""
    gallery = operation.find_gallery(name) if name == DEFAULT_GALLERY else operation.gallery(name)
    if gallery is None or not gallery.subject_count:
        raise nobody_to_search(name)
    return gallery


def named_members(operation: Operation, gallery: GalleryRow, names: Sequence[str]) -> Members:
    """Return those of the named subjects whose consent stands."""
    check_list("subjects", names)
    if not names:
        raise InputError("subjects is empty; name somebody, or leave it out to take everyone")
    rows = operation.store.subjects.by_names(gallery, names)
    keys = [(rows.get(name) or operation.subject(gallery, name)).key for name in names]
    members = operation.workspace.memory.members(gallery).among(keys)
    if not len(members):
        whose = "the subject's consent" if len(keys) == 1 else "the consent of every subject named"
        raise StateError(
            f"{whose} has expired; record new consent, or erase them",
            code="CONSENT_EXPIRED",
        )
    return members


def candidate(rank: int, subject: str, hit: Hit) -> Candidate:
    """Present a hit."""
    return Candidate(
        rank=rank,
        subject=subject,
        score=hit.score,
        vaf=hit.vaf,
        mae=hit.mae,
        channels=hit.channels,
        distances=hit.distances,
    )


def _answer(operation: Operation, readings: Sequence[Reading], question: Question) -> Answer:
    operation.workspace.pacer.note_search()
    gallery = searchable(operation, question.gallery)
    walks = find_walks(readings, gallery.channels)
    search = Search.start(operation.workspace, gallery, question.model)
    names = question.subjects
    findings = search.find(
        Query(walks=walks, model=question.model, metric=question.metric, top=question.top),
        among=None if names is None else named_members(operation, gallery, names),
        exhaustive=question.exhaustive,
    )
    verdict = search.decide(findings.ranked[0][1].score, question.fpir, findings.searched)
    return Answer(search, readings, walks, findings, verdict)


def _identification(answer: Answer) -> Identification:
    ranked = enumerate(answer.findings.ranked, start=1)
    return Identification(
        decision=answer.verdict.decision,
        candidates=tuple(candidate(rank, subject.name, hit) for rank, (subject, hit) in ranked),
        reason=answer.verdict.reason,
        threshold=answer.verdict.threshold,
        extrapolated=answer.verdict.extrapolated,
        model=answer.search.model,
        search=answer.findings.search,
        searched=answer.findings.searched,
        strides=answer.strides,
        warnings=answer.warnings,
    )
