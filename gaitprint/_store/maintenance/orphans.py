"""Orphans: files in the lake's folders that the catalog does not list.

They are set aside under `quarantine/` for a week before they are deleted. None is touched while a
listed file is missing, because it may then hold the only copy of that file's walks.
"""

from __future__ import annotations

import re
from collections.abc import Collection
from datetime import timedelta
from typing import NamedTuple

import sqlalchemy as sa

from gaitprint._store import pending
from gaitprint._store.backend import Backend, Transaction
from gaitprint._store.catalog.schema import files, now
from gaitprint._store.lake.local import partial_path
from gaitprint._store.records import FileKind
from gaitprint.plugin import StoreError

QUARANTINE = "quarantine"
QUARANTINE_DAYS = 7

_TIME_FORMAT = "%Y%m%dT%H%M%SZ"


class Survey(NamedTuple):
    """The paths on which the catalog and the lake differ, and those in quarantine."""

    missing: list[str]
    orphans: list[str]
    quarantined: list[str]

    @classmethod
    def take(cls, transaction: Transaction) -> Survey:
        """List the lake, and compare it with the catalog."""
        lake = transaction.lake
        listed = set(transaction.connection.scalars(sa.select(files.c.path)))
        present = {path for kind in FileKind for path in lake.paths(kind)}
        return cls(sorted(listed - present), sorted(present - listed), lake.paths(QUARANTINE))

    def require_safe(self) -> Survey:
        """Return the survey, or raise FILE_MISSING if unlisted files may be needed."""
        if self.missing and (self.orphans or self.quarantined):
            raise StoreError(
                f"the lake lacks {len(self.missing)} listed file(s), such as {self.missing[0]}, "
                "and its unlisted files may hold their walks, so none is removed; "
                "run `gaitprint check --repair`",
                code="FILE_MISSING",
            )
        return self


def set_aside(backend: Backend) -> list[str]:
    """Move the orphans to the quarantine, and return their former paths."""
    with backend.write() as transaction:
        survey = Survey.take(transaction).require_safe()
        _settle(transaction)
        orphans = list(filter(transaction.lake.exists, survey.orphans))
        _quarantine(transaction, orphans)
    return orphans


def destroy(transaction: Transaction, spared_galleries: Collection[str]) -> None:
    """Delete every unlisted file that may hold erased data, in quarantine or not.

    That is every file outside the spared galleries' partitions. An orphan's ids prove nothing: an
    interrupted enrolment leaves a person's walk under an id that the catalog never had.
    """

    def is_spared(path: str) -> bool:
        partition = re.search(r"/gallery=(\w+)/", path)
        return partition is not None and partition[1] in spared_galleries

    _, orphans, quarantined = Survey.take(transaction).require_safe()
    transaction.lake.delete(path for path in orphans + quarantined if not is_spared(path))
    _quarantine(transaction, list(filter(is_spared, orphans)))


def expire_quarantine(backend: Backend) -> None:
    """Delete the files that were set aside more than `QUARANTINE_DAYS` ago."""
    first_kept = f"{QUARANTINE}/{now() - timedelta(days=QUARANTINE_DAYS):{_TIME_FORMAT}}"
    if expired := [path for path in backend.lake.paths(QUARANTINE) if path < first_kept]:
        with backend.write() as transaction:
            Survey.take(transaction).require_safe()
            transaction.lake.delete(expired)
            transaction.lake.remove_empty_folders(QUARANTINE)


def settle_pending(backend: Backend) -> None:
    """Delete the pending files that an interrupted write has left."""
    if pending.read(backend.lake):
        with backend.write() as transaction:
            Survey.take(transaction).require_safe()
            _settle(transaction)


def _settle(transaction: Transaction) -> None:
    paths = pending.read(transaction.lake)
    transaction.lake.delete(map(partial_path, paths))  # of a restore that was killed in a write
    transaction.settle(paths)


def _quarantine(transaction: Transaction, paths: list[str]) -> None:
    folder = f"{QUARANTINE}/{now():{_TIME_FORMAT}}"
    for path in paths:
        transaction.lake.move(path, f"{folder}/{path}")
    for top in (*FileKind, QUARANTINE):
        transaction.lake.remove_empty_folders(top)
