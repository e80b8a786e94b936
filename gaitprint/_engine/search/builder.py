"""Makes searchers: from a stored matcher if there is one, and by learning if not."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from gaitprint._call import stop_if_cancelled
from gaitprint._engine.models import Models
from gaitprint._engine.search.cohort import Cohort, Cohorts, no_walks
from gaitprint._engine.search.index import Index
from gaitprint._engine.search.labels import Label
from gaitprint._engine.search.members import Rosters
from gaitprint._engine.search.searcher import Searcher
from gaitprint._engine.search.templates import TemplateCache, Templates
from gaitprint._matching import MIN_COHORT, Matcher, Memo
from gaitprint._store import GalleryRow, ModelSpec, Store
from gaitprint.plugin import Arrays, StoreError


@dataclass(frozen=True, eq=False)
class Supplies:
    """What all of an engine's searchers draw on."""

    store: Store
    models: Models
    rosters: Rosters
    cache: TemplateCache
    exhaustive_up_to: int


class Builder:
    """Makes the searchers of one gallery, for all of its models or for some."""

    def __init__(self, supplies: Supplies, specs: Sequence[ModelSpec]) -> None:
        self.supplies, self._specs = supplies, tuple(specs)
        self._derived = supplies.store.derived
        self._models = [supplies.models.load(spec) for spec in specs]
        self._memo = Memo()
        self.cohorts = Cohorts(supplies.store, supplies.rosters, supplies.models, specs)

    def build(self, gallery: GalleryRow, cohort: Cohort) -> Searcher:
        """Return a searcher for `cohort`, with its index ready if the gallery needs one."""
        searcher = self.load(gallery, cohort.label) or self._learn(gallery, cohort)
        large = gallery.subject_count > self.supplies.exhaustive_up_to
        if large and searcher.matcher.shortlist_model:
            searcher.index.update(gallery)
        return searcher

    def load(
        self, gallery: GalleryRow, label: Label, arrays: Arrays | None = None
    ) -> Searcher | None:
        """Return a searcher for the matcher in `arrays`, or else for the stored one."""
        arrays = arrays or self._derived.get(gallery, label.name)
        if arrays is None:
            return None
        return self._searcher(label, Matcher.from_arrays(self._models, arrays), stored=True)

    def load_any(self, gallery: GalleryRow, lineage: str) -> Searcher | None:
        """Return a searcher for the best stored matcher, however old."""
        stored = filter(None, map(Label.parse, self._derived.names(gallery)))
        akin = [label for label in stored if label.lineage == lineage]
        return self.load(gallery, max(akin, key=lambda label: label.people)) if akin else None

    def _learn(self, gallery: GalleryRow, cohort: Cohort) -> Searcher:
        people, warnings = self.cohorts.gather(gallery, cohort)
        if len(people) < min(MIN_COHORT, cohort.label.people):
            # Walks are lost or damaged, but what was learnt from them still serves.
            earlier = self.load_any(gallery, cohort.label.lineage)
            if earlier and earlier.label.people > len(people):
                return self._searcher(
                    cohort.label, earlier.matcher, stored=False, warnings=warnings
                )
            if not people:
                raise StoreError(warnings[0], code="FILE_DAMAGED") if warnings else no_walks()
        stop_if_cancelled()
        matcher = Matcher.learn(self._models, people, self._memo)
        stored = self._specs == gallery.models and not warnings
        if stored:
            name = cohort.label.name
            outdated = [old for old in self._derived.names(gallery) if not old.startswith(name)]
            self._derived.put(gallery, name, matcher.to_arrays())
            self._derived.delete(gallery, outdated)
        return self._searcher(cohort.label, matcher, stored=stored, warnings=warnings)

    def _searcher(
        self, label: Label, matcher: Matcher, *, stored: bool, warnings: tuple[str, ...] = ()
    ) -> Searcher:
        supplies = self.supplies
        templates = Templates(supplies.store, supplies.cache, label, matcher, self._specs)
        index = Index(templates, supplies.rosters, stored=stored)
        predictor = supplies.models.predictor(self._specs)
        return Searcher(templates, index, predictor.name if predictor else None, warnings)
