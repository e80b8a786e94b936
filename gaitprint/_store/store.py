"""The store as a whole."""

from __future__ import annotations

import json
import os
import shutil
from datetime import timedelta
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Lock
from typing import Self

import sqlalchemy as sa

from gaitprint._store import pairing
from gaitprint._store.backend import Backend
from gaitprint._store.catalog import SQLITE_FILE, open_catalog
from gaitprint._store.catalog.schema import files, now
from gaitprint._store.errors import on_disk, postponable
from gaitprint._store.lake import LAKE_FOLDER, open_lake
from gaitprint._store.lake.local import LocalLake, make_private_folder
from gaitprint._store.maintenance import check, compact
from gaitprint._store.maintenance.backup import transfer
from gaitprint._store.maintenance.purge import purge
from gaitprint._store.records import (
    Check,
    Compaction,
    FileKind,
    Problem,
    QueryResult,
    Receipt,
    Request,
    Transfer,
)
from gaitprint._store.repositories import requests
from gaitprint._store.repositories.derived import DerivedRepository
from gaitprint._store.repositories.galleries import GalleryRepository
from gaitprint._store.repositories.history import History
from gaitprint._store.repositories.probe_digests import ProbeDigestRepository
from gaitprint._store.repositories.subjects import SubjectRepository
from gaitprint._store.repositories.templates import TemplateRepository
from gaitprint._store.repositories.tokens import TokenRepository
from gaitprint._store.repositories.walks import WalkRepository
from gaitprint.plugin import InputError

_BACKUP_MARKER = "backup.json"
_SMALL_FILES_DUE = 32
_JOURNAL_DUE = timedelta(minutes=1)
_EXPIRY_GRACE = timedelta(hours=1)


class Store:
    """A catalog and a lake. Any number of threads and processes may use one at once.

    It holds nothing in memory that another process could make untrue. Opening it creates or
    migrates it, and finishes an erasure that was interrupted.
    """

    def __init__(
        self,
        home: str | os.PathLike[str],
        *,
        catalog_url: str | None = None,
        lake_url: str | None = None,
        s3_endpoint: str | None = None,
        audit_retention_days: float = 365,
        results_retention_days: float = 90,
    ) -> None:
        home = Path(home).absolute()
        if catalog_url is None or lake_url is None:
            make_private_folder(home)
        catalog = open_catalog(home, catalog_url)
        try:
            catalog.migrate()
            lake = open_lake(home, lake_url, s3_endpoint)
            pairing.pair(catalog, lake)
        except BaseException:
            catalog.close()
            raise
        self._backend = backend = Backend(catalog, lake)
        self._maintaining = Lock()
        self.galleries = GalleryRepository(backend, self.finish_erasure)
        self.subjects = SubjectRepository(backend, self.finish_erasure)
        self.walks = WalkRepository(backend)
        self.templates = TemplateRepository(backend)
        self.derived = DerivedRepository(backend)
        self.tokens = TokenRepository(catalog)
        self.history = History(
            backend, audit_days=audit_retention_days, results_days=results_retention_days
        )
        self.probe_digests = ProbeDigestRepository(
            catalog, partial(self.history.kept_since, FileKind.PROBES)
        )
        with postponable("an erasure"):
            self.finish_erasure()

    def close(self) -> None:
        """Write what is waiting, and close the connections."""
        self.probe_digests.close()
        self.history.close()
        self._backend.catalog.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def ping(self) -> None:
        """Raise unless the catalog and the lake both answer."""
        with self._backend.catalog.read() as connection:
            pairing.confirm_pair(connection, self._backend.lake)

    def receipt(self, request: Request) -> Receipt | None:
        """Return what an earlier write with this request's id did."""
        return requests.find(self._backend, request)

    def finish_erasure(self) -> None:
        """Remove the bytes that an interrupted erasure has left, or raise. Cheap if none."""
        purge(self._backend)

    def sql(self, query: str) -> QueryResult:
        """Answer a read-only query. docs/lake.md describes the views."""
        from gaitprint._store.sql.query import run

        return run(self._backend, self.history, query)

    def maintain(self) -> None:
        """Do whatever upkeep is due. It is cheap when none is, and a failure is only logged."""
        if self._maintaining.acquire(blocking=False):
            try:
                with postponable("upkeep"):
                    self._upkeep(_JOURNAL_DUE, _EXPIRY_GRACE, _SMALL_FILES_DUE)
            finally:
                self._maintaining.release()

    def compact(self) -> Compaction:
        """Do all upkeep, due or not."""
        before = self._count_files()
        self._backend.sweep()
        self._upkeep(timedelta(), timedelta(), 2)
        return Compaction(files_before=before, files_after=self._count_files())

    def check(self) -> Check:
        """Verify every file's checksum, and the catalog against the lake."""
        return check.check(self._backend)

    def repair(self) -> tuple[Problem, ...]:
        """Clear orphans and damaged files. Templates that were lost are then `lacking`."""
        self.ping()
        return check.repair(self._backend)

    def copy_to(self, other: Store) -> Transfer:
        """Copy everything to a store that has no galleries."""
        return self._copy_to(other, replace=False)

    def backup(self, folder: str | os.PathLike[str]) -> Transfer:
        """Copy everything to a new or empty folder, as an embedded store."""
        folder = Path(folder).expanduser().absolute()
        with on_disk(folder):
            if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
                raise InputError(
                    f"{folder} is not empty; name a new folder", code="FOLDER_NOT_EMPTY"
                )
        if folder.resolve().is_relative_to(Path(self._backend.lake.location).resolve()):
            raise InputError(f"{folder} is inside the lake; name a folder outside it")
        try:
            with Store(folder) as copy:
                moved = self.copy_to(copy)
            summary = {"create_time": now().isoformat(), **vars(moved)}
            LocalLake(folder).write(_BACKUP_MARKER, json.dumps(summary).encode())
        except BaseException:
            shutil.rmtree(folder, ignore_errors=True)
            raise
        return moved

    def restore(self, folder: str | os.PathLike[str], *, replace: bool = False) -> Transfer:
        """Take on a backup's contents. A store that has galleries needs `replace`."""
        folder = Path(folder).expanduser().absolute()
        with on_disk(folder), TemporaryDirectory() as scratch:
            if not all((folder / name).is_file() for name in (_BACKUP_MARKER, SQLITE_FILE)):
                raise InputError(
                    f"{folder} is no finished backup; name a folder that `gaitprint backup` made",
                    code="NOT_A_BACKUP",
                )
            # Opening a catalog writes to it, and a backup may be older or read-only.
            for path in folder.glob(f"{SQLITE_FILE}*"):
                shutil.copyfile(path, Path(scratch, path.name))
            with Store(scratch, lake_url=str(folder / LAKE_FOLDER)) as backup:
                return backup._copy_to(self, replace=replace)

    def _copy_to(self, other: Store, *, replace: bool) -> Transfer:
        if self._backend.lake.location == other._backend.lake.location:
            raise InputError("a store cannot be copied onto itself; name another")
        return transfer(self._backend, other._backend, replace=replace)

    def _upkeep(self, journal_age: timedelta, expiry_grace: timedelta, small_files: int) -> None:
        self.finish_erasure()
        compact.settle(self._backend)
        self.history.flush(older_than=journal_age)
        self.history.expire(grace=expiry_grace)
        self.probe_digests.expire()
        requests.expire(self._backend)
        compact.merge_small_files(self._backend, at_least=small_files)

    def _count_files(self) -> int:
        return int(self._backend.catalog.rows(sa.select(sa.func.count(files.c.key)))[0][0])
