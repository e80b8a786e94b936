"""Warns when newly enrolled walks look like somebody else's, or unlike the subject's own."""

from __future__ import annotations

from collections.abc import Sequence

from gaitprint._api.inputs import DEFAULT_FPIR
from gaitprint._engine.search.ranking import Query, rank_batch
from gaitprint._engine.search.templates import Batch
from gaitprint._engine.searching import Search
from gaitprint._engine.workspace import Workspace
from gaitprint._matching import MIN_COHORT, Probe
from gaitprint.plugin import GaitprintError, Walk

_OWN_WALKS_FMR = 0.05
_LOOKALIKES = 4
_LARGEST_TO_LOAD = 20_000


def screen(
    workspace: Workspace, gallery: str, key: int, walks: Sequence[Walk], earlier: Batch | None
) -> list[str]:
    """Screen the walks that a subject has just gained. `earlier` holds their previous templates.

    The enrolment stands whatever happens here, so a failure is one more warning.
    """
    try:
        with workspace.pacer.fitting():
            return _screen(
                workspace, gallery, Query(walks=walks, top=_LOOKALIKES, owner=key), earlier
            )
    except GaitprintError as error:
        return [f"the walks were not compared with the gallery: {error.message}"]


def _screen(workspace: Workspace, name: str, query: Query, earlier: Batch | None) -> list[str]:
    gallery = workspace.store.galleries.get(name)
    if gallery.subject_count < MIN_COHORT and not gallery.cohort:
        return []
    calibration = workspace.memory.calibration(gallery)
    if gallery.subject_count > _LARGEST_TO_LOAD and not calibration.latest:
        return [
            "the walks were not compared with the gallery, which is large and not in memory; "
            "enrol through a server, or look for duplicates later"
        ]
    search = Search(workspace, gallery, calibration.rough(gallery))
    probe = search.searcher.probe(query)
    warnings = _lookalikes(search, query, probe, is_new=earlier is None)
    if earlier and len(earlier.keys):
        warnings += _unlike_earlier(search, query, probe, earlier)
    return warnings


def _lookalikes(search: Search, query: Query, probe: Probe, *, is_new: bool) -> list[str]:
    """Name the subjects who match. Of two who are enrolled together, the later is warned."""
    assert query.owner is not None
    findings = search.find(query, probe=probe)
    others = max(findings.searched - 1, 1)
    return [
        f"the walk matches the subject {other.name!r} (score {hit.score:.0f}); "
        "if they are one person, merge them"
        for other, hit in findings.ranked
        if (other.key < query.owner if is_new else other.key != query.owner)
        and search.decide(hit.score, DEFAULT_FPIR, others).decision == "match"
    ]


def _unlike_earlier(search: Search, query: Query, probe: Probe, earlier: Batch) -> list[str]:
    matcher = search.searcher.matcher
    batch = Batch(earlier.keys, matcher.prepare(earlier.stacks))
    (hit,) = rank_batch(matcher, probe, batch, query, None).hits
    if search.decide(hit.score, _OWN_WALKS_FMR, searched=1).decision != "no_match":
        return []
    return [
        f"the walk does not match the subject's earlier walks (score {hit.score:.0f}); "
        "if it is somebody else's, remove it"
    ]
