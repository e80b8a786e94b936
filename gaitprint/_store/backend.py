"""The one way in which the catalog and the lake change together.

A writer takes the write lock, writes its files, and commits their rows. Files are written and
deleted only under that lock, so whoever holds it knows that a file without a row is an orphan.
"""

from __future__ import annotations

import hashlib
import secrets
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from typing import Any, TypeVar
from urllib.parse import quote

import sqlalchemy as sa

from gaitprint._store.catalog.database import Catalog, Row, batches
from gaitprint._store.catalog.schema import derived, files, galleries, state, templates, walks
from gaitprint._store.errors import DamagedFileError, postponable
from gaitprint._store.lake.base import Lake
from gaitprint._store.pairing import confirm_pair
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
    """Changes to the catalog and the lake that become true together."""

    def __init__(self, connection: sa.Connection, catalog: Catalog, lake: Lake) -> None:
        self.connection = connection
        self.execute = connection.execute
        self._catalog = catalog
        self._lake = lake
        self.written: list[str] = []
        self.dropped: list[str] = []

    @cached_property
    def lake(self) -> Lake:
        """The lake, once it is known to be the catalog's still."""
        confirm_pair(self.connection, self._lake)
        return self._lake

    @cached_property
    def revision(self) -> int:
        """A number above every revision so far."""
        return self.take_keys(1)[0]

    def take_keys(self, count: int) -> range:
        """Return numbers that were never handed out before."""
        self.execute(state.update().values(counter=state.c.counter + count))
        last = self.execute(sa.select(state.c.counter)).scalar_one()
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
        """Unlist files and whatever lies in them. They are deleted after the commit."""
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

    def orphans(self) -> list[str]:
        """Return the files of the lake that the catalog does not list."""
        return self.unlisted(path for kind in FileKind for path in self.lake.paths(kind))


@dataclass(frozen=True)
class Backend:
    """A catalog and its lake."""

    catalog: Catalog
    lake: Lake

    @contextmanager
    def write(self) -> Iterator[Transaction]:
        """Give a transaction, which is committed unless the block raises."""
        transaction = None
        try:
            with self.catalog.write() as connection:
                transaction = Transaction(connection, self.catalog, self.lake)
                yield transaction
        except BaseException:
            if transaction:
                with suppress(GaitprintError):
                    self._discard(transaction.written)
            raise
        with postponable("deleting replaced files"):
            self._discard(transaction.dropped)

    def sweep(self) -> list[str]:
        """Delete the orphans, and return their paths."""
        with self.write() as transaction:
            orphans = transaction.orphans()
            self.lake.delete(orphans)
            for kind in FileKind:
                self.lake.tidy(kind)
        return orphans

    def is_listed(self, path: str) -> bool:
        """Say whether a file is live."""
        return bool(self.catalog.rows(sa.select(files.c.key).where(files.c.path == path)))

    def read_steadily(
        self, attempt: Callable[[], tuple[T, list[DamagedFileError]]]
    ) -> tuple[T, list[DamagedFileError]]:
        """Repeat a read until none of its files was replaced under it, and return the last."""
        while True:
            result, errors = attempt()
            if all(self.is_listed(error.path) for error in errors):
                return result, errors

    def _discard(self, paths: list[str]) -> None:
        """Delete those of the files that the catalog does not list.

        A commit that lost its connection may have gone through, and a restore may have brought
        back a file that was just dropped.
        """
        if paths:
            with self.write() as transaction:
                transaction.lake.delete(transaction.unlisted(paths))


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
