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
    for kept in workspace.store.walks.read(search.members[:1].keys).values():
        walk = next(iter(kept.values()))
        workspace.models.fit(gallery.models, [walk])
        search.find(Query(walks=[walk]))
        recording = Recording(walk.time_s, dict(zip(walk.channels, walk.samples.T, strict=True)))
        find_walks([Reading("samples", recording)], gallery.channels)
