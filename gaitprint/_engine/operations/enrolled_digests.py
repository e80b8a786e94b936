"""The replay digests of enrolled walks, which are worked out from the lake and held in memory.

They are not stored, so removing a walk leaves nothing of it. A server works them out in the
background, for every gallery whose digests fit the cache.
"""

from __future__ import annotations

import logging
import threading
from collections.abc import Iterable
from contextlib import suppress

from cachetools import LRUCache

from gaitprint._call import stop_if_cancelled
from gaitprint._engine.workspace import Workspace
from gaitprint._replay import residual_bits
from gaitprint._store import GalleryRow, SubjectRow
from gaitprint.plugin import CancelledError, GaitprintError, Walk

_CACHE_BYTES = 16 * 2**20  # for each gallery: about 9,000 subjects with a minute of walking
_ENTRY_BYTES = 300
_MOST_PREFETCHED = 10_000
_SUBJECTS_PER_READ = 32

_log = logging.getLogger("gaitprint.engine")


class _GalleryDigests:
    """One gallery's digests, by subject and revision. They are dropped at an erasure."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._held: LRUCache[tuple[int, int], tuple[bytes, ...]] = LRUCache(
            _CACHE_BYTES, lambda digests: _ENTRY_BYTES + sum(map(len, digests))
        )

    @staticmethod
    def of(workspace: Workspace, gallery: GalleryRow) -> _GalleryDigests:
        return workspace.matchers.memoise(gallery, "enrolled digests", _GalleryDigests)

    @property
    def is_nearly_full(self) -> bool:
        return self._held.currsize > 0.9 * _CACHE_BYTES

    def get(self, version: tuple[int, int]) -> tuple[bytes, ...] | None:
        with self._lock:
            return self._held.get(version)

    def add(
        self, version: tuple[int, int], walks: Iterable[Walk], channels: tuple[str, ...]
    ) -> tuple[bytes, ...]:
        digests = tuple(residual_bits([walk], channels).digest() for walk in walks)
        with self._lock, suppress(ValueError):  # too large to be held
            self._held[version] = digests
        return digests


def enrolled_digests(
    workspace: Workspace, gallery: GalleryRow, subject: SubjectRow
) -> tuple[bytes, ...]:
    """Return the digest of each of a subject's intact walks."""
    cache, version = _GalleryDigests.of(workspace, gallery), (subject.key, subject.revision)
    if (digests := cache.get(version)) is not None and len(digests) == len(subject.walks):
        return digests
    walks = workspace.store.walks.read([subject.key], skip_damaged=True)[subject.key]
    return cache.add(version, walks.values(), gallery.channels)


class DigestPrefetcher:
    """Works out missing digests in the background, so that no search has to read the lake."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._running = threading.Lock()

    def start(self) -> None:
        """Begin a pass over the galleries, unless one is under way."""
        if not self._running.locked():
            with suppress(CancelledError):
                self._workspace.background.submit(self.run)

    def run(self) -> None:
        """Make one pass. A search reports whatever goes wrong in it, so it is only logged here."""
        with self._running:
            for gallery in self._workspace.store.galleries.list():
                try:
                    if gallery.subject_count <= _MOST_PREFETCHED:
                        self._fill(gallery)
                except GaitprintError as error:
                    _log.debug("replay digests were not prefetched: %s", error.code)

    def _fill(self, gallery: GalleryRow) -> None:
        workspace = self._workspace
        cache = _GalleryDigests.of(workspace, gallery)
        members = workspace.members.of(gallery).by_key()
        missing = [key for key in members if cache.get((key, members[key])) is None]
        for start in range(0, len(missing), _SUBJECTS_PER_READ):
            stop_if_cancelled()
            if cache.is_nearly_full:
                return
            with workspace.pacer.bulk_work():
                keys = missing[start : start + _SUBJECTS_PER_READ]
                for key, walks in workspace.store.walks.read(keys, skip_damaged=True).items():
                    cache.add((key, members[key]), walks.values(), gallery.channels)
