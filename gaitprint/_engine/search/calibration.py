"""Keeps a gallery's matcher in step with its cohort, and decides who waits for that.

A matcher is a pure function of the cohort, so a search that waits for it gives the same answer on
every machine. Only while the gallery is being searched and changed at once does a search use the
previous matcher. Either way it searches every member.
"""

from __future__ import annotations

import math
import threading
import time
from concurrent.futures import Future
from contextlib import suppress

from gaitprint._engine.background import Background
from gaitprint._engine.search.builder import Builder
from gaitprint._engine.search.labels import Label
from gaitprint._engine.search.searcher import Searcher
from gaitprint._engine.threads import await_done
from gaitprint._matching import COHORT_SIZE
from gaitprint._store import GalleryRow
from gaitprint.plugin import Arrays, GaitprintError

_BUSY_FOR_S = 5.0
_LONGEST_WAIT_S = 30.0
_ROUGH_COHORT_SIZE = 24
_ROUGH_SHARE = 0.75


class Calibration:
    """The latest searcher of one gallery. An erasure replaces the whole object."""

    def __init__(self, builder: Builder, background: Background) -> None:
        self._builder, self._background = builder, background
        self._lock = threading.RLock()
        self.latest: Searcher | None = None
        self._refresh: Future[Searcher] | None = None
        self._last_search = -math.inf
        self._retired = False

    def current(self, gallery: GalleryRow) -> Searcher:
        """Return the searcher for a search that starts now."""
        searcher = self._await_current(gallery, may_predate=True)
        self._last_search = time.monotonic()
        return searcher

    def _await_current(self, gallery: GalleryRow, *, may_predate: bool) -> Searcher:
        label = self._wanted(gallery)
        with self._lock:
            latest, running = self.latest, self._refresh
            if latest and (latest.label == label or (running and self._is_busy())):
                return latest
            refresh = running or self._start(gallery, COHORT_SIZE, chase=True)
        if not await_done(refresh, _LONGEST_WAIT_S if latest else math.inf) and latest:
            return latest
        if running and may_predate:
            return self._await_current(gallery, may_predate=False)
        return refresh.result()

    def rough(self, gallery: GalleryRow, at_most: int) -> Searcher:
        """Return a searcher that is good enough for warnings, and seldom has to be learnt.

        If it has to be, that is from `at_most` people.
        """
        large = gallery.subject_count > self._builder.supplies.exhaustive_up_to
        size = min(at_most, COHORT_SIZE if large else _ROUGH_COHORT_SIZE)
        label = self._wanted(gallery, size)
        with self._lock:
            latest = self.latest or self._publish(self._builder.load_any(gallery, label.lineage))
            if latest and (self._refresh or latest.label.people >= _ROUGH_SHARE * label.people):
                return latest
            refresh = self._refresh or self._start(gallery, size)
        await_done(refresh)
        return refresh.result()

    def named(self, gallery: GalleryRow, label: Label, arrays: Arrays | None) -> Searcher | None:
        """Return the searcher that another process chose, if it is held, stored or given."""
        with self._lock:
            if self.latest and self.latest.label == label:
                return self.latest
            return self._publish(self._builder.load(gallery, label, arrays))

    def inherit(self, gallery: GalleryRow, searcher: Searcher) -> None:
        """After an erasure, keep `searcher` if the erased had no part in it, without their rows."""
        if searcher.label == self._wanted(gallery):
            if searcher.index.is_loaded:
                searcher.index.update(gallery)
            self.latest = searcher

    def retire(self) -> Searcher | None:
        """Publish nothing from now on, and hand over the latest searcher."""
        with self._lock:
            self._retired = True
            latest, self.latest = self.latest, None
            return latest

    def _is_busy(self) -> bool:
        return time.monotonic() - self._last_search < _BUSY_FOR_S

    def _start(self, gallery: GalleryRow, size: int, *, chase: bool = False) -> Future[Searcher]:
        self._refresh = self._background.submit(lambda: self._run(gallery, size, chase))
        return self._refresh

    def _run(self, gallery: GalleryRow, size: int, chase: bool) -> Searcher:
        """Build a searcher. If enrolment outran that, and searches want it, start on the next."""
        searcher = changed = None
        try:
            searcher = self._builder.build(gallery, self._builder.cohorts.choose(gallery, size))
            if size == COHORT_SIZE and (chase or self._is_busy()):
                changed = self._changed_since(gallery, searcher)
            return searcher
        finally:
            with self._lock:
                self._publish(searcher)
                self._refresh = None
                if changed and not self._retired:
                    self._start(changed, COHORT_SIZE)

    def _changed_since(self, gallery: GalleryRow, searcher: Searcher) -> GalleryRow | None:
        """Return the gallery as it is now, if its cohort is no longer that of `searcher`."""
        with suppress(GaitprintError):
            now = self._builder.supplies.store.galleries.get(gallery.name)
            if basis(now) == basis(gallery) and self._wanted(now) != searcher.label:
                return now
        return None

    def _wanted(self, gallery: GalleryRow, size: int | None = None) -> Label:
        return self._builder.cohorts.choose(gallery, size or COHORT_SIZE).label

    def _publish(self, searcher: Searcher | None) -> Searcher | None:
        if searcher and not self._retired:
            if self.latest and self.latest.label != searcher.label:
                self._builder.supplies.cache.drop(self.latest.label)
            self.latest = searcher
        return searcher


def basis(gallery: GalleryRow) -> tuple[object, ...]:
    """Return what must stay the same for an earlier matcher to remain fit for use."""
    return gallery.id, gallery.erasures, gallery.models, gallery.cohort
