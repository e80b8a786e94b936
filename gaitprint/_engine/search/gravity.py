"""Notices acceleration that has gravity removed where a gallery's has not, or the reverse."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from gaitprint._engine.workspace import Workspace
from gaitprint._store import GalleryRow
from gaitprint.plugin import Walk, channel_kind

_HALF_GRAVITY_MPS2 = 4.9


def gravity_warnings(workspace: Workspace, gallery: GalleryRow, walks: Sequence[Walk]) -> list[str]:
    """Warn if walks differ in this from those of the gallery's first subject."""
    if not any(channel_kind(name) == "acceleration" for name in gallery.channels):
        return []

    def of_first_subject() -> set[bool]:
        first = [subject.key for subject in workspace.store.subjects.page(gallery, limit=1)]
        kept = workspace.store.walks.read(first, skip_damaged=True).values()
        return {_has_gravity(walk) for by_id in kept for walk in by_id.values()}

    usual = workspace.matchers.memoise(gallery, "gravity", of_first_subject)
    if not usual or {_has_gravity(walk) for walk in walks} <= usual:
        return []
    return [
        f"the gallery's acceleration {'includes' if True in usual else 'leaves out'} gravity and "
        "this walk's does not, so scores mean little; export it the same way"
    ]


def _has_gravity(walk: Walk) -> bool:
    axes = walk.select([name for name in walk.channels if channel_kind(name) == "acceleration"])
    mean = np.concatenate(axes.bout_samples()).mean(axis=0)
    return bool(np.linalg.norm(mean) > _HALF_GRAVITY_MPS2)
