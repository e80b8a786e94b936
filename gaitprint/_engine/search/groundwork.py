"""The part of a search that a search process can do: from an upload to a probe, and its ranking.

The server chooses the matcher and whom to compare, and does all the writing. It also searches a
large gallery's index itself, so there is one copy of that, and its scan frees the GIL.
"""

from __future__ import annotations

import io
from collections.abc import Sequence
from dataclasses import dataclass

from gaitprint._api.inputs import Source, Sources, each_source
from gaitprint._engine.cache.matcher_id import MatcherId
from gaitprint._engine.cache.matchers import GalleryMatcher
from gaitprint._engine.cache.members import Members
from gaitprint._engine.intake import find_walks, read_sources, reading_warnings
from gaitprint._engine.search.ranking import BATCH, Query, Ranking, rank
from gaitprint._engine.workspace import Workspace
from gaitprint._matching import Probe
from gaitprint._replay import ResidualBits, residual_bits
from gaitprint._store import GalleryRow, ModelSpec
from gaitprint.plugin import ReadOptions, Recording

# A larger upload stays with the server, where it holds up no queue.
_MOST_BYTES = 8 * 2**20


@dataclass(frozen=True, eq=False)
class Groundwork:
    """What a search process has worked out.

    Attributes:
        warnings: Those of reading.
        probe: The walks, with the models' work on them in its cache.
        ranking: Of the members that were asked for, unless they were many.
    """

    sensors: Sequence[str]
    warnings: Sequence[str]
    probe: Probe
    bits: ResidualBits
    ranking: Ranking | None


def lay_groundwork(
    workspace: Workspace,
    gallery: GalleryRow,
    learnt: GalleryMatcher,
    sources: Sources,
    options: ReadOptions | None,
    query: Query,
    members: Members,
) -> Groundwork | None:
    """Have a search process read the sources and compare them. None means that it did not."""
    listed = each_source(sources)
    if sum(map(_size_bytes, listed)) > _MOST_BYTES:
        return None
    copies = [_copy(source) for source in listed]
    few = members if len(members) <= min(workspace.settings.exhaustive_up_to, BATCH) else None
    task = _Task(gallery, learnt.specs, learnt.id, copies, options, query, few)
    return workspace.search_processes.try_run(task)


@dataclass(frozen=True, eq=False, repr=False)
class _Task:
    gallery: GalleryRow
    specs: Sequence[ModelSpec]
    matcher_id: MatcherId
    sources: Sequence[Source]
    options: ReadOptions | None
    query: Query
    members: Members | None

    def __call__(self, workspace: Workspace) -> Groundwork | None:
        gallery, limits = self.gallery, workspace.settings.limits
        learnt = workspace.matchers.by_id(gallery, self.specs, self.matcher_id, None)
        if learnt is None:
            return None
        readings = read_sources(self.sources, self.options, workspace.registry, limits)
        probe, ranking = learnt.probe(find_walks(readings, gallery.channels)), None
        if self.members is None:
            learnt.matcher.describe(probe)
        else:
            ranking = rank(workspace, gallery, learnt, probe, self.query, self.members)
        learnt.matcher.novelty(probe)
        sensors = [reading.sensor for reading in readings]
        bits = residual_bits(probe.walks, gallery.channels)
        return Groundwork(sensors, reading_warnings(readings), probe, bits, ranking)


def _size_bytes(source: Source) -> float:
    """Measure sample arrays, or an uploaded file. Any other source counts as too large."""
    if isinstance(source, Recording):
        return source.time_s.nbytes * (1 + len(source.channels))
    if isinstance(source, io.IOBase) and source.seekable():
        return source.seek(0, io.SEEK_END)
    return float("inf")


def _copy(source: Source) -> Source:
    if not isinstance(source, io.IOBase):
        return source
    source.seek(0)
    return io.BytesIO(source.read())
