"""Reading templates, and replacing them while the gallery is searched."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import compress
from json import dumps
from math import ceil
from typing import Any

import numpy as np
import sqlalchemy as sa

from gaitprint._store.backend import (
    MAX_FILE_BYTES,
    MAX_FILE_ROWS,
    Backend,
    NewFile,
    Transaction,
    fetch_files,
)
from gaitprint._store.catalog.database import Row, batches
from gaitprint._store.catalog.schema import files, subjects, templates
from gaitprint._store.errors import ConflictError, DamagedFileError, postponable
from gaitprint._store.lake import array_format
from gaitprint._store.lake.array_format import RecordLayout, Records
from gaitprint._store.records import (
    AnyKeys,
    FileKind,
    GalleryRow,
    Keys,
    ModelSpec,
    Owner,
    Receipt,
    Request,
    Stack,
    SubjectRow,
)
from gaitprint._store.repositories import requests
from gaitprint._store.repositories.galleries import require_models, reread
from gaitprint._store.repositories.subject_rows import fetch_subjects
from gaitprint.plugin import Arrays

_PLACES = sa.select(
    templates.c.file_key, templates.c.file_row, templates.c.crc32, templates.c.subject_key
).where(
    templates.c.subject_key.in_(sa.bindparam("keys", expanding=True)),
    templates.c.model_id == sa.bindparam("model_id"),
)


_EXISTING_FILE = (
    sa.select(files.c.details)
    .where(
        files.c.kind == FileKind.TEMPLATES,
        files.c.gallery_id == sa.bindparam("gallery_id"),
        files.c.model_id == sa.bindparam("model_id"),
        sa.exists().where(templates.c.file_key == files.c.key),
    )
    .limit(1)
)
_STALE = (
    sa.select(files).where(files.c.stale == sa.true(), files.c.kind == FileKind.TEMPLATES).limit(1)
)


class TemplateRepository:
    """Each subject's template for each model."""

    def __init__(self, backend: Backend) -> None:
        self._backend = backend

    def read(self, gallery: GalleryRow, model: ModelSpec, keys: AnyKeys) -> Stack:
        """Read subjects' templates. Those that are absent or damaged are left out."""
        wanted = np.asarray(keys, np.int64)
        (found, arrays), errors = self._backend.read_with_retry(
            lambda: self._read(gallery, model, np.unique(wanted))
        )
        wanted = wanted[np.isin(wanted, found)]
        arrays = _take(arrays, np.searchsorted(found, wanted)) if len(wanted) else {}
        return Stack(wanted, arrays, tuple(error.path for error in errors))

    def put(
        self, gallery: GalleryRow, model: ModelSpec, fits: Sequence[tuple[SubjectRow, Arrays]]
    ) -> list[int]:
        """Replace templates, or stage them if the gallery does not use `model` yet.

        Returns the keys of the subjects who were passed over because their walks have changed.
        """
        with self._backend.write() as transaction:
            in_use = model.id in {used.id for used in reread(transaction, gallery).models}
            present = fetch_subjects(transaction.connection, [subject.key for subject, _ in fits])
            current = {
                subject.key: (Owner(subject.key, subject.id), arrays)
                for subject, arrays in fits
                if subject.key in present and present[subject.key].digests == subject.digests
            }
            for keys in batches(list(current)):
                theirs = templates.c.subject_key.in_(keys)
                transaction.release(templates, theirs & (templates.c.model_id == model.id))
                if in_use:
                    transaction.touch(gallery.id)
                    changed = subjects.update().where(subjects.c.key.in_(keys))
                    transaction.execute(changed.values(revision=transaction.revision))
            add_templates(transaction, gallery.id, model, list(current.values()))
        return [subject.key for subject, _ in fits if subject.key not in current]

    def lacking(self, gallery: GalleryRow, models: Sequence[ModelSpec]) -> Keys:
        """Return the subjects who have no template for one of the models."""
        with self._backend.catalog.read() as connection:
            return _lacking(connection, gallery, models)

    def switch(
        self,
        gallery: GalleryRow,
        models: Sequence[ModelSpec],
        *,
        excused: AnyKeys = (),
        result: Mapping[str, Any] | None = None,
        request: Request | None = None,
    ) -> GalleryRow:
        """Make `models` the gallery's, and drop all other templates.

        It is a conflict if a subject who is not excused lacks a template.
        """
        with self._backend.write() as transaction:
            requests.record(transaction, request, Receipt(result=result or {}))
            require_models(transaction, gallery)
            if not np.isin(_lacking(transaction.connection, gallery, models), list(excused)).all():
                raise ConflictError
            transaction.drop_files(
                (files.c.kind == FileKind.TEMPLATES)
                & (files.c.gallery_id == gallery.id)
                & files.c.model_id.not_in([model.id for model in models])
            )
            transaction.touch(gallery.id, models=[model.as_json() for model in models])
            switched = reread(transaction, gallery)
        drop_replaced_templates(self._backend)
        return switched

    def _read(
        self, gallery: GalleryRow, model: ModelSpec, keys: Keys
    ) -> tuple[tuple[Keys, Arrays], list[DamagedFileError]]:
        """Read templates by distinct keys in ascending order."""
        by_file = self._locate(gallery, model, keys)
        if not by_file:
            return (np.empty(0, np.int64), {}), []

        def read_file(located: tuple[Row, list[Row]]) -> Any:
            _, rows, expected, owners = zip(*located[1], strict=True)
            return owners, *array_format.read_records(
                self._backend.lake, located[0], rows, expected
            )

        layout = array_format.parse_layout(by_file[0][0].details["layout"])
        arrays, found, errors = layout.empty(len(keys)), np.zeros(len(keys), bool), []
        for owners, records, intact, error in self._backend.lake.each(read_file, by_file):
            places = np.searchsorted(keys, owners)
            found[places] = intact
            for name, view in layout.views(records).items():
                arrays[name][places] = view
            errors += [error] if error else []
        return (keys[found], _take(arrays, np.flatnonzero(found))), errors

    def _locate(
        self, gallery: GalleryRow, model: ModelSpec, keys: Keys
    ) -> list[tuple[Row, list[Row]]]:
        places = defaultdict(list)
        with self._backend.catalog.read() as connection:
            for some in batches(keys.tolist()):
                for place in connection.execute(
                    _PLACES, {"keys": some, "model_id": model.id}
                ).all():
                    places[place[0]].append(place)
            holding = fetch_files(connection, places)
        return [
            (file, sorted(places[key], key=tuple))
            for key, file in holding.items()
            if file.gallery_id == gallery.id
        ]


def _take(arrays: Arrays, rows: Keys) -> Arrays:
    """Pick rows, without a copy if they are all the rows in order."""
    return {
        name: values if np.array_equal(rows, np.arange(len(values))) else values[rows]
        for name, values in arrays.items()
    }


def _lacking(connection: sa.Connection, gallery: GalleryRow, models: Sequence[ModelSpec]) -> Keys:
    absent = [
        ~sa.exists().where(
            templates.c.subject_key == subjects.c.key, templates.c.model_id == model.id
        )
        for model in models
    ]
    query = sa.select(subjects.c.key).where(
        subjects.c.gallery_id == gallery.id, sa.or_(sa.false(), *absent)
    )
    return np.fromiter(connection.scalars(query.order_by(subjects.c.key)), np.int64)


def replace_templates(
    transaction: Transaction,
    gallery_id: str,
    models: Sequence[ModelSpec],
    fits: Sequence[tuple[Owner, Mapping[str, Arrays]]],
) -> None:
    """Give subjects these templates in place of all they have, staged ones included."""
    for keys in batches([owner.key for owner, _ in fits]):
        transaction.release(templates, templates.c.subject_key.in_(keys))
    for model in models:
        fitted = [(owner, by_name[model.name]) for owner, by_name in fits if model.name in by_name]
        add_templates(transaction, gallery_id, model, fitted)


def add_templates(
    transaction: Transaction,
    gallery_id: str,
    model: ModelSpec,
    fits: Sequence[tuple[Owner, Arrays]],
) -> None:
    """Write one model's templates for subjects who have none."""
    if not fits:
        return
    layout = RecordLayout.of(fits[0][1])
    existing = transaction.execute(
        _EXISTING_FILE, {"gallery_id": gallery_id, "model_id": model.id}
    ).scalar()
    if existing and existing["layout"] != layout.text:
        raise array_format.uneven_templates()
    most = min(MAX_FILE_ROWS[FileKind.TEMPLATES], max(1, MAX_FILE_BYTES // layout.width))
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
        records, intact, _ = array_format.read_records(transaction.lake, file, rows, expected)
        owners += [Owner(place.key, place.id) for place in compress(places, intact)]
        parts.append(records[intact])
    transaction.drop_files(files.c.key.in_([file.key for file in old]))
    details = old[0].details
    model, layout = ModelSpec(**details["model"]), array_format.parse_layout(details["layout"])
    _write(transaction, old[0].gallery_id, model, layout, owners, np.concatenate(parts))


def _write(
    transaction: Transaction,
    gallery_id: str,
    model: ModelSpec,
    layout: RecordLayout,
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
            for row, checksum in enumerate(array_format.checksums(records))
        ],
    )


def _encode(
    gallery_id: str,
    model: ModelSpec,
    layout: RecordLayout,
    owners: Sequence[Owner],
    records: Records,
) -> NewFile:
    count = len(owners)
    columns: dict[str, Sequence[str | int]] = {
        "subject_id": [owner.id for owner in owners],
        "model_name": [model.name] * count,
        "model_version": [model.version] * count,
        "model_settings": [dumps(dict(model.settings), sort_keys=True)] * count,
    }
    content, details = array_format.encode(layout, records, columns)
    return NewFile(
        kind=FileKind.TEMPLATES,
        content=content,
        row_count=count,
        gallery_id=gallery_id,
        model=model,
        details={**details, "model": model.as_json()},
    )


def drop_replaced_templates(backend: Backend) -> None:
    """Rewrite the files that hold replaced templates. A failure is logged and left to upkeep."""
    with postponable("dropping replaced templates"):
        while backend.catalog.rows(_STALE):
            with backend.write() as transaction:
                if stale := transaction.execute(_STALE).all():
                    rewrite_templates(transaction, stale)
