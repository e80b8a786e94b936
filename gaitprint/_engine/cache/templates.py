"""Reads templates and prepares them for comparison, through a cache of bounded size."""

from __future__ import annotations

import threading
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np
from cachetools import LRUCache

from gaitprint._engine.cache.matcher_id import MatcherId
from gaitprint._engine.cache.members import Members
from gaitprint._matching import Matcher, Stacks, stack
from gaitprint._store import GalleryRow, Keys, ModelSpec, Store
from gaitprint.plugin import Arrays

_ARRAY_OVERHEAD_BYTES = 200


@dataclass(frozen=True, eq=False)
class TemplateBatch:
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


class _Joined(NamedTuple):
    matcher: str
    members: Members
    batch: TemplateBatch


class TemplateCache:
    """The prepared templates that were used last, of all galleries.

    The last batch is also kept whole, since every search of a small gallery asks for the same one.
    """

    def __init__(self, store: Store, size_bytes: int) -> None:
        self._store = store
        self._lock = threading.Lock()
        self._entries: LRUCache[tuple[str, int], _Entry] = LRUCache(size_bytes, _Entry.size_bytes)
        self._last: _Joined | None = None

    @property
    def is_full(self) -> bool:
        """Whether keeping more would soon push others out."""
        return self._entries.currsize > 0.9 * self._entries.maxsize

    def prepared(
        self,
        gallery: GalleryRow,
        matcher_id: MatcherId,
        matcher: Matcher,
        specs: Sequence[ModelSpec],
        members: Members,
        *,
        evict: bool,
    ) -> TemplateBatch:
        """Return the templates of `members`, as `matcher` prepares them.

        Those that had to be read are cached: with `evict` always, and otherwise in spare room.
        """
        if (
            (last := self._last)
            and last.matcher == matcher_id.name
            and last.members.equals(members)
        ):
            return last.batch
        entries = self._find(matcher_id, members)
        damaged: tuple[str, ...] = ()
        if missing := [key for key in members.keys.tolist() if key not in entries]:
            raw = read_templates(self._store, gallery, specs, missing)
            damaged = raw.damaged
            if len(raw.keys):
                batch = TemplateBatch(raw.keys, matcher.prepare(raw.stacks), damaged)
                keep = evict or not self.is_full
                fresh = _split(batch, members.by_key()) if keep or entries else {}
                if keep:
                    self._keep(matcher_id, fresh)
                if not entries:
                    return batch
                entries |= fresh
        batch = _join(entries, damaged)
        with self._lock:
            # An erasure may have dropped an entry since it was found.
            is_held = all((matcher_id.name, key) in self._entries for key in entries)
            if evict and is_held and not missing:
                self._last = _Joined(matcher_id.name, members, batch)
        return batch

    def drop(self, matcher_id: MatcherId, *, sparing: Members | None = None) -> None:
        """Drop a matcher's entries, other than those that are current for `sparing`."""
        name = matcher_id.name
        with self._lock:
            self._last = None
            keys = [key for owner, key in self._entries if owner == name]
            spared = sparing.among(keys).by_key() if sparing else {}
            for key in keys:
                if spared.get(key) != self._entries[name, key].revision:
                    del self._entries[name, key]

    def _find(self, matcher_id: MatcherId, members: Members) -> dict[int, _Entry]:
        name = matcher_id.name
        with self._lock:
            return {
                key: entry
                for key, revision in members.by_key().items()
                if (entry := self._entries.get((name, key))) and entry.revision == revision
            }

    def _keep(self, matcher_id: MatcherId, entries: Mapping[int, _Entry]) -> None:
        name = matcher_id.name
        with self._lock:
            for key, entry in entries.items():
                if entry.size_bytes() <= self._entries.maxsize:
                    self._entries[name, key] = entry


def read_templates(
    store: Store, gallery: GalleryRow, specs: Sequence[ModelSpec], keys: Sequence[int]
) -> TemplateBatch:
    """Read the templates of the subjects who have one of every model. `keys` must be sorted."""
    found = {spec.name: store.templates.read(gallery, spec, keys) for spec in specs}
    whole: Keys = reduce(np.intersect1d, [part.keys for part in found.values()])
    stacks = {
        name: part.arrays
        if len(part.keys) == len(whole)
        else {field: rows[np.isin(part.keys, whole)] for field, rows in part.arrays.items()}
        for name, part in found.items()
    }
    return TemplateBatch(whole, stacks, distinct(part.damaged for part in found.values()))


def distinct(groups: Iterable[Iterable[str]]) -> tuple[str, ...]:
    """Return every string of every group once, sorted."""
    return tuple(sorted({text for group in groups for text in group}))


def _split(batch: TemplateBatch, revisions: Mapping[int, int]) -> dict[int, _Entry]:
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


def _join(entries: Mapping[int, _Entry], damaged: tuple[str, ...]) -> TemplateBatch:
    keys = sorted(entries)
    models = entries[keys[0]].templates if keys else ()
    stacks = {model: stack([entries[key].templates[model] for key in keys]) for model in models}
    return TemplateBatch(np.array(keys, np.int64), stacks, damaged)
