"""What identification and verification share, live or not: the search, and its record."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from gaitprint._api.results import Identification
from gaitprint._call import current_call
from gaitprint._engine.cache.matchers import GalleryMatcher
from gaitprint._engine.cache.members import Members
from gaitprint._engine.operations.operation import Operation
from gaitprint._engine.search.ranking import Query, Ranking
from gaitprint._engine.search.search import choose_matcher, search
from gaitprint._matching import Probe
from gaitprint._replay import ResidualBits
from gaitprint._store import GalleryRow, NewWalk, Ranked, SubjectRow
from gaitprint.plugin import Walk

_CANDIDATES_KEPT = 20
_MOST_CONTENDERS = 3
_CONTENDS_WITHIN_DB = 10.0


@dataclass(frozen=True)
class Finding:
    """The result of a search, with what it was made from.

    Attributes:
        ranked: Each candidate's row.
        contenders: The best candidate, and any runners-up who come near the threshold, however few
            candidates the caller asked for. These are whose walks a replay could have copied.
        sensors: The one that read each walk.
        bits: The walks' residual bits, if a search process has worked them out.
    """

    gallery: GalleryRow
    learnt: GalleryMatcher
    walks: Sequence[Walk]
    result: Identification
    ranked: Sequence[SubjectRow]
    contenders: Sequence[SubjectRow]
    sensors: Sequence[str] = ("samples",)
    bits: ResidualBits | None = None

    def changed(self, **fields: Any) -> Finding:
        """Return a copy with other values in the result."""
        return replace(self, result=replace(self.result, **fields))

    def as_read(self, sensors: Sequence[str], warnings: Sequence[str]) -> Finding:
        """Return a copy with the sensors that read the walks, and with their warnings first."""
        found = self.changed(warnings=(*warnings, *self.result.warnings)) if warnings else self
        return replace(found, sensors=sensors)


def search_walks(
    operation: Operation,
    gallery: GalleryRow,
    walks: Sequence[Walk],
    query: Query,
    subjects: Sequence[str] | None,
) -> Finding:
    """Search a gallery, or just the named subjects, for one person's walks."""
    learnt, among = matcher_and_members(operation, gallery, query, subjects)
    return find(operation, gallery, learnt, learnt.probe(walks), query, among)


def matcher_and_members(
    operation: Operation, gallery: GalleryRow, query: Query, subjects: Sequence[str] | None
) -> tuple[GalleryMatcher, Members | None]:
    """Return the matcher for a search that starts now, and the named subjects if there are any."""
    operation.workspace.pacer.note_search()
    learnt = choose_matcher(operation.workspace, gallery, query.model)
    return learnt, None if subjects is None else operation.named_members(gallery, subjects)


def with_contenders(query: Query) -> Query:
    """Ask for enough candidates to have a `Finding`'s contenders."""
    return query if query.top >= _MOST_CONTENDERS else replace(query, top=_MOST_CONTENDERS)


def find(
    operation: Operation,
    gallery: GalleryRow,
    learnt: GalleryMatcher,
    probe: Probe,
    query: Query,
    among: Members | None,
    ranking: Ranking | None = None,
) -> Finding:
    """Search for a probe, as `search` does, and pick out the contenders."""
    workspace = operation.workspace
    result, ranked = search(
        workspace, gallery, learnt, probe, with_contenders(query), among, ranking
    )
    least = -math.inf if result.threshold is None else result.threshold - _CONTENDS_WITHIN_DB
    near = zip(ranked[1:_MOST_CONTENDERS], result.candidates[1:], strict=False)
    contenders = [ranked[0], *(subject for subject, one in near if one.score >= least)]
    if len(ranked) > query.top:
        result = replace(result, candidates=result.candidates[: query.top])
    return Finding(gallery, learnt, probe.walks, result, ranked[: query.top], contenders)


def keep_result(operation: Operation, found: Finding) -> None:
    """Add a result to the history and the audit row, and keep its probe if the settings ask."""
    call, result, ranked = current_call(), found.result, found.ranked
    if operation.decision != "match":  # a stream's row tells of its first match, if it had one
        operation.decision = result.decision
        if result.decision == "match":
            operation.subject_id = ranked[0].id
    identification_id = operation.store.history.identification(
        operation.action,
        actor=call.actor,
        call_id=call.id,
        gallery_id=found.gallery.id,
        model=result.model,
        decision=result.decision,
        threshold=result.threshold,
        search=result.search,
        searched=result.searched,
        candidates=[
            Ranked(subject_id=subject.id, score=one.score, vaf=one.vaf, mae=one.mae)
            for subject, one in zip(ranked[:_CANDIDATES_KEPT], result.candidates, strict=False)
        ],
        replay=result.replay,
    )
    if operation.workspace.settings.keep_probes:
        # A replay or a withdrawn match is still the candidate's walk, and is erased with them.
        is_stranger = result.threshold is not None and result.candidates[0].score < result.threshold
        read = zip(found.sensors, found.walks, strict=True)
        operation.store.walks.keep_probes(
            found.gallery,
            [NewWalk(sensor, walk) for sensor, walk in read],
            identification_id=identification_id,
            subject=None if is_stranger and not result.replay else ranked[0],
        )
