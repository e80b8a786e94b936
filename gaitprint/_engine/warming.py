"""Does beforehand what would slow a server's first calls."""

from __future__ import annotations

from gaitprint._engine.intake import Reading, find_walks
from gaitprint._engine.search.ranking import Query
from gaitprint._engine.searching import Search
from gaitprint._engine.workspace import Workspace
from gaitprint._store import GalleryRow
from gaitprint.plugin import Recording


def warm_gallery(workspace: Workspace, gallery: GalleryRow) -> None:
    """Load a gallery's matcher, index and first templates, and run its models once."""
    if not len(workspace.memory.members(gallery)):
        return
    search = Search.start(workspace, gallery)
    search.searcher.preload(gallery, search.members)
    kept = workspace.store.walks.read(search.members[:1].keys, skip_damaged=True)
    for walk in [walk for by_id in kept.values() for walk in by_id.values()][:1]:
        workspace.models.fit(gallery.models, [walk])
        search.find(Query(walks=[walk]))
        recording = Recording(walk.time_s, dict(zip(walk.channels, walk.samples.T, strict=True)))
        find_walks([Reading("samples", recording)], gallery.channels)
