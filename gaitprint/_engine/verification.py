"""Verification of a claimed identity, with the walk's departure from the person's own pattern."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from gaitprint._api.results import Verification
from gaitprint._engine.arguments import check_rate
from gaitprint._engine.departure import Habit, departure, learn_habit
from gaitprint._engine.identification import Answer, named_members, searchable
from gaitprint._engine.intake import Reading, find_walks
from gaitprint._engine.operation import Operation, retrying
from gaitprint._engine.search.ranking import Query
from gaitprint._engine.searching import Search
from gaitprint._engine.subjects import kept_walks
from gaitprint._store import DamagedFileError, SubjectRow
from gaitprint.plugin import StateError, Walk


def verify(
    operation: Operation,
    name: str,
    readings: Sequence[Reading],
    *,
    gallery: str,
    model: str,
    fmr: float,
) -> Verification:
    """Decide whether recordings are a subject's."""
    check_rate("fmr", fmr)

    def attempt() -> tuple[Answer, Habit]:
        operation.workspace.pacer.note_search()
        row = searchable(operation, gallery)
        subject = operation.subject(row, name)
        among = named_members(operation, row, [name])
        walks = find_walks(readings, row.channels)
        search = Search.start(operation.workspace, row, model)
        findings = search.find(Query(walks=walks, model=model), among=among)
        verdict = search.decide(findings.ranked[0][1].score, fmr, searched=1)
        return Answer(search, readings, walks, findings, verdict), _habit(search, subject, walks)

    answer, habit = retrying(attempt)
    answer.record(operation)
    ((subject, hit),) = answer.findings.ranked
    return Verification(
        decision=answer.verdict.decision,
        subject=subject.name,
        score=hit.score,
        vaf=hit.vaf,
        mae=hit.mae,
        distances=hit.distances,
        reason=answer.verdict.reason,
        threshold=answer.verdict.threshold,
        extrapolated=answer.verdict.extrapolated,
        model=model,
        departure=departure(answer.walks, hit.channels, habit),
        strides=answer.strides,
        warnings=(*answer.warnings, *habit.warnings),
    )


def _habit(search: Search, subject: SubjectRow, probe: Sequence[Walk]) -> Habit:
    workspace, searcher = search.workspace, search.searcher
    specs = [spec for spec in searcher.templates.specs if spec.name == searcher.predictor]
    predictor = workspace.models.load(specs[0]) if specs else None

    def learn() -> Habit:
        return learn_habit(predictor, list(kept_walks(workspace.store, subject).values()))

    key = (subject.key, subject.revision, searcher.predictor)
    try:
        return workspace.memory.memo(search.gallery).get(key, learn)
    except (DamagedFileError, StateError) as error:
        warning = f"the usual figures are only the probe's own: {error.message}"
        return replace(learn_habit(None, probe), warnings=(warning,))
