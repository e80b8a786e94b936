"""Warns when newly enrolled walks match somebody else, or do not match the subject's own."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace

from gaitprint._engine.cache.cohort import COHORT_SIZE
from gaitprint._engine.cache.matchers import GalleryMatcher
from gaitprint._engine.cache.templates import TemplateBatch
from gaitprint._engine.search.gravity import gravity_warnings
from gaitprint._engine.search.ranking import Query, score_batch
from gaitprint._engine.search.search import search
from gaitprint._engine.workspace import Workspace
from gaitprint._matching import MIN_COHORT, Probe
from gaitprint._store import GalleryRow
from gaitprint.plugin import GaitprintError, LimitError, Walk

_OWN_WALKS_FMR = 0.05
_CANDIDATES = 4
_LARGEST_TO_LOAD = 20_000


def screen(
    workspace: Workspace,
    gallery_name: str,
    key: int,
    walks: Sequence[Walk],
    earlier: TemplateBatch | None,
) -> list[str]:
    """Screen the walks that a subject has just gained.

    `earlier` holds their previous templates, and is None for a new subject. The enrolment stands
    whatever happens here, so a failure is one more warning.
    """
    warnings = []
    try:
        gallery = workspace.store.galleries.get(gallery_name)
        warnings += gravity_warnings(workspace, gallery, walks)
        if learnt := _choose_matcher(workspace, gallery, key if earlier is None else None):
            with workspace.pacer.bulk_work():
                probe = learnt.probe(walks, owner=key)
                warnings += _matches(workspace, gallery, learnt, probe, key, is_new=earlier is None)
                warnings += _unlike_earlier(learnt, probe, earlier)
    except GaitprintError as error:
        warnings.append(f"the walks were not compared with the gallery: {error.message}")
    return warnings


def _choose_matcher(
    workspace: Workspace, gallery: GalleryRow, new_key: int | None
) -> GalleryMatcher | None:
    """Get a matcher cheaply, unless the gallery has too few people for any decision."""
    if workspace.matchers.held(gallery) is None and gallery.subject_count > _LARGEST_TO_LOAD:
        raise LimitError("it is large, and not in memory; enrol through a server for that")
    # A new subject who duplicates another would teach the matcher that such a likeness is usual.
    keys = workspace.members.of(gallery).keys
    people = len(keys) if new_key is None else bisect_left(keys, new_key)
    if gallery.cohort or people >= COHORT_SIZE:
        return workspace.matchers.for_screening(gallery, None)
    return workspace.matchers.for_screening(gallery, people) if people >= MIN_COHORT else None


def _matches(
    workspace: Workspace,
    gallery: GalleryRow,
    learnt: GalleryMatcher,
    probe: Probe,
    key: int,
    *,
    is_new: bool,
) -> list[str]:
    """Warn of each other subject who matches. Of two enrolled together, the later is warned."""
    query = Query(top=_CANDIDATES, from_member=True)
    result, ranked = search(workspace, gallery, learnt, probe, query)
    return [
        f"the walk matches the subject {other.name!r} (score {candidate.score:.0f}); "
        "if they are one person, merge them"
        for other, candidate in zip(ranked, result.candidates, strict=True)
        if (other.key < key if is_new else other.key != key)
        and result.threshold is not None
        and candidate.score >= result.threshold
    ]


def _unlike_earlier(
    learnt: GalleryMatcher, probe: Probe, earlier: TemplateBatch | None
) -> list[str]:
    if earlier is None or not len(earlier.keys):
        return []
    prepared = replace(earlier, stacks=learnt.matcher.prepare(earlier.stacks))
    (score,) = score_batch(learnt, probe, Query(), prepared).scores.tolist()
    if learnt.matcher.decide(score, rate=_OWN_WALKS_FMR, searched=1).decision != "no_match":
        return []
    return [
        f"the walk does not match the subject's earlier walks (score {score:.0f}); "
        "if it is somebody else's, remove it"
    ]
