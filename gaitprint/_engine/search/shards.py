"""Exhaustive search on a Dask cluster. Each worker opens the store itself, and caches its shard."""

from __future__ import annotations

import asyncio
import logging
import math
import threading
from collections.abc import Sequence
from dataclasses import dataclass, replace

from gaitprint._engine.cache.matcher_id import MatcherId
from gaitprint._engine.cache.matchers import GalleryMatcher
from gaitprint._engine.cache.members import Members
from gaitprint._engine.execution.cluster import Cluster
from gaitprint._engine.search.ranking import Query, Ranking, merge, rank
from gaitprint._engine.workspace import Workspace
from gaitprint._matching import Probe
from gaitprint._settings import Settings
from gaitprint._store import GalleryRow, ModelSpec
from gaitprint.plugin import Arrays, GaitprintError, StateError

_log = logging.getLogger("gaitprint.engine")

# On a worker: a workspace for each store that it has been sent to.
_workspaces: dict[tuple[object, ...], Workspace] = {}
_lock = threading.Lock()


def rank_on_cluster(
    cluster: Cluster,
    gallery: GalleryRow,
    learnt: GalleryMatcher,
    probe: Probe,
    query: Query,
    members: Members,
) -> Ranking:
    """Rank every member, or raise. A worker's thread gets the same shard each time."""
    slots = cluster.slots()
    shards = members.batches(math.ceil(len(members) / len(slots)))
    tasks = [
        (slot, _RankShard(cluster.settings, gallery, learnt.specs, learnt.id, probe, query, shard))
        for slot, shard in zip(slots, shards, strict=False)
    ]
    parts = cluster.run(tasks)
    if unready := [task for task, part in zip(tasks, parts, strict=True) if part is None]:
        arrays = learnt.matcher.to_arrays()
        parts += cluster.run([(slot, replace(task, matcher=arrays)) for slot, task in unready])
    return merge((part for part in parts if part is not None), query)


def drop_erased_on_cluster(cluster: Cluster) -> None:
    """Have the workers drop what was erased. One that is missed does so at its own upkeep."""
    try:
        cluster.broadcast(_drop_erased)
    except GaitprintError as error:
        _log.warning("the workers were not told of an erasure: %s", error.message)


@dataclass(frozen=True, eq=False, repr=False)
class _RankShard:
    """Ranks a shard on a worker. The result is None if the matcher is neither stored nor given."""

    settings: Settings
    gallery: GalleryRow
    specs: Sequence[ModelSpec]
    matcher_id: MatcherId
    probe: Probe
    query: Query
    shard: Members
    matcher: Arrays | None = None

    def __call__(self) -> Ranking | None:
        workspace, gallery = _worker_workspace(self.settings), self.gallery
        found = workspace.store.galleries.find(gallery.name)
        if found is None or found.id != gallery.id:
            raise StateError(
                "a worker does not see this gallery; give the workers the same store, such as "
                "PostgreSQL and S3",
                code="STORE_NOT_SHARED",
            )
        learnt = workspace.matchers.by_id(gallery, self.specs, self.matcher_id, self.matcher)
        if learnt is None:
            return None
        return rank(workspace, gallery, learnt, self.probe, self.query, self.shard, threads=1)


async def _drop_erased() -> None:
    for workspace in list(_workspaces.values()):
        if workspace.is_open:
            await asyncio.to_thread(workspace.matchers.drop_erased)


def _worker_workspace(settings: Settings) -> Workspace:
    from distributed import get_worker

    place = settings.catalog_url or settings.home, settings.lake_url or settings.home
    key = (*place, settings.s3_endpoint, settings.plugins)
    with _lock:
        if key not in _workspaces:
            half_memory_mb = (get_worker().memory_manager.memory_limit or 0) // 2**21
            roomy = settings.model_copy(update={"cache_mb": half_memory_mb or settings.cache_mb})
            _workspaces[key] = Workspace(roomy, on_worker=True)
            _workspaces[key].background.repeat_upkeep()
        return _workspaces[key]
