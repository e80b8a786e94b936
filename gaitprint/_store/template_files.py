"""Writing templates to the lake."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import compress
from json import dumps
from math import ceil
from typing import NamedTuple

import numpy as np
import sqlalchemy as sa

from gaitprint._store import packing
from gaitprint._store.backend import MAX_FILE_BYTES, MAX_FILE_ROWS, NewFile, Transaction
from gaitprint._store.catalog import Row, batches
from gaitprint._store.packing import Layout, Records
from gaitprint._store.records import ModelSpec
from gaitprint._store.schema import Kind, files, subjects, templates
from gaitprint.plugin import Arrays

_PEER = (
    sa.select(files.c.details)
    .where(
        files.c.kind == Kind.TEMPLATES,
        files.c.gallery_id == sa.bindparam("gallery_id"),
        files.c.model_id == sa.bindparam("model_id"),
        sa.exists().where(templates.c.file_key == files.c.key),
    )
    .limit(1)
)


class Owner(NamedTuple):
    """The subject that a walk or a template belongs to."""

    key: int
    id: str


def add_templates(
    transaction: Transaction,
    gallery_id: str,
    model: ModelSpec,
    fits: Sequence[tuple[Owner, Arrays]],
) -> None:
    """Write one model's templates for subjects who have none."""
    if not fits:
        return
    layout = Layout.of(fits[0][1])
    peer = transaction.execute(_PEER, {"gallery_id": gallery_id, "model_id": model.id}).scalar()
    if peer and peer["layout"] != layout.text:
        raise packing.uneven_templates()
    most = min(MAX_FILE_ROWS[Kind.TEMPLATES], max(1, MAX_FILE_BYTES // layout.width))
    for some in batches(fits, ceil(len(fits) / ceil(len(fits) / most))):
        records = layout.pack([arrays for _, arrays in some])
        _write(transaction, gallery_id, model, layout, [owner for owner, _ in some], records)


def rewrite_templates(transaction: Transaction, old: Sequence[Row]) -> None:
    """Replace files of one model by one file of just their live, intact templates."""
    owners: list[Owner] = []
    parts = []
    for file in old:
        places = transaction.execute(
            sa.select(subjects.c.key, subjects.c.id, templates.c.file_row, templates.c.crc32)
            .join_from(templates, subjects)
            .where(templates.c.file_key == file.key)
            .order_by(templates.c.file_row)
        ).all()
        rows, expected = [place.file_row for place in places], [place.crc32 for place in places]
        records, intact, _ = packing.read_records(transaction.lake, file, rows, expected)
        owners += [Owner(place.key, place.id) for place in compress(places, intact)]
        parts.append(records[intact])
    transaction.drop_files(files.c.key.in_([file.key for file in old]))
    details = old[0].details
    model, layout = ModelSpec(**details["model"]), packing.parse_layout(details["layout"])
    _write(transaction, old[0].gallery_id, model, layout, owners, np.concatenate(parts))


def _write(
    transaction: Transaction,
    gallery_id: str,
    model: ModelSpec,
    layout: Layout,
    owners: Sequence[Owner],
    records: Records,
) -> None:
    if not owners:
        return
    file_key = transaction.add_file(_encode(gallery_id, model, layout, owners, records))
    shared = {"model_id": model.id, "file_key": file_key}
    transaction.insert(
        templates,
        [
            {**shared, "subject_key": owners[row].key, "file_row": row, "crc32": checksum}
            for row, checksum in enumerate(packing.checksums(records))
        ],
    )


def _encode(
    gallery_id: str, model: ModelSpec, layout: Layout, owners: Sequence[Owner], records: Records
) -> NewFile:
    count = len(owners)
    columns: dict[str, Sequence[str | int]] = {
        "subject_id": [owner.id for owner in owners],
        "model_name": [model.name] * count,
        "model_version": [model.version] * count,
        "model_settings": [dumps(dict(model.settings), sort_keys=True)] * count,
    }
    content, details = packing.encode(layout, records, columns)
    return NewFile(
        kind=Kind.TEMPLATES,
        content=content,
        row_count=count,
        gallery_id=gallery_id,
        model=model,
        details={**details, "model": model.as_json()},
    )
