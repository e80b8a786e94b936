"""Reading kept walks, and keeping probes."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, TypeAlias

import sqlalchemy as sa

from gaitprint._store.backend import (
    MAX_FILE_BYTES,
    MAX_FILE_ROWS,
    Backend,
    NewFile,
    Transaction,
    fetch_files,
    is_as_written,
)
from gaitprint._store.catalog.database import Row, batches
from gaitprint._store.catalog.schema import files, new_id, now, subjects, walks
from gaitprint._store.errors import DamagedFileError, log, postponable
from gaitprint._store.lake.base import Lake
from gaitprint._store.records import (
    AnyKeys,
    FileKind,
    GalleryRow,
    NewWalk,
    Owner,
    SubjectRow,
    walk_digest,
)
from gaitprint._store.repositories.galleries import reread
from gaitprint._store.repositories.subject_rows import WALKS_BY_KEYS, fetch_subjects
from gaitprint.plugin import StoreError, Walk

WalkEntry: TypeAlias = tuple[dict[str, Any], Walk]
"""A walk, with its row of the catalog and its `subject_id`."""


class WalkRepository:
    """The walks that templates are fitted from."""

    def __init__(self, backend: Backend) -> None:
        self._backend = backend

    def read(self, keys: AnyKeys, *, skip_damaged: bool = False) -> dict[int, dict[str, Walk]]:
        """Return each subject's walks by id, oldest first. One who has gone has none."""
        found, errors = self._backend.read_with_retry(
            lambda: self._read([int(key) for key in keys])
        )
        if errors and not skip_damaged:
            raise errors[0]
        if errors:
            log.warning("%d file(s) of walks cannot be read: %s", len(errors), errors[0].message)
        return found

    def keep_probes(
        self,
        gallery: GalleryRow,
        walks: Sequence[NewWalk],
        *,
        identification_id: str,
        subject: SubjectRow | None,
    ) -> None:
        """Keep probes until results expire, or `subject` is erased. A failure is only logged."""
        owner = Owner(subject.key, subject.id) if subject else None
        with postponable("keeping probes"), self._backend.write() as transaction:
            reread(transaction, gallery)
            if owner is None or fetch_subjects(transaction.connection, [owner.key]):
                add_walks(transaction, gallery.id, [(owner, w) for w in walks], identification_id)

    def _read(self, keys: list[int]) -> tuple[dict[int, dict[str, Walk]], list[DamagedFileError]]:
        lake, by_file = self._backend.lake, defaultdict(list)
        with self._backend.catalog.read() as connection:
            rows = [
                row
                for some in batches(list(set(keys)))
                for row in connection.execute(WALKS_BY_KEYS, {"keys": some})
            ]
            for row in rows:
                by_file[row.file_key].append(row)
            holding = fetch_files(connection, by_file)
        results = list(lake.each(lambda k: read_walks(lake, holding[k], by_file[k]), by_file))
        intact = {walk_id: walk for walks, _ in results for walk_id, walk in walks.items()}
        found: dict[int, dict[str, Walk]] = {key: {} for key in keys}
        for row in rows:
            if row.id in intact:
                found[row.subject_key][row.id] = intact[row.id]
        return found, [error for _, error in results if error]


def add_walks(
    transaction: Transaction,
    gallery_id: str,
    new: Sequence[tuple[Owner | None, NewWalk]],
    identification_id: str | None = None,
) -> list[str]:
    """Write walks, or the probes of an identification, and return their ids."""
    entries = [
        (walk_row(key, owner, item.sensor, item.walk, identification_id), item.walk)
        for key, (owner, item) in zip(transaction.take_keys(len(new)), new, strict=True)
    ]
    write_walks(
        transaction, FileKind.PROBES if identification_id else FileKind.WALKS, gallery_id, entries
    )
    return [row["id"] for row, _ in entries]


def walk_row(
    key: int, owner: Owner | None, sensor: str, walk: Walk, identification_id: str | None = None
) -> dict[str, Any]:
    """Return a new walk's row of the catalog, with its `subject_id` and without its file."""
    return {
        "key": key,
        "id": new_id("w"),
        "subject_key": owner and owner.key,
        "subject_id": owner and owner.id,
        "identification_id": identification_id,
        "digest": walk_digest(walk),
        "sensor": sensor,
        "duration_s": len(walk.samples) / walk.rate_hz,
        "strides": len(walk.strides),
        "stride_s": walk.stride_s,
        "create_time": now(),
    }


def read_walks(
    lake: Lake, file: Row, rows: Sequence[Row]
) -> tuple[dict[str, Walk], DamagedFileError | None]:
    """Return by id those of a file's walks that are intact, and why any others are not."""
    from gaitprint._store.lake import walk_format

    try:
        content = lake.read(file.path)
    except DamagedFileError as error:
        return {}, error
    listed = {row.file_row: row for row in rows}
    intact = {
        listed[place].id: walk
        for place, walk in walk_format.decode(content, list(listed))
        if walk_digest(walk) == listed[place].digest
    }
    if len(intact) == len(rows):
        return intact, None
    if is_as_written(file, content):
        # To call it damaged would be to let a repair drop walks that are sound.
        raise StoreError(
            f"pyarrow cannot read the sound file {file.path}; check memory and pyarrow"
        )
    return intact, DamagedFileError(file.path)


def rewrite_walks(transaction: Transaction, old: Sequence[Row]) -> None:
    """Replace files of one gallery by files of just their live, intact walks."""
    entries: list[WalkEntry] = []
    for file in old:
        rows = transaction.execute(
            sa.select(walks, subjects.c.id.label("subject_id"))
            .outerjoin(subjects)
            .where(walks.c.file_key == file.key)
            .order_by(walks.c.file_row)
        ).all()
        intact, _ = read_walks(transaction.lake, file, rows) if rows else ({}, None)
        entries += [(row._asdict(), intact[row.id]) for row in rows if row.id in intact]
        if file.kind == FileKind.WALKS:
            _write_off(transaction, file, [row for row in rows if row.id not in intact])
    transaction.drop_files(files.c.key.in_([file.key for file in old]))
    write_walks(transaction, FileKind(old[0].kind), old[0].gallery_id, entries)


def _write_off(transaction: Transaction, file: Row, lost: Sequence[Row]) -> None:
    for (key, subject_id), count in Counter((r.subject_key, r.subject_id) for r in lost).items():
        log.warning("the subject %s lost %d walk(s) with the file %s", subject_id, count, file.path)
        changed = subjects.update().where(subjects.c.key == key)
        transaction.execute(changed.values(revision=transaction.revision))
        transaction.touch(file.gallery_id, walks=-count)


def write_walks(
    transaction: Transaction, kind: FileKind, gallery_id: str, entries: list[WalkEntry]
) -> None:
    """Write walks or probes to as many files as they need, and list them."""
    for part in _split_into_files(entries, MAX_FILE_ROWS[kind]):
        from gaitprint._store.lake import walk_format

        file = NewFile(
            kind=kind,
            content=walk_format.encode(part),
            row_count=len(part),
            gallery_id=gallery_id,
            oldest_time=min(row["create_time"] for row, _ in part),
        )
        key = transaction.add_file(file)
        placed = [{**row, "file_key": key, "file_row": at} for at, (row, _) in enumerate(part)]
        transaction.insert(walks, placed)


def _split_into_files(entries: list[WalkEntry], max_rows: int) -> Iterator[list[WalkEntry]]:
    part: list[WalkEntry] = []
    size = 0
    for entry in entries:
        part.append(entry)
        size += entry[1].samples.nbytes
        if len(part) == max_rows or size >= MAX_FILE_BYTES:
            yield part
            part, size = [], 0
    if part:
        yield part
