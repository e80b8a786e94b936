from concurrent.futures import ThreadPoolExecutor

import pytest

from gaitprint._store import DamagedFileError, Store
from gaitprint._store.backend import Backend
from gaitprint._store.maintenance import backup as transfer
from gaitprint.plugin import InputError, StateError, UnavailableError
from tests.store import people
from tests.store.people import assert_whole, enrol, erase, lake_files, names


@pytest.fixture
def backup(tmp_path):
    return tmp_path / "backup"


def audit(store, action):
    store.history.audit(action, "OK", actor="local", call_id=None, wait=True)


def test_a_backup_restores_into_an_empty_store(store, backup, tmp_path):
    gallery = enrol(store, "ann", "bob", attributes={"desk": "4"})
    secret = store.tokens.create("door", ["identify"])
    audit(store, "enrol")
    moved = store.backup(backup)
    assert (moved.galleries, moved.subjects, moved.files) == (1, 2, 3)
    with Store(tmp_path / "new") as new:
        assert vars(moved).items() < vars(new.restore(backup)).items()
        assert new.subjects.page(gallery, limit=9) == store.subjects.page(gallery, limit=9)
        assert new.tokens.find(secret) == store.tokens.find(secret)
        assert new.sql("SELECT action FROM audit").rows == (("enrol",),)
        enrol(new, "cy")
        assert_whole(new, "ann")
        assert new.check().problems == ()


def test_a_backup_of_a_busy_store_is_of_one_moment(store, tmp_path):
    enrol(store, "ann")

    def churn():
        for number in range(12):
            enrol(store, f"p{number}", f"q{number}")
            store.compact()

    with ThreadPoolExecutor() as pool:
        churning = pool.submit(churn)
        for number in range(3):
            store.backup(tmp_path / f"backup-{number}")
            with Store(tmp_path / f"backup-{number}") as copy:
                assert copy.check().problems == ()
                assert len(names(copy)) == copy.galleries.get("default").subject_count
                assert len(names(copy)) % 2 == 1
        churning.result()


def test_a_restore_into_a_live_store_keeps_revocations_and_the_audit_log(store, backup, home):
    enrol(store, "ann")
    secret = store.tokens.create("door", ["identify"])
    audit(store, "before")
    store.backup(backup)
    later = enrol(store, "bob")
    store.tokens.revoke("door")
    audit(store, "after")
    store.compact()
    with pytest.raises(StateError, match="already has galleries"):
        store.restore(backup)

    store.restore(backup, replace=True)
    restored = store.galleries.get("default")
    assert names(store) == ["ann"]
    assert restored.erasures > later.revision
    assert store.tokens.find(secret) is None
    assert store.sql("SELECT action FROM audit ORDER BY time").rows == (("before",), ("after",))
    assert store.check().problems == ()
    assert len(lake_files(home, "walks")) == 1


def test_a_restore_keeps_the_audit_rows_of_searches_meanwhile(store, backup, monkeypatch):
    def copy_rows(*arguments, original=transfer._copy_rows):
        store.history.audit("identify", "OK", actor="local", call_id=None)
        original(*arguments)

    enrol(store, "ann")
    store.backup(backup)
    monkeypatch.setattr(transfer, "_copy_rows", copy_rows)
    store.restore(backup, replace=True)
    store.history.close()
    assert store.sql("SELECT action FROM audit").rows == (("identify",),)


def test_a_compaction_spares_the_files_that_a_restore_has_brought_back(store, backup, monkeypatch):
    def restore_first(backend, paths):
        if paths:
            monkeypatch.undo()
            store.restore(backup, replace=True)
            backend._discard(paths)

    enrol(store, "ann")
    enrol(store, "bob")
    store.backup(backup)
    monkeypatch.setattr(Backend, "_discard", restore_first)
    store.compact()
    assert store.check().problems == ()


def test_a_damaged_backup_is_refused_and_changes_nothing(embedded, backup):
    enrol(embedded, "ann")
    embedded.backup(backup)
    enrol(embedded, "bob")
    lake_files(backup, "templates")[-1].write_bytes(b"")
    with pytest.raises(DamagedFileError):
        embedded.restore(backup, replace=True)
    assert (names(embedded), embedded.check().problems) == (["ann", "bob"], ())


def test_a_wrong_folder_is_refused(embedded, home, backup):
    enrol(embedded, "ann")
    with pytest.raises(InputError, match="is not empty"):
        embedded.backup(home)
    with pytest.raises(InputError, match="inside the lake"):
        embedded.backup(home / "lake/walks/backup")
    with pytest.raises(InputError, match="no finished backup"):
        embedded.restore(home)
    lake_files(home)[0].unlink()
    with pytest.raises(DamagedFileError):
        embedded.backup(backup)
    assert not backup.exists()


def test_an_embedded_store_moves_to_postgres_and_s3(embedded, tmp_path, catalog_url, s3_settings):
    enrol(embedded, "ann", "bob")
    shared = {"catalog_url": catalog_url, **s3_settings}
    with Store(tmp_path / "a", **shared) as one, Store(tmp_path / "b", **shared) as two:
        embedded.copy_to(one)
        enrol(two, "cy")
        erase(one, "ann")
        two.compact()
        assert names(one) == names(two) == ["bob", "cy"]
        assert_whole(one, "bob")
        assert_whole(one, "cy")
        assert two.sql("SELECT count(*) FROM templates").rows == ((4,),)
        assert one.check().problems == ()
    assert not (tmp_path / "a").exists()


def test_erasure_and_repair_work_on_s3(home, s3_settings, s3_bucket):
    def objects():
        return {item.key: item.get()["Body"].read() for item in s3_bucket.objects.all()}

    vector = people.templates("ann")["vector"]["vector"].tobytes()
    with Store(home, **s3_settings) as store:
        gallery = enrol(store, "ann", "bob")
        (key,) = [key for key, content in objects().items() if vector in content]
        s3_bucket.put_object(Key=f"{key}.orphan", Body=objects()[key])
        erase(store, "ann")
        assert not any(vector in content for content in objects().values())

        rules, vectors = sorted(k for k in objects() if "model=" in k and k.endswith(".parquet"))
        s3_bucket.Object(rules).delete()
        s3_bucket.put_object(Key=vectors, Body=b"cut")
        keys = store.subjects.roster(gallery).keys
        assert all(store.templates.read(gallery, model, keys).damaged for model in people.MODELS)
        assert [problem.code for problem in store.repair()] == ["FILE_MISSING", "FILE_DAMAGED"]


@pytest.mark.parametrize("secret", ["hunter2", "a/b+hunter2", "a%2Fhunter2"])
def test_a_missing_bucket_is_explained(home, s3_endpoint, secret):
    with pytest.raises(UnavailableError, match="check that the bucket exists") as raised:
        Store(home, lake_url=f"s3://me:{secret}@absent/lake", s3_endpoint=s3_endpoint)
    assert "hunter2" not in raised.value.message
