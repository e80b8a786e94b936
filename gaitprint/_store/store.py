"""`Store`: the one entry point to the catalog and the lake."""

from __future__ import annotations

import json
import os
import shutil
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import timedelta
from functools import partial
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Lock
from typing import Self

import sqlalchemy as sa

from gaitprint._store.backend import Backend
from gaitprint._store.catalog import SQLITE_FILE
from gaitprint._store.catalog.schema import files, now, state
from gaitprint._store.errors import OutOfStepError, log, on_disk, postponable, run_all
from gaitprint._store.lake import LAKE_FOLDER, open_lake
from gaitprint._store.lake.local import LocalLake
from gaitprint._store.maintenance import check, compact, orphans
from gaitprint._store.maintenance.backup import transfer
from gaitprint._store.maintenance.purge import RecordCopies, purge
from gaitprint._store.records import (
    Check,
    Compaction,
    FileKind,
    GallerySetup,
    Problem,
    QueryResult,
    Receipt,
    Request,
    Restoration,
    Transfer,
)
from gaitprint._store.repositories import erasure_record, requests
from gaitprint._store.repositories.derived import DerivedRepository
from gaitprint._store.repositories.galleries import GalleryRepository
from gaitprint._store.repositories.history import History
from gaitprint._store.repositories.log_pages import LogReader
from gaitprint._store.repositories.probe_digests import ProbeDigestRepository
from gaitprint._store.repositories.subject_search import SubjectSearch
from gaitprint._store.repositories.subjects import SubjectRepository
from gaitprint._store.repositories.templates import TemplateRepository
from gaitprint._store.repositories.tokens import TokenRepository
from gaitprint._store.repositories.walks import WalkRepository
from gaitprint.plugin import GaitprintError, InputError

_BACKUP_MARKER = "backup.json"
_SMALL_FILES_DUE = 32
_JOURNAL_DUE = timedelta(minutes=1)
_EXPIRY_GRACE = timedelta(hours=1)
_REPEAT_WARNING_S = 600
_NO_RECORD = (
    "there is no record of the erasures since the backup, so anyone who was erased and any token "
    "that was revoked since then is back; if you have the record, restore again with "
    "--replace --erasures DIR"
)


class Store:
    """A catalog and a lake. Any number of threads and processes may use one at once.

    It caches nothing that another process could change. Opening it creates or migrates it, and
    finishes an interrupted erasure if that needs no waiting. The keyword arguments are the settings
    of the same names.
    """

    def __init__(
        self,
        home: str | os.PathLike[str],
        *,
        catalog_url: str | None = None,
        lake_url: str | None = None,
        s3_endpoint: str | None = None,
        erasure_record_url: str | None = None,
        audit_retention_days: float = 365,
        results_retention_days: float = 90,
    ) -> None:
        backend = Backend.open(Path(home).absolute(), catalog_url, lake_url, s3_endpoint)
        self._backend = backend
        self._maintaining = Lock()
        self._last_failure = ("", 0.0)
        apart = partial(open_lake, erasure_record_url or "", s3_endpoint, "erasure_record_url")
        self._record_copies = RecordCopies(backend, apart if erasure_record_url else None)
        self.galleries = GalleryRepository(backend, self.finish_erasure)
        self.subjects = SubjectRepository(backend, self.finish_erasure)
        self.subject_search = SubjectSearch(backend)
        self.walks = WalkRepository(backend)
        self.templates = TemplateRepository(backend)
        self.derived = DerivedRepository(backend)
        self.tokens = TokenRepository(backend, self._record_copies.update, self._revoke_revived)
        self.history = History(
            backend, audit_days=audit_retention_days, results_days=results_retention_days
        )
        self.logs = LogReader(backend, self.history)
        self.probe_digests = ProbeDigestRepository(
            backend.catalog, partial(self.history.kept_since, FileKind.PROBES)
        )
        if backend.needs_upgrade:
            from gaitprint._store.maintenance.upgrade import upgrade

            with postponable("reading past erasures from the audit log"):
                upgrade(backend)
        with self._logging_failure():
            run_all(self._require_in_step, partial(purge, backend, wait=False))

    def close(self) -> None:
        """Write what is queued, and close the connections."""
        self.probe_digests.close()
        self.history.close()
        self._backend.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def ping(self) -> None:
        """Raise unless the catalog and the lake both answer, and are in step."""
        self._backend.require_in_step()

    def receipt(self, request: Request) -> Receipt | None:
        """Return what an earlier write with this request's id did, if there was one."""
        return requests.find(self._backend, request)

    def finish_erasure(self) -> None:
        """Copy the erasure record and remove erased bytes. This is cheap if both are done.

        Raises:
            StoreError: ERASURE_UNFINISHED, with the cause.
        """
        try:
            run_all(self._record_copies.update, partial(purge, self._backend))
        except GaitprintError as error:
            self._last_failure = (error.message, time.monotonic())
            raise

    def sql(self, query: str) -> QueryResult:
        """Answer a read-only query. docs/reference/lake.md describes the views."""
        from gaitprint._store.sql.query import run

        return run(self._backend, self.history, query)

    def maintain(self) -> None:
        """Do the upkeep that is due. This is cheap when none is, and a failure is only logged."""
        if self._maintaining.acquire(blocking=False):
            try:
                with self._logging_failure():
                    self._upkeep(everything=False)
            finally:
                self._maintaining.release()

    def compact(self) -> Compaction:
        """Do all upkeep, due or not, and set orphans aside."""
        before = self._count_files()
        run_all(partial(orphans.set_aside, self._backend), partial(self._upkeep, everything=True))
        return Compaction(files_before=before, files_after=self._count_files())

    def check(self) -> Check:
        """Verify every file's checksum, and the catalog against the lake."""
        return check.check(self._backend, self._record_copies)

    def repair(
        self, set_up: GallerySetup = lambda walk: (walk.channels, ())
    ) -> tuple[Problem, ...]:
        """Repair what `check` finds, and report what was done. Lost templates are left `lacking`.

        Args:
            set_up: Chooses the channels and models of a gallery that only the lake knows.
        """
        done = check.repair(self._backend, self._record_copies, set_up)
        self.finish_erasure()
        return tuple(done)

    def copy_to(self, other: Store) -> Transfer:
        """Copy everything to a store that has no galleries."""
        moved, _ = transfer(self._backend, other._backend)
        other.finish_erasure()
        return moved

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

    def restore(
        self,
        folder: str | os.PathLike[str],
        *,
        replace: bool = False,
        erasures: str | os.PathLike[str] | None = None,
        revive_erased: bool = False,
    ) -> Restoration:
        """Restore a backup in one commit, without whatever has been erased since.

        Subjects who lose a walk in this way are left `lacking` their templates.

        Args:
            folder: A folder that `backup` made. It is only read.
            replace: Whether the store may already have galleries, which are then erased.
            erasures: An erasure record to apply, besides this store's own and its copies.
            revive_erased: Whether to bring back erased galleries, subjects and walks.

        Raises:
            InputError: NOT_A_BACKUP or NOT_AN_ERASURE_RECORD.
            StateError: STORE_NOT_EMPTY.
            DamagedFileError: If the backup is damaged.
        """
        folder = Path(folder).expanduser().absolute()
        given = erasure_record.read_folder(Path(erasures).expanduser()) if erasures else []
        copies = self._record_copies.read()
        (own,) = self._backend.catalog.rows(sa.select(state))
        has_record = erasures or copies.keys() - {own.store_id} or self._has_history(copies)
        with on_disk(folder), TemporaryDirectory() as scratch:
            if not all((folder / name).is_file() for name in (_BACKUP_MARKER, SQLITE_FILE)):
                raise InputError(
                    f"{folder} is no finished backup; name a folder that `gaitprint backup` made",
                    code="NOT_A_BACKUP",
                )
            # Opening a catalog writes to it, and a backup may be older or read-only.
            for path in folder.glob(f"{SQLITE_FILE}*"):
                shutil.copyfile(path, Path(scratch, path.name))
            with closing(Backend.open(Path(scratch), None, str(folder / LAKE_FOLDER))) as backup:
                moved, erased = transfer(
                    backup,
                    self._backend,
                    replace=replace,
                    erasures=chain(given, *copies.values()),
                    revive=revive_erased,
                )
        self.finish_erasure()
        return Restoration(
            **vars(moved),
            erased=erased,
            revived=revive_erased,
            warnings=() if has_record else (_NO_RECORD,),
        )

    def _has_history(self, copies: dict[str, set[erasure_record.ErasureEntry]]) -> bool:
        """Say whether this store has been in use, so that its own record is the one to apply."""
        return any(copies.values()) or bool(self.galleries.list())

    @contextmanager
    def _logging_failure(self) -> Iterator[None]:
        """Log a failure of upkeep and do not raise it. One that was just reported is skipped."""
        try:
            yield
        except GaitprintError as error:
            message, reported = self._last_failure
            if error.message != message or time.monotonic() - reported > _REPEAT_WARNING_S:
                self._last_failure = (error.message, time.monotonic())
                log.warning("%s", error.message)

    def _revoke_revived(self) -> None:
        with self._logging_failure():
            self._require_in_step()

    def _require_in_step(self) -> None:
        """Raise if the store is out of step, after revoking any tokens that came back."""
        try:
            self._backend.require_in_step()
        except OutOfStepError:
            self._record_copies.repeat_revocations()
            raise

    def _upkeep(self, *, everything: bool) -> None:
        backend = self._backend
        run_all(
            self._require_in_step,
            self._record_copies.update,
            lambda: purge(backend, wait=everything),
            lambda: orphans.settle_pending(backend),
            lambda: compact.rewrite_stale_files(backend),
            lambda: self.history.flush(older_than=timedelta() if everything else _JOURNAL_DUE),
            lambda: self.history.expire(grace=timedelta() if everything else _EXPIRY_GRACE),
            self.probe_digests.expire,
            lambda: requests.expire(backend),
            lambda: orphans.expire_quarantine(backend),
            lambda: compact.merge_small_files(
                backend, at_least=2 if everything else _SMALL_FILES_DUE
            ),
        )

    def _count_files(self) -> int:
        return int(self._backend.catalog.rows(sa.select(sa.func.count(files.c.key)))[0][0])
