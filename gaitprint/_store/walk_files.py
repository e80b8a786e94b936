"""Moving walks and probes to and from the lake."""

from __future__ import annotations

import hashlib
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np
import sqlalchemy as sa

from gaitprint._store.backend import (
    MAX_FILE_BYTES,
    MAX_FILE_ROWS,
    NewFile,
    Transaction,
    is_as_written,
)
from gaitprint._store.catalog import Row
from gaitprint._store.errors import DamagedFileError, log
from gaitprint._store.lake import Lake
from gaitprint._store.records import NewWalk
from gaitprint._store.schema import Kind, files, new_id, now, subjects, walks
from gaitprint._store.template_files import Owner
from gaitprint.plugin import StoreError, Walk

_Entry: TypeAlias = tuple[dict[str, Any], Walk]
"""A walk, with its row of the catalog and its `subject_id`."""


def walk_digest(walk: Walk) -> str:
    """Return what is the same for two walks of the same samples."""
    digest = hashlib.sha256(",".join(walk.channels).encode())
    digest.update(np.ascontiguousarray(walk.samples, "<f8").data)
    return digest.hexdigest()[:32]


def add_walks(
    transaction: Transaction,
    gallery_id: str,
    new: Sequence[tuple[Owner | None, NewWalk]],
    identification_id: str | None = None,
) -> list[str]:
    """Write walks, or the probes of an identification, and return their ids."""
    entries: list[_Entry] = []
    for key, (owner, item) in zip(transaction.take_keys(len(new)), new, strict=True):
        row = {
            "key": key,
            "id": new_id("w"),
            "subject_key": owner and owner.key,
            "subject_id": owner and owner.id,
            "identification_id": identification_id,
            "digest": walk_digest(item.walk),
            "sensor": item.sensor,
            "duration_s": len(item.walk.samples) / item.walk.rate_hz,
            "strides": len(item.walk.strides),
            "stride_s": item.walk.stride_s,
            "create_time": now(),
        }
        entries.append((row, item.walk))
    _write(transaction, Kind.PROBES if identification_id else Kind.WALKS, gallery_id, entries)
    return [row["id"] for row, _ in entries]


def read_walks(
    lake: Lake, file: Row, rows: Sequence[Row]
) -> tuple[dict[str, Walk], DamagedFileError | None]:
    """Return by id those of a file's walks that are intact, and why any others are not."""
    from gaitprint._store import walk_format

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
    entries: list[_Entry] = []
    for file in old:
        rows = transaction.execute(
            sa.select(walks, subjects.c.id.label("subject_id"))
            .outerjoin(subjects)
            .where(walks.c.file_key == file.key)
            .order_by(walks.c.file_row)
        ).all()
        intact, _ = read_walks(transaction.lake, file, rows) if rows else ({}, None)
        entries += [(row._asdict(), intact[row.id]) for row in rows if row.id in intact]
        if file.kind == Kind.WALKS:
            _write_off(transaction, file, [row for row in rows if row.id not in intact])
    transaction.drop_files(files.c.key.in_([file.key for file in old]))
    _write(transaction, Kind(old[0].kind), old[0].gallery_id, entries)


def _write_off(transaction: Transaction, file: Row, lost: Sequence[Row]) -> None:
    for (key, subject_id), count in Counter((r.subject_key, r.subject_id) for r in lost).items():
        log.warning("the subject %s lost %d walk(s) with the file %s", subject_id, count, file.path)
        changed = subjects.update().where(subjects.c.key == key)
        transaction.execute(changed.values(revision=transaction.revision))
        transaction.touch(file.gallery_id, walks=-count)


def _write(transaction: Transaction, kind: Kind, gallery_id: str, entries: list[_Entry]) -> None:
    for part in _filefuls(entries, MAX_FILE_ROWS[kind]):
        from gaitprint._store import walk_format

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


def _filefuls(entries: list[_Entry], max_rows: int) -> Iterator[list[_Entry]]:
    part: list[_Entry] = []
    size = 0
    for entry in entries:
        part.append(entry)
        size += entry[1].samples.nbytes
        if len(part) == max_rows or size >= MAX_FILE_BYTES:
            yield part
            part, size = [], 0
    if part:
        yield part
