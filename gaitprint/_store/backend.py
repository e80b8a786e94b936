"""The commit protocol, by which the catalog and the lake change together.

A writer takes the write lock, checks the lake's marker, writes its files and commits their rows.
It then advances the marker, and deletes the files that it replaced. Files are written and deleted
only under that lock, so its holder knows that a file without a row is pending or an orphan.
"""

from __future__ import annotations

import hashlib
import secrets
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import quote

import sqlalchemy as sa

from gaitprint._store import pending
from gaitprint._store.catalog import open_catalog
from gaitprint._store.catalog.database import Catalog, Row, batches
from gaitprint._store.catalog.schema import derived, files, galleries, state, templates, walks
from gaitprint._store.errors import DamagedFileError, OutOfStepError, postponable
from gaitprint._store.lake import LAKE_FOLDER, open_lake
from gaitprint._store.lake.base import Lake
from gaitprint._store.lake.local import make_private_folder
from gaitprint._store.pairing import Marker, find_fault, pair
from gaitprint._store.records import FileKind, ModelSpec
from gaitprint.plugin import GaitprintError

T = TypeVar("T")

MAX_FILE_BYTES = 16 * 1024**2
"""Files are filled to about this size, which bounds what an erasure rewrites."""

MAX_FILE_ROWS = {
    FileKind.WALKS: 128,
    FileKind.PROBES: 128,
    FileKind.TEMPLATES: 8192,
    FileKind.IDENTIFICATIONS: 100_000,
    FileKind.AUDIT: 100_000,
}


@dataclass(frozen=True, kw_only=True)
class NewFile:
    """A file to add to the lake. `details` is what its kind needs to read it."""

    kind: FileKind
    content: bytes
    row_count: int
    gallery_id: str | None
    model: ModelSpec | None = None
    oldest_time: datetime | None = None
    details: Mapping[str, Any] = field(default_factory=dict)

    def make_path(self) -> str:
        """Return a new path in the file's partition."""
        parts = [str(self.kind)]
        if self.gallery_id:
            parts.append(f"gallery={self.gallery_id}")
        if self.model:
            parts.append(f"model={quote(self.model.name, safe='')}")
        return "/".join([*parts, f"{secrets.token_hex(16)}.parquet"])


class Transaction:
    """Changes to the catalog and the lake that take effect together.

    Attributes:
        fault: Why the lake cannot be used or is out of step with the catalog, if it is.
        counter: The last number that this transaction took, if it took any.
        written: The files to delete if it fails.
        dropped: The files to delete once it has committed.
    """

    def __init__(self, connection: sa.Connection, catalog: Catalog, lake: Lake) -> None:
        self.connection = connection
        self.execute = connection.execute
        self._catalog = catalog
        self._lake = lake
        self.counter: int | None = None
        self.written: list[str] = []
        self.dropped: list[str] = []
        self.fault: GaitprintError | None
        try:
            self._marker = Marker.read(lake)
        except GaitprintError as error:
            self._marker, self.fault = None, error
        else:
            self.fault = find_fault(self._marker, lake, lambda query: self.execute(query).all())

    @property
    def is_out_of_step(self) -> bool:
        """Whether the catalog or the lake has gone back in time."""
        return isinstance(self.fault, OutOfStepError)

    @property
    def lake(self) -> Lake:
        """The lake. This raises if it cannot be reached, or is not this catalog's."""
        if self.fault and not self.is_out_of_step:
            raise self.fault
        return self._lake

    def catch_up(self) -> None:
        """Declare the catalog and the lake in step again, by moving the counter past the marker."""
        if self._marker and self.is_out_of_step:
            self.take_keys((self._marker.counter or 0) + 1)
            self.fault = None

    @cached_property
    def revision(self) -> int:
        """A number above every revision so far."""
        return self.take_keys(1)[0]

    def take_keys(self, count: int) -> range:
        """Allocate unused keys from the catalog's counter."""
        self.execute(state.update().values(counter=state.c.counter + count))
        last = self.execute(sa.select(state.c.counter)).scalar_one()
        self.counter = last
        return range(last - count + 1, last + 1)

    def insert(self, table: sa.Table, rows: Sequence[Mapping[str, Any]]) -> None:
        """Insert any number of rows."""
        if rows:
            self.execute(table.insert(), rows)

    def blank(self, table: sa.Table, which: sa.ColumnElement[bool]) -> None:
        """Remove rows of a `SCRUBBED` table, as `Catalog.blank` does."""
        self._catalog.blank(self.connection, table, which)

    def touch(self, gallery_id: str, *, subjects: int = 0, walks: int = 0, **values: Any) -> None:
        """Raise a gallery's revision, add to its counts and set other columns."""
        self.execute(
            galleries.update()
            .where(galleries.c.id == gallery_id)
            .values(
                revision=self.revision,
                subject_count=galleries.c.subject_count + subjects,
                walk_count=galleries.c.walk_count + walks,
                **values,
            )
        )

    def put(self, path: str, content: bytes) -> None:
        """Write a file that is removed again unless the catalog comes to list it."""
        self.written.append(path)
        self.lake.write(path, content)

    def add_file(self, file: NewFile) -> int:
        """Write and list a file, and return its key."""
        key, path = self.take_keys(1)[0], file.make_path()
        self.put(path, file.content)
        row = {
            "key": key,
            "path": path,
            "kind": str(file.kind),
            "gallery_id": file.gallery_id,
            "model_id": file.model and file.model.id,
            "row_count": file.row_count,
            "size": len(file.content),
            "sha256": hashlib.sha256(file.content).hexdigest(),
            "stale": False,
            "oldest_time": file.oldest_time,
            "details": file.details,
        }
        self.insert(files, [row])
        return key

    def drop_files(self, which: sa.ColumnElement[bool]) -> None:
        """Unlist files and the rows that point to them. They are deleted after the commit."""
        for doomed in batches(
            self.execute(sa.select(files.c.key, files.c.path).where(which)).all()
        ):
            keys = [file.key for file in doomed]
            for table in (walks, templates, derived):
                self.execute(table.delete().where(table.c.file_key.in_(keys)))
            self.execute(files.delete().where(files.c.key.in_(keys)))
            self.dropped += [file.path for file in doomed]

    def mark_stale(self, table: sa.Table, which: sa.ColumnElement[bool]) -> None:
        """Ask for the files that hold some walks or templates to be rewritten."""
        holding = sa.select(table.c.file_key).where(which)
        self.execute(files.update().where(files.c.key.in_(holding)).values(stale=True))

    def release(self, table: sa.Table, which: sa.ColumnElement[bool]) -> None:
        """Unlist walks or templates. Their bytes go when their files are rewritten."""
        self.mark_stale(table, which)
        self.execute(table.delete().where(which))

    def unlisted(self, paths: Iterable[str]) -> list[str]:
        """Return those of the paths that the catalog does not list."""
        unlisted = set(paths)
        for some in batches(list(unlisted)):
            listed = sa.select(files.c.path).where(files.c.path.in_(some))
            unlisted.difference_update(self.connection.scalars(listed))
        return sorted(unlisted)

    def note_pending(self, paths: Sequence[str]) -> None:
        """Put files on the pending list if possible. A full disk must not stop their deletion."""
        with suppress(GaitprintError):
            pending.add(self.lake, paths)

    def settle(self, paths: Collection[str]) -> None:
        """Delete those of the files that the catalog does not list, and leave none pending.

        A commit that lost its connection may have gone through, and a restore may have brought
        back a file that was just dropped.
        """
        self.lake.delete(self.unlisted(paths))
        pending.remove(self.lake, paths)


@dataclass(frozen=True)
class Backend:
    """A catalog and its lake.

    Attributes:
        needs_upgrade: Whether the lake's marker had no counter when it was opened.
    """

    catalog: Catalog
    lake: Lake
    needs_upgrade: bool

    @classmethod
    def open(
        cls,
        home: Path,
        catalog_url: str | None,
        lake_url: str | None,
        s3_endpoint: str | None = None,
    ) -> Backend:
        """Open, and create or migrate, a catalog and a lake. One without a URL is in `home`."""
        if catalog_url is None or lake_url is None:
            make_private_folder(home)
        catalog = open_catalog(home, catalog_url)
        try:
            catalog.migrate()
            lake = open_lake(lake_url or str(home / LAKE_FOLDER), s3_endpoint)
            return cls(catalog, lake, needs_upgrade=pair(catalog, lake).counter is None)
        except BaseException:
            catalog.close()
            raise

    def close(self) -> None:
        """Close the connections."""
        self.catalog.close()

    @contextmanager
    def write(self, *, out_of_step: bool = False) -> Iterator[Transaction]:
        """Give a transaction, which is committed unless the block raises.

        Args:
            out_of_step: Whether to go ahead if the catalog or the lake has gone back in time. The
                block must then take no keys before `catch_up`, since that would hide the fault.

        Raises:
            OutOfStepError: If one has gone back in time, and `out_of_step` is false.
        """
        transaction = None
        try:
            with self.catalog.write() as connection:
                transaction = Transaction(connection, self.catalog, self.lake)
                if transaction.fault and transaction.is_out_of_step and not out_of_step:
                    raise transaction.fault
                try:
                    yield transaction
                except BaseException:
                    transaction.note_pending(transaction.written)
                    raise
                transaction.note_pending(transaction.dropped)
        except BaseException:
            if transaction:
                with suppress(GaitprintError):
                    self._discard(transaction.written)
            raise
        if transaction.counter and not transaction.fault:
            with postponable("advancing the lake's marker"):
                self._advance_marker(transaction.counter)
        with postponable("deleting replaced files"):
            self._discard(transaction.dropped)

    def require_in_step(self) -> None:
        """Raise unless the catalog and the lake both answer, and agree. This takes no lock."""
        if fault := find_fault(Marker.read(self.lake), self.lake, self.catalog.rows):
            raise fault

    def is_listed(self, path: str) -> bool:
        """Say whether a file is live."""
        return bool(self.catalog.rows(sa.select(files.c.key).where(files.c.path == path)))

    def read_with_retry(
        self, attempt: Callable[[], tuple[T, list[DamagedFileError]]]
    ) -> tuple[T, list[DamagedFileError]]:
        """Run a read, and repeat it if compaction replaced one of its files meanwhile."""
        while True:
            result, errors = attempt()
            if all(self.is_listed(error.path) for error in errors):
                return result, errors

    def _advance_marker(self, counter: int) -> None:
        with self.catalog.write():
            marker = Marker.read(self.lake)
            if marker and (marker.counter or 0) < counter:
                marker._replace(counter=counter).write(self.lake)

    def _discard(self, paths: list[str]) -> None:
        if paths:
            with self.write(out_of_step=True) as transaction:
                transaction.settle(paths)


def is_as_written(file: Row, content: bytes) -> bool:
    """Say whether a file's content has its checksum."""
    return bool(hashlib.sha256(content).hexdigest() == file.sha256)


def read_verified(lake: Lake, file: Row) -> bytes:
    """Read a whole file, and raise unless it has its checksum."""
    content = lake.read(file.path)
    if not is_as_written(file, content):
        raise DamagedFileError(file.path)
    return content


def fetch_files(connection: sa.Connection, keys: Iterable[int]) -> dict[int, Row]:
    """Return the rows of files by key."""
    return {
        file.key: file
        for some in batches(list(keys))
        for file in connection.execute(sa.select(files).where(files.c.key.in_(some)))
    }
