"""Identification (1:N search), from the request to the decision."""

from __future__ import annotations

from collections.abc import Sequence

from gaitprint._api.inputs import DEFAULT_FPIR, DEFAULT_GALLERY, DEFAULT_TOP, FUSED, Metric, Sources
from gaitprint._api.results import Identification
from gaitprint._engine.operations.arguments import check_search
from gaitprint._engine.operations.finding import Finding, keep_result
from gaitprint._engine.operations.operation import Operation, Operations
from gaitprint._engine.operations.replays import check_probe
from gaitprint._engine.operations.search_call import SearchCall, search_sources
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
            call = SearchCall(gallery, sources, options, query, subjects)
            return search_sources(operation, call, _conclude)


def _conclude(operation: Operation, found: Finding) -> Identification:
    found = check_probe(operation, found)
    keep_result(operation, found)
    return found.result
