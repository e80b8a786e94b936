"""A gallery's matcher, the slot that holds it, and how one is loaded or learnt."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Hashable, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from cachetools import LRUCache

from gaitprint._call import stop_if_cancelled
from gaitprint._engine.cache.cohort import (
    Cohort,
    read_cohort,
    weights_of,
)
from gaitprint._engine.cache.index import Hasher, Index
from gaitprint._engine.cache.matcher_id import MatcherId
from gaitprint._engine.errors import walks_lost
from gaitprint._engine.execution.threads import map_in_order
from gaitprint._engine.models import Models
from gaitprint._matching import MIN_COHORT, Matcher, Probe, learn_matcher
from gaitprint._store import GalleryRow, Keys, ModelSpec, Store
from gaitprint.plugin import (
    Arrays,
    IdentityModel,
    StoreError,
    Walk,
)

# A gallery counts as busy for this long after a search.
_BUSY_FOR_S = 5.0
MEMO_SIZE = 1024


@dataclass(frozen=True, eq=False)
class GalleryMatcher:
    """A gallery's matcher, ready for searches.

    Attributes:
        specs: The models that it compares by: all of the gallery's, or some.
        predictor: The name of the one that gives VAF and MAE.
        warnings: What was amiss when it was learnt.
        is_stored: Whether other processes can load it.
    """

    id: MatcherId
    specs: tuple[ModelSpec, ...]
    matcher: Matcher
    index: Index
    predictor: str | None
    warnings: tuple[str, ...]
    is_stored: bool

    @property
    def hasher(self) -> Hasher:
        """What the index needs of it. There must be a model to shortlist by."""
        (spec,) = (spec for spec in self.specs if spec.name == self.matcher.shortlist_model)
        return Hasher(self.id, self.matcher, spec, self.is_stored)

    def shortlist(self, gallery: GalleryRow, probe: Probe, size: int) -> Keys:
        """Return the keys of about `size` subjects who are worth comparing with a probe."""
        return self.index.shortlist(gallery, self.hasher, probe, size)

    def probe(self, walks: Sequence[Walk], owner: int | None = None) -> Probe:
        """Start matching one person's walks. `owner` is their key, if these are kept walks."""
        return self.matcher.probe(walks, None if owner is None else str(owner))


@dataclass(eq=False)
class Slot:
    """The matcher of one gallery for one set of models, and the state of its refresh.

    Attributes:
        graces: The epoch's grace markers, which a refresh deletes.
        cohort: The cohort that was chosen last.
        memo: Work on each person that one learning leaves for the next.
        is_due: Whether an erasure took its matcher, and the upkeep has yet to replace that.
        retired: Whether a new epoch has begun, after which nothing is published here.
    """

    specs: tuple[ModelSpec, ...]
    models: Sequence[IdentityModel]
    index: Index
    graces: frozenset[str]
    latest: GalleryMatcher | None = None
    refresh: Future[GalleryMatcher] | None = None
    cohort: Cohort | None = None
    memo: LRUCache[Hashable, Any] = field(default_factory=partial(LRUCache, MEMO_SIZE))
    last_search: float = -math.inf
    is_due: bool = False
    retired: bool = False
    lock: threading.RLock = field(default_factory=threading.RLock)

    @property
    def is_busy(self) -> bool:
        """Whether it was searched a moment ago."""
        return time.monotonic() - self.last_search < _BUSY_FOR_S


class MatcherSource:
    """Makes matchers for slots, from the store's derived data or from a cohort."""

    def __init__(self, store: Store, models: Models) -> None:
        self._store, self._models = store, models

    def load(
        self, slot: Slot, gallery: GalleryRow, matcher_id: MatcherId, arrays: Arrays | None = None
    ) -> GalleryMatcher | None:
        """Return the matcher in `arrays`, or else the stored one if there is one."""
        arrays = arrays or self._store.derived.get(gallery, matcher_id.name)
        if arrays is None:
            return None
        return self._assemble(
            slot, matcher_id, Matcher.from_arrays(slot.models, gallery.channels, arrays)
        )

    def load_any(self, slot: Slot, gallery: GalleryRow, like: MatcherId) -> GalleryMatcher | None:
        """Load the stored matcher of the same lineage that has the largest cohort, however old."""
        stored = filter(None, map(MatcherId.parse, self._store.derived.names(gallery)))
        akin = [found for found in stored if found.lineage == like.lineage]
        return self.load(slot, gallery, max(akin, key=lambda one: one.people)) if akin else None

    def learn(
        self, slot: Slot, gallery: GalleryRow, cohort: Cohort, threads: int
    ) -> GalleryMatcher:
        """Learn a matcher. It is stored if it has all the gallery's models and the whole cohort."""
        wanted = cohort.matcher_id
        people, warnings = read_cohort(self._store, self._models, gallery, slot.specs, cohort)
        if len(people) < min(MIN_COHORT, wanted.people):
            # Walks are lost or damaged, but what was learnt from them still serves.
            earlier = self.load_any(slot, gallery, wanted)
            if earlier and earlier.id.people > len(people):
                return self._assemble(slot, wanted, earlier.matcher, warnings, stored=False)
            if not people:
                raise StoreError(warnings[0], code="FILE_DAMAGED") if warnings else walks_lost()
        stop_if_cancelled()
        map_each = partial(map_in_order, threads=threads)
        matcher = learn_matcher(
            slot.models, gallery.channels, people, slot.memo, weights_of(gallery), map_each
        )
        stored = slot.specs == gallery.models and not warnings
        if stored:
            self._store.derived.put(gallery, wanted.name, matcher.to_arrays())
        return self._assemble(slot, wanted, matcher, warnings, stored=stored)

    def _assemble(
        self,
        slot: Slot,
        matcher_id: MatcherId,
        matcher: Matcher,
        warnings: tuple[str, ...] = (),
        *,
        stored: bool = True,
    ) -> GalleryMatcher:
        predictor = self._models.predictor(slot.specs)
        name = predictor.name if predictor else None
        return GalleryMatcher(matcher_id, slot.specs, matcher, slot.index, name, warnings, stored)
