"""Identification (1:N search), from the request to the decision."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from gaitprint._api.inputs import DEFAULT_FPIR, DEFAULT_GALLERY, DEFAULT_TOP, FUSED, Metric, Sources
from gaitprint._api.results import Identification
from gaitprint._engine.intake import Reading, find_walks, reading_warnings
from gaitprint._engine.operations.arguments import check_search
from gaitprint._engine.operations.finding import keep_result, search_walks
from gaitprint._engine.operations.operation import Operation, Operations, retrying
from gaitprint._engine.operations.replays import check_probe
from gaitprint._engine.search.ranking import Query
from gaitprint.plugin import ReadOptions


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
) -> Identification:
    """Search the gallery as it is now for one person's recordings, and keep the result."""
    gallery = operation.searchable_gallery(gallery_name)
    walks = find_walks(readings, gallery.channels)
    found = search_walks(operation, gallery, walks, query, subjects)
    found = check_probe(operation, found)
    keep_result(operation, found, [reading.sensor for reading in readings])
    return replace(found.result, warnings=(*reading_warnings(readings), *found.result.warnings))
