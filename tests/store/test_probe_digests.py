from datetime import timedelta

import pytest
import sqlalchemy as sa

from gaitprint._store import Store
from gaitprint._store.catalog import schema
from gaitprint._store.repositories import history
from gaitprint._store.repositories.probe_digests import MAX_PER_SUBJECT
from tests.store import people
from tests.store.people import enrol, erase


def digests(store, subject):
    return [entry.digest for entry in store.probe_digests.read([subject.key])[subject.key]]


def stored(store):
    return len(store._backend.catalog.rows(sa.select(schema.probe_digests)))


def two_people(store):
    return store.subjects.page(enrol(store, "ann", "bob"), limit=2)


def test_another_server_reads_a_subjects_latest_digests(store, home, settings):
    ann, bob = two_people(store)
    store.probe_digests.add(bob.key, b"", request_id="réq")
    for number in range(MAX_PER_SUBJECT + 10):
        store.probe_digests.add(ann.key, bytes([number]) * 3000)
    with Store(home, **settings) as other:
        assert digests(other, ann) == [bytes([n + 10]) * 3000 for n in range(MAX_PER_SUBJECT)]
        found = other.probe_digests.read([bob.key, 10**9])
    assert [(entry.digest, entry.request_id) for entry in found[bob.key]] == [(b"", "réq")]
    assert (found[10**9], stored(store)) == ((), MAX_PER_SUBJECT + 3)
    with pytest.raises(ValueError, match="bytes"):
        store.probe_digests.add(ann.key, bytes(10**6))


def test_adding_does_not_wait_for_a_writer_and_is_seen_at_once(store, home, settings):
    ann, _ = two_people(store)
    with Store(home, **settings) as other, store._backend.write():
        other.probe_digests.add(ann.key, b"one")
        assert (digests(other, ann), digests(store, ann)) == ([b"one"], [])
    assert digests(store, ann) == [b"one"]


def test_digests_follow_a_merge_and_a_backup_and_end_with_an_erasure(store, tmp_path):
    ann, bob = two_people(store)
    for subject, digest in [(ann, b"1"), (bob, b"2"), (ann, b"3")]:
        store.probe_digests.add(subject.key, digest)
    gallery, templates = store.galleries.get("default"), people.templates("ann")
    store.subjects.merge(gallery, bob, ann, templates, attributes={}, consent=None)
    store.backup(tmp_path / "backup")
    store.probe_digests.add(ann.key, b"lost")
    store.restore(tmp_path / "backup", replace=True)
    store.probe_digests.add(ann.key, b"4")
    assert (digests(store, ann), digests(store, bob)) == ([b"1", b"2", b"3", b"4"], [])
    erase(store, "ann")
    store.probe_digests.add(ann.key, b"too late")
    assert stored(store) == 0


def test_digests_expire_with_results(embedded, home, monkeypatch):
    ann, _ = two_people(embedded)
    with Store(home, results_retention_days=0) as forgetful:
        forgetful.probe_digests.add(ann.key, b"never")
    embedded.probe_digests.add(ann.key, b"old")
    assert stored(embedded) == 1
    monkeypatch.setattr(history, "now", lambda: schema.now() + timedelta(days=91))
    assert digests(embedded, ann) == []
    embedded.maintain()
    assert stored(embedded) == 0
