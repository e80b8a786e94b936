"""Other users of the database, and a network that fails."""

import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from datetime import timedelta
from pathlib import Path

import psycopg
import pytest

from gaitprint._store import Store
from gaitprint._store.catalog import database, schema
from gaitprint._store.catalog.postgres import PostgresCatalog
from gaitprint._store.repositories import history
from gaitprint.plugin import StoreError
from tests.services import postgres_programs
from tests.store import people
from tests.store.people import enrol, erase, holding, lake_files

NAME = "Zoë Quillfeather"


def test_a_write_transaction_in_another_database_does_not_hold_up_erasure(
    home, catalog_url, postgres
):
    with Store(home, catalog_url=catalog_url) as store:
        enrol(store, "ann", NAME)
        postgres.execute("CHECKPOINT")
        with psycopg.connect(postgres.url("postgres")) as other:
            other.execute("CREATE TEMP TABLE unrelated AS SELECT 1")
            folder, traces = postgres.database_folder(catalog_url), {"name": NAME.encode()}
            assert holding(folder, traces)
            erase(store, NAME)
            assert not holding(folder, traces)


def test_a_writer_elsewhere_is_named_if_queries_here_keep_the_rows_for_it(
    home, catalog_url, postgres, monkeypatch
):
    def rewrite_during_a_query(catalog, moment):
        with psycopg.connect(catalog_url) as search:
            search.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ; SELECT 1")
            return rewrite(catalog, moment)

    rewrite = PostgresCatalog._rewrite
    monkeypatch.setattr(PostgresCatalog, "_rewrite", rewrite_during_a_query)
    monkeypatch.setattr(database, "_PATIENCE_S", 0)
    with (
        Store(home, catalog_url=catalog_url) as store,
        psycopg.connect(postgres.url("postgres")) as other,
    ):
        enrol(store, NAME)
        other.execute("CREATE TEMP TABLE unrelated AS SELECT 1")
        with pytest.raises(
            StoreError, match=rf"process {other.info.backend_pid} .*database postgres"
        ):
            erase(store, NAME)


@pytest.fixture
def block(home, settings, store):
    """Leaves a transaction open on the catalog, and returns how an error should name it."""
    if settings:
        other = psycopg.connect(settings["catalog_url"], application_name="forgotten shell")
        other.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
        name = rf"process {other.info.backend_pid} \(user tester, application 'forgotten shell'"
    else:
        other, name = sqlite3.connect(home / "catalog.sqlite"), "keeps a transaction open on"
        other.execute("BEGIN")

    def blocked():
        other.execute("SELECT * FROM state").fetchall()
        return name, other.rollback

    with closing(other):
        yield blocked


def test_a_blocked_erasure_names_the_cause_and_holds_up_nothing_else(
    store, home, settings, block, monkeypatch
):
    people.identify(store, enrol(store, "ann", NAME))
    store.history.flush()
    name, release = block()
    monkeypatch.setattr(database, "_PATIENCE_S", 0)
    with pytest.raises(StoreError, match=name):
        erase(store, NAME)

    def scrub_at_once(catalog, *, wait):
        assert not wait
        scrub(catalog, wait=wait)

    scrub = type(store._backend.catalog).scrub
    monkeypatch.setattr(type(store._backend.catalog), "scrub", scrub_at_once)
    monkeypatch.setattr(history, "now", lambda: schema.now() + timedelta(days=100))
    with Store(home, **settings) as reopened:
        reopened.maintain()
    assert lake_files(home, "identifications") == []
    assert people.codes(store.check().problems) == ["ERASURE_UNFINISHED"]
    release()
    store.maintain()
    assert store.check().problems == ()


def test_one_failing_step_of_upkeep_does_not_stop_the_rest(embedded, monkeypatch):
    enrol(embedded, "ann")
    enrol(embedded, "bob")
    monkeypatch.setattr(embedded.history, "flush", lambda **_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        embedded.compact()
    assert embedded.check().files == 3


@pytest.mark.slow
def test_a_call_fails_within_a_minute_when_packets_to_postgres_are_dropped():
    # The server, its client and the rule that drops packets exist only in this namespace.
    own_user = [] if os.geteuid() == 0 else ["--map-current-user", "--keep-caps"]
    isolated = ["unshare", "--net", *own_user]
    trial = [*isolated, "tc", "qdisc", "add", "dev", "lo", "root", "pfifo", "limit", "0"]
    if not (postgres_programs() and shutil.which("unshare")) or subprocess.run(trial).returncode:
        pytest.skip("this needs PostgreSQL, tc, and the right to make a network namespace")
    scenario = [sys.executable, "-m", "tests.store.dropped_packets"]
    subprocess.run([*isolated, *scenario], check=True, cwd=Path(__file__).parents[2])
