"""All that an engine holds of its galleries, and the dropping of it at an erasure."""

from __future__ import annotations

import threading
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from gaitprint._engine.background import Background
from gaitprint._engine.search.builder import Builder, Supplies
from gaitprint._engine.search.calibration import Calibration, basis
from gaitprint._engine.search.members import Members, age
from gaitprint._engine.threads import holding
from gaitprint._matching import Memo
from gaitprint._store import ConflictError, GalleryRow, ModelSpec
from gaitprint.plugin import GaitprintError


@dataclass(frozen=True, eq=False)
class _Held:
    gallery: GalleryRow
    calibrations: dict[tuple[str, ...], Calibration] = field(default_factory=dict)
    memo: Memo = field(default_factory=Memo)


class Memory:
    """The calibrations of every gallery. Each use first checks them against the catalog's row."""

    def __init__(self, supplies: Supplies, background: Background) -> None:
        self._supplies, self._background = supplies, background
        self._lock = threading.Lock()
        self._held: dict[str, _Held] = {}

    def members(self, gallery: GalleryRow) -> Members:
        """Return the subjects who can be searched."""
        return self._supplies.rosters.members(gallery)

    def calibration(
        self, gallery: GalleryRow, specs: Sequence[ModelSpec] | None = None
    ) -> Calibration:
        """Return the calibration of a gallery's models, or of just `specs`."""
        return self._calibration(self._hold(gallery), specs or gallery.models)

    def memo(self, gallery: GalleryRow) -> Memo:
        """Return a cache for work on a gallery's subjects, which an erasure empties."""
        return self._hold(gallery).memo

    def tidy(self) -> None:
        """Drop what has been erased since it was read, here or by another process."""
        if not self._held:
            return
        galleries = {gallery.id: gallery for gallery in self._supplies.store.galleries.list()}
        for gallery_id, held in list(self._held.items()):
            if gallery_id in galleries:
                with suppress(ConflictError):
                    self._hold(galleries[gallery_id])
            elif self._held.pop(gallery_id, None):
                self._release(held, None)
                self._supplies.rosters.forget(held.gallery)

    def _hold(self, gallery: GalleryRow) -> _Held:
        held = self._held.get(gallery.id)
        if held and basis(held.gallery) == basis(gallery):
            return held
        with holding(self._lock):
            held = self._held.get(gallery.id)
            if held and basis(held.gallery) == basis(gallery):
                return held
            if held and age(held.gallery) > age(gallery):
                raise ConflictError
            renewed = _Held(gallery)
            if held:
                self._release(held, renewed)
            self._held[gallery.id] = renewed
            return renewed

    def _calibration(self, held: _Held, specs: Sequence[ModelSpec]) -> Calibration:
        ids = tuple(spec.id for spec in specs)
        return held.calibrations.get(ids) or held.calibrations.setdefault(
            ids, Calibration(Builder(self._supplies, specs), self._background)
        )

    def _release(self, old: _Held, heir: _Held | None) -> None:
        for calibration in list(old.calibrations.values()):
            if searcher := calibration.retire():
                spared = None
                if heir and searcher.templates.specs == heir.gallery.models:
                    with suppress(GaitprintError):
                        successor = self._calibration(heir, heir.gallery.models)
                        successor.inherit(heir.gallery, searcher)
                        spared = self.members(heir.gallery) if successor.latest else None
                self._supplies.cache.drop(searcher.label, sparing=spared)
