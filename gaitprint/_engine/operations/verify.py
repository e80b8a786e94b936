"""Verification (1:1): a search of one subject, and the probe's departure from their usual gait."""

from __future__ import annotations

from dataclasses import replace

from gaitprint._api.inputs import DEFAULT_FMR, DEFAULT_GALLERY, FUSED, Sources
from gaitprint._api.results import Verification
from gaitprint._engine.operations.arguments import check_rate
from gaitprint._engine.operations.departure import UsualGait, departure, usual_gait
from gaitprint._engine.operations.finding import Finding, keep_result
from gaitprint._engine.operations.operation import Operation, Operations
from gaitprint._engine.operations.replays import check_probe
from gaitprint._engine.operations.search_call import SearchCall, search_sources
from gaitprint._engine.operations.subjects import kept_walks
from gaitprint._engine.search.ranking import Query
from gaitprint._engine.workspace import Workspace
from gaitprint._store import DamagedFileError
from gaitprint.plugin import ReadOptions, StateError


class VerifyOperations(Operations):
    """Verification of recorded walks."""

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
        with self._audited("verify") as operation:
            check_rate("fmr", fmr)
            query = Query(model=model, fpir=fmr)
            call = SearchCall(gallery, sources, options, query, [subject], claimed=subject)
            return search_sources(operation, call, _conclude)


def _conclude(operation: Operation, found: Finding) -> Verification:
    usual = _usual_gait(operation.workspace, found)  # before the probe is remembered: it can fail
    found = check_probe(operation, found)
    keep_result(operation, found)
    return as_verification(operation, found, usual)


def as_verification(
    operation: Operation, found: Finding, usual: UsualGait | None = None
) -> Verification:
    """Present the search of one subject, with the probe's departure from their usual gait."""
    usual, result = usual or _usual_gait(operation.workspace, found), found.result
    (candidate,) = result.candidates
    return Verification(
        decision=result.decision,
        subject=candidate.subject,
        score=candidate.score,
        vaf=candidate.vaf,
        mae=candidate.mae,
        distances=candidate.distances,
        reason=result.reason,
        threshold=result.threshold,
        extrapolated=result.extrapolated,
        model=result.model,
        departure=departure(found.walks, candidate.channels, usual),
        strides=result.strides,
        warnings=(*result.warnings, *usual.warnings),
        replay=result.replay,
        start_s=result.start_s,
        end_s=result.end_s,
    )


def _usual_gait(workspace: Workspace, found: Finding) -> UsualGait:
    gallery, learnt, subject = found.gallery, found.learnt, found.ranked[0]
    specs = [spec for spec in learnt.specs if spec.name == learnt.predictor]
    predictor = workspace.models.load(specs[0]) if specs else None

    def measure() -> UsualGait:
        return usual_gait(predictor, list(kept_walks(workspace.store, subject).values()))

    key = (subject.key, subject.revision, learnt.predictor)
    try:
        return workspace.matchers.memoise(gallery, key, measure)
    except (DamagedFileError, StateError) as error:
        warning = f"the usual figures are only the probe's own: {error.message}"
        return replace(usual_gait(None, found.walks), warnings=(warning,))
