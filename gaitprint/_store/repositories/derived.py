"""Derived data, such as a gallery's matcher and index. It can be dropped and learnt again."""

from __future__ import annotations

from collections.abc import Collection

import sqlalchemy as sa

from gaitprint._store.backend import Backend, NewFile, Transaction
from gaitprint._store.catalog.schema import derived, files, galleries
from gaitprint._store.errors import DamagedFileError, log, postponable
from gaitprint._store.lake import array_format
from gaitprint._store.records import FileKind, GalleryRow
from gaitprint.plugin import Arrays


class DerivedRepository:
    """Named sets of arrays, by gallery. A failed write is only logged, so that searches go on."""

    def __init__(self, backend: Backend) -> None:
        self._backend = backend

    def names(self, gallery: GalleryRow) -> set[str]:
        """Return the names that the gallery has."""
        query = sa.select(derived.c.name).where(derived.c.gallery_id == gallery.id)
        return {row.name for row in self._backend.catalog.rows(query)}

    def get(self, gallery: GalleryRow, name: str) -> Arrays | None:
        """Read arrays. Returns None if there are none, or their file is damaged."""
        arrays, errors = self._backend.read_with_retry(lambda: self._read(gallery, name))
        for error in errors:
            log.warning("the lake's file %s is damaged, and is being learnt again", error.path)
        return arrays

    def put(self, gallery: GalleryRow, name: str, arrays: Arrays) -> bool:
        """Keep arrays. Returns False, keeping nothing, if `gallery` predates an erasure."""
        layout = array_format.RecordLayout.of(arrays)
        records = layout.pack([arrays])
        content, details = array_format.encode(layout, records, {"name": [name]})
        file = NewFile(
            kind=FileKind.DERIVED,
            content=content,
            row_count=1,
            gallery_id=gallery.id,
            details=details,
        )
        row = {"gallery_id": gallery.id, "name": name, "crc32": array_format.checksums(records)[0]}
        with postponable("keeping derived data"), self._backend.write() as transaction:
            erasures = sa.select(galleries.c.erasures).where(galleries.c.id == gallery.id)
            if transaction.execute(erasures).scalar() != gallery.erasures:
                return False
            drop_derived(transaction, gallery.id, derived.c.name == name)
            transaction.insert(derived, [{**row, "file_key": transaction.add_file(file)}])
        return True

    def delete(self, gallery: GalleryRow, names: Collection[str]) -> None:
        """Drop those of the names that the gallery has."""
        if names:
            with postponable("dropping derived data"), self._backend.write() as transaction:
                drop_derived(transaction, gallery.id, derived.c.name.in_(list(names)))

    def _read(self, gallery: GalleryRow, name: str) -> tuple[Arrays | None, list[DamagedFileError]]:
        found = self._backend.catalog.rows(
            sa.select(files, derived.c.crc32)
            .join_from(derived, files)
            .where(derived.c.gallery_id == gallery.id, derived.c.name == name)
        )
        if not found:
            return None, []
        file = found[0]
        records, _, error = array_format.read_records(self._backend.lake, file, [0], [file.crc32])
        if error:
            return None, [error]
        stacked = array_format.parse_layout(file.details["layout"]).views(records)
        return {key: values[0, ...].copy() for key, values in stacked.items()}, []


def drop_derived(transaction: Transaction, gallery_id: str, which: sa.ColumnElement[bool]) -> None:
    """Drop some of a gallery's derived data."""
    keys = sa.select(derived.c.file_key).where(derived.c.gallery_id == gallery_id, which)
    transaction.drop_files(files.c.key.in_(keys))
