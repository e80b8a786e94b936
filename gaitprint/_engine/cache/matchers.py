"""Loads, learns and refreshes each gallery's matcher, and drops it at an erasure.

A matcher is a pure function of its cohort, so a search that waits for it gives the same answer on
every machine. Only while a gallery is being searched and changed at once, or is large, does a
search use the previous matcher. Either way it searches every member.
"""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable, Hashable, Sequence
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeVar

from cachetools import LRUCache, cached

from gaitprint._call import stop_if_cancelled
from gaitprint._engine.cache.cohort import (
    QUICK_COHORT_SIZE,
    Cohort,
    choose_cohort,
    read_cohort,
    weights_of,
)
from gaitprint._engine.cache.index import Index
from gaitprint._engine.cache.matcher_id import MatcherId
from gaitprint._engine.cache.members import MemberCache, version
from gaitprint._engine.cache.templates import TemplateCache
from gaitprint._engine.errors import walks_lost
from gaitprint._engine.execution.background import Background
from gaitprint._engine.execution.threads import await_done, holding
from gaitprint._engine.models import Models
from gaitprint._matching import MIN_COHORT, Matcher, Probe, learn_matcher
from gaitprint._store import ConflictError, GalleryRow, ModelSpec, Store
from gaitprint.plugin import Arrays, GaitprintError, IdentityModel, StoreError, Walk

# A gallery counts as busy for this long after a search.
_BUSY_FOR_S = 5.0
# A search waits this long for a new matcher before it uses the previous one.
_LONGEST_WAIT_S = 30.0
# An earlier matcher is good enough, where speed matters, if it has this share of the people.
_ENOUGH_SHARE = 0.75
_MEMO_SIZE = 1024

_T = TypeVar("_T")


@dataclass(frozen=True, eq=False)
class GalleryMatcher:
    """A gallery's matcher, ready for searches.

    Attributes:
        specs: The models that it compares by: all of the gallery's, or some.
        predictor: The name of the one that gives VAF and MAE.
        warnings: What was amiss when it was learnt.
    """

    id: MatcherId
    specs: tuple[ModelSpec, ...]
    matcher: Matcher
    index: Index
    predictor: str | None
    warnings: tuple[str, ...]

    def probe(self, walks: Sequence[Walk], owner: int | None = None) -> Probe:
        """Start matching one person's walks. `owner` is their key, if these are kept walks."""
        return self.matcher.probe(walks, None if owner is None else str(owner))


@dataclass(eq=False)
class _Slot:
    """The matcher of one gallery for one set of models, and the state of its refresh.

    Attributes:
        cohort: The cohort that was chosen last.
        memo: Work on each person that one learning leaves for the next.
        retired: Whether a new epoch has begun, after which nothing is published here.
    """

    specs: tuple[ModelSpec, ...]
    models: Sequence[IdentityModel]
    latest: GalleryMatcher | None = None
    refresh: Future[GalleryMatcher] | None = None
    cohort: Cohort | None = None
    memo: LRUCache[Hashable, Any] = field(default_factory=partial(LRUCache, _MEMO_SIZE))
    last_search: float = -math.inf
    retired: bool = False
    lock: threading.RLock = field(default_factory=threading.RLock)

    @property
    def is_busy(self) -> bool:
        return time.monotonic() - self.last_search < _BUSY_FOR_S


@dataclass(frozen=True, eq=False)
class _Epoch:
    """All that is held of one gallery in one epoch."""

    gallery: GalleryRow
    slots: dict[tuple[str, ...], _Slot] = field(default_factory=dict)
    memo: LRUCache[Hashable, Any] = field(default_factory=partial(LRUCache, _MEMO_SIZE))
    memo_lock: threading.Lock = field(default_factory=threading.Lock)


def epoch(gallery: GalleryRow) -> tuple[object, ...]:
    """Return what must stay the same for anything learnt of a gallery to remain fit for use."""
    return gallery.id, gallery.erasures, gallery.models, gallery.cohort, weights_of(gallery)


class MatcherCache:
    """The matchers of all galleries. Each use first checks them against the gallery's row.

    Every method raises `ConflictError` if that row is from an epoch that has already ended.
    """

    def __init__(
        self,
        store: Store,
        models: Models,
        members: MemberCache,
        templates: TemplateCache,
        background: Background,
        *,
        exhaustive_up_to: int,
    ) -> None:
        self._store, self._models, self._background = store, models, background
        self._members, self._templates = members, templates
        self._exhaustive_up_to = exhaustive_up_to
        self._lock = threading.Lock()
        self._entries: dict[str, _Epoch] = {}

    def for_search(self, gallery: GalleryRow, specs: Sequence[ModelSpec]) -> GalleryMatcher:
        """Return the matcher for a search that starts now, learning it if the cohort changed."""
        slot = self._slot(self._entry(gallery), specs)
        found = self._await_current(slot, gallery, may_predate=True)
        slot.last_search = time.monotonic()
        return found

    def for_screening(self, gallery: GalleryRow, max_people: int) -> GalleryMatcher:
        """Return a matcher that is good enough for enrolment's warnings, and is seldom learnt.

        If it has to be learnt, that is from at most `max_people` of the gallery's earliest.
        """
        slot = self._slot(self._entry(gallery), gallery.models)
        size = None if self._is_large(gallery) else min(max_people, QUICK_COHORT_SIZE)
        wanted = self._cohort(slot, gallery, size).matcher_id
        with slot.lock:
            latest = slot.latest or self._publish(slot, self._load_any(slot, gallery, wanted))
            is_enough = latest and latest.id.people >= _ENOUGH_SHARE * wanted.people
            if latest and (is_enough or (slot.refresh and size is None)):
                return latest
            refresh = slot.refresh or self._start_refresh(slot, gallery, size)
        await_done(refresh)
        return refresh.result()

    def by_id(
        self,
        gallery: GalleryRow,
        specs: Sequence[ModelSpec],
        matcher_id: MatcherId,
        arrays: Arrays | None,
    ) -> GalleryMatcher | None:
        """Return the matcher that another process chose, if it is held, stored or in `arrays`."""
        slot = self._slot(self._entry(gallery), specs)
        with slot.lock:
            if slot.latest and slot.latest.id == matcher_id:
                return slot.latest
            return self._publish(slot, self._load(slot, gallery, matcher_id, arrays))

    def held(self, gallery: GalleryRow) -> GalleryMatcher | None:
        """Return the gallery's matcher if one is in memory, however old."""
        return self._slot(self._entry(gallery), gallery.models).latest

    def memoise(self, gallery: GalleryRow, key: Hashable, compute: Callable[[], _T]) -> _T:
        """Cache something worked out from a gallery's subjects, until the next erasure."""
        entry = self._entry(gallery)
        return cached(entry.memo, key=lambda: key, lock=entry.memo_lock)(compute)()

    def drop_erased(self) -> None:
        """Drop what has been erased since it was read, by this process or another."""
        if not self._entries:
            return
        galleries = {gallery.id: gallery for gallery in self._store.galleries.list()}
        for gallery_id, entry in list(self._entries.items()):
            if gallery_id in galleries:
                with suppress(ConflictError):
                    self._entry(galleries[gallery_id])
            elif self._entries.pop(gallery_id, None):
                self._retire(entry, None)
                self._members.forget(entry.gallery)

    # Epochs

    def _entry(self, gallery: GalleryRow) -> _Epoch:
        entry = self._entries.get(gallery.id)
        if entry and epoch(entry.gallery) == epoch(gallery):
            return entry
        with holding(self._lock):
            entry = self._entries.get(gallery.id)
            if entry and epoch(entry.gallery) == epoch(gallery):
                return entry
            if entry and version(entry.gallery) > version(gallery):
                raise ConflictError
            successor = _Epoch(gallery)
            if entry:
                self._retire(entry, successor)
            self._entries[gallery.id] = successor
            return successor

    def _slot(self, entry: _Epoch, specs: Sequence[ModelSpec]) -> _Slot:
        ids = tuple(spec.id for spec in specs)
        return entry.slots.get(ids) or entry.slots.setdefault(
            ids, _Slot(tuple(specs), [self._models.load(spec) for spec in specs])
        )

    def _retire(self, entry: _Epoch, successor: _Epoch | None) -> None:
        """End an epoch. A matcher whose cohort is unchanged lives on, without the erased rows."""
        for slot in list(entry.slots.values()):
            with slot.lock:
                latest, slot.latest, slot.retired = slot.latest, None, True
            if latest is None:
                continue
            remaining = None
            if successor and latest.specs == (gallery := successor.gallery).models:
                with suppress(GaitprintError):
                    heir = self._slot(successor, gallery.models)
                    if latest.id == self._cohort(heir, gallery).matcher_id:
                        if latest.index.is_loaded:
                            latest.index.update(gallery)
                        heir.latest, remaining = latest, self._members.of(gallery)
            self._templates.drop(latest.id, sparing=remaining)

    # Refreshing

    def _await_current(
        self, slot: _Slot, gallery: GalleryRow, *, may_predate: bool
    ) -> GalleryMatcher:
        """Decide whether a search waits for a new matcher, or uses the previous one.

        A refresh that was already running may predate the present cohort, so it is checked again.
        """
        wanted = self._cohort(slot, gallery).matcher_id
        with slot.lock:
            latest, running = slot.latest, slot.refresh
            if latest and (latest.id == wanted or (running and slot.is_busy)):
                return latest
            refresh = running or self._start_refresh(slot, gallery, awaited=True)
        # A matcher from far fewer people, as enrolment leaves behind, decides much worse.
        fallback = latest if latest and latest.id.people >= _ENOUGH_SHARE * wanted.people else None
        # A large gallery's index takes minutes, so no search waits for it that need not.
        is_as_good = latest and latest.id.people >= wanted.people
        patience_s = 0 if is_as_good and self._is_large(gallery) else _LONGEST_WAIT_S
        if not await_done(refresh, patience_s if fallback else math.inf) and fallback:
            return fallback
        if running and may_predate:
            return self._await_current(slot, gallery, may_predate=False)
        return refresh.result()

    def _start_refresh(
        self, slot: _Slot, gallery: GalleryRow, size: int | None = None, *, awaited: bool = False
    ) -> Future[GalleryMatcher]:
        slot.refresh = self._background.submit(lambda: self._refresh(slot, gallery, size, awaited))
        return slot.refresh

    def _refresh(
        self, slot: _Slot, gallery: GalleryRow, size: int | None, awaited: bool
    ) -> GalleryMatcher:
        """Get a matcher and its index ready. If enrolment outran that, start on the next."""
        ready = changed = None
        try:
            cohort = self._cohort(slot, gallery, size)
            new = self._load(slot, gallery, cohort.matcher_id) or self._learn(slot, gallery, cohort)
            if self._is_large(gallery) and new.matcher.shortlist_model:
                new.index.update(gallery)
            ready = new
            if size is None and (awaited or slot.is_busy):
                with suppress(GaitprintError):
                    now = self._store.galleries.get(gallery.name)
                    same_epoch = epoch(now) == epoch(gallery)
                    if same_epoch and self._cohort(slot, now).matcher_id != ready.id:
                        changed = now
            return ready
        finally:
            with slot.lock:
                self._publish(slot, ready)
                slot.refresh = None
                if changed and not slot.retired:
                    self._start_refresh(slot, changed)

    def _publish(self, slot: _Slot, new: GalleryMatcher | None) -> GalleryMatcher | None:
        if new and not slot.retired:
            if slot.latest and slot.latest.id != new.id:
                self._templates.drop(slot.latest.id)
            slot.latest = new
        return new

    def _cohort(self, slot: _Slot, gallery: GalleryRow, size: int | None = None) -> Cohort:
        slot.cohort = cohort = choose_cohort(
            self._store, self._members, gallery, slot.specs, earliest=size, previous=slot.cohort
        )
        return cohort

    def _is_large(self, gallery: GalleryRow) -> bool:
        return gallery.subject_count > self._exhaustive_up_to

    # Loading and learning

    def _load(
        self, slot: _Slot, gallery: GalleryRow, matcher_id: MatcherId, arrays: Arrays | None = None
    ) -> GalleryMatcher | None:
        arrays = arrays or self._store.derived.get(gallery, matcher_id.name)
        if arrays is None:
            return None
        return self._assemble(
            slot, matcher_id, Matcher.from_arrays(slot.models, gallery.channels, arrays)
        )

    def _load_any(self, slot: _Slot, gallery: GalleryRow, like: MatcherId) -> GalleryMatcher | None:
        """Load the stored matcher of the same lineage that has the largest cohort, however old."""
        stored = filter(None, map(MatcherId.parse, self._store.derived.names(gallery)))
        akin = [found for found in stored if found.lineage == like.lineage]
        return self._load(slot, gallery, max(akin, key=lambda one: one.people)) if akin else None

    def _learn(self, slot: _Slot, gallery: GalleryRow, cohort: Cohort) -> GalleryMatcher:
        """Learn a matcher. It is stored if it has all the gallery's models and the whole cohort."""
        wanted, derived = cohort.matcher_id, self._store.derived
        people, warnings = read_cohort(self._store, self._models, gallery, slot.specs, cohort)
        if len(people) < min(MIN_COHORT, wanted.people):
            # Walks are lost or damaged, but what was learnt from them still serves.
            earlier = self._load_any(slot, gallery, wanted)
            if earlier and earlier.id.people > len(people):
                return self._assemble(slot, wanted, earlier.matcher, warnings, stored=False)
            if not people:
                raise StoreError(warnings[0], code="FILE_DAMAGED") if warnings else walks_lost()
        stop_if_cancelled()
        matcher = learn_matcher(
            slot.models, gallery.channels, people, slot.memo, weights_of(gallery)
        )
        stored = slot.specs == gallery.models and not warnings
        if stored:
            outdated = [name for name in derived.names(gallery) if not name.startswith(wanted.name)]
            derived.put(gallery, wanted.name, matcher.to_arrays())
            derived.delete(gallery, outdated)
        return self._assemble(slot, wanted, matcher, warnings, stored=stored)

    def _assemble(
        self,
        slot: _Slot,
        matcher_id: MatcherId,
        matcher: Matcher,
        warnings: tuple[str, ...] = (),
        *,
        stored: bool = True,
    ) -> GalleryMatcher:
        index = Index(self._store, self._members, matcher_id, matcher, slot.specs, stored=stored)
        predictor = self._models.predictor(slot.specs)
        return GalleryMatcher(
            matcher_id, slot.specs, matcher, index, predictor.name if predictor else None, warnings
        )
