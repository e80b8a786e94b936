"""Checks a probe against its best candidates' earlier walks, and remembers accepted ones."""

from __future__ import annotations

import math
import secrets
from datetime import UTC, datetime, timedelta

from gaitprint._call import current_call
from gaitprint._engine.operations.enrolled_digests import enrolled_digests
from gaitprint._engine.operations.finding import Finding
from gaitprint._engine.operations.operation import Operation
from gaitprint._replay import Tape, residual_bits
from gaitprint._store import ConflictError, ProbeDigest
from gaitprint._store.repositories.probe_digests import MAX_DIGEST_BYTES
from gaitprint.plugin import StoreError, UnavailableError

# The caller chooses the retry key, so an equal key excuses an equal probe only briefly.
_RETRIES_WITHIN = timedelta(minutes=2)
_STREAM_DIGEST_S = 30.0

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
    retry_key = current_call().retry_key
    bits = found.bits or residual_bits(found.walks, found.gallery.channels)
    digest = bits.digest()[:MAX_DIGEST_BYTES]
    found, enrolled, earlier = _known_walks(operation, found)
    since = datetime.now(UTC) - _RETRIES_WITHIN

    def is_first_attempt(probe: ProbeDigest) -> bool:
        return (probe.request_id, probe.digest) == (retry_key, digest) and probe.create_time > since

    others = [probe.digest for probe in earlier if not (retry_key and is_first_attempt(probe))]
    if bits.copies([*enrolled, *others]) or bits.loops():
        return _as_replay(operation, found)
    if found.result.decision == "match" and len(others) == len(earlier):
        operation.store.probe_digests.add(found.ranked[0].key, digest, request_id=retry_key)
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
        found, enrolled, earlier = _known_walks(self._operation, found)
        others = [probe.digest for probe in earlier if probe.request_id != self._id]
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


def _known_walks(
    operation: Operation, found: Finding
) -> tuple[Finding, list[bytes], list[ProbeDigest]]:
    """Get the digests of the contenders' enrolled walks and accepted probes.

    The finding gains a warning if some walks cannot be read. If the lake fails, a gallery that
    rejects replays gives the error and no answer.
    """
    workspace, contenders = operation.workspace, found.contenders
    try:
        enrolled = [
            d for one in contenders for d in enrolled_digests(workspace, found.gallery, one)
        ]
    except (StoreError, UnavailableError) as error:
        if _rejects_replays(found) or isinstance(error, ConflictError):
            raise
        enrolled = []
    if len(enrolled) < sum(len(one.walks) for one in contenders):
        found = found.changed(warnings=(*found.result.warnings, _UNREADABLE))
    accepted = operation.store.probe_digests.read([one.key for one in contenders])
    return found, enrolled, [probe for probes in accepted.values() for probe in probes]
