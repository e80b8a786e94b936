"""The live rows of the catalog and the lake, as Arrow data for SQL."""

from __future__ import annotations

import json
from collections.abc import Collection
from typing import Any

import pyarrow as pa
import pyarrow.dataset as ds
import sqlalchemy as sa

from gaitprint._store.backend import read_verified
from gaitprint._store.catalog.database import Row
from gaitprint._store.catalog.schema import files, galleries, journal, templates, tokens, walks
from gaitprint._store.lake import log_format, parquet, walk_format
from gaitprint._store.lake.base import Lake
from gaitprint._store.records import FileKind, ModelSpec
from gaitprint._store.repositories.history import History
from gaitprint._store.repositories.subject_rows import WITH_PROFILES, PersonalData

_TEXT = pa.string()
_ARRAY = pa.struct(
    {"name": _TEXT, "dtype": _TEXT, "shape": pa.list_(pa.int64()), "data": pa.binary()}
)
_SCHEMAS: dict[str, pa.Schema] = {
    "galleries": pa.schema(
        {
            "id": _TEXT,
            "name": _TEXT,
            "channels": pa.list_(_TEXT),
            "models": pa.list_(_TEXT),
            "cohort_id": _TEXT,
            "subject_count": pa.int64(),
            "walk_count": pa.int64(),
            "create_time": parquet.TIME,
            "options": _TEXT,
        }
    ),
    "tokens": pa.schema({"id": _TEXT, "name": _TEXT}),
    "subjects": pa.schema(
        {
            "id": _TEXT,
            "name": _TEXT,
            "gallery_id": _TEXT,
            "attributes": pa.map_(_TEXT, _TEXT),
            "consent_reference": _TEXT,
            "consent_expire_time": parquet.TIME,
            "create_time": parquet.TIME,
        }
    ),
    FileKind.WALKS: walk_format.SCHEMA,
    FileKind.PROBES: walk_format.SCHEMA,
    FileKind.TEMPLATES: pa.schema(
        {
            "subject_id": _TEXT,
            "model_name": _TEXT,
            "model_version": pa.int32(),
            "model_settings": _TEXT,
            "arrays": pa.list_(_ARRAY),
        }
    ),
    **{str(kind): schema for kind, schema in log_format.SCHEMAS.items()},
}

_OWNED = """
    SELECT g.name AS gallery, s.name AS subject, s.gallery_id, r.* {} FROM stored_{} r
    JOIN stored_subjects s ON s.id = r.subject_id JOIN stored_galleries g ON g.id = s.gallery_id
"""
# Columns that were added after 0.1.0 come last, so that `SELECT *` keeps the others' positions.
_LOGGED = """
    SELECT r.* EXCLUDE ({added}), g.name AS gallery, s.name AS subject, {added}, t.name AS token
    FROM stored_{log} r
    LEFT JOIN stored_tokens t ON t.id = r.actor
    LEFT JOIN stored_subjects s ON s.id = r.subject_id
    LEFT JOIN stored_galleries g ON g.id = r.gallery_id
"""
DEFINITIONS = {
    "galleries": "FROM stored_galleries",
    "subjects": """SELECT g.name AS gallery, s.* FROM stored_subjects s
        JOIN stored_galleries g ON g.id = s.gallery_id""",
    "walks": _OWNED.format("EXCLUDE (identification_id)", "walks"),
    "templates": _OWNED.format("", "templates"),
    "probes": """SELECT s.name AS subject, r.* FROM stored_probes r
        LEFT JOIN stored_subjects s ON s.id = r.subject_id""",
    "identifications": _LOGGED.format(log="identifications", added="replay"),
    "audit": _LOGGED.format(log="audit", added="decision, reason"),
}
"""Each view in terms of the data that `Snapshot.load` gives."""


class Snapshot:
    """A consistent snapshot of the store, without the files in `without`.

    Attributes:
        files: The files behind the data loaded so far.
    """

    def __init__(
        self, connection: sa.Connection, lake: Lake, history: History, without: Collection[str]
    ) -> None:
        self._connection = connection
        self._lake = lake
        self._history = history
        self._without = without
        self._galleries = connection.execute(sa.select(galleries)).all()
        self.files: list[Row] = []

    def load(self, views: Collection[str]) -> dict[str, Any]:
        """Return by name the data behind every view. What `views` do not need is empty."""
        data = {name: schema.empty_table() for name, schema in _SCHEMAS.items()}
        data["galleries"] = self._gallery_table()
        if set(views) - {"galleries"}:
            data["subjects"] = self._subject_table()
            named = self._connection.execute(sa.select(tokens.c.id, tokens.c.name))
            data["tokens"] = pa.Table.from_pylist([t._asdict() for t in named], _SCHEMAS["tokens"])
        data |= {kind: self._dataset(kind) for kind in FileKind if kind in views}
        return {f"stored_{name}": source for name, source in data.items()}

    def _gallery_table(self) -> pa.Table:
        rows = [
            {
                **row._asdict(),
                "models": [model["name"] for model in row.models],
                "options": json.dumps(row.options),
            }
            for row in self._galleries
        ]
        return pa.Table.from_pylist(rows, _SCHEMAS["galleries"])

    def _subject_table(self) -> pa.Table:
        schema = _SCHEMAS["subjects"]
        parts = self._connection.execute(WITH_PROFILES).partitions(10_000)
        pieces = [pa.RecordBatch.from_pylist(list(map(_subject, rows)), schema) for rows in parts]
        return pa.Table.from_batches(pieces, schema)

    def _dataset(self, kind: FileKind) -> ds.Dataset:
        in_use = {(g.id, ModelSpec(**model).id) for g in self._galleries for model in g.models}
        listed = [
            file
            for file in self._connection.execute(sa.select(files).where(files.c.kind == kind))
            if file.path not in self._without
            and (file.model_id is None or (file.gallery_id, file.model_id) in in_use)
        ]
        self.files += listed
        schema = _SCHEMAS[kind]
        system, root = self._lake.arrow()
        whole = ds.FileSystemDataset.from_paths(
            [f"{root}/{file.path}" for file in listed if not file.stale],
            schema=schema,
            format=ds.ParquetFileFormat(page_checksum_verification=True),
            filesystem=system,
        )
        tables = [parquet.conform(self._live_rows(file), schema) for file in listed if file.stale]
        if kind in log_format.SCHEMAS:
            entries = self._connection.execute(sa.select(journal).where(journal.c.kind == kind))
            tables.append(log_format.from_journal(kind, entries.all()))
        dataset = ds.dataset([whole, ds.InMemoryDataset(tables, schema)])
        if kind in (FileKind.WALKS, FileKind.TEMPLATES):
            return dataset
        time = ds.field("create_time" if kind == FileKind.PROBES else "time")
        return dataset.filter(time >= self._history.kept_since(kind))

    def _live_rows(self, file: Row) -> pa.Table:
        table = templates if file.kind == FileKind.TEMPLATES else walks
        live = sa.select(table.c.file_row).where(table.c.file_key == file.key)
        rows = pa.array(self._connection.scalars(live).all(), pa.int64())
        return parquet.open_file(read_verified(self._lake, file)).read().take(rows)


def _subject(row: Row) -> dict[str, Any]:
    name, attributes, consent = PersonalData.decode(row)
    return {
        "id": row.id,
        "name": _printable(name),
        "gallery_id": row.gallery_id,
        "attributes": [(_printable(key), _printable(value)) for key, value in attributes.items()],
        "consent_reference": consent and _printable(consent.reference),
        "consent_expire_time": row.expire_time,
        "create_time": row.create_time,
    }


def _printable(text: str) -> str:
    return text.encode(errors="replace").decode()
