import time
from contextlib import suppress
from datetime import timedelta
from unittest.mock import Mock

import pandas as pd
import pytest

from gaitprint._store import DamagedFileError, NewWalk, Request, Store
from gaitprint._store.backend import Backend, Transaction
from gaitprint._store.catalog.schema import now
from gaitprint._store.maintenance import compact
from gaitprint._store.repositories import history, requests
from gaitprint._store.repositories import walks as walk_repository
from tests.store import people
from tests.store.people import MODELS, assert_whole, codes, enrol, lake_files


def travel(monkeypatch, days):
    for module in (history, requests, walk_repository):
        monkeypatch.setattr(module, "now", lambda: now() + timedelta(days=days))


def search(store, gallery, subject):
    found = people.identify(store, gallery, subject)
    probe = NewWalk("goniometer", people.walk("probe"))
    store.walks.keep_probes(gallery, [probe], identification_id=found, subject=None)
    store.history.audit("identify", "OK", actor="local", call_id=None, gallery_id=gallery.id)


def test_compaction_merges_small_files_and_changes_nothing_else(store, home):
    for name in ("ann", "bob", "cy"):
        gallery = enrol(store, name)
    before = store.subjects.page(gallery, limit=9)
    compaction = store.compact()
    assert (compaction.files_before, compaction.files_after, len(lake_files(home))) == (9, 3, 3)
    assert (store.galleries.get("default"), store.subjects.page(gallery, limit=9)) == (
        gallery,
        before,
    )
    for name in ("ann", "bob", "cy"):
        assert_whole(store, name)


def test_small_files_are_merged_once_there_are_many(embedded, home):
    counts = []
    for number in range(33):
        enrol(embedded, f"p{number}")
        embedded.maintain()
        counts.append(len(lake_files(home, "walks")))
    assert counts == [*range(1, 32), 1, 2]


def test_each_log_keeps_its_own_time(store, home, monkeypatch):
    gallery = enrol(store, "ann", request=Request("first"))
    ann = store.subjects.get(gallery, "ann")
    counted = "SELECT " + ", ".join(
        f"(SELECT count(*) FROM {view})" for view in ("identifications", "probes", "audit", "walks")
    )
    for days in (0, 50):
        travel(monkeypatch, days)
        search(store, gallery, ann)
        store.compact()
    assert store.receipt(Request("first")) is None

    travel(monkeypatch, 100)
    assert store.sql(counted).rows == ((1, 1, 2, 1),)
    store.maintain()
    stored = [pd.read_parquet(home / "lake" / k) for k in ("identifications", "probes", "audit")]
    assert list(map(len, stored)) == [1, 1, 2]

    travel(monkeypatch, 500)
    store.maintain()
    assert len(lake_files(home)) == 3
    assert store.galleries.get("default") == gallery


def test_results_are_not_kept_with_no_retention(home):
    with Store(home, results_retention_days=0) as store:
        people.identify(store, enrol(store, "ann"))
    assert lake_files(home, "identifications") == []


def test_logging_does_not_wait_for_a_writer(store, home, settings):
    with Store(home, **settings) as other:
        with other._backend.write():
            store.history.audit("identify", "OK", actor="t1", call_id="c1")
        for _ in range(600):
            if rows := other.sql("SELECT actor, call_id, action, outcome FROM audit").rows:
                break
            time.sleep(0.05)
    assert rows == (("t1", "c1", "identify", "OK"),)


def test_check_names_what_is_wrong_and_repair_clears_it(store, home):
    gallery = enrol(store, "ann")
    (walks,), (rules, vector) = lake_files(home, "walks"), lake_files(home, "templates")
    enrol(store, "bob")
    ann = store.subjects.get(gallery, "ann")
    assert (store.check().files, store.check().problems) == (6, ())
    rules.rename(rules.with_name("orphan.parquet"))
    vector.write_bytes(vector.read_bytes()[:100])
    walks.write_bytes(b"")

    problems = store.check().problems
    assert codes(problems) == ["FILE_DAMAGED", "FILE_DAMAGED", "FILE_MISSING", "ORPHAN_FILE"]
    assert all(problem.path in problem.message for problem in problems)
    with pytest.raises(DamagedFileError, match=walks.name):
        store.walks.read([ann.key])
    assert store.walks.read([ann.key], skip_damaged=True) == {ann.key: {}}
    assert_whole(store, "bob")

    assert codes(store.repair()) == [*codes(problems), "WALKS_LOST"]
    assert codes(store.check().problems) == ["TEMPLATES_MISSING"]
    assert store.templates.lacking(gallery, MODELS).tolist() == [ann.key]
    assert store.galleries.get("default").walk_count == 1
    people.add_walk(store, "ann", 0)
    assert store.check().problems == ()


def test_repair_keeps_the_intact_walks_of_a_damaged_file(embedded, home):
    enrol(embedded, "ann", "bob", "cy")
    (path,) = lake_files(home, "walks")
    content = bytearray(path.read_bytes())
    content[8000] ^= 1
    path.write_bytes(content)
    assert "'bob' lost 1 walk" in embedded.repair()[-1].message
    assert_whole(embedded, "ann")
    assert_whole(embedded, "cy")


def test_compaction_leaves_a_damaged_file_to_be_put_back(embedded, home):
    enrol(embedded, "ann")
    (path,) = lake_files(home, "walks")
    content = path.read_bytes()
    path.write_bytes(b"")
    enrol(embedded, "bob")
    embedded.compact()
    path.write_bytes(content)
    assert_whole(embedded, "ann")


@pytest.mark.parametrize("commits", [True, False])
def test_files_that_a_writer_has_yet_to_delete_are_no_orphans(store, home, monkeypatch, commits):
    enrol(store, "ann")
    enrol(store, "bob")
    with monkeypatch.context() as patch, suppress(KeyboardInterrupt):
        patch.setattr(Backend, "_discard", lambda *_: None)  # as if it were paused, or killed
        if not commits:
            patch.setattr(Transaction, "insert", Mock(side_effect=KeyboardInterrupt))
        compact.merge_small_files(store._backend, at_least=2)
    check = store.check()
    assert len(lake_files(home)) > check.files
    assert check.problems == ()
    store.maintain()
    assert len(lake_files(home)) == check.files
    assert not (home / "lake/quarantine").exists()
    assert not (home / "lake/_pending.txt").exists()
    assert_whole(store, "ann")


def test_a_replaced_file_is_kept_while_its_replacement_is_missing(embedded, home, monkeypatch):
    enrol(embedded, "ann")
    enrol(embedded, "bob")
    replaced = set(lake_files(home, "walks"))
    with monkeypatch.context() as patch:
        patch.setattr(Backend, "_discard", lambda *_: None)
        compact.merge_small_files(embedded._backend, at_least=2)
    (merged,) = set(lake_files(home, "walks")) - replaced
    merged.unlink()
    embedded.maintain()
    assert "WALKS_RECOVERED" in codes(embedded.repair())
    assert_whole(embedded, "ann")
