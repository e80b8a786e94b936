import shutil
import stat
import subprocess
import sys

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from gaitprint._store import Store
from gaitprint._store.catalog import schema
from gaitprint.plugin import GaitprintError, StoreError, UnavailableError
from tests.store.people import assert_whole, enrol, erase, names


def test_the_migrations_make_the_tables_that_the_code_expects(store):
    with store._backend.catalog.read() as connection:
        assert compare_metadata(MigrationContext.configure(connection), schema.metadata) == []


def test_a_newer_store_is_refused(store, home, settings):
    with store._backend.catalog.write() as connection:
        connection.execute(sa.text("UPDATE alembic_version SET version_num = '9999'"))
    with pytest.raises(StoreError, match="newer gaitprint") as raised:
        Store(home, **settings)
    assert raised.value.code == "STORE_TOO_NEW"


def test_processes_may_create_one_store_at_once(home, settings):
    script = f"""
import sys, alembic.command
from gaitprint._store import Store
print(flush=True), input()
Store({str(home)!r}, **{settings!r}).tokens.create(sys.argv[1], ["admin"])
"""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    openers = [subprocess.Popen([sys.executable, "-c", script, name], **pipes) for name in "ab"]
    for opener in openers:
        opener.stdout.readline()
    for opener in openers:
        opener.stdin.write(b"\n")
        opener.stdin.close()
    assert [opener.wait() for opener in openers] == [0, 0]
    with Store(home, **settings) as store:
        assert len(store.tokens.list()) == 2


def test_a_search_imports_no_heavy_library(embedded, home):
    enrol(embedded, "ann")
    script = f"""
import sys
from gaitprint._store import Store
with Store({str(home)!r}) as store:
    gallery = store.galleries.get("default")
    keys = store.subjects.roster(gallery).keys
    store.templates.read(gallery, gallery.models[0], keys)
    assert "pyarrow" not in sys.modules
    store.walks.read(keys)
    store.history.audit("identify", "OK", actor="local", call_id=None)
assert not {{"alembic", "duckdb", "pandas"}} & sys.modules.keys()
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_everything_is_private_to_its_owner(home):
    home.mkdir(mode=0o755)
    with Store(home) as store:
        enrol(store, "ann")
        modes = {stat.S_IMODE(path.stat().st_mode) for path in [home, *home.rglob("*")]}
    assert modes == {0o700, 0o600}


@pytest.mark.parametrize("lost", ["catalog.sqlite", "lake"])
def test_a_catalog_and_a_lake_that_do_not_belong_together_are_refused(home, lost):
    with Store(home) as store:
        enrol(store, "ann")
    shutil.move(home / lost, home.parent)
    with pytest.raises(StoreError, match="does not belong"):
        Store(home)


def test_nothing_is_written_or_written_off_while_the_lake_is_unmounted(store, home):
    enrol(store, "ann", "bob")
    (home / "lake").rename(home / "away")
    (home / "lake").mkdir()
    with pytest.raises(StoreError, match="does not belong"):
        enrol(store, "cy")
    with pytest.raises(StoreError, match="erasure is recorded"):
        erase(store, "ann")
    (home / "away").replace(home / "lake")
    store.finish_erasure()
    assert (names(store), store.check().problems) == (["bob"], ())
    assert_whole(store, "bob")


def test_a_lost_marker_is_written_again(embedded, home):
    enrol(embedded, "ann")
    (home / "lake/_store.json").unlink()
    with pytest.raises(StoreError):
        embedded.ping()
    Store(home).close()
    embedded.ping()


@pytest.mark.parametrize(
    ("setting", "code"),
    [
        ({"catalog_url": "mysql://me:hunter2@127.0.0.1/x"}, "INVALID_SETTING"),
        ({"catalog_url": "hunter2"}, "INVALID_SETTING"),
        ({"catalog_url": "postgresql://me:x@hunter2@127.0.0.1/x"}, "INVALID_SETTING"),
        ({"lake_url": "s3://me:hunter2/lake"}, "INVALID_SETTING"),
        ({"lake_url": "ftp://me:hunter2@127.0.0.1/x"}, "INVALID_SETTING"),
        ({"lake_url": "s3://me:hunter2@"}, "INVALID_SETTING"),
    ],
)
def test_a_wrong_address_is_explained_without_its_secret(home, setting, code):
    with pytest.raises(GaitprintError) as raised:
        Store(home, **setting)
    assert (raised.value.code, "hunter2" in raised.value.message) == (code, False)


def test_a_home_that_is_no_store_is_explained(home):
    home.write_text("a file")
    with pytest.raises(StoreError, match="check the path"):
        Store(home)
    home.unlink()
    home.mkdir()
    (home / "catalog.sqlite").write_text("not a database" * 100)
    with pytest.raises(StoreError, match="is damaged"):
        Store(home)


def test_postgres_frees_the_lock_of_a_vanished_writer_within_a_minute(home, catalog_url):
    with Store(home, catalog_url=catalog_url) as store:
        idle_s, interval_s, count = (
            int(store._backend.catalog.rows(sa.text(f"SHOW tcp_keepalives_{name}"))[0][0])
            for name in ("idle", "interval", "count")
        )
    assert idle_s + interval_s * count == 60


def test_the_store_outlasts_a_restart_of_postgres(home, catalog_url, postgres):
    with Store(home, catalog_url=catalog_url) as store:
        enrol(store, "ann")
        postgres.stop()
        try:
            with pytest.raises(UnavailableError, match="cannot reach the catalog") as raised:
                store.ping()
            store.history.audit("identify", "UNAVAILABLE", actor="local", call_id=None, wait=True)
        finally:
            postgres.start()
        assert postgres.password not in raised.value.message
        assert names(store) == ["ann"]
        store.history.flush()
        assert store.sql("SELECT outcome FROM audit").rows == (("UNAVAILABLE",),)
