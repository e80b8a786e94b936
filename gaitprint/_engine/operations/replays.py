"""Checks a probe against what its best candidate has walked before, and remembers accepted ones."""

from __future__ import annotations

import math
import secrets
import threading
from datetime import UTC, datetime, timedelta

from cachetools import LRUCache, cached

from gaitprint._call import current_call
from gaitprint._engine.operations.finding import Finding
from gaitprint._engine.operations.operation import Operation
from gaitprint._engine.workspace import Workspace
from gaitprint._replay import Tape, residual_bits
from gaitprint._store import GalleryRow, ProbeDigest, SubjectRow
from gaitprint._store.repositories.probe_digests import MAX_DIGEST_BYTES
from gaitprint.plugin import StoreError, UnavailableError

# The caller chooses the retry key, so an equal key excuses an equal probe only briefly.
_RETRIES_WITHIN = timedelta(minutes=2)
_STREAM_DIGEST_S = 30.0
_CACHE_BYTES = 16 * 2**20  # for each gallery: about 9,000 subjects with a minute of walking
_ENTRY_BYTES = 300

_UNREADABLE = (
    "some enrolled walks cannot be read, so a replay of them would go unnoticed; "
    "run `gaitprint check`"
)
_TOO_SHORT = "the walk is still too short to rule out a replay; keep walking"
_REJECTED = (
    "replay: the recording copies an enrolled walk, an earlier probe or itself, and this gallery "
    "rejects replays; record a new walk"
)


def check_probe(operation: Operation, found: Finding) -> Finding:
    """Flag or reject a probe that is a replay, and remember one that is new and matches."""
    probes, retry_key, key = (
        operation.store.probe_digests,
        current_call().retry_key,
        found.ranked[0].key,
    )
    bits = residual_bits(found.walks, found.gallery.channels)
    digest = bits.digest()[:MAX_DIGEST_BYTES]
    earlier = probes.read([key])[key]
    since = datetime.now(UTC) - _RETRIES_WITHIN

    def is_first_attempt(probe: ProbeDigest) -> bool:
        return (probe.request_id, probe.digest) == (retry_key, digest) and probe.create_time > since

    others = [probe.digest for probe in earlier if not (retry_key and is_first_attempt(probe))]
    found, enrolled = _with_enrolled(operation, found)
    if bits.copies([*enrolled, *others]) or bits.loops():
        return _as_replay(operation, found)
    if found.result.decision == "match" and len(others) == len(earlier):
        probes.add(key, digest, request_id=retry_key)
    return found


class StreamReplays:
    """Checks the windows of one stream, and remembers the stretches that matched.

    Args:
        operation: The call.
        hold_s: How long a candidate's windows count as replays after one was shown to be.
    """

    def __init__(self, operation: Operation, *, hold_s: float) -> None:
        self._operation, self._hold_s = operation, hold_s
        self._id = f"stream-{secrets.token_hex(16)}"
        self._tape = Tape()
        self._flagged_s: dict[int, float] = {}
        self._subject: int | None = None
        self._kept_until_s = self._matched_until_s = -math.inf

    def check(self, found: Finding) -> Finding:
        """Flag or reject a window."""
        (walk,), key = found.walks, found.ranked[0].key
        bits = residual_bits([walk], found.gallery.channels).as_window()
        earlier = self._operation.store.probe_digests.read([key])[key]
        others = [probe.digest for probe in earlier if probe.request_id != self._id]
        found, enrolled = _with_enrolled(self._operation, found)
        now_s = float(walk.time_s[-1])
        if self._tape.record(bits, walk.start_s) or bits.copies([*enrolled, *others]):
            self._flagged_s[key] = now_s
        if now_s - self._flagged_s.get(key, -math.inf) < self._hold_s:
            return _as_replay(self._operation, found)
        starts_match = found.result.decision == "match" and key != self._subject
        if starts_match and bits.is_short_window and _rejects_replays(found):
            return found.changed(decision="no_match", reason=_TOO_SHORT)
        return found

    def remember(self, subject_key: int | None, start_s: float, end_s: float) -> None:
        """Note whom a stretch of the stream was accepted as, if anybody."""
        is_new = subject_key != self._subject
        if is_new:
            self.close()
            self._subject = subject_key
        if subject_key is None:
            return
        if is_new:
            self._kept_until_s = max(start_s, self._kept_until_s)
        self._matched_until_s = end_s
        if is_new or end_s - self._kept_until_s >= _STREAM_DIGEST_S:
            self.close()

    def close(self) -> None:
        """Store the digest of what has been accepted since the last one."""
        has_more = self._matched_until_s > self._kept_until_s
        if self._subject is not None and has_more and self._operation.workspace.is_open:
            digest = self._tape.digest(self._kept_until_s, self._matched_until_s)
            self._operation.store.probe_digests.add(self._subject, digest, request_id=self._id)
            self._kept_until_s = self._matched_until_s


def _rejects_replays(found: Finding) -> bool:
    return bool(found.gallery.options.get("reject_replays"))


def _as_replay(operation: Operation, found: Finding) -> Finding:
    if not _rejects_replays(found):
        return found.changed(replay=True)
    operation.reason = "REPLAY"
    return found.changed(replay=True, decision="no_match", reason=_REJECTED)


def _with_enrolled(operation: Operation, found: Finding) -> tuple[Finding, tuple[bytes, ...]]:
    """Get the digests of the best candidate's walks, and warn if some are missing.

    If the lake fails, a gallery that rejects replays gives the error and no answer.
    """
    try:
        enrolled = enrolled_digests(operation.workspace, found.gallery, found.ranked[0])
    except (StoreError, UnavailableError):
        if _rejects_replays(found):
            raise
        enrolled = ()
    if len(enrolled) < len(found.ranked[0].walks):
        found = found.changed(warnings=(*found.result.warnings, _UNREADABLE))
    return found, enrolled


def enrolled_digests(
    workspace: Workspace, gallery: GalleryRow, subject: SubjectRow
) -> tuple[bytes, ...]:
    """Return the digest of each of a subject's intact walks. They are cached until an erasure."""

    def compute() -> tuple[bytes, ...]:
        walks = workspace.store.walks.read([subject.key], skip_damaged=True)[subject.key]
        return tuple(residual_bits([walk], gallery.channels).digest() for walk in walks.values())

    cache, lock = workspace.matchers.memoise(gallery, "enrolled digests", _new_cache)
    return cached(cache, key=lambda: (subject.key, subject.revision), lock=lock)(compute)()


def _new_cache() -> tuple[LRUCache[object, tuple[bytes, ...]], threading.Lock]:
    def size(digests: tuple[bytes, ...]) -> int:
        return _ENTRY_BYTES + sum(map(len, digests))

    return LRUCache(_CACHE_BYTES, size), threading.Lock()
