"""Warnings that go with a search: a walk or a cohort unlike the gallery, and duplicate subjects."""

from __future__ import annotations

from collections.abc import Sequence

from gaitprint._api.results import Candidate
from gaitprint._engine.cache.matchers import GalleryMatcher
from gaitprint._engine.cache.members import Members
from gaitprint._engine.workspace import Workspace
from gaitprint._matching import Probe
from gaitprint._store import GalleryRow
from gaitprint.numerics import has_gravity
from gaitprint.plugin import Walk
from gaitprint.plugin._channels import ACCELERATION

# A walk that has matched somebody needs this novelty to draw a warning. Any other needs 1.
_UNLIKE_THOUGH_MATCHED = 1.3


def setup_warnings(
    workspace: Workspace,
    gallery: GalleryRow,
    learnt: GalleryMatcher,
    probe: Probe,
    *,
    has_matched: bool = False,
) -> list[str]:
    """Warn if the probe, or the cohort gallery, was recorded unlike the gallery's walks."""
    warnings = _gravity_warnings(workspace, gallery, probe.walks)
    if not warnings and learnt.matcher.novelty(probe) >= (
        _UNLIKE_THOUGH_MATCHED if has_matched else 1
    ):
        warnings.append(
            "the walk is unlike the gallery's walks; check that the sensor, the place where it is "
            "worn and the pace are the same, and keep another set-up in a gallery of its own"
        )
    if learnt.matcher.ignores_cohort_gallery:
        warnings.append(
            f"the cohort gallery {gallery.cohort!r} is not used, because its walks are unlike this "
            "gallery's; name a cohort that was recorded the same way, or none"
        )
    return warnings


def alias_warnings(
    workspace: Workspace,
    learnt: GalleryMatcher,
    searched: Members,
    best_key: int,
    candidates: Sequence[Candidate],
    threshold: float | None,
) -> list[str]:
    """Warn if the best candidate seems to be enrolled under another name too."""
    best, cure = candidates[0].subject, "if they are, merge them"
    keys = [int(id) for id in learnt.matcher.aliases(str(best_key))]
    if keys and len(aliases := searched.among(keys)):
        rows = workspace.store.subjects.by_keys(aliases.keys).values()
        return [f"{best!r} and {row.name!r} seem to be one person; {cure}" for row in rows]
    if threshold is not None and len(candidates) > 1 and candidates[1].score >= threshold:
        return [f"{best!r} and {candidates[1].subject!r} both match, so may be one person; {cure}"]
    return []


def _gravity_warnings(
    workspace: Workspace, gallery: GalleryRow, walks: Sequence[Walk]
) -> list[str]:
    """Warn if the walks have gravity and the first subject's have none, or the reverse."""
    axes = ACCELERATION.among(gallery.channels)
    if not axes:
        return []

    def includes_gravity(walk: Walk) -> bool:
        columns = [walk.channels.index(name) for name in axes]
        return has_gravity(*(bout.take(columns, axis=1) for bout in walk.bout_samples()))

    def of_first_subject() -> set[bool]:
        first = [subject.key for subject in workspace.store.subjects.page(gallery, limit=1)]
        kept = workspace.store.walks.read(first, skip_damaged=True).values()
        return {includes_gravity(walk) for by_id in kept for walk in by_id.values()}

    usual = workspace.matchers.memoise(gallery, "gravity", of_first_subject)
    if not usual or set(map(includes_gravity, walks)) <= usual:
        return []
    return [
        f"the gallery's acceleration {'includes' if True in usual else 'leaves out'} gravity and "
        "this walk's does not, so scores mean little; export it the same way"
    ]
