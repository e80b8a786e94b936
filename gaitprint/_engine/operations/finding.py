"""What identification and verification share, live or not: the search, and its record."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from gaitprint._api.results import Identification
from gaitprint._call import current_call
from gaitprint._engine.cache.matchers import GalleryMatcher
from gaitprint._engine.operations.operation import Operation
from gaitprint._engine.search.ranking import Query
from gaitprint._engine.search.search import choose_matcher, search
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
    """

    gallery: GalleryRow
    learnt: GalleryMatcher
    walks: Sequence[Walk]
    result: Identification
    ranked: Sequence[SubjectRow]
    contenders: Sequence[SubjectRow]

    def changed(self, **fields: Any) -> Finding:
        """Return a copy with other values in the result."""
        return replace(self, result=replace(self.result, **fields))


def search_walks(
    operation: Operation,
    gallery: GalleryRow,
    walks: Sequence[Walk],
    query: Query,
    subjects: Sequence[str] | None,
) -> Finding:
    """Search a gallery, or just the named subjects, for one person's walks."""
    workspace = operation.workspace
    workspace.pacer.note_search()
    learnt = choose_matcher(workspace, gallery, query.model)
    among = None if subjects is None else operation.named_members(gallery, subjects)
    wide = query if query.top >= _MOST_CONTENDERS else replace(query, top=_MOST_CONTENDERS)
    result, ranked = search(workspace, gallery, learnt, learnt.probe(walks), wide, among)
    least = -math.inf if result.threshold is None else result.threshold - _CONTENDS_WITHIN_DB
    near = zip(ranked[1:_MOST_CONTENDERS], result.candidates[1:], strict=False)
    contenders = [ranked[0], *(subject for subject, one in near if one.score >= least)]
    if wide is not query:
        result = replace(result, candidates=result.candidates[: query.top])
    return Finding(gallery, learnt, walks, result, ranked[: query.top], contenders)


def keep_result(operation: Operation, found: Finding, sensors: Sequence[str]) -> None:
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
        operation.store.walks.keep_probes(
            found.gallery,
            [NewWalk(sensor, walk) for sensor, walk in zip(sensors, found.walks, strict=True)],
            identification_id=identification_id,
            subject=None if is_stranger and not result.replay else ranked[0],
        )
