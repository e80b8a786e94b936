"""Refreshes each gallery's matcher, and drops it at an erasure.

A matcher is a pure function of its cohort, so a search that waits for it gives the same answer on
every machine. A search uses the previous matcher only in a large gallery, in one that is being
searched and changed at once, or where a server would keep it waiting. Either way it searches every
member. `operations/grace.py` says how searches go on while somebody in the cohort is erased.
"""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable, Collection, Hashable, Sequence
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, TypeVar, cast

from cachetools import LRUCache

from gaitprint._call import current_call, serving, stop_if_cancelled
from gaitprint._engine.cache.cohort import (
    QUICK_COHORT_SIZE,
    Cohort,
    choose_cohort,
    weights_of,
)
from gaitprint._engine.cache.index import Index
from gaitprint._engine.cache.matcher_id import MatcherId, grace_markers
from gaitprint._engine.cache.members import MemberCache, version
from gaitprint._engine.cache.slot import MEMO_SIZE, GalleryMatcher, MatcherSource, Slot
from gaitprint._engine.cache.templates import TemplateCache
from gaitprint._engine.execution.background import Background
from gaitprint._engine.execution.resources import CORES
from gaitprint._engine.execution.threads import Pacer, await_done, holding
from gaitprint._engine.models import Models
from gaitprint._store import ConflictError, GalleryRow, ModelSpec, Store
from gaitprint.plugin import (
    Arrays,
    CancelledError,
    GaitprintError,
    StateError,
)

__all__ = ["GalleryMatcher", "MatcherCache", "epoch"]

# A search waits this long for a new matcher before it uses the previous one.
_LONGEST_WAIT_S = 30.0
_SERVER_WAIT_S = 0.5
# An earlier matcher is good enough, where speed matters, if it has this share of the people.
_ENOUGH_SHARE = 0.75

_T = TypeVar("_T")


@dataclass(frozen=True, eq=False)
class _Epoch:
    """All that is held of one gallery in one epoch. It also ends when one of `graces` does."""

    gallery: GalleryRow
    graces: frozenset[str]
    slots: dict[tuple[str, ...], Slot] = field(default_factory=dict)
    memo: LRUCache[Hashable, Any] = field(default_factory=partial(LRUCache, MEMO_SIZE))
    memo_lock: threading.Lock = field(default_factory=threading.Lock)


def epoch(gallery: GalleryRow) -> tuple[object, ...]:
    """Return what must stay the same for anything learnt of a gallery to remain fit for use."""
    return gallery.id, gallery.erasures, gallery.models, gallery.cohort, weights_of(gallery)


class MatcherCache:
    """The matchers of all galleries. Each use first checks them against the gallery's row.

    Every method raises `ConflictError` if that row is from an epoch that has already ended.

    Attributes:
        in_server: Whether to spare searches the wait for a matcher in a small gallery too. Beyond
            `QUICK_COHORT_SIZE` people, learning takes seconds, and one more changes little.
    """

    def __init__(
        self,
        store: Store,
        models: Models,
        members: MemberCache,
        templates: TemplateCache,
        background: Background,
        pacer: Pacer,
        *,
        exhaustive_up_to: int,
    ) -> None:
        self._store, self._models, self._background = store, models, background
        self._members, self._templates, self._pacer = members, templates, pacer
        self._source = MatcherSource(store, models)
        self._exhaustive_up_to = exhaustive_up_to
        self.in_server = False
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
            latest = slot.latest or self._publish(
                slot, self._source.load_any(slot, gallery, wanted)
            )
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
            return self._publish(slot, self._source.load(slot, gallery, matcher_id, arrays))

    def held(self, gallery: GalleryRow) -> GalleryMatcher | None:
        """Return the gallery's matcher if one is in memory, however old."""
        return self._slot(self._entry(gallery), gallery.models).latest

    def memoise(self, gallery: GalleryRow, key: Hashable, compute: Callable[[], _T]) -> _T:
        """Cache something worked out from a gallery's subjects, until the next erasure."""
        entry = self._entry(gallery)
        with entry.memo_lock:
            if key in entry.memo:
                return cast(_T, entry.memo[key])
        value = compute()
        with entry.memo_lock:
            return cast(_T, entry.memo.setdefault(key, value))

    def settle(self, gallery: GalleryRow) -> None:
        """Wait until the matcher and the whole index are those of the present cohort."""
        slot = self._slot(self._entry(gallery), gallery.models)
        for may_predate in (True, False):
            with slot.lock:
                running = slot.refresh
                refresh = running or self._start_refresh(slot, gallery)
            await_done(refresh)
            refresh.result()
            if not (running and may_predate):
                return

    def needs_grace(self, gallery: GalleryRow) -> bool:
        """Say whether searches would otherwise wait long after an erasure in the cohort."""
        entry = self._entries.get(gallery.id)
        is_busy = entry is not None and any(slot.is_busy for slot in list(entry.slots.values()))
        return self._is_large(gallery) or (is_busy and self._spares_searches(gallery.subject_count))

    def keep_up(self) -> None:
        """Update each index in memory, and replace erased matchers, before a search has to."""
        for entry in list(self._entries.values()):
            for slot in list(entry.slots.values()):
                if slot.index.is_loaded and not slot.refresh:
                    with suppress(CancelledError, ConflictError, StateError):
                        self._keep_up(slot, entry)
                elif self._spares_searches(entry.gallery.subject_count):
                    with slot.lock, suppress(CancelledError):
                        if slot.is_due and not (slot.latest or slot.refresh or slot.retired):
                            self._start_refresh(slot, entry.gallery)
                        slot.is_due = False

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
                self._retire(entry)
                self._members.forget(entry.gallery)

    # Epochs

    def _entry(self, gallery: GalleryRow) -> _Epoch:
        entry = self._entries.get(gallery.id)
        if entry and self._lasts(entry, gallery):
            return entry
        with holding(self._lock):
            entry = self._entries.get(gallery.id)
            if entry and self._lasts(entry, gallery):
                return entry
            is_later = entry and version(entry.gallery) > version(gallery)
            if entry and is_later and epoch(entry.gallery) != epoch(gallery):
                raise ConflictError
            stored = self._store.derived.names(gallery)
            successor = _Epoch(gallery, grace_markers(stored))
            if entry:
                # Were this cut short with the call, the gallery would lose its index.
                with serving(replace(current_call(), is_wanted=lambda: True)):
                    self._retire(entry, successor, stored)
            self._entries[gallery.id] = successor
            return successor

    def _lasts(self, entry: _Epoch, gallery: GalleryRow) -> bool:
        return epoch(entry.gallery) == epoch(gallery) and (
            not entry.graces or entry.graces <= self._store.derived.names(gallery)
        )

    def _slot(self, entry: _Epoch, specs: Sequence[ModelSpec]) -> Slot:
        ids = tuple(spec.id for spec in specs)
        if ids not in entry.slots:
            models = [self._models.load(spec) for spec in specs]
            index = Index(self._store, self._members, self._pacer)
            entry.slots.setdefault(ids, Slot(tuple(specs), models, index, entry.graces))
        return entry.slots[ids]

    def _retire(
        self, entry: _Epoch, successor: _Epoch | None = None, stored: Collection[str] = ()
    ) -> None:
        """End an epoch, and drop all that its successor may not use."""
        for slot in list(entry.slots.values()):
            with slot.lock:
                latest, slot.latest, slot.retired = slot.latest, None, True
            remaining = None
            if latest and successor and latest.specs == successor.gallery.models:
                with suppress(GaitprintError):
                    if self._bequeath(latest, successor, stored):
                        remaining = self._members.of(successor.gallery)
            slot.index.close()
            if latest:
                self._templates.drop(latest.id, sparing=remaining)

    def _bequeath(self, latest: GalleryMatcher, successor: _Epoch, stored: Collection[str]) -> bool:
        """Hand a new epoch what it may use, and say whether that includes `latest`.

        An erasure leaves in the store only the matchers that were learnt from other people.
        """
        gallery = successor.gallery
        heir = self._slot(successor, gallery.models)
        wanted, is_large = self._cohort(heir, gallery).matcher_id, self._is_large(gallery)

        def may_serve(held: MatcherId) -> bool:
            is_allowed = (is_large and held.name in stored) or held.grace_name in successor.graces
            return held == wanted or (is_allowed and held.lineage == wanted.lineage)

        if is_large:
            heir.index.inherit(latest.index, self._members.of(gallery), may_serve, stored)
        if may_serve(latest.id):
            heir.latest = replace(latest, index=heir.index)
        elif latest.index.is_loaded:
            heir.latest = self._source.load(heir, gallery, wanted)
        heir.is_due = heir.latest is None
        return may_serve(latest.id)

    # Refreshing

    def _await_current(
        self, slot: Slot, gallery: GalleryRow, *, may_predate: bool
    ) -> GalleryMatcher:
        """Decide whether a search waits for a new matcher, or uses the previous one.

        A refresh that was already running may predate the present cohort, so it is checked again.
        """
        wanted = self._cohort(slot, gallery).matcher_id
        with slot.lock:
            latest, running = slot.latest, slot.refresh
            if latest and latest.id == wanted:
                if not (running or slot.index.is_all_by(wanted)):
                    self._start_refresh(slot, gallery)
                return latest
            if latest and running and slot.is_busy:
                return latest
            refresh = running or self._start_refresh(slot, gallery, awaited=True)
        # A matcher from far fewer people, as enrolment leaves behind, decides much worse.
        fallback = latest if latest and latest.id.people >= _ENOUGH_SHARE * wanted.people else None
        people = latest.id.people if latest else 0
        patience_s = _SERVER_WAIT_S if self._spares_searches(people) else _LONGEST_WAIT_S
        if people >= wanted.people and self._is_large(gallery):
            patience_s = 0
        if not await_done(refresh, patience_s if fallback else math.inf) and fallback:
            return fallback
        if running and may_predate:
            return self._await_current(slot, gallery, may_predate=False)
        return refresh.result()

    def _keep_up(self, slot: Slot, entry: _Epoch) -> None:
        """Follow a matcher that another server has learnt, or that an erasure has made due."""
        gallery, latest = self._store.galleries.find(entry.gallery.name), slot.latest
        if not (gallery and latest and epoch(gallery) == epoch(entry.gallery)):
            return
        wanted = self._cohort(slot, gallery).matcher_id
        is_behind = latest.id != wanted and wanted.name in self._store.derived.names(gallery)
        if slot.graces or is_behind or not slot.index.is_all_by(latest.id):
            with slot.lock:
                if not slot.refresh:
                    self._start_refresh(slot, gallery)
        else:
            slot.index.save(gallery, latest.hasher)

    def _start_refresh(
        self, slot: Slot, gallery: GalleryRow, size: int | None = None, *, awaited: bool = False
    ) -> Future[GalleryMatcher]:
        def run() -> GalleryMatcher:
            call = current_call()
            try:
                with serving(
                    replace(call, is_wanted=lambda: call.is_wanted() and not slot.retired)
                ):
                    return self._refresh(slot, gallery, size, awaited)
            except GaitprintError:
                if slot.retired:
                    raise ConflictError from None
                if call.is_wanted():  # an erased person's matcher must not serve indefinitely
                    self._store.derived.delete(gallery, slot.graces)
                raise

        slot.refresh = self._background.submit(run)
        return slot.refresh

    def _refresh(
        self, slot: Slot, gallery: GalleryRow, size: int | None, awaited: bool
    ) -> GalleryMatcher:
        """Get a matcher and its index ready. If enrolment outran that, start on the next."""
        changed = None
        try:
            ready = self._prepare(slot, gallery, self._cohort(slot, gallery, size))
            if size is None and (awaited or slot.is_busy):
                with suppress(GaitprintError):
                    now = self._store.galleries.get(gallery.name)
                    same_epoch = epoch(now) == epoch(gallery)
                    if same_epoch and self._cohort(slot, now).matcher_id != ready.id:
                        changed = now
            return ready
        finally:
            with slot.lock:
                slot.refresh = None
                if changed and not slot.retired:
                    self._start_refresh(slot, changed)

    def _prepare(self, slot: Slot, gallery: GalleryRow, cohort: Cohort) -> GalleryMatcher:
        """Load or learn a cohort's matcher, index by it, and delete what that outdates."""
        wanted, latest, derived = cohort.matcher_id, slot.latest, self._store.derived
        stored, is_large = derived.names(gallery), self._is_large(gallery)
        new = latest if latest and latest.id == wanted else self._source.load(slot, gallery, wanted)
        # A large gallery is searched meanwhile, whereas searches of a small one may wait for this.
        new = new or self._source.learn(slot, gallery, cohort, 1 if is_large else min(CORES, 4))
        if is_large and new.matcher.shortlist_model:
            if slot.index.is_loaded:
                with slot.lock:
                    self._publish(slot, new)
            slot.index.convert(gallery, new.hasher)
        stop_if_cancelled()
        outdated = set(slot.graces) if slot.specs == gallery.models else set()
        if new.is_stored and (is_large or wanted.name not in stored):
            others = stored - grace_markers(stored)
            outdated |= {name for name in others if not name.startswith(wanted.name)}
        # Deleting a grace marker ends the epoch, so the matcher must be there to be inherited.
        with slot.lock:
            self._publish(slot, new)
        derived.delete(gallery, outdated)
        return new

    def _publish(self, slot: Slot, new: GalleryMatcher | None) -> GalleryMatcher | None:
        if new and not slot.retired:
            if slot.latest and slot.latest.id != new.id:
                self._templates.drop(slot.latest.id)
            slot.latest = new
        return new

    def _cohort(self, slot: Slot, gallery: GalleryRow, size: int | None = None) -> Cohort:
        slot.cohort = cohort = choose_cohort(
            self._store, self._members, gallery, slot.specs, earliest=size, previous=slot.cohort
        )
        return cohort

    def _spares_searches(self, people: int) -> bool:
        return self.in_server and people > QUICK_COHORT_SIZE

    def _is_large(self, gallery: GalleryRow) -> bool:
        return gallery.subject_count > self._exhaustive_up_to
