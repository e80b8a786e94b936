"""The first catalog."""

import secrets
from typing import Any

import sqlalchemy as sa
from alembic import op
from sqlalchemy import JSON, BigInteger, Boolean, Float, Integer, LargeBinary, Text

revision = "0001"
down_revision = None


def _required(name: str, kind: Any, *constraints: Any, **options: Any) -> sa.Column[Any]:
    return sa.Column(name, kind, *constraints, nullable=False, **options)


def _key(*, autoincrement: bool = False) -> sa.Column[Any]:
    kind = BigInteger().with_variant(Integer, "sqlite")
    return _required("key", kind, primary_key=True, autoincrement=autoincrement)


def _file_key() -> sa.Column[Any]:
    return _required("file_key", BigInteger, sa.ForeignKey("files.key"), index=True)


def upgrade() -> None:
    _create_people()
    _create_lake_index()
    _create_bookkeeping()


def _create_people() -> None:
    op.create_table(
        "galleries",
        _required("id", Text, primary_key=True),
        _required("name", Text, unique=True),
        _required("channels", JSON),
        _required("models", JSON),
        sa.Column("cohort_id", Text),
        _required("subject_count", BigInteger),
        _required("walk_count", BigInteger),
        _required("revision", BigInteger),
        _required("erasures", BigInteger),
        _required("create_time", BigInteger),
    )
    op.create_table("profiles", _key(), _required("body", LargeBinary))
    if op.get_bind().dialect.name == "postgresql":
        # ANALYZE would copy sampled names into pg_statistic, where no erasure reaches.
        op.execute("ALTER TABLE profiles ALTER COLUMN body SET STATISTICS 0")
    op.create_table(
        "subjects",
        _key(),
        _required("id", Text),
        _required("gallery_id", Text, sa.ForeignKey("galleries.id")),
        _required("profile_key", BigInteger),
        _required("name_hash", Integer),
        sa.Column("expire_time", BigInteger),
        _required("revision", BigInteger),
        _required("create_time", BigInteger),
        sa.Index("subjects_by_key", "gallery_id", "key"),
        sa.Index("subjects_by_name", "gallery_id", "name_hash"),
        sa.Index("subjects_by_revision", "gallery_id", "revision", "expire_time"),
    )


def _create_lake_index() -> None:
    op.create_table(
        "files",
        _key(),
        _required("path", Text, unique=True),
        _required("kind", Text),
        sa.Column("gallery_id", Text),
        sa.Column("model_id", Text),
        _required("row_count", Integer),
        _required("size", BigInteger),
        _required("sha256", Text),
        _required("stale", Boolean, index=True),
        sa.Column("oldest_time", BigInteger),
        _required("details", JSON),
        sa.Index("files_by_shelf", "kind", "gallery_id", "model_id"),
    )
    op.create_table(
        "walks",
        _key(),
        _required("id", Text),
        sa.Column("subject_key", BigInteger, sa.ForeignKey("subjects.key"), index=True),
        sa.Column("identification_id", Text),
        _required("digest", Text),
        _required("sensor", Text),
        _required("duration_s", Float),
        _required("strides", Integer),
        _required("stride_s", Float),
        _required("create_time", BigInteger),
        _file_key(),
        _required("file_row", Integer),
    )
    op.create_table(
        "templates",
        _required("subject_key", BigInteger, sa.ForeignKey("subjects.key"), primary_key=True),
        _required("model_id", Text, primary_key=True),
        _file_key(),
        _required("file_row", Integer),
        _required("crc32", BigInteger),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "derived",
        _required("gallery_id", Text, sa.ForeignKey("galleries.id"), primary_key=True),
        _required("name", Text, primary_key=True),
        _file_key(),
        _required("crc32", BigInteger),
    )


def _create_bookkeeping() -> None:
    state = op.create_table(
        "state",
        _required("store_id", Text, primary_key=True),
        _required("counter", BigInteger),
        sa.Column("unfinished_erasure", BigInteger),
    )
    op.bulk_insert(state, [{"store_id": secrets.token_hex(16), "counter": 0}])
    op.create_table(
        "requests",
        _required("id_hash", Text, primary_key=True),
        _required("fingerprint_hash", Text),
        _required("receipt", JSON),
        _required("create_time", BigInteger, index=True),
    )
    op.create_table(
        "tokens",
        _required("id", Text, primary_key=True),
        _required("name", Text),
        _required("secret_hash", Text, unique=True),
        _required("scopes", JSON),
        _required("galleries", JSON),
        _required("create_time", BigInteger),
        sa.Column("revoke_time", BigInteger),
    )
    op.create_table(
        "journal",
        _key(autoincrement=True),
        _required("kind", Text),
        sa.Column("gallery_id", Text),
        _required("create_time", BigInteger),
        _required("lines", Text),
    )
