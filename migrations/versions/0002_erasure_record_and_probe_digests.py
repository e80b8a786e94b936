"""Gallery options, an index of folded names, probe digests and the erasure record."""

import json
from typing import Any

import sqlalchemy as sa
from alembic import op
from sqlalchemy import JSON, BigInteger, Boolean, Integer, LargeBinary, Text

from gaitprint._store.names import folded_form, name_hash

revision = "0002"
down_revision = "0001"

_SUBJECTS = sa.text("""
    SELECT s.key, s.gallery_id, p.body FROM subjects s JOIN profiles p ON p.key = s.profile_key
    WHERE s.key > :after ORDER BY s.key LIMIT 10000
""")
_SET_HASH = sa.text("UPDATE subjects SET folded_hash = :hash WHERE key = :key")


def _required(name: str, kind: Any, *constraints: Any, **options: Any) -> sa.Column[Any]:
    return sa.Column(name, kind, *constraints, nullable=False, **options)


def _key(*, autoincrement: bool) -> sa.Column[Any]:
    kind = BigInteger().with_variant(Integer, "sqlite")
    return _required("key", kind, primary_key=True, autoincrement=autoincrement)


def upgrade() -> None:
    # Loading a `pg_dump --clean` of revision 0001 replaces only the tables that it knows, and
    # leaves these. For the same reason none of them has a foreign key, which would stop that load.
    for table in ("digest_keys", "probe_digests", "erasure_record", "aliases"):
        op.execute(f"DROP TABLE IF EXISTS {table}")
    op.add_column("galleries", _required("options", JSON, server_default="{}"))
    _index_folded_names()
    _create_probe_digests()
    _create_erasure_record()


def _index_folded_names() -> None:
    op.add_column("subjects", sa.Column("folded_hash", Integer))
    connection, after = op.get_bind(), 0
    while rows := connection.execute(_SUBJECTS, {"after": after}).all():
        hashes = [
            {"key": key, "hash": name_hash(gallery_id, folded_form(json.loads(body)["name"]))}
            for key, gallery_id, body in rows
        ]
        connection.execute(_SET_HASH, hashes)
        after = rows[-1].key
    op.create_index("subjects_by_folded_name", "subjects", ["gallery_id", "folded_hash"])


def _create_probe_digests() -> None:
    op.create_table(
        "digest_keys",
        _key(autoincrement=True),
        _required("subject_key", BigInteger, index=True),
        _required("body", LargeBinary),
    )
    op.create_table(
        "probe_digests",
        _key(autoincrement=True),
        _required("subject_key", BigInteger, index=True),
        _required("create_time", BigInteger, index=True),
        _required("body", LargeBinary),
    )
    if op.get_bind().dialect.name == "postgresql":
        # ANALYZE would copy sampled keys into pg_statistic, where no erasure reaches.
        op.execute("ALTER TABLE digest_keys ALTER COLUMN body SET STATISTICS 0")


def _create_erasure_record() -> None:
    op.add_column("state", sa.Column("purged_erasure", BigInteger))
    op.create_table(
        "erasure_record",
        _key(autoincrement=False),
        _required("id", Text, index=True),
        _required("kind", Text),
        _required("erased", Boolean),
        _required("time", BigInteger),
    )
    op.create_table(
        "aliases", _required("id", Text, primary_key=True), _required("into_id", Text, index=True)
    )
    op.execute("""
        INSERT INTO erasure_record (key, id, kind, erased, time)
        SELECT row_number() OVER (ORDER BY revoke_time) - 1, id, 'token', true, revoke_time
        FROM tokens WHERE revoke_time IS NOT NULL
    """)
