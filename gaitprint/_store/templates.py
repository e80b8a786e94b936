"""Reading templates, and replacing them while the gallery is searched."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import sqlalchemy as sa

from gaitprint._store import packing, requests
from gaitprint._store.backend import Backend, fetch_files
from gaitprint._store.catalog import Row, batches
from gaitprint._store.errors import ConflictError, DamagedFileError
from gaitprint._store.galleries import require_models, reread
from gaitprint._store.profiles import fetch_subjects
from gaitprint._store.records import (
    AnyKeys,
    GalleryRow,
    Keys,
    ModelSpec,
    Receipt,
    Request,
    Stack,
    SubjectRow,
)
from gaitprint._store.rewriting import settle_if_possible
from gaitprint._store.schema import Kind, files, subjects, templates
from gaitprint._store.template_files import Owner, add_templates
from gaitprint.plugin import Arrays

_PLACES = sa.select(
    templates.c.file_key, templates.c.file_row, templates.c.crc32, templates.c.subject_key
).where(
    templates.c.subject_key.in_(sa.bindparam("keys", expanding=True)),
    templates.c.model_id == sa.bindparam("model_id"),
)


class Templates:
    """Each subject's template for each model."""

    def __init__(self, backend: Backend) -> None:
        self._backend = backend

    def read(self, gallery: GalleryRow, model: ModelSpec, keys: AnyKeys) -> Stack:
        """Read subjects' templates. Those that are absent or damaged are left out."""
        wanted = np.asarray(keys, np.int64)
        (found, arrays), errors = self._backend.read_steadily(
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
                (files.c.kind == Kind.TEMPLATES)
                & (files.c.gallery_id == gallery.id)
                & files.c.model_id.not_in([model.id for model in models])
            )
            transaction.touch(gallery.id, models=[model.as_json() for model in models])
            switched = reread(transaction, gallery)
        settle_if_possible(self._backend)
        return switched

    def _read(
        self, gallery: GalleryRow, model: ModelSpec, keys: Keys
    ) -> tuple[tuple[Keys, Arrays], list[DamagedFileError]]:
        """Read templates by rising, distinct keys."""
        shelves = self._locate(gallery, model, keys)
        if not shelves:
            return (np.empty(0, np.int64), {}), []

        def read_file(shelf: tuple[Row, list[Row]]) -> Any:
            _, rows, expected, owners = zip(*shelf[1], strict=True)
            return owners, *packing.read_records(self._backend.lake, shelf[0], rows, expected)

        layout = packing.parse_layout(shelves[0][0].details["layout"])
        arrays, found, errors = layout.empty(len(keys)), np.zeros(len(keys), bool), []
        for owners, records, intact, error in self._backend.lake.each(read_file, shelves):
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
