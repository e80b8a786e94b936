"""The catalog's tables. A change here needs a migration and a new `REVISION`."""

from __future__ import annotations

import secrets
from datetime import UTC, datetime, timedelta
from typing import Any

import sqlalchemy as sa
from sqlalchemy import JSON, BigInteger, Boolean, Float, Integer, LargeBinary, Table, Text

REVISION = "0002"

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_EARLIEST, _LATEST = datetime.min.replace(tzinfo=UTC), datetime.max.replace(tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)


def now() -> datetime:
    """Return the time in UTC."""
    return datetime.now(UTC)


def new_id(initial: str) -> str:
    """Return an opaque id. The letter in front keeps readers from taking it for a number."""
    return initial + secrets.token_hex(10)


class _Time(sa.TypeDecorator[datetime]):
    """Microseconds of Unix time, which every database keeps and orders alike."""

    impl = BigInteger
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: sa.Dialect) -> int | None:
        if value is None:
            return None
        aware = value if value.tzinfo else value.replace(tzinfo=UTC)
        return (min(max(aware, _EARLIEST), _LATEST) - _EPOCH) // _MICROSECOND

    def process_result_value(self, value: int | None, dialect: sa.Dialect) -> datetime | None:
        return None if value is None else _EPOCH + value * _MICROSECOND


# Only a column declared INTEGER is SQLite's row id.
_Key = BigInteger().with_variant(Integer, "sqlite")


def _column(name: str, kind: Any, refers_to: str = "", **options: Any) -> sa.Column[Any]:
    constraints = [sa.ForeignKey(refers_to)] if refers_to else []
    return sa.Column(name, kind, *constraints, **{"nullable": False, **options})


def _key(*, autoincrement: bool = False) -> sa.Column[Any]:
    return _column("key", _Key, primary_key=True, autoincrement=autoincrement)


metadata = sa.MetaData()

# One row. `counter` hands out every key and revision. `unfinished_erasure` is the revision of the
# last erasure while its bytes may remain, and `purged_erasure` that of the last one whose bytes
# have left the lake.
state = Table(
    "state",
    metadata,
    _column("store_id", Text, primary_key=True),
    _column("counter", BigInteger),
    _column("unfinished_erasure", BigInteger, nullable=True),
    _column("purged_erasure", BigInteger, nullable=True),
)

galleries = Table(
    "galleries",
    metadata,
    _column("id", Text, primary_key=True),
    _column("name", Text, unique=True),
    _column("channels", JSON),
    _column("models", JSON),
    _column("cohort_id", Text, nullable=True),
    _column("subject_count", BigInteger),
    _column("walk_count", BigInteger),
    _column("revision", BigInteger),
    _column("erasures", BigInteger),
    _column("create_time", _Time),
    _column("options", JSON, server_default="{}"),
)

# The only place that holds names and attributes. `Catalog.blank` says why it is a table apart.
profiles = Table("profiles", metadata, _key(), _column("body", LargeBinary))

subjects = Table(
    "subjects",
    metadata,
    _key(),
    _column("id", Text),
    _column("gallery_id", Text, "galleries.id"),
    _column("profile_key", BigInteger),
    _column("name_hash", Integer),
    _column("expire_time", _Time, nullable=True),
    _column("revision", BigInteger),
    _column("create_time", _Time),
    _column("folded_hash", Integer, nullable=True),
    sa.Index("subjects_by_folded_name", "gallery_id", "folded_hash"),
    sa.Index("subjects_by_key", "gallery_id", "key"),
    sa.Index("subjects_by_name", "gallery_id", "name_hash"),
    sa.Index("subjects_by_revision", "gallery_id", "revision", "expire_time"),
)

# The live files. A stale one also holds rows that are no longer live, and awaits rewriting.
files = Table(
    "files",
    metadata,
    _key(),
    _column("path", Text, unique=True),
    _column("kind", Text),
    _column("gallery_id", Text, nullable=True),
    _column("model_id", Text, nullable=True),
    _column("row_count", Integer),
    _column("size", BigInteger),
    _column("sha256", Text),
    _column("stale", Boolean, index=True),
    _column("oldest_time", _Time, nullable=True),
    _column("details", JSON),
    sa.Index("files_by_shelf", "kind", "gallery_id", "model_id"),
)

# Enrolled walks and kept probes. A probe's subject is whom it was taken for, if anyone.
walks = Table(
    "walks",
    metadata,
    _key(),
    _column("id", Text),
    _column("subject_key", BigInteger, "subjects.key", nullable=True, index=True),
    _column("identification_id", Text, nullable=True),
    _column("digest", Text),
    _column("sensor", Text),
    _column("duration_s", Float),
    _column("strides", Integer),
    _column("stride_s", Float),
    _column("create_time", _Time),
    _column("file_key", BigInteger, "files.key", index=True),
    _column("file_row", Integer),
)

templates = Table(
    "templates",
    metadata,
    _column("subject_key", BigInteger, "subjects.key", primary_key=True),
    _column("model_id", Text, primary_key=True),
    _column("file_key", BigInteger, "files.key", index=True),
    _column("file_row", Integer),
    _column("crc32", BigInteger),
    sqlite_with_rowid=False,
)

derived = Table(
    "derived",
    metadata,
    _column("gallery_id", Text, "galleries.id", primary_key=True),
    _column("name", Text, primary_key=True),
    _column("file_key", BigInteger, "files.key", index=True),
    _column("crc32", BigInteger),
)

requests = Table(
    "requests",
    metadata,
    _column("id_hash", Text, primary_key=True),
    _column("fingerprint_hash", Text),
    _column("receipt", JSON),
    _column("create_time", _Time, index=True),
)

tokens = Table(
    "tokens",
    metadata,
    _column("id", Text, primary_key=True),
    _column("name", Text),
    _column("secret_hash", Text, unique=True),
    _column("scopes", JSON),
    _column("galleries", JSON),
    _column("create_time", _Time),
    _column("revoke_time", _Time, nullable=True),
)

# Audit rows and identification results on their way to the lake, as lines of JSON.
journal = Table(
    "journal",
    metadata,
    _key(autoincrement=True),
    _column("kind", Text),
    _column("gallery_id", Text, nullable=True),
    _column("create_time", _Time),
    _column("lines", Text),
)


# The key that encrypts each subject's probe digests.
digest_keys = Table(
    "digest_keys",
    metadata,
    _key(autoincrement=True),
    _column("subject_key", BigInteger, index=True),
    _column("body", LargeBinary),
)

probe_digests = Table(
    "probe_digests",
    metadata,
    _key(autoincrement=True),
    _column("subject_key", BigInteger, index=True),
    _column("create_time", _Time, index=True),
    _column("body", LargeBinary),
)

# Append-only, with keys 0, 1, 2 and so on. The last row about an id says whether it is erased.
erasure_record = Table(
    "erasure_record",
    metadata,
    _key(),
    _column("id", Text, index=True),
    _column("kind", Text),
    _column("erased", Boolean),
    _column("time", _Time),
)

# Subjects and walks that a merge made part of another. Erasing that one erases these ids too.
aliases = Table(
    "aliases", metadata, _column("id", Text, primary_key=True), _column("into_id", Text, index=True)
)

SCRUBBED = (profiles, digest_keys)
"""The tables whose `body` an erasure removes from the database's files."""
