import random
import shutil
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psycopg
import pytest
import sqlalchemy as sa

from gaitprint import Consent
from gaitprint._store import NewWalk, Request, Store
from gaitprint._store.catalog import database, schema
from gaitprint._store.errors import store_full
from gaitprint._store.maintenance import purge
from gaitprint.plugin import StateError, StoreError
from tests.store import people
from tests.store.people import (
    assert_whole,
    draft,
    enrol,
    erase,
    holding,
    kept_samples,
    lake_files,
    names,
    plan,
)

NAME = "Zoë Quillfeather"


def live_a_little(store, home):
    """Leave traces of one person wherever the store can hold them, and return the traces."""
    enrol(store, "ann")
    consent = Consent(reference="consent-form-8841")
    request = Request(f"enrol {NAME}", NAME)
    gallery = enrol(store, NAME, attributes={"badge": "old-7731"}, consent=consent, request=request)
    enrol(store, "bob")
    store.compact()
    person = people.add_walk(store, NAME, 1)
    person = store.subjects.update(gallery, person, attributes={"badge": "new-9942"})
    found = people.identify(store, gallery, person)
    probe = NewWalk("goniometer", people.walk(NAME, 2))
    store.walks.keep_probes(gallery, [probe], identification_id=found, subject=person)
    store.probe_digests.add(person.key, b"digest-5512", request_id="door-request-77")
    ((digest_key,),) = store._backend.catalog.rows(sa.select(schema.digest_keys.c.body))
    assert not holding(home, {"digest": b"digest-5512", "request": b"door-request-77"})
    vector = people.templates(NAME, 1)["vector"]
    store.derived.put(gallery, "matcher", vector)
    store.derived.put(store.galleries.create("guests", (), cohort="default"), "matcher", vector)
    for path in lake_files(home, "templates"):
        shutil.copy(path, path.with_name(f"orphan-{path.name}"))
        shutil.copy(path, path.with_name(f".{path.name}.partial"))
    return {
        "name": NAME.encode(),
        "old attribute": b"old-7731",
        "attribute": b"new-9942",
        "consent": b"consent-form-8841",
        "digest key": digest_key,
        "vector": vector["vector"].tobytes(),
        "centres": people.templates(NAME, 1)["rules"]["centres"].tobytes(),
    }


def test_no_byte_of_a_person_outlasts_erasure(store, home, settings):
    traces = live_a_little(store, home)
    assert holding(home, traces) == ({"vector", "centres"} if settings else traces.keys())
    assert len(kept_samples(home)) == 5
    erase(store, NAME)
    assert holding(home, traces) == set()
    assert kept_samples(home) == {people.walk(name).samples[0, 0] for name in ("ann", "bob")}
    assert_whole(store, "ann")
    assert_whole(store, "bob")
    assert store.check().problems == ()


def test_postgres_keeps_no_byte_in_its_tables(home, catalog_url, postgres, monkeypatch):
    with Store(home, catalog_url=catalog_url) as store, psycopg.connect(catalog_url) as other:
        traces = live_a_little(store, home)
        other.execute("ANALYZE")  # as autovacuum does
        other.commit()
        postgres.execute("CHECKPOINT")
        other.isolation_level = psycopg.IsolationLevel.REPEATABLE_READ
        query = "SELECT oid FROM pg_database WHERE datname = current_database()"
        folder = postgres.data / "base" / str(other.execute(query).fetchone()[0])
        with monkeypatch.context() as patch:
            patch.setattr(database, "_PATIENCE_S", 0)
            with pytest.raises(StoreError, match="erasure is recorded"):
                erase(store, NAME)
        assert {"name", "attribute", "digest key"} <= holding(folder, traces)

        other.rollback()
        store.maintain()
        assert holding(folder, traces) == set()


def test_others_are_found_throughout_erasures(store):
    gallery = enrol(store, "ann", *"uvwxyz")
    with ThreadPoolExecutor() as pool:
        erasing = pool.submit(lambda: [erase(store, name) for name in "uvwxyz"])
        while not erasing.done():
            assert_whole(store, "ann")
            store.history.audit("verify", "OK", actor="local", call_id=None, gallery_id=gallery.id)
        erasing.result()


def test_no_name_lingers_in_the_pages_of_a_busy_catalog(embedded, home):
    chance = random.Random(1)
    everyone = [f"person-{number:04}-" for number in range(600)]
    drafts = [
        draft(
            name, walks=(), templates=None, attributes={"note": name * chance.choice([1, 9, 400])}
        )
        for name in everyone
    ]
    embedded.subjects.save(plan(embedded), drafts)
    gallery = embedded.galleries.get("default")
    for name in chance.sample(everyone, 40):
        subject = embedded.subjects.get(gallery, name)
        embedded.subjects.update(gallery, subject, attributes={"note": name * chance.randrange(60)})
    erased = chance.sample(everyone, 40)
    for name in erased:
        erase(embedded, name)
    assert holding(home, {name: name.encode() for name in everyone}) == {*everyone} - {*erased}


def test_an_interrupted_erasure_is_finished_at_the_next_opening(home, monkeypatch):
    def fail(backend):
        raise store_full()

    with Store(home) as store, monkeypatch.context() as patch:
        traces = live_a_little(store, home)
        patch.setattr(purge, "rewrite_stale_files", fail)
        with pytest.raises(StoreError, match="erasure is recorded"):
            erase(store, NAME)
        assert names(store) == ["ann", "bob"]
        assert "ERASURE_UNFINISHED" in [problem.code for problem in store.check().problems]
        assert "vector" in holding(home, traces)
    with Store(home):
        assert holding(home, traces) == set()


def test_erasure_reaches_into_a_damaged_file(embedded, home):
    enrol(embedded, "ann", "bob")
    for path in lake_files(home, "templates"):
        path.write_bytes(path.read_bytes()[:-20])
    erase(embedded, "ann")
    assert holding(home, {"ann": people.templates("ann")["vector"]["vector"].tobytes()}) == set()
    assert_whole(embedded, "bob")


def test_erasure_rewrites_only_the_files_that_hold_the_person(store, home):
    enrol(store, "ann", "bob")
    others = set(lake_files(home))
    enrol(store, "cy", "dee")
    theirs = set(lake_files(home)) - others
    erase(store, "cy")
    assert others < set(lake_files(home))
    assert theirs.isdisjoint(lake_files(home))


def test_derived_data_goes_unless_spared_and_cannot_come_back(store):
    before = enrol(store, "ann", "bob")
    guests = store.galleries.create("guests", (), cohort="default")
    arrays = {"mean": np.ones(3)}
    for name in ("matcher", "index"):
        store.derived.put(before, name, arrays)
    erase(store, "ann", spare=["index"])
    assert store.derived.names(before) == {"index"}
    assert not store.derived.put(before, "matcher", arrays)
    assert not store.derived.put(guests, "matcher", arrays)
    assert store.derived.put(store.galleries.get("default"), "matcher", arrays)


def test_a_removed_walk_is_erased(store, home):
    gallery = enrol(store, "ann")
    ann = people.add_walk(store, "ann", 1)
    store.compact()
    store.subjects.remove_walk(gallery, ann, ann.walks[1].id, people.templates("ann"))
    assert kept_samples(home) == {people.walk("ann").samples[0, 0]}
    assert store.galleries.get("default").walk_count == 1
    assert_whole(store, "ann")


def test_deleting_a_gallery_erases_its_subjects(store, home):
    traces = live_a_little(store, home)
    gallery = store.galleries.get("default")
    with pytest.raises(StateError, match="calibrates 'guests'"):
        store.galleries.delete(gallery, force=True)
    store.galleries.set_cohort(store.galleries.get("guests"), None)
    with pytest.raises(StateError, match="has 3 subjects"):
        store.galleries.delete(gallery)
    store.galleries.delete(gallery, force=True)
    assert (holding(home, traces), kept_samples(home)) == (set(), set())
    assert [gallery.name for gallery in store.galleries.list()] == ["guests"]
