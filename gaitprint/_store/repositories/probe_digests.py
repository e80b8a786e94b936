"""Digests of each subject's recently accepted probes, for replay detection.

Digests come and go with every search, and both databases leave copies of such rows in their free
space. Rewriting this large table at each erasure would stall searches. So each subject's digests
are encrypted under a key of their own, and an erasure destroys that key as it does their name
(crypto-shredding). The cipher is SHAKE-256 of the key and a random nonce, used as a key stream.
"""

from __future__ import annotations

import hashlib
import secrets
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime

import numpy as np
import sqlalchemy as sa

from gaitprint._store.backend import Transaction
from gaitprint._store.catalog.database import Catalog, Row
from gaitprint._store.catalog.schema import digest_keys, now, probe_digests, subjects
from gaitprint._store.errors import postponable
from gaitprint._store.records import AnyKeys, ProbeDigest
from gaitprint._store.repositories.backlog import Backlog

MAX_PER_SUBJECT = 64
MAX_DIGEST_BYTES = 16 * 1024

_KEY_BYTES, _NONCE_BYTES, _LENGTH_BYTES = 32, 16, 4
_OF_SUBJECT = probe_digests.c.subject_key == sa.bindparam("subject")
_PRUNE_EVERY = 8
_COUNT = sa.select(sa.func.count()).where(_OF_SUBJECT).scalar_subquery()
_SECRET = (
    sa.select(digest_keys.c.body, _COUNT.label("stored"))
    .select_from(subjects.outerjoin(digest_keys, digest_keys.c.subject_key == subjects.c.key))
    .where(subjects.c.key == sa.bindparam("subject"))
)
_WITH_SECRETS = (
    sa.select(*probe_digests.c["create_time", "body"], digest_keys.c.body)
    .join(digest_keys, digest_keys.c.subject_key == probe_digests.c.subject_key)
    .where(_OF_SUBJECT)
    .order_by(probe_digests.c.key)
)
_DROP_OLDEST = probe_digests.delete().where(
    probe_digests.c.key.in_(
        sa.select(probe_digests.c.key)
        .where(_OF_SUBJECT)
        .order_by(probe_digests.c.create_time.desc(), probe_digests.c.key.desc())
        .offset(MAX_PER_SUBJECT)
    )
)


class ProbeDigestRepository:
    """The latest `MAX_PER_SUBJECT` digests of each subject, shared by every server.

    Args:
        catalog: Where they are kept.
        kept_since: Returns the time before which digests have expired.
    """

    def __init__(self, catalog: Catalog, kept_since: Callable[[], datetime]) -> None:
        self._catalog = catalog
        self._kept_since = kept_since
        self._backlog: Backlog[tuple[int, ProbeDigest]] = Backlog(
            "probe digests", self._write, limit=10_000, retry_s=0.02
        )

    def add(self, subject_key: int, digest: bytes, *, request_id: str | None = None) -> None:
        """Remember a probe that was accepted as a subject's. This waits for no lock or sync.

        This process reads the digest back at once, and others as soon as the catalog is free.
        Nothing is kept if the subject has been erased, or if results are not retained.

        Raises:
            ValueError: If the digest is longer than `MAX_DIGEST_BYTES`.
        """
        if len(digest) > MAX_DIGEST_BYTES:
            raise ValueError(f"a probe's digest has {len(digest)} bytes, over {MAX_DIGEST_BYTES}")
        entry = ProbeDigest(digest=bytes(digest), create_time=now(), request_id=request_id or None)
        if entry.create_time > self._kept_since():
            self._backlog.append((int(subject_key), entry))
            self._backlog.flush_soon()

    def read(self, subject_keys: AnyKeys) -> dict[int, tuple[ProbeDigest, ...]]:
        """Return each subject's unexpired digests, oldest first. Every key is in the result."""
        found: dict[int, list[ProbeDigest]] = {int(key): [] for key in subject_keys}
        queued = self._backlog.pending()  # first, since an entry leaves it once it is stored
        for key, entries in found.items():  # usually one, for which an IN clause costs more
            entries += _decrypt(self._catalog.rows(_WITH_SECRETS, subject=key))
        for key, entry in queued:
            if key in found and entry not in found[key]:
                found[key].append(entry)
        since = self._kept_since()
        return {key: _latest(entries, since) for key, entries in found.items()}

    def expire(self) -> None:
        """Delete the digests that have expired."""
        expired = probe_digests.c.create_time <= self._kept_since()
        if self._catalog.rows(sa.select(probe_digests.c.key).where(expired).limit(1)):
            with self._catalog.write() as connection:
                connection.execute(probe_digests.delete().where(expired))

    def close(self) -> None:
        """Write the digests that are still queued."""
        with postponable("keeping probe digests"):
            self._backlog.flush()
        self._backlog.discard()

    def _write(self, entries: Sequence[tuple[int, ProbeDigest]], wait: bool) -> None:
        with self._catalog.write(wait=wait) as connection:
            for subject_key, entry in entries:
                _insert(connection, subject_key, [entry])


def move_digests(transaction: Transaction, subject_key: int, into_key: int) -> None:
    """Give a subject's digests to the subject they are merged into. `drop_digests` must follow."""
    if rows := transaction.execute(_WITH_SECRETS, {"subject": subject_key}).all():
        _insert(transaction.connection, into_key, list(_decrypt(rows)))


def drop_digests(transaction: Transaction, whose: sa.ColumnElement[bool]) -> None:
    """Delete the digests of the subjects that match a condition, and destroy their keys."""
    keys = sa.select(subjects.c.key).where(whose)
    transaction.execute(probe_digests.delete().where(probe_digests.c.subject_key.in_(keys)))
    transaction.blank(digest_keys, digest_keys.c.subject_key.in_(keys))


def _latest(entries: list[ProbeDigest], since: datetime) -> tuple[ProbeDigest, ...]:
    live = (entry for entry in entries if entry.create_time > since)
    return tuple(sorted(live, key=lambda entry: entry.create_time)[-MAX_PER_SUBJECT:])


def _insert(connection: sa.Connection, subject_key: int, entries: Sequence[ProbeDigest]) -> None:
    subject = connection.execute(_SECRET, {"subject": subject_key}).first()
    if subject is None:
        return
    if (secret := subject.body) is None:
        secret = secrets.token_bytes(_KEY_BYTES)
        connection.execute(digest_keys.insert(), {"subject_key": subject_key, "body": secret})
    rows = [
        {"subject_key": subject_key, "create_time": e.create_time, "body": _encrypt(secret, e)}
        for e in entries
    ]
    connection.execute(probe_digests.insert(), rows)
    if subject.stored + len(rows) >= MAX_PER_SUBJECT + _PRUNE_EVERY:  # `read` hides the excess
        connection.execute(_DROP_OLDEST, {"subject": subject_key})


def _encrypt(secret: bytes, entry: ProbeDigest) -> bytes:
    request_id = (entry.request_id or "").encode(errors="surrogatepass")
    plain = len(request_id).to_bytes(_LENGTH_BYTES) + request_id + entry.digest
    nonce = secrets.token_bytes(_NONCE_BYTES)
    return nonce + _xor(plain, hashlib.shake_256(secret + nonce).digest(len(plain)))


def _decrypt(rows: Sequence[Row]) -> Iterator[ProbeDigest]:
    """Yield each row's digest. Every search does this, so one XOR serves all rows."""
    streams = [
        bytes(_NONCE_BYTES)
        + hashlib.shake_256(secret + body[:_NONCE_BYTES]).digest(len(body) - _NONCE_BYTES)
        for _, body, secret in rows
    ]
    plain, stop = _xor(b"".join([row[1] for row in rows]), b"".join(streams)), 0
    for create_time, body, _ in rows:
        id_start, stop = stop + _NONCE_BYTES + _LENGTH_BYTES, stop + len(body)
        id_stop = id_start + int.from_bytes(plain[id_start - _LENGTH_BYTES : id_start])
        request_id = plain[id_start:id_stop].decode(errors="surrogatepass") or None
        digest = plain[id_stop:stop]
        yield ProbeDigest(digest=digest, create_time=create_time, request_id=request_id)


def _xor(data: bytes, stream: bytes) -> bytes:
    return (np.frombuffer(data, np.uint8) ^ np.frombuffer(stream, np.uint8)).tobytes()
