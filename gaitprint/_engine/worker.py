"""What runs on a Dask worker. A worker opens the store itself, and caches its shard."""

from __future__ import annotations

import asyncio
import threading
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

from gaitprint._engine.search.labels import Label
from gaitprint._engine.search.members import Members
from gaitprint._engine.search.ranking import Query, Ranking
from gaitprint._engine.workspace import Workspace
from gaitprint._settings import Settings
from gaitprint._store import GalleryRow, ModelSpec
from gaitprint.plugin import Arrays, GaitprintError, StateError, Walk

_lock = threading.Lock()
_workspaces: dict[tuple[object, ...], Workspace] = {}


@dataclass(frozen=True, eq=False, repr=False)
class Task(ABC):
    """Work for a worker. It has no repr, as Dask logs that, and it holds signals and secrets."""

    settings: Settings

    def __call__(self) -> object:
        """Return the result, or the error that gaitprint raised."""
        try:
            return self._run(_workspace(self.settings))
        except GaitprintError as error:
            return error

    @abstractmethod
    def _run(self, workspace: Workspace) -> object: ...


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Task):
    """Makes one person's templates."""

    specs: Sequence[ModelSpec]
    walks: Sequence[Walk]

    def _run(self, workspace: Workspace) -> dict[str, Arrays]:
        return workspace.models.fit(self.specs, self.walks)


@dataclass(frozen=True, eq=False, repr=False)
class Rank(Task):
    """Ranks a shard. The result is None if the matcher is neither stored nor given."""

    gallery: GalleryRow
    specs: Sequence[ModelSpec]
    label: Label
    shard: Members
    query: Query
    matcher: Arrays | None = None

    def _run(self, workspace: Workspace) -> Ranking | None:
        gallery = self.gallery
        found = workspace.store.galleries.find(gallery.name)
        if found is None or found.id != gallery.id:
            raise StateError(
                "a worker does not see this gallery; give the workers the same store, such as "
                "PostgreSQL and S3",
                code="STORE_NOT_SHARED",
            )
        calibration = workspace.memory.calibration(gallery, self.specs)
        searcher = calibration.named(gallery, self.label, self.matcher)
        if searcher is None:
            return None
        return searcher.rank(gallery, self.shard, self.query, searcher.probe(self.query), threads=1)


async def forget_erased() -> None:
    """Drop whatever has been erased from the stores that this worker has read."""
    for workspace in list(_workspaces.values()):
        if workspace.is_open:
            await asyncio.to_thread(workspace.memory.tidy)


def _workspace(settings: Settings) -> Workspace:
    from distributed import get_worker

    place = settings.catalog_url or settings.home, settings.lake_url or settings.home
    key = (*place, settings.s3_endpoint, settings.plugins)
    with _lock:
        if key not in _workspaces:
            half_memory_mb = (get_worker().memory_manager.memory_limit or 0) // 2**21
            roomy = settings.model_copy(update={"cache_mb": half_memory_mb or settings.cache_mb})
            _workspaces[key] = Workspace(roomy, maintains=False)
            _workspaces[key].background.repeat_upkeep()
        return _workspaces[key]
