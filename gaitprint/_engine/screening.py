"""Warns when newly enrolled walks look like somebody else's, or unlike the subject's own."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Sequence

from gaitprint._api.inputs import DEFAULT_FPIR
from gaitprint._engine.gravity import gravity_warnings
from gaitprint._engine.search.ranking import Query, rank_batch
from gaitprint._engine.search.templates import Batch
from gaitprint._engine.searching import Search
from gaitprint._engine.workspace import Workspace
from gaitprint._matching import COHORT_SIZE, MIN_COHORT, Probe
from gaitprint._store import GalleryRow
from gaitprint.plugin import GaitprintError, LimitError, Walk

_OWN_WALKS_FMR = 0.05
_LOOKALIKES = 4
_LARGEST_TO_LOAD = 20_000


def screen(
    workspace: Workspace, gallery: str, key: int, walks: Sequence[Walk], earlier: Batch | None
) -> list[str]:
    """Screen the walks that a subject has just gained. `earlier` holds their previous templates.

    The enrolment stands whatever happens here, so a failure is one more warning.
    """
    warnings = []
    try:
        row = workspace.store.galleries.get(gallery)
        warnings += gravity_warnings(workspace, row, walks)
        if search := _rough_search(workspace, row, key if earlier is None else math.inf):
            with workspace.pacer.fitting():
                warnings += _likeness_warnings(search, key, walks, earlier)
    except GaitprintError as error:
        warnings.append(f"the walks were not compared with the gallery: {error.message}")
    return warnings


def _likeness_warnings(
    search: Search, key: int, walks: Sequence[Walk], earlier: Batch | None
) -> list[str]:
    query = Query(walks=walks, top=_LOOKALIKES, owner=key)
    probe = search.searcher.probe(query)
    matches = _matches(search, query, probe)
    if earlier is None:
        # Of two who are enrolled together, the later is warned.
        return [warning for other, warning in matches.items() if other < key]
    matches.pop(key, None)
    return [*matches.values(), *_unlike_earlier(search, query, probe, earlier)]


def _rough_search(workspace: Workspace, gallery: GalleryRow, newcomer_key: float) -> Search | None:
    """Get a gallery ready cheaply, unless it has too few people for any decision."""
    calibration = workspace.memory.calibration(gallery)
    if gallery.subject_count > _LARGEST_TO_LOAD and not calibration.latest:
        raise LimitError("it is large, and not in memory; enrol through a server for that")
    # A newcomer who is somebody's double would teach the matcher that such a likeness is usual.
    established = bisect_left(workspace.memory.members(gallery).keys, newcomer_key)
    people = COHORT_SIZE if gallery.cohort else established
    if people < MIN_COHORT:
        return None
    return Search(workspace, gallery, calibration.rough(gallery, people))


def _matches(search: Search, query: Query, probe: Probe) -> dict[int, str]:
    """Return a warning for the key of each subject who matches."""
    findings = search.find(query, probe=probe)
    others = max(findings.searched - 1, 1)
    return {
        other.key: f"the walk matches the subject {other.name!r} (score {hit.score:.0f}); "
        "if they are one person, merge them"
        for other, hit in findings.ranked
        if search.decide(hit.score, DEFAULT_FPIR, others).decision == "match"
    }


def _unlike_earlier(search: Search, query: Query, probe: Probe, earlier: Batch) -> list[str]:
    if not len(earlier.keys):
        return []
    matcher = search.searcher.matcher
    batch = Batch(earlier.keys, matcher.prepare(earlier.stacks))
    (hit,) = rank_batch(matcher, probe, batch, query, None).hits
    if search.decide(hit.score, _OWN_WALKS_FMR, searched=1).decision != "no_match":
        return []
    return [
        f"the walk does not match the subject's earlier walks (score {hit.score:.0f}); "
        "if it is somebody else's, remove it"
    ]
