"""The store of release 0.1.0, opened on both databases."""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from gaitprint._store import Store
from gaitprint._store.catalog import open_catalog, schema
from gaitprint._store.names import name_hash
from tests.services import dump_catalog
from tests.store import people

ARCHIVE = Path(__file__).parents[1] / "released/format-1.tar.xz"
FOR_EVER = {"audit_retention_days": 36_500, "results_retention_days": 36_500}
NAMES = ["sim-0", "sim-1", "sim/2", "sim 3", "σιμ-4"]


@pytest.fixture
def released(tmp_path):
    shutil.unpack_archive(ARCHIVE, tmp_path / "released", filter="data")
    return tmp_path / "released/store"


def run_sql(home, statement, *parameters):
    with closing(sqlite3.connect(home / "catalog.sqlite")) as catalog, catalog:
        return catalog.execute(statement, parameters).fetchall()


@pytest.fixture
def open_released(released, settings, monkeypatch):
    """Opens the released store. For PostgreSQL its rows first go into tables of revision 0001."""
    if settings:
        source, target = open_catalog(released, None), open_catalog(None, settings["catalog_url"])
        with monkeypatch.context() as patch:
            patch.setattr(schema, "REVISION", "0001")
            target.migrate()
        with source.read() as reading, target.write() as writing:
            (tables := sa.MetaData()).reflect(reading)
            for table in tables.sorted_tables:
                writing.execute(table.delete())
                if rows := reading.execute(table.select()).mappings().all():
                    writing.execute(table.insert(), rows)
        source.close(), target.close()
    return lambda: Store(released, **settings, **FOR_EVER)


def rename(home, old, new):
    """Rename a subject in every gallery as 0.1.0 would, which let look-alikes through."""
    query = "SELECT s.key, gallery_id, p.key, body FROM subjects s, profiles p"
    for key, gallery_id, profile, body in run_sql(home, f"{query} WHERE p.key = s.profile_key"):
        if json.loads(body)["name"] == old:
            body = json.dumps(json.loads(body) | {"name": new}).encode()
            run_sql(home, "UPDATE profiles SET body = ? WHERE key = ?", body, profile)
            hashed = name_hash(gallery_id, new)
            run_sql(home, "UPDATE subjects SET name_hash = ? WHERE key = ?", hashed, key)


def test_it_opens_whole_and_takes_new_writes(open_released):
    with open_released() as store:
        store.ping()
        with store._backend.catalog.read() as connection:
            assert compare_metadata(MigrationContext.configure(connection), schema.metadata) == []
        gallery = store.galleries.get("goniometer")
        assert (people.names(store, "goniometer"), gallery.options) == (NAMES, {})
        subject = store.subjects.get(gallery, "sim\u00a03")
        store.probe_digests.add(subject.key, b"digest")
        assert len(store.probe_digests.read([subject.key])[subject.key]) == 1

        (token,) = store.tokens.list()
        old = store.sql("SELECT count(*) FROM audit WHERE decision IS NULL").rows
        store.history.audit(
            "verify", "OK", actor=token.id, call_id=None, decision="no_match", reason="REPLAY"
        )
        people.identify(store, gallery, subject, replay=True)
        for _ in range(2):
            decided = store.sql("SELECT token, decision, reason FROM audit WHERE action = 'verify'")
            assert decided.rows == (("door", "no_match", "REPLAY"),)
            assert store.sql("SELECT count(*) FROM audit WHERE decision IS NULL").rows == old
            replays = store.sql("SELECT DISTINCT replay FROM identifications ORDER BY 1")
            assert replays.rows == ((True,), (None,))
            store.compact()
        assert store.sql("FROM audit").columns[6:9] == ("outcome", "gallery", "subject")
        assert store.check().problems == ()


def test_two_look_alikes_that_it_stored_both_stay_reachable(released, settings, request):
    rename(released, "sim-0", "Ann Lee ")
    rename(released, "sim-1", "Ann\u00a0Lee")
    with request.getfixturevalue("open_released")() as store:
        gallery = store.galleries.get("goniometer")
        first, second = store.subjects.page(gallery, limit=2)
        asked = {"Ann Lee ": first, "Ann\u00a0Lee": second, "Ann Lee": first}
        assert store.subjects.by_names(gallery, list(asked)) == asked
        assert store.subjects.update(gallery, second, attributes={}).name == second.name


def test_its_backup_is_restored_whole_and_left_unchanged(released, store):
    (released / "backup.json").write_text("{}")
    before = {path: path.read_bytes() for path in released.rglob("*") if path.is_file()}
    assert store.restore(released).subjects == 2 * len(NAMES)
    assert (people.names(store, "goniometer"), store.check().problems) == (NAMES, ())
    assert store.subjects.find(store.galleries.get("goniometer"), "sim\u00a03")
    assert {path: path.read_bytes() for path in released.rglob("*") if path.is_file()} == before


def test_its_catalog_is_seen_to_be_older_when_it_is_put_back(
    released, open_released, settings, request
):
    postgres = settings and request.getfixturevalue("postgres")
    go_back = dump_catalog(
        released.parent / "dump", released, postgres, settings.get("catalog_url")
    )
    with open_released() as store:
        gallery = store.galleries.get("goniometer")
        store.subjects.erase(gallery, store.subjects.get(gallery, NAMES[0]))
    go_back()
    with open_released() as store:
        assert store.repair()[0].code == "CATALOG_BEHIND"
        assert people.names(store, "goniometer") == NAMES[1:]
        assert store.galleries.get("goniometer").walk_count == len(NAMES) - 1


def test_sql_reads_its_walks_beside_those_of_the_present_format(released, monkeypatch):
    with Store(released, **FOR_EVER) as store:
        people.enrol(store, "ann")
        people.add_walk(store, "ann", 1)
        gallery = store.galleries.get("goniometer")
        monkeypatch.setattr(store.subjects, "_purge", lambda: None)  # leaves an old file stale
        store.subjects.erase(gallery, store.subjects.get(gallery, NAMES[0]))
        counts = store.sql("SELECT cuts, count(*) FROM walks GROUP BY ALL ORDER BY 1").rows
        assert counts == (([], 1), ([[295, 1000]], 1), (None, 2 * len(NAMES) - 1))
