"""Reads templates and prepares them for comparison, through a cache of bounded size."""

from __future__ import annotations

import threading
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
from cachetools import LRUCache

from gaitprint._engine.search.labels import Label
from gaitprint._engine.search.members import Members
from gaitprint._matching import Matcher, Stacks, stack
from gaitprint._store import GalleryRow, Keys, ModelSpec, Store
from gaitprint.plugin import Arrays

_ARRAY_OVERHEAD_BYTES = 200


@dataclass(frozen=True, eq=False)
class Batch:
    """Some subjects' templates, and the damaged files that held those of others."""

    keys: Keys
    stacks: Stacks
    damaged: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False, slots=True)
class _Entry:
    revision: int
    templates: Mapping[str, Arrays]

    def size_bytes(self) -> int:
        arrays = (array for template in self.templates.values() for array in template.values())
        return sum(array.nbytes + _ARRAY_OVERHEAD_BYTES for array in arrays)


class TemplateCache:
    """The prepared templates that were used last, of all galleries."""

    def __init__(self, size_bytes: int) -> None:
        self._lock = threading.Lock()
        self._entries: LRUCache[tuple[str, int], _Entry] = LRUCache(size_bytes, _Entry.size_bytes)

    @property
    def is_full(self) -> bool:
        """Whether keeping more would soon push others out."""
        return self._entries.currsize > 0.9 * self._entries.maxsize

    def find(self, label: Label, members: Members) -> dict[int, _Entry]:
        """Return the entries that are current for `members`."""
        name = label.name
        with self._lock:
            return {
                key: entry
                for key, revision in members.by_key().items()
                if (entry := self._entries.get((name, key))) and entry.revision == revision
            }

    def keep(self, label: Label, entries: Mapping[int, _Entry]) -> None:
        """Add entries, and push out those that were used longest ago."""
        name = label.name
        with self._lock:
            for key, entry in entries.items():
                if entry.size_bytes() <= self._entries.maxsize:
                    self._entries[name, key] = entry

    def drop(self, label: Label, *, sparing: Members | None = None) -> None:
        """Drop a matcher's entries, other than those that are current for `sparing`."""
        name = label.name
        with self._lock:
            keys = [key for owner, key in self._entries if owner == name]
            spared = sparing.among(keys).by_key() if sparing else {}
            for key in keys:
                if spared.get(key) != self._entries[name, key].revision:
                    del self._entries[name, key]


@dataclass(frozen=True, eq=False)
class Templates:
    """A gallery's templates, as one matcher prepares them."""

    store: Store
    cache: TemplateCache
    label: Label
    matcher: Matcher
    specs: Sequence[ModelSpec]

    def prepared(self, gallery: GalleryRow, members: Members, *, evict: bool) -> Batch:
        """Return the templates of `members`. Without `evict`, only spare room caches them."""
        entries = self.cache.find(self.label, members)
        damaged: tuple[str, ...] = ()
        if missing := [key for key in members.keys.tolist() if key not in entries]:
            raw = read_templates(self.store, gallery, self.specs, missing)
            damaged = raw.damaged
            if len(raw.keys):
                batch = Batch(raw.keys, self.matcher.prepare(raw.stacks), damaged)
                keep = evict or not self.cache.is_full
                fresh = _split(batch, members.by_key()) if keep or entries else {}
                if keep:
                    self.cache.keep(self.label, fresh)
                if not entries:
                    return batch
                entries |= fresh
        return _join(entries, damaged)


def read_templates(
    store: Store, gallery: GalleryRow, specs: Sequence[ModelSpec], keys: Sequence[int]
) -> Batch:
    """Read the templates of those of `keys`, which rise, who have one of every model."""
    found = {spec.name: store.templates.read(gallery, spec, keys) for spec in specs}
    whole: Keys = reduce(np.intersect1d, [part.keys for part in found.values()])
    stacks = {
        name: part.arrays
        if len(part.keys) == len(whole)
        else {field: rows[np.isin(part.keys, whole)] for field, rows in part.arrays.items()}
        for name, part in found.items()
    }
    return Batch(whole, stacks, distinct(part.damaged for part in found.values()))


def distinct(groups: Iterable[Iterable[str]]) -> tuple[str, ...]:
    """Return every string of every group once, sorted."""
    return tuple(sorted({text for group in groups for text in group}))


def _split(batch: Batch, revisions: Mapping[int, int]) -> dict[int, _Entry]:
    """Copy each row out, as a view would keep the whole batch alive."""
    return {
        key: _Entry(
            revisions[key],
            {
                model: {name: rows[row].copy() for name, rows in arrays.items()}
                for model, arrays in batch.stacks.items()
            },
        )
        for row, key in enumerate(batch.keys.tolist())
    }


def _join(entries: Mapping[int, _Entry], damaged: tuple[str, ...]) -> Batch:
    keys = sorted(entries)
    models = entries[keys[0]].templates if keys else ()
    stacks = {model: stack([entries[key].templates[model] for key in keys]) for model in models}
    return Batch(np.array(keys, np.int64), stacks, damaged)
