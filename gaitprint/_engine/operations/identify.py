"""Identification (1:N search), from the request to the decision."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

from gaitprint._api.inputs import DEFAULT_FPIR, DEFAULT_GALLERY, DEFAULT_TOP, FUSED, Metric, Sources
from gaitprint._api.results import Identification
from gaitprint._call import current_call
from gaitprint._engine.intake import Reading, find_walks, reading_warnings
from gaitprint._engine.operations.arguments import check_search
from gaitprint._engine.operations.operation import Operation, Operations, retrying
from gaitprint._engine.search.ranking import Query
from gaitprint._engine.search.search import choose_matcher, search
from gaitprint._store import GalleryRow, NewWalk, Ranked, SubjectRow
from gaitprint.plugin import ReadOptions, Walk

_CANDIDATES_KEPT = 20


class IdentifyOperations(Operations):
    """Identification of recorded walks."""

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
        with self._audited("identify") as operation:
            check_search(top, fpir, metric)
            query = Query(model=model, metric=metric, top=top, fpir=fpir, exhaustive=exhaustive)
            readings = operation.read(sources, options)
            return retrying(identify_readings, operation, gallery, readings, query, subjects)


def identify_readings(
    operation: Operation,
    gallery_name: str,
    readings: Sequence[Reading],
    query: Query,
    subjects: Sequence[str] | None = None,
    should_keep: Callable[[Identification, SubjectRow], bool] | None = None,
) -> Identification:
    """Search the gallery as it is now for one person's recordings, and keep the result.

    `should_keep`, if given, sees the result and its best candidate, and may decline to keep it.
    """
    workspace = operation.workspace
    workspace.pacer.note_search()
    gallery = operation.searchable_gallery(gallery_name)
    walks = find_walks(readings, gallery.channels)
    learnt = choose_matcher(workspace, gallery, query.model)
    among = None if subjects is None else operation.named_members(gallery, subjects)
    result, ranked = search(workspace, gallery, learnt, learnt.probe(walks), query, among)
    if should_keep is None or should_keep(result, ranked[0]):
        keep_result(operation, gallery, result, ranked, readings, walks)
    return replace(result, warnings=(*reading_warnings(readings), *result.warnings))


def keep_result(
    operation: Operation,
    gallery: GalleryRow,
    result: Identification,
    ranked: Sequence[SubjectRow],
    readings: Sequence[Reading],
    walks: Sequence[Walk],
) -> None:
    """Add a search's result to the history, and keep its probe if the settings ask for that."""
    call = current_call()
    identification_id = operation.store.history.identification(
        operation.action,
        actor=call.actor,
        call_id=call.id,
        gallery_id=gallery.id,
        model=result.model,
        decision=result.decision,
        threshold=result.threshold,
        search=result.search,
        searched=result.searched,
        candidates=[
            Ranked(subject_id=subject.id, score=found.score, vaf=found.vaf, mae=found.mae)
            for subject, found in zip(ranked[:_CANDIDATES_KEPT], result.candidates, strict=False)
        ],
    )
    if operation.workspace.settings.keep_probes:
        operation.store.walks.keep_probes(
            gallery,
            [NewWalk(reading.sensor, walk) for reading, walk in zip(readings, walks, strict=True)],
            identification_id=identification_id,
            subject=None if result.decision == "no_match" else ranked[0],
        )
