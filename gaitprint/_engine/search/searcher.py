"""One matcher, with the index and the prepared templates that depend on it."""

from __future__ import annotations

from dataclasses import dataclass

from gaitprint._engine.search.index import Index
from gaitprint._engine.search.labels import Label
from gaitprint._engine.search.members import Members
from gaitprint._engine.search.ranking import Query, Ranking, combine, rank_batch
from gaitprint._engine.search.templates import Templates
from gaitprint._engine.threads import CORES, in_order
from gaitprint._matching import Matcher, Probe
from gaitprint._store import GalleryRow

BATCH = 512
"""How many subjects are compared at a time. It bounds a search's memory."""


@dataclass(frozen=True, eq=False)
class Searcher:
    """Ranks a gallery's members.

    Attributes:
        predictor: The name of the model that gives VAF and MAE.
        warnings: What was amiss when the matcher was learnt.
    """

    templates: Templates
    index: Index
    predictor: str | None
    warnings: tuple[str, ...] = ()

    @property
    def label(self) -> Label:
        """Stands for the matcher."""
        return self.templates.label

    @property
    def matcher(self) -> Matcher:
        """What was learnt from the cohort."""
        return self.templates.matcher

    def probe(self, query: Query) -> Probe:
        """Start matching a query's walks."""
        return self.matcher.probe(query.walks, None if query.owner is None else str(query.owner))

    def rank(
        self,
        gallery: GalleryRow,
        members: Members,
        query: Query,
        probe: Probe,
        threads: int = CORES,
    ) -> Ranking:
        """Compare a probe with every one of `members`. A long scan does not flush the cache."""

        def rank_part(part: Members) -> Ranking:
            batch = self.templates.prepared(gallery, part, evict=len(members) <= BATCH)
            return rank_batch(self.matcher, probe, batch, query, self.predictor)

        return combine(in_order(rank_part, members.batches(BATCH), threads), query.top)

    def preload(self, gallery: GalleryRow, members: Members) -> None:
        """Fill the spare room in the cache."""
        for part in members.batches(BATCH):
            if self.templates.cache.is_full:
                return
            self.templates.prepared(gallery, part, evict=False)
