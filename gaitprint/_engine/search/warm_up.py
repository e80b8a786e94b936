"""Does beforehand what would slow a server's first calls."""

from __future__ import annotations

from gaitprint._engine.intake import Reading, find_walks
from gaitprint._engine.search.ranking import BATCH, Query
from gaitprint._engine.search.search import choose_matcher, search
from gaitprint._engine.workspace import Workspace
from gaitprint._replay import residual_bits
from gaitprint._store import GalleryRow
from gaitprint.plugin import Recording


def warm_up(workspace: Workspace, gallery: GalleryRow) -> None:
    """Load a gallery's matcher, its index and the templates that fit, and run its models once."""
    members = workspace.members.of(gallery)
    if not len(members):
        return
    learnt = choose_matcher(workspace, gallery)
    for part in members.batches(BATCH):
        if workspace.templates.is_full:
            break
        workspace.templates.prepared(
            gallery, learnt.id, learnt.matcher, learnt.specs, part, evict=False
        )
    kept = workspace.store.walks.read(members[:1].keys, skip_damaged=True)
    for walk in [walk for by_id in kept.values() for walk in by_id.values()][:1]:
        workspace.models.fit(gallery.models, [walk])
        residual_bits([walk], gallery.channels).loops()
        search(workspace, gallery, learnt, learnt.probe([walk]), Query())
        recording = Recording(walk.time_s, dict(zip(walk.channels, walk.samples.T, strict=True)))
        find_walks([Reading("samples", recording)], gallery.channels)
