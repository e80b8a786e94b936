"""The SimHash of each member of a large gallery, scanned by Hamming distance for a shortlist.

A hash depends on the matcher that made it. When the matcher changes, the blocks are replaced one at
a time, and each is scanned with the probe as its own matcher hashes it. So no search waits for a
new index, and there are never two in memory.
"""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Collection, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import partial, reduce
from operator import add
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaitprint._call import stop_if_cancelled
from gaitprint._engine.cache.matcher_id import BLOCK_KEYS, MatcherId
from gaitprint._engine.cache.members import MemberCache, Members
from gaitprint._engine.cache.templates import distinct
from gaitprint._engine.execution.resources import CORES, release_freed_memory
from gaitprint._engine.execution.threads import Pacer, holding, map_in_order
from gaitprint._matching import Hashes, Matcher, Probe, hamming_distances
from gaitprint._store import ConflictError, GalleryRow, Keys, ModelSpec, Store
from gaitprint.plugin import Arrays

_READ_BATCH = 256
_SAVE_AFTER_ROWS = 256
_COHORT_SHORTLISTED = 8
_SHORTLIST_GROWS_FROM = 2000
# Each of a shortlist is read from the lake, which takes most of a search's time.
_MOST_GROWTH = 4
_SPARE_ROWS = 1024
_SCANNERS = ThreadPoolExecutor(CORES, thread_name_prefix="gaitprint-scan")


def shortlist_length(least: int, people: int) -> int:
    """Lengthen the shortlist of a larger gallery, where more strangers come near by chance."""
    return round(least * min(math.cbrt(max(people / _SHORTLIST_GROWS_FROM, 1)), _MOST_GROWTH))


@dataclass(frozen=True, eq=False)
class Hasher:
    """A matcher as the index uses it.

    Attributes:
        spec: The model whose templates are hashed.
        is_stored: Whether the matcher is in the store, so that its blocks belong there too.
    """

    id: MatcherId
    matcher: Matcher
    spec: ModelSpec
    is_stored: bool


@dataclass(frozen=True, eq=False)
class _Block:
    """The hashes of `members`, in the first rows of `buffer`.

    A later block may append to the same buffer, but never alters a row, so scans need no lock.
    """

    hasher: Hasher
    members: Members
    buffer: Hashes
    unsaved: int = 0
    damaged: tuple[str, ...] = ()

    @property
    def hashes(self) -> Hashes:
        return self.buffer[: len(self.members)]

    @classmethod
    def from_arrays(cls, hasher: Hasher, arrays: Arrays | None) -> _Block:
        if arrays is None:
            return cls(hasher, _NOBODY, _NO_HASHES)
        return cls(hasher, Members(arrays["keys"], arrays["revisions"]), arrays["sketches"])

    def to_arrays(self) -> Arrays:
        return {**vars(self.members), "sketches": self.hashes}

    def nearest(self, query: Hashes, size: int) -> tuple[Keys, NDArray[np.int32]]:
        distances = hamming_distances(self.hashes, query)
        rows = _lowest(distances, size)
        return self.members.keys[rows], distances[rows]

    def current_part(self, members: Members) -> _Block:
        """Leave out the subjects who have changed or gone."""
        if self.members.equals(members):
            return self
        current = self.members.is_in(members)
        return self if current.all() else self._rows(current)

    def extended(self, parts: Sequence[_Block]) -> _Block:
        damaged = distinct(part.damaged for part in parts)
        if not (parts := [part for part in parts if len(part.members)]):
            return replace(self, damaged=damaged)
        members = reduce(add, (part.members for part in parts), self.members)
        buffer, start, stop = self.buffer, len(self.members), len(members)
        if stop > len(buffer):
            buffer = np.empty((stop + _SPARE_ROWS, parts[0].buffer.shape[1]), np.uint64)
            if start:
                buffer[:start] = self.hashes
        np.concatenate([part.hashes for part in parts], out=buffer[start:stop])
        return _Block(self.hasher, members, buffer, self.unsaved + stop - start, damaged)

    def in_key_order(self) -> _Block:
        keys = self.members.keys
        return self if (keys[1:] > keys[:-1]).all() else self._rows(np.argsort(keys))

    def _rows(self, rows: NDArray[Any]) -> _Block:
        return replace(self, members=self.members[rows], buffer=self.hashes[rows])


_NOBODY = Members(np.empty(0, np.int64), np.empty(0, np.int64))
_NO_HASHES: Hashes = np.empty((0, 0), np.uint64)


class Index:
    """The index of a gallery in one epoch. Its blocks are stored as derived data."""

    def __init__(self, store: Store, members: MemberCache, pacer: Pacer) -> None:
        self._store, self._member_cache, self._pacer = store, members, pacer
        self._lock = threading.Lock()
        self._members = _NOBODY
        self._blocks: dict[int, _Block] = {}
        self._is_closed = False

    @property
    def is_loaded(self) -> bool:
        """Whether it holds anybody."""
        return bool(self._blocks)

    @property
    def damaged(self) -> tuple[str, ...]:
        """The files whose subjects cannot be shortlisted."""
        return distinct(block.damaged for block in self._blocks.values())

    def is_all_by(self, matcher_id: MatcherId) -> bool:
        """Say whether no block is left from another matcher."""
        return all(block.hasher.id == matcher_id for block in self._blocks.values())

    def shortlist(self, gallery: GalleryRow, hasher: Hasher, probe: Probe, size: int) -> Keys:
        """Return the `size` members nearest to a probe, and the nearest of the cohort.

        Distances by two matchers cannot be compared, so each matcher in use gives that many.
        `probe` is one that `hasher`'s matcher has started.
        """
        blocks = [block for block in self.update(gallery, hasher) if len(block.members)]
        found = [_NOBODY.keys]
        for one in {block.hasher.id: block.hasher for block in blocks}.values():
            own = probe if one.id == hasher.id else one.matcher.probe(probe.walks)
            its_blocks = [block for block in blocks if block.hasher.id == one.id]
            found.append(_scan(its_blocks, one.matcher.hash_probe(own), size))
            found.append(np.array(one.matcher.nearest_members(own, _COHORT_SHORTLISTED), np.int64))
        return np.concatenate(found)

    def update(self, gallery: GalleryRow, hasher: Hasher) -> list[_Block]:
        """Catch up with the gallery's members. A block that is missing is made by `hasher`."""
        with holding(self._lock):
            members = self._member_cache.of(gallery)
            if members is not self._members:
                wanted = _by_block(members)
                self._blocks = {n: block for n, block in self._blocks.items() if n in wanted}
                for number, part in wanted.items():
                    self._check_open()
                    block = self._blocks.get(number) or self._read(gallery, hasher, number)
                    self._blocks = self._blocks | {number: self._updated(gallery, block, part)}
                self._members = members
            blocks = list(self._blocks.values())
        self._check_open()
        return blocks

    def convert(self, gallery: GalleryRow, hasher: Hasher) -> None:
        """Replace each block by `hasher`'s, while searches go on. Servers share what they store."""
        for number in _by_block(self._member_cache.of(gallery)):
            if number in self._blocks and self._blocks[number].hasher.id == hasher.id:
                continue
            stop_if_cancelled()
            members = _by_block(self._member_cache.of(gallery)).get(number, _NOBODY)
            block = self._updated(gallery, self._read(gallery, hasher, number), members, paced=True)
            block = self._saved(gallery, number, block)
            with holding(self._lock):
                self._blocks, self._members = self._blocks | {number: block}, _NOBODY
            release_freed_memory()
        self.save(gallery, hasher)

    def save(self, gallery: GalleryRow, hasher: Hasher) -> None:
        """Catch up, and store the blocks that have changed much. A search never does this."""
        self.update(gallery, hasher)
        for number, block in self._blocks.items():
            if (saved := self._saved(gallery, number, block)) is not block:
                with holding(self._lock):
                    if self._blocks.get(number) is block:
                        self._blocks = self._blocks | {number: saved}

    def inherit(
        self,
        earlier: Index,
        members: Members,
        may_serve: Callable[[MatcherId], bool],
        stored: Collection[str],
    ) -> None:
        """Take over an earlier epoch's blocks by matchers that may serve, less the erased rows.

        `stored` is the names of the gallery's derived data, of which an erasure drops some.
        """
        wanted, blocks = _by_block(members), {}
        for number, block in earlier._blocks.items():
            if number in wanted and may_serve(block.hasher.id):
                kept = block.current_part(wanted[number])
                is_stored = block.hasher.id.block_name(number) in stored
                unsaved = kept.unsaved if is_stored else len(kept.members)
                # The earlier index may still append, so the spare room of its buffer is left to it.
                blocks[number] = replace(kept, buffer=kept.hashes, unsaved=unsaved)
        self._blocks = blocks

    def close(self) -> None:
        """Let go of the blocks. A search that still wants them meets `ConflictError`."""
        self._is_closed, self._blocks = True, {}

    def _check_open(self) -> None:
        if self._is_closed:
            self._blocks = {}
            raise ConflictError

    def _read(self, gallery: GalleryRow, hasher: Hasher, number: int) -> _Block:
        arrays = self._store.derived.get(gallery, hasher.id.block_name(number))
        return _Block.from_arrays(hasher, arrays)

    def _saved(self, gallery: GalleryRow, number: int, block: _Block) -> _Block:
        if not block.hasher.is_stored or block.unsaved < _SAVE_AFTER_ROWS:
            return block
        derived, matcher_id = self._store.derived, block.hasher.id
        if matcher_id.name in derived.names(gallery):
            derived.put(gallery, matcher_id.block_name(number), block.to_arrays())
        return replace(block, unsaved=0)

    def _updated(
        self, gallery: GalleryRow, block: _Block, members: Members, *, paced: bool = False
    ) -> _Block:
        """Give a block just these members. If `paced`, leave half of the cores to searches."""
        if block.members.equals(members):
            return replace(block, members=members, damaged=())
        hasher = block.hasher

        def hashed(batch: Members) -> _Block:
            with self._pacer.bulk_work() if paced else nullcontext():
                stack = self._store.templates.read(gallery, hasher.spec, batch.keys)
                rows = hasher.matcher.hash_templates(stack.arrays) if stack.arrays else _NO_HASHES
            return _Block(hasher, batch.among(stack.keys), rows, damaged=stack.damaged)

        block = block.current_part(members)
        missing = members[~members.is_in(block.members)]
        parts = list(map_in_order(hashed, missing.batches(_READ_BATCH)))
        return block.extended(parts).in_key_order()


def _scan(blocks: list[_Block], query: Hashes, size: int) -> Keys:
    scan = partial(_Block.nearest, query=query, size=size)
    found = _SCANNERS.map(scan, blocks) if len(blocks) > 1 else map(scan, blocks)
    keys, distances = map(np.concatenate, zip(*found, strict=True))
    best: Keys = keys[_lowest(distances, size)]
    return best


def _by_block(members: Members) -> dict[int, Members]:
    blocks, start = {}, 0
    while start < len(members):
        number = int(members.keys[start]) // BLOCK_KEYS
        stop = int(np.searchsorted(members.keys, (number + 1) * BLOCK_KEYS))
        blocks[number], start = members[start:stop], stop
    return blocks


def _lowest(values: NDArray[np.int32], size: int) -> NDArray[np.intp]:
    return np.argpartition(values, size)[:size] if len(values) > size else np.arange(len(values))
