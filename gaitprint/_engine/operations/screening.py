"""Screens newly enrolled walks: whom else they match, and whether they suit the gallery."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gaitprint._api.inputs import DEFAULT_FPIR
from gaitprint._api.results import Candidate
from gaitprint._engine.cache.cohort import weights_of
from gaitprint._engine.cache.matchers import GalleryMatcher
from gaitprint._engine.search.doubts import setup_warnings
from gaitprint._engine.search.ranking import Query
from gaitprint._engine.search.search import search
from gaitprint._engine.workspace import Workspace
from gaitprint._matching import OTHER_PACE, Matcher, Person, Probe, learn_matcher, stack, stride_of
from gaitprint._store import GalleryRow
from gaitprint.plugin import AlreadyExistsError, GaitprintError, LimitError, Walk

_OWN_WALKS_FMR = 0.05
# A refusal costs an innocent newcomer more than a warning does, so it needs more evidence.
_REFUSAL_FPIR = 0.002
# The novelty against one person's walks from which another placement is the likelier cause.
_OTHER_SETUP = 0.85
_CANDIDATES = 4
_LARGEST_TO_LOAD = 20_000


def screen(
    workspace: Workspace, gallery_name: str, key: int, walks: Sequence[Walk], earlier: Person | None
) -> list[str]:
    """Return warnings about the walks that a subject has just gained.

    `earlier` is the subject as they were, perhaps without templates, and is None for a new one. The
    enrolment stands whatever happens here, so a failure is one more warning.
    """
    warnings = []
    try:
        gallery = workspace.store.galleries.get(gallery_name)
        if workspace.matchers.held(gallery) is None and gallery.subject_count > _LARGEST_TO_LOAD:
            raise LimitError("it is large, and not in memory; enrol through a server for that")
        # A new subject who duplicates another would teach the matcher that this likeness is usual.
        keys = workspace.members.of(gallery).keys
        people = len(keys) if earlier else bisect_left(keys, key)
        if not len(keys) or not (people or gallery.cohort):
            return []
        learnt = workspace.matchers.for_screening(gallery, max(people, 1))
        with workspace.pacer.bulk_work():
            probe = learnt.probe(walks, owner=key)
            warnings += setup_warnings(workspace, gallery, learnt, probe)
            # Of two who are enrolled together, the later is warned.
            warnings += [
                f"the walk matches the subject {found.subject!r} (score {found.score:.0f}); "
                "if they are one person, merge them"
                for other, found in _matches(workspace, gallery, learnt, probe, key, DEFAULT_FPIR)
                if earlier or other < key
            ]
            if earlier:
                warnings += _unlike_earlier(workspace, gallery, learnt, walks, earlier)
    except GaitprintError as error:
        warnings.append(f"the walks were not compared with the gallery: {error.message}")
    return warnings


def refuse_duplicate(
    workspace: Workspace, gallery_name: str, key: int | None, walks: Sequence[Walk]
) -> None:
    """Raise if walks that are about to be enrolled match a subject other than `key`."""
    gallery = workspace.store.galleries.get(gallery_name)
    if not (people := len(workspace.members.of(gallery))):
        return
    learnt = workspace.matchers.for_screening(gallery, people)
    probe = learnt.probe(walks, owner=key)
    for _, found in _matches(workspace, gallery, learnt, probe, key, _REFUSAL_FPIR):
        raise AlreadyExistsError(
            f"the walk matches the subject {found.subject!r} (score {found.score:.0f}), and the "
            "gallery rejects duplicates; add the walk to that subject, or if this is another "
            "person, record again or let the gallery allow duplicates",
            code="DUPLICATE_SUBJECT",
        )


def _matches(
    workspace: Workspace,
    gallery: GalleryRow,
    learnt: GalleryMatcher,
    probe: Probe,
    key: int | None,
    fpir: float,
) -> list[tuple[int, Candidate]]:
    """Return the key and the figures of each other subject whom the probe matches."""
    query = Query(top=_CANDIDATES, fpir=fpir, from_member=key is not None)
    result, ranked = search(workspace, gallery, learnt, probe, query)
    return [
        (other.key, candidate)
        for other, candidate in zip(ranked, result.candidates, strict=True)
        if other.key != key and result.threshold is not None and candidate.score >= result.threshold
    ]


def _unlike_earlier(
    workspace: Workspace,
    gallery: GalleryRow,
    learnt: GalleryMatcher,
    walks: Sequence[Walk],
    earlier: Person,
) -> list[str]:
    """Verify the new walks against the subject as they were."""
    # The gallery's matcher may have learnt from the new walks, so it serves only as a last resort.
    matcher: Matcher = learnt.matcher
    # With nobody to compare the subject with, only a model that states a scale gives evidence.
    specs = [s for s in learnt.specs if matcher.has_scale(s.name) or not matcher.has_scale()]
    if not earlier.templates:
        earlier = replace(earlier, templates=workspace.models.fit(specs, earlier.walks))
    if matcher.has_scale():
        models = [workspace.models.load(spec) for spec in specs]
        matcher = learn_matcher(models, gallery.channels, [earlier], weights=weights_of(gallery))
    templates = matcher.prepare({s.name: stack([earlier.templates[s.name]]) for s in specs})
    probe = matcher.probe(walks)
    (score,), _ = matcher.compare(probe, templates, [earlier.id])
    if matcher.decide(score, rate=_OWN_WALKS_FMR, searched=1).decision != "no_match":
        return []
    gaps = np.abs(np.log([walk.stride_s / stride_of(walks) for walk in earlier.walks]))
    cause, cure = "", "if it is somebody else's, remove it"
    if matcher.novelty(probe) >= _OTHER_SETUP:
        cause, cure = ", and seems to be from another place on the body", "if it is, remove it"
    elif gaps.min() > OTHER_PACE:
        cause = ", which is usual at another pace"
    return [
        f"the walk does not match the subject's earlier walks (score {score:.0f}){cause}; {cure}"
    ]
