"""A catalog or a lake that has been replaced by an older copy."""

import shutil
from datetime import timedelta

import pytest

from gaitprint._store import Store
from gaitprint._store.backend import Backend
from gaitprint._store.catalog.schema import now
from gaitprint._store.maintenance import orphans
from gaitprint._store.repositories import tokens
from gaitprint.plugin import StoreError
from tests.services import dump_catalog
from tests.store import people
from tests.store.people import codes, enrol, erase, holding, kept_samples, lake_files, names


def samples(*walks):
    return {people.walk(*walk).samples[0, 0] for walk in walks}


def walks_by_name(store, gallery="default"):
    everyone = store.subjects.page(store.galleries.get(gallery), limit=99)
    kept = store.walks.read([subject.key for subject in everyone])
    return {s.name: {walk.samples[0, 0] for walk in kept[s.key].values()} for s in everyone}


def vector(name):
    return {name: people.templates(name)["vector"]["vector"].tobytes()}


@pytest.fixture
def dump(request, home, settings, tmp_path):
    """Dumps the catalog with the database's own tools, and returns what puts the dump back."""
    url = settings.get("catalog_url")
    postgres = url and request.getfixturevalue("postgres")
    return lambda: dump_catalog(tmp_path / "dump", home, postgres, url)


@pytest.mark.parametrize("compacted", [False, True])
def test_an_older_catalog_stops_writes_and_a_repair_recovers_every_walk(
    store, dump, home, compacted
):
    enrol(store, "ann")
    enrol(store, "bob")
    go_back = dump()
    cy = store.subjects.get(latest := enrol(store, "cy"), "cy")
    people.add_walk(store, "ann", 1)
    if compacted:
        store.compact()
    go_back()

    before = lake_files(home)
    for call in (store.ping, store.compact, lambda: erase(store, "bob"), lambda: enrol(store, "x")):
        with pytest.raises(StoreError, match="check --repair") as raised:
            call()
        assert raised.value.code == "CATALOG_BEHIND"
    store.maintain()
    problems = store.check().problems
    assert (problems[0].code, any(p.harmless for p in problems)) == ("CATALOG_BEHIND", False)
    assert lake_files(home) == before

    assert "WALKS_LOST" not in codes(store.repair())
    store.ping()
    assert walks_by_name(store) == {
        "ann": samples(["ann"], ["ann", 1]),
        "bob": samples(["bob"]),
        f"recovered-{cy.id}": samples(["cy"]),
    }
    gallery = store.galleries.get("default")
    assert (gallery.subject_count, gallery.walk_count) == (3, 4)
    assert gallery.erasures > latest.revision
    assert codes(store.check().problems) == ["TEMPLATES_MISSING"]
    erase(store, "bob")
    assert kept_samples(home) == samples(["ann"], ["ann", 1], ["cy"])


def test_a_repair_repeats_the_erasures_that_an_older_catalog_forgot(store, dump, home):
    enrol(store, "ann", "Zoë Quill")
    enrol(store, "gus", gallery="guests")
    secret = store.tokens.create("door", ["identify"])
    leaked = store.tokens.create("leaked", ["admin"])
    go_back = dump()
    erase(store, "Zoë Quill")
    store.galleries.delete(store.galleries.get("guests"), force=True)
    store.tokens.revoke("door")
    new = enrol(store, "dee", gallery="new")
    store.history.audit("later", "OK", actor="local", call_id=None)
    store.compact()
    go_back()
    store.tokens.revoke("leaked")

    done = store.repair(lambda walk: (walk.channels, people.MODELS))
    assert done[1].message == "erased or revoked again: 1 gallery, 2 subjects, 1 token"
    assert (store.tokens.find(secret), store.tokens.find(leaked)) == (None, None)
    assert walks_by_name(store) == {"ann": samples(["ann"])}
    _, recovered = store.galleries.list()
    assert (recovered.name, recovered.models) == (f"recovered-{new.id}", people.MODELS)
    assert list(walks_by_name(store, recovered.name).values()) == [samples(["dee"])]
    assert store.sql("SELECT action FROM audit").rows == (("later",),)
    assert not holding(home, {"name": "Zoë Quill".encode()} | vector("Zoë Quill"))


def test_a_token_that_an_older_catalog_revives_is_revoked_without_a_repair(store, dump, caplog):
    secret = store.tokens.create("door", ["identify"])
    go_back = dump()
    store.tokens.revoke("door")
    go_back()
    assert store.tokens.find(secret) is None
    store.maintain()
    store.maintain()
    assert caplog.text.count("older than its lake") == 1
    with pytest.raises(StoreError, match="older than its lake"):
        store.ping()


@pytest.mark.parametrize("is_busy", [True, False])
def test_another_server_refuses_a_revived_token_at_once(
    store, dump, home, settings, monkeypatch, is_busy
):
    monkeypatch.setattr(tokens, "_TRUST_COUNTER_S", 600 if is_busy else 0)
    lost, kept = (store.tokens.create(name, ["identify"]) for name in ("lost", "kept"))
    go_back = dump()
    with Store(home, **settings) as server:
        assert server.tokens.find(lost)
        store.tokens.revoke("lost")
        if is_busy:
            assert server.tokens.find(kept)
        go_back()
        assert server.tokens.find(lost) is None
        assert server.tokens.find(kept)


def test_a_repair_keeps_each_row_of_the_audit_log_once(embedded, home, tmp_path):
    def audit(action):
        embedded.history.audit(action, "OK", actor="local", call_id=None)
        embedded.compact()

    audit("before")
    go_back = dump_catalog(tmp_path / "dump", home)
    audit("after")
    go_back()
    embedded.repair()
    assert embedded.sql("SELECT action FROM audit ORDER BY time").rows == (("before",), ("after",))


def test_a_restore_is_another_way_out_and_keeps_the_erasures(store, dump, tmp_path):
    enrol(store, "ann", "bob")
    store.backup(tmp_path / "backup")
    go_back = dump()
    erase(store, "bob")
    go_back()
    with pytest.raises(StoreError, match="older than its lake"):
        store.backup(tmp_path / "another")
    store.restore(tmp_path / "backup", replace=True)
    assert (names(store), store.check().problems) == (["ann"], ())


def test_an_older_lake_stops_writes_and_a_repair_keeps_what_it_has(store, home, tmp_path):
    enrol(store, "ann", "bob")
    shutil.copytree(home / "lake", tmp_path / "old")
    enrol(store, "cy")
    erase(store, "bob")
    store.compact()
    shutil.rmtree(home / "lake")
    shutil.copytree(tmp_path / "old", home / "lake")

    for call in (store.ping, store.compact, lambda: erase(store, "ann")):
        with pytest.raises(StoreError, match="older than its catalog"):
            call()
    (lost,) = [problem for problem in store.repair() if problem.code == "WALKS_LOST"]
    assert "'cy'" in lost.message
    assert walks_by_name(store) == {"ann": samples(["ann"]), "cy": set()}
    assert (kept_samples(home), holding(home, vector("bob"))) == (samples(["ann"]), set())
    store.ping()


def test_a_crash_before_the_marker_advances_is_no_fault(embedded, monkeypatch):
    enrol(embedded, "ann")
    with monkeypatch.context() as patch:
        patch.setattr(Backend, "_advance_marker", lambda *_: None)
        enrol(embedded, "bob")
    embedded.ping()
    enrol(embedded, "cy")
    assert embedded.check().problems == ()


def test_nothing_is_swept_while_a_listed_file_is_missing(embedded, home):
    enrol(embedded, "ann", "Zoë Quill")
    (path,) = lake_files(home, "walks")
    misplaced = path.rename(path.with_name("misplaced.parquet"))
    with pytest.raises(StoreError, match="none is removed"):
        embedded.compact()
    with pytest.raises(StoreError, match=r"erasure is recorded.*check --repair"):
        erase(embedded, "Zoë Quill")
    embedded.maintain()
    assert misplaced.exists()
    assert not holding(home, {"name": "Zoë Quill".encode()})

    embedded.repair()
    people.assert_whole(embedded, "ann")
    assert (kept_samples(home), embedded.check().problems) == (samples(["ann"]), ())


def stray_copy(home, gallery):
    (path,) = lake_files(home, f"walks/gallery={gallery.id}")
    return shutil.copy(path, path.with_name("stray.parquet"))


def test_an_orphan_is_set_aside_for_a_week(embedded, home, monkeypatch):
    content = stray_copy(home, enrol(embedded, "ann")).read_bytes()
    embedded.compact()
    assert [path.read_bytes() for path in lake_files(home, "quarantine")] == [content]
    assert embedded.check().problems == ()
    for days, left in [(6, 1), (8, 0)]:
        monkeypatch.setattr(orphans, "now", lambda days=days: now() + timedelta(days=days))
        embedded.maintain()
        assert len(lake_files(home, "quarantine")) == left


def test_a_repair_takes_a_missing_walk_from_the_quarantine(embedded, home):
    stray_copy(home, enrol(embedded, "ann"))
    embedded.compact()
    lake_files(home, "walks")[0].unlink()
    assert codes(embedded.repair()) == ["FILE_MISSING", "WALKS_RECOVERED"]
    people.assert_whole(embedded, "ann")


def test_an_erasure_reaches_the_quarantine_but_spares_other_galleries(embedded, home):
    stray_copy(home, enrol(embedded, "ann"))
    embedded.compact()
    stray_copy(home, enrol(embedded, "gus", gallery="guests"))
    erase(embedded, "ann")
    assert kept_samples(home) == samples(["gus"])
    assert len(lake_files(home, "quarantine")) == 1


def test_what_an_interrupted_enrolment_left_is_not_recovered(embedded, home, tmp_path):
    gallery = enrol(embedded, "ann")
    with Store(tmp_path / "other") as other:
        enrol(other, "bob")
    shutil.copy(
        lake_files(tmp_path / "other", "walks")[0], home / f"lake/walks/gallery={gallery.id}"
    )
    lake_files(home, "templates")[0].unlink()
    embedded.repair()
    assert names(embedded) == ["ann"]


def test_an_older_catalog_is_noticed_and_repaired_on_s3(home, s3_settings, tmp_path):
    with Store(home, **s3_settings) as store:
        enrol(store, "ann")
    shutil.copy(home / "catalog.sqlite", tmp_path)
    with Store(home, **s3_settings) as store:
        enrol(store, "bob")
    shutil.copy(tmp_path / "catalog.sqlite", home)
    with Store(home, **s3_settings) as store:
        assert "SUBJECT_RECOVERED" in codes(store.repair())
        assert list(walks_by_name(store).values()) == [samples(["ann"]), samples(["bob"])]
        assert len(store._backend.lake.paths("quarantine")) == 3
        erase(store, "ann")
        assert store._backend.lake.paths("quarantine") == []
