"""A restore repeats the erasures and revocations that came after its backup."""

import shutil
from datetime import timedelta

import pytest

from gaitprint._store import Request, Store
from gaitprint._store.backend import Backend
from gaitprint._store.catalog.schema import now
from gaitprint._store.errors import store_full
from gaitprint._store.maintenance import purge
from gaitprint._store.records import Erased
from gaitprint._store.repositories import erasure_record
from gaitprint.plugin import InputError, StoreError
from tests.store import people
from tests.store.people import enrol, erase, holding, kept_samples, names

NAME = "Zoë Quillfeather"
TRACES = {"name": NAME.encode(), "vector": people.templates(NAME)["vector"]["vector"].tobytes()}


@pytest.fixture
def backup(tmp_path):
    return tmp_path / "backup"


def merge(store, name, into):
    gallery = store.galleries.get("default")
    one, other = (store.subjects.get(gallery, n) for n in (name, into))
    store.subjects.merge(gallery, one, other, people.templates(into), attributes={}, consent=None)


def remove_walk(store, name, index):
    gallery = store.galleries.get("default")
    subject = store.subjects.get(gallery, name)
    store.subjects.remove_walk(gallery, subject, subject.walks[index].id, people.templates(name))


def test_every_kind_of_erasure_is_repeated(store, backup, home):
    enrol(store, "ann", "bob", NAME)
    ann = people.add_walk(store, "ann", 1)
    cohort = enrol(store, "gus", "hal", gallery="cohort")
    store.galleries.set_cohort(store.galleries.get("default"), "cohort")
    store.backup(backup)
    erase(store, NAME)
    remove_walk(store, "ann", 1)
    store.galleries.set_cohort(store.galleries.get("default"), None)
    store.galleries.delete(cohort, force=True)

    done = store.restore(backup, replace=True)
    assert (done.erased, done.warnings) == (Erased(galleries=1, subjects=3, walks=1), ())
    (gallery,) = store.galleries.list()
    assert (names(store), done.subjects, gallery.walk_count) == (["ann", "bob"], 2, 2)
    assert store.templates.lacking(gallery, people.MODELS).tolist() == [ann.key]
    assert kept_samples(home) == {people.walk(name).samples[0, 0] for name in ("ann", "bob")}
    assert not holding(home, TRACES)


def test_an_erasure_is_recorded_even_if_it_could_not_finish(embedded, backup, monkeypatch):
    def fail(*_):
        raise store_full()

    enrol(embedded, "ann", NAME)
    embedded.backup(backup)
    with monkeypatch.context() as patch:
        patch.setattr(purge, "rewrite_stale_files", fail)
        patch.setattr(erasure_record, "write_copy", fail)
        with pytest.raises(StoreError, match="erasure is recorded"):
            erase(embedded, NAME, request=Request("r"))
    embedded.restore(backup, replace=True)
    assert names(embedded) == ["ann"]


def test_erasing_a_subject_reaches_those_who_were_merged_into_them(embedded, backup):
    enrol(embedded, "a", "b", "c", "kept", "undone")
    embedded.backup(backup)
    merge(embedded, "a", "b")
    merge(embedded, "b", "c")
    merge(embedded, "undone", "kept")
    erase(embedded, "c")
    embedded.restore(backup, replace=True)
    assert names(embedded) == ["kept", "undone"]
    erase(embedded, "kept")
    embedded.restore(backup, replace=True)
    assert names(embedded) == ["undone"]


def test_a_revival_stands_until_the_next_erasure(embedded, backup, tmp_path, monkeypatch):
    enrol(embedded, "ann", NAME)
    embedded.backup(backup)
    erase(embedded, NAME)
    embedded.backup(tmp_path / "without")
    monkeypatch.setattr(erasure_record, "now", lambda: now() - timedelta(days=1))
    assert embedded.restore(backup, replace=True, revive_erased=True).erased.subjects == 1
    people.assert_whole(embedded, NAME)
    embedded.restore(tmp_path / "without", replace=True)
    embedded.restore(backup, replace=True)
    assert names(embedded) == ["ann", NAME]
    erase(embedded, NAME)
    embedded.restore(backup, replace=True)
    assert names(embedded) == ["ann"]


@pytest.mark.parametrize("way", ["setting", "folder", "lake", "later backup", "none"])
def test_a_record_kept_apart_serves_a_restore_into_an_empty_folder(home, backup, tmp_path, way):
    apart, new = tmp_path / "apart", tmp_path / "new"
    with Store(home, erasure_record_url=str(apart)) as store:
        enrol(store, "ann", NAME)
        secret = store.tokens.create("door", ["identify"])
        store.backup(backup)
        erase(store, NAME)
        store.tokens.revoke("door")
        store.backup(tmp_path / "later")
    assert not holding(apart, TRACES)
    given = {"folder": apart, "lake": home / "lake/erasures", "later backup": tmp_path / "later"}
    setting = apart if way == "setting" else tmp_path / "unused"
    with Store(new, erasure_record_url=str(setting)) as store:
        store.maintain()
        done = store.restore(backup, erasures=given.get(way))
        if way == "none":
            assert (names(store), "no record" in done.warnings[0]) == (["ann", NAME], True)
            done = store.restore(backup, replace=True, erasures=apart)
        assert (done.erased, done.warnings) == (Erased(subjects=1, tokens=1), ())
        assert (names(store), store.tokens.find(secret)) == (["ann"], None)
    assert not holding(new, TRACES)


def test_a_copy_spans_files_and_is_written_again_if_lost(home, tmp_path, monkeypatch):
    monkeypatch.setattr(erasure_record, "_ENTRIES_PER_FILE", 3)
    with Store(home) as store:
        enrol(store, *"abcd")
        for name in "abcd":
            erase(store, name)
    assert len(entries := erasure_record.read_folder(home)) == 8
    shutil.rmtree(home / "lake/erasures")
    with Store(home, erasure_record_url=str(tmp_path / "apart")) as store:
        store.maintain()
    for folder in (home, tmp_path / "apart"):
        assert sorted(erasure_record.read_folder(folder)) == sorted(entries)


def test_an_erasure_removes_its_bytes_but_fails_while_its_record_cannot_be_copied(home, tmp_path):
    (apart := tmp_path / "apart").write_text("a file")
    with Store(home, erasure_record_url=str(apart)) as store:
        enrol(store, NAME)
        with pytest.raises(StoreError, match="not copied to erasure_record_url"):
            erase(store, NAME)
        assert not holding(home, TRACES)
        apart.unlink()
        store.finish_erasure()
    assert len(erasure_record.read_folder(apart)) == 2


@pytest.mark.parametrize("content", [None, b"nonsense", b"null", b'{"id": "s1"}', b"\xff"])
def test_what_is_no_record_is_refused(embedded, backup, tmp_path, content):
    enrol(embedded, "ann")
    embedded.backup(backup)
    if content:
        (tmp_path / "record.jsonl").write_bytes(content)
    with pytest.raises(InputError) as raised:
        embedded.restore(backup, replace=True, erasures=tmp_path)
    assert raised.value.code == "NOT_AN_ERASURE_RECORD"


def test_a_killed_restore_leaves_nothing_of_an_erased_person(embedded, backup, home, monkeypatch):
    enrol(embedded, "ann", NAME)
    embedded.backup(backup)
    erase(embedded, NAME)
    with monkeypatch.context() as patch:
        patch.setattr(Backend, "_discard", lambda *_: None)  # a killed process tidies nothing
        patch.setattr(erasure_record, "merge", lambda *_: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            embedded.restore(backup, replace=True)
    assert holding(home, TRACES)
    embedded.maintain()
    assert (holding(home, TRACES), embedded.check().problems) == (set(), ())


def test_a_record_kept_apart_shows_that_the_whole_store_has_gone_back(home, tmp_path):
    apart = {"erasure_record_url": str(tmp_path / "apart")}
    with Store(home, **apart) as store:
        enrol(store, "ann", NAME)
    snapshot = shutil.copytree(home, tmp_path / "snapshot")
    with Store(home, **apart) as store:
        erase(store, NAME)
    with Store(snapshot, **apart) as store:
        store.maintain()
        assert people.codes(store.check().problems) == ["ERASURE_UNDONE"]
        store.repair()
        assert (names(store), store.check().problems) == (["ann"], ())
    assert not holding(snapshot, TRACES)
