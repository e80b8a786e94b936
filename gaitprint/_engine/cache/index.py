"""The SimHash of each member of a large gallery, scanned by Hamming distance for a shortlist."""

from __future__ import annotations

import threading
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaitprint._engine.cache.matcher_id import BLOCK_KEYS, MatcherId
from gaitprint._engine.cache.members import MemberCache, Members
from gaitprint._engine.cache.templates import distinct
from gaitprint._engine.execution.resources import CORES
from gaitprint._engine.execution.threads import holding, map_in_order
from gaitprint._matching import Hashes, Matcher, hamming_distances
from gaitprint._store import GalleryRow, Keys, ModelSpec, Store
from gaitprint.plugin import Arrays

_READ_BATCH = 1024
_SAVE_AFTER_ROWS = 256
_SCANNERS = ThreadPoolExecutor(CORES, thread_name_prefix="gaitprint-scan")


@dataclass(frozen=True, eq=False)
class _Block:
    """The hashes of `members`, in the first rows of `buffer`.

    A later block may append to the same buffer, but never alters a row, so scans need no lock.
    The rest of a buffer takes no memory until it is written.
    """

    members: Members
    buffer: Hashes
    unsaved: int = 0
    damaged: tuple[str, ...] = ()

    @property
    def hashes(self) -> Hashes:
        return self.buffer[: len(self.members)]

    @classmethod
    def from_arrays(cls, arrays: Arrays | None) -> _Block:
        if arrays is None:
            return _EMPTY
        return cls(Members(arrays["keys"], arrays["revisions"]), arrays["sketches"])

    def to_arrays(self) -> Arrays:
        return {**vars(self.members), "sketches": self.hashes}

    def nearest(self, query: Hashes, size: int) -> tuple[Keys, NDArray[np.int32]]:
        distances = hamming_distances(self.hashes, query)
        rows = _lowest(distances, size)
        return self.members.keys[rows], distances[rows]

    def current_part(self, members: Members) -> _Block:
        """Leave out the subjects who have changed or gone."""
        current = self.members.is_in(members)
        return self if current.all() else self._rows(current)

    def extended(self, more: _Block) -> _Block:
        start, stop = len(self.members), len(self.members) + len(more.members)
        buffer = self.buffer
        if stop > len(buffer):
            buffer = np.zeros((BLOCK_KEYS, more.buffer.shape[1]), np.uint64)
            if start:
                buffer[:start] = self.hashes
        if stop > start:
            buffer[start:stop] = more.hashes
        damaged = distinct([self.damaged, more.damaged])
        return _Block(self.members + more.members, buffer, self.unsaved + stop - start, damaged)

    def in_key_order(self) -> _Block:
        keys = self.members.keys
        return self if (keys[1:] > keys[:-1]).all() else self._rows(np.argsort(keys))

    def _rows(self, rows: NDArray[Any]) -> _Block:
        return replace(self, members=self.members[rows], buffer=self.hashes[rows])


_EMPTY = _Block(Members(np.empty(0, np.int64), np.empty(0, np.int64)), np.empty((0, 0), np.uint64))


class Index:
    """The index that one matcher makes of a gallery. It is stored as derived data."""

    def __init__(
        self,
        store: Store,
        members: MemberCache,
        matcher_id: MatcherId,
        matcher: Matcher,
        specs: Sequence[ModelSpec],
        *,
        stored: bool,
    ) -> None:
        self._store, self._member_cache, self._stored = store, members, stored
        self._matcher_id, self._matcher, self._specs = matcher_id, matcher, specs
        self._lock = threading.Lock()
        self._members = _EMPTY.members
        self._blocks: dict[int, _Block] = {}

    @property
    def is_loaded(self) -> bool:
        """Whether it holds anybody."""
        return bool(self._blocks)

    @property
    def damaged(self) -> tuple[str, ...]:
        """The files whose subjects cannot be shortlisted."""
        return distinct(block.damaged for block in self._blocks.values())

    def shortlist(self, gallery: GalleryRow, query: Hashes, size: int) -> Keys:
        """Return the `size` members whose hashes are nearest to `query`."""
        blocks = [block for block in self.update(gallery) if len(block.members)]
        if not blocks:
            return _EMPTY.members.keys
        scan = partial(_Block.nearest, query=query, size=size)
        found = _SCANNERS.map(scan, blocks) if len(blocks) > 1 else map(scan, blocks)
        keys, distances = map(np.concatenate, zip(*found, strict=True))
        best: Keys = keys[_lowest(distances, size)]
        return best

    def update(self, gallery: GalleryRow) -> list[_Block]:
        """Catch up with the gallery's members."""
        with holding(self._lock):
            members = self._member_cache.of(gallery)
            if members is not self._members:
                wanted = _by_block(members)
                self._blocks = {n: block for n, block in self._blocks.items() if n in wanted}
                for number, part in wanted.items():
                    self._blocks = self._blocks | {number: self._updated(gallery, number, part)}
                self._members = members
            return list(self._blocks.values())

    def _updated(self, gallery: GalleryRow, number: int, members: Members) -> _Block:
        derived, name = self._store.derived, self._matcher_id.block_name(number)
        block = self._blocks.get(number) or _Block.from_arrays(derived.get(gallery, name))
        if block.members.equals(members):
            return replace(block, members=members, damaged=())
        block = block.current_part(members)
        block = self._completed(gallery, block, members[~members.is_in(block.members)])
        if self._stored and block.unsaved >= _SAVE_AFTER_ROWS:
            derived.put(gallery, name, block.to_arrays())
            return replace(block, unsaved=0)
        return block

    def _completed(self, gallery: GalleryRow, block: _Block, missing: Members) -> _Block:
        store, matcher = self._store, self._matcher
        (spec,) = (spec for spec in self._specs if spec.name == matcher.shortlist_model)

        def hashed(batch: Members) -> _Block:
            stack = store.templates.read(gallery, spec, batch.keys)
            hashes = matcher.hash_templates(stack.arrays) if len(stack.keys) else _EMPTY.buffer
            return _Block(batch.among(stack.keys), hashes, damaged=stack.damaged)

        block = replace(block, damaged=())
        for part in map_in_order(hashed, missing.batches(_READ_BATCH)):
            block = block.extended(part)
        return block.in_key_order()


def _by_block(members: Members) -> dict[int, Members]:
    blocks, start = {}, 0
    while start < len(members):
        number = int(members.keys[start]) // BLOCK_KEYS
        stop = int(np.searchsorted(members.keys, (number + 1) * BLOCK_KEYS))
        blocks[number], start = members[start:stop], stop
    return blocks


def _lowest(values: NDArray[np.int32], size: int) -> NDArray[np.intp]:
    return np.argpartition(values, size)[:size] if len(values) > size else np.arange(len(values))
