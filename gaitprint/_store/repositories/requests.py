"""Receipts by request id, so that a repeated write takes effect once."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from datetime import timedelta

import sqlalchemy as sa

from gaitprint._store.backend import Backend, Transaction
from gaitprint._store.catalog.database import batches
from gaitprint._store.catalog.schema import now, requests
from gaitprint._store.errors import ConflictError
from gaitprint._store.records import Receipt, Request
from gaitprint.plugin import InputError

_KEPT_FOR = timedelta(days=7)


def find(backend: Backend, request: Request) -> Receipt | None:
    """Return what an earlier write with this request's id did."""
    found = backend.catalog.rows(sa.select(requests).where(requests.c.id_hash == _hash(request.id)))
    if not found:
        return None
    if found[0].fingerprint_hash != _hash(request.id + request.fingerprint):
        raise InputError(
            "this request id was used for a different write; give each write its own",
            code="REQUEST_ID_REUSED",
        )
    kept = found[0].receipt
    return Receipt(
        subject_key=kept["subject_key"], walk_ids=tuple(kept["walk_ids"]), result=kept["result"]
    )


def record(transaction: Transaction, request: Request | None, receipt: Receipt) -> None:
    """Keep a write's receipt in its commit. It is a conflict if the id has one already."""
    record_all(transaction, [(request, receipt)])


def record_all(transaction: Transaction, done: Sequence[tuple[Request | None, Receipt]]) -> None:
    """Store the receipts of several writes, as `record` does for one."""
    rows = [
        {
            "id_hash": _hash(request.id),
            "fingerprint_hash": _hash(request.id + request.fingerprint),
            "receipt": {**vars(receipt), "result": dict(receipt.result)},
            "create_time": now(),
        }
        for request, receipt in done
        if request
    ]
    hashes = [row["id_hash"] for row in rows]
    if len(set(hashes)) < len(hashes):
        raise InputError(
            "two writes have one request id; give each write its own", code="REQUEST_ID_REUSED"
        )
    for some in batches(hashes):
        if transaction.execute(sa.select(requests).where(requests.c.id_hash.in_(some))).first():
            raise ConflictError
    transaction.insert(requests, rows)


def expire(backend: Backend) -> None:
    """Forget old receipts."""
    old = requests.c.create_time < now() - _KEPT_FOR
    if backend.catalog.rows(sa.select(requests.c.id_hash).where(old).limit(1)):
        with backend.write() as transaction:
            transaction.execute(requests.delete().where(old))


def _hash(text: str) -> str:
    return hashlib.sha256(text.encode(errors="surrogatepass")).hexdigest()[:32]
