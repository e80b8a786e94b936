"""Who can be searched in each gallery, kept in step with the catalog."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaitprint._engine.execution.threads import holding
from gaitprint._store import GalleryRow, Keys, Roster, Store


@dataclass(frozen=True, eq=False)
class Members:
    """Subjects by rising key, each with the revision at which it last changed."""

    keys: Keys
    revisions: NDArray[np.int64]

    def __len__(self) -> int:
        return len(self.keys)

    def __getitem__(self, rows: slice | NDArray[Any]) -> Members:
        return Members(self.keys[rows], self.revisions[rows])

    def __add__(self, more: Members) -> Members:
        return Members(np.append(self.keys, more.keys), np.append(self.revisions, more.revisions))

    def by_key(self) -> dict[int, int]:
        """Return each subject's revision."""
        return dict(zip(self.keys.tolist(), self.revisions.tolist(), strict=True))

    def is_in(self, other: Members) -> NDArray[np.bool_]:
        """Say of each subject whether `other` has them, at the same revision."""
        if not len(other):
            return np.zeros(len(self), np.bool_)
        nearest = other[np.searchsorted(other.keys[:-1], self.keys)]
        return np.asarray((nearest.keys == self.keys) & (nearest.revisions == self.revisions))

    def among(self, keys: Collection[int] | Keys) -> Members:
        """Return those of `keys` who are members."""
        wanted = np.unique(np.fromiter(keys, np.int64))
        rows = np.searchsorted(self.keys, wanted)
        inside = rows < len(self)
        return self[rows[inside][self.keys[rows[inside]] == wanted[inside]]]

    def batches(self, size: int) -> list[Members]:
        """Split into runs of at most `size`."""
        return [self[start : start + size] for start in range(0, len(self), size)]

    def equals(self, other: Members) -> bool:
        """Say whether these are the same subjects at the same revisions."""
        return np.array_equal(self.keys, other.keys) and np.array_equal(
            self.revisions, other.revisions
        )


@dataclass(frozen=True, eq=False)
class _Snapshot:
    gallery: GalleryRow
    roster: Roster
    members: Members
    next_expiry_s: float

    @classmethod
    def of(cls, gallery: GalleryRow, roster: Roster) -> _Snapshot:
        consenting = roster.expire_s > time.time()
        everyone = Members(roster.keys, roster.revisions)
        members = everyone if consenting.all() else everyone[consenting]
        next_expiry_s = float(roster.expire_s.min(where=consenting, initial=math.inf))
        return cls(gallery, roster, members, next_expiry_s)

    def covers(self, gallery: GalleryRow) -> bool:
        return version(self.gallery) >= version(gallery)


def version(gallery: GalleryRow) -> tuple[int, int]:
    """Order the rows read of one gallery: a later one never has a lower version."""
    return gallery.erasures, gallery.revision


class MemberCache:
    """The members of each gallery. Only changes are read."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._lock = threading.Lock()
        self._snapshots: dict[str, _Snapshot] = {}

    def of(self, gallery: GalleryRow) -> Members:
        """Return the subjects whose consent stands, as of `gallery` or later."""
        held = self._snapshots.get(gallery.id)
        if held and held.covers(gallery) and time.time() < held.next_expiry_s:
            return held.members
        with holding(self._lock):
            self._snapshots[gallery.id] = held = self._catch_up(gallery)
        return held.members

    def forget(self, gallery: GalleryRow) -> None:
        """Drop a gallery that is gone."""
        self._snapshots.pop(gallery.id, None)

    def _catch_up(self, gallery: GalleryRow) -> _Snapshot:
        held = self._snapshots.get(gallery.id)
        if held and held.covers(gallery):
            stands = time.time() < held.next_expiry_s
            return held if stands else _Snapshot.of(held.gallery, held.roster)
        if held and held.gallery.erasures == gallery.erasures:
            changes = self._store.subjects.roster(gallery, since=held.gallery.revision)
            return _Snapshot.of(gallery, _merge(held.roster, changes))
        if held:
            return _Snapshot.of(gallery, self._store.subjects.reread_roster(gallery, held.roster))
        return _Snapshot.of(gallery, self._store.subjects.roster(gallery))


def _merge(roster: Roster, changes: Roster) -> Roster:
    keys = np.concatenate([roster.keys, changes.keys])
    revisions = np.concatenate([roster.revisions, changes.revisions])
    expire_s = np.concatenate([roster.expire_s, changes.expire_s])
    if (keys[1:] > keys[:-1]).all():
        return Roster(keys, revisions, expire_s)
    order = np.argsort(keys, kind="stable")
    latest = order[np.append(np.diff(keys[order]) > 0, True)]
    return Roster(keys[latest], revisions[latest], expire_s[latest])
