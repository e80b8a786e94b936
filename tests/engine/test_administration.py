"""The audit log, damage and upkeep."""

from gaitprint._call import Call, serving
from tests.engine.helpers import (
    PEOPLE,
    assert_same_ranking,
    lake_files,
    names,
    refused,
    walk,
)
from tests.services import dump_catalog


def damage(path):
    path.write_bytes(bytes(path.stat().st_size))


def test_every_call_is_audited_with_its_outcome_under_opaque_ids(engine):
    subject = engine.get_subject("p2")
    with serving(Call(actor="t1", id="c1")):
        engine.verify("p2", walk(2, 1))
        with refused("SUBJECT_NOT_FOUND"):
            engine.erase_subject("nobody")
        engine.record_refusal("enrol", "PERMISSION_DENIED")
    query = "SELECT action, outcome, subject_id FROM audit WHERE actor = 't1' ORDER BY time"
    assert engine.sql(query).rows == (
        ("verify", "OK", subject.id),
        ("erase_subject", "SUBJECT_NOT_FOUND", None),
        ("enrol", "PERMISSION_DENIED", None),
    )
    assert engine.sql("SELECT count(*) FROM audit WHERE action = 'enrol'").rows == ((PEOPLE + 1,),)


def test_results_are_kept_and_probes_only_on_request(engine, open_engine):
    with serving(Call(id="c1")):
        answer = engine.identify(walk(2, 1), top=2)
    query = "SELECT score FROM identifications WHERE call_id = 'c1' ORDER BY rank"
    assert [score for (score,) in engine.sql(query).rows] == [c.score for c in answer.candidates]
    assert not lake_files(engine, "lake/probes")
    open_engine(keep_probes=True).identify(walk(2, 1), fpir=0.5)
    assert lake_files(engine, "lake/probes")
    engine.erase_subject("p2")
    assert not lake_files(engine, "lake/probes")


def test_a_damaged_template_is_named_and_repaired(engine, open_engine):
    before = set(lake_files(engine, "lake/templates"))
    engine.enrol("ada", walk(20))
    file = min(set(lake_files(engine, "lake/templates")) - before)
    damage(file)
    fresh = open_engine()
    answer = fresh.identify(walk(2, 1))
    assert (names(answer)[0], answer.searched) == ("p2", PEOPLE)
    assert file.name in answer.warnings[0]
    with refused("FILE_DAMAGED", file.name):
        fresh.verify("ada", walk(20, 1))
    engine.repair()
    assert engine.check().problems == ()
    answer = fresh.identify(walk(20, 1))
    assert (names(answer)[0], answer.warnings) == ("ada", ())


def test_damaged_walks_are_named_and_their_subject_is_still_found(engine):
    before = set(lake_files(engine, "lake/walks"))
    engine.enrol("ada", walk(20))
    (file,) = set(lake_files(engine, "lake/walks")) - before
    damage(file)
    answer = engine.identify(walk(20, 1))
    assert (names(answer)[0], file.name in answer.warnings[0]) == ("ada", True)
    assert engine.verify("ada", walk(20, 1)).departure.channels == ()
    rebuilt = engine.rebuild_gallery()
    assert (rebuilt.rebuilt, [f.code for f in rebuilt.failures]) == (PEOPLE, ["FILE_DAMAGED"])
    assert "'ada'" in rebuilt.failures[0].message


def test_damaged_derived_data_is_learnt_again(engine, open_engine):
    expected = engine.identify(walk(2, 1))
    (file,) = lake_files(engine, "lake/derived")
    damage(file)
    assert_same_ranking(open_engine().identify(walk(2, 1)), expected)


def test_a_restore_reaches_an_engine_that_is_serving(engine, open_engine, tmp_path):
    expected = engine.identify(walk(2, 1))
    engine.backup(tmp_path / "backup")
    engine.erase_subject("p2")
    engine.enrol("ada", walk(2))
    assert names(engine.identify(walk(2, 1)))[0] == "ada"
    open_engine().restore(tmp_path / "backup", replace=True, revive_erased=True)
    assert_same_ranking(engine.identify(walk(2, 1)), expected)


def test_small_files_are_compacted_unasked(empty, monkeypatch):
    monkeypatch.setattr("gaitprint._store.store._SMALL_FILES_DUE", 4)
    for person in range(4):
        empty.enrol(f"p{person}", walk(person))
    empty.close()
    assert len(lake_files(empty, "lake/walks")) == 1


def test_a_gallery_serves_on_after_losing_every_walk(engine):
    engine.enrol("ada", walk(20))
    engine.compact()
    (file,) = lake_files(engine, "lake/walks")
    damage(file)
    answer = engine.identify(walk(20, 1))
    assert (names(answer)[0], file.name in answer.warnings[0]) == ("ada", True)
    engine.repair()
    engine.warm()
    assert "lost" in engine.verify("ada", walk(20, 1)).warnings[-1]
    assert {failure.code for failure in engine.rebuild_gallery().failures} == {"WALKS_LOST"}
    assert len(engine.enrol("ada", walk(20)).subject.walks) == 1
    assert names(engine.identify(walk(2, 1)))[0] == "p2"


def test_a_serving_engine_is_unhealthy_until_an_older_catalog_is_repaired(
    engine, open_engine, tmp_path
):
    go_back = dump_catalog(tmp_path / "dump", engine.settings.home)
    ada = engine.enrol("ada", walk(20)).subject
    engine.erase_subject("p2")
    assert names(engine.identify(walk(20, 1)))[0] == "ada"
    go_back()
    with refused("CATALOG_BEHIND"):
        engine.health()
    open_engine().repair()
    engine.health()
    answer = engine.identify(walk(20, 1))
    assert (names(answer)[0], answer.searched) == (f"recovered-{ada.id}", PEOPLE)


def test_a_failure_to_drop_erased_people_from_memory_does_not_stop_maintenance(empty, monkeypatch):
    workspace, maintained = empty._workspace, []
    monkeypatch.setattr(workspace.matchers, "drop_erased", lambda: 1 / 0)
    monkeypatch.setattr(workspace.store, "maintain", lambda: maintained.append(True))
    empty.close()
    assert maintained
