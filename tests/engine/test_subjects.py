import gc
import weakref
from datetime import UTC, datetime

import pytest

from gaitprint import Consent, Engine, StoreError
from tests.engine.helpers import PEOPLE, assert_same_ranking, enrol_people, names, refused, walk


def test_galleries_are_created_described_and_deleted(empty):
    made = empty.create_gallery("door", settings={"fuzzy-narx": {"rules": "5"}}, request_id="r")
    assert made == empty.create_gallery(
        "door", settings={"fuzzy-narx": {"rules": 5}}, request_id="r"
    )
    with refused("GALLERY_EXISTS"):
        empty.create_gallery("door")
    empty.enrol("ada", walk(0), gallery="door")
    (gallery,) = empty.list_galleries()
    assert gallery.models == made.models
    assert {model.name: model.settings for model in made.models}["fuzzy-narx"]["rules"] == "5"
    with refused("GALLERY_NOT_EMPTY"):
        empty.delete_gallery("door")
    empty.delete_gallery("door", force=True)
    assert empty.list_galleries() == ()


def test_a_gallery_made_again_shares_nothing_with_the_old(engine, open_engine):
    engine.identify(walk(0, 1))
    other = open_engine()
    other.delete_gallery("default", force=True)
    other.enrol("ada", walk(0, sensor="accelerometer"))
    assert names(engine.identify(walk(0, 1, sensor="accelerometer"))) == ["ada"]


def test_pages_list_everybody_once(engine):
    pages = [engine.list_subjects(page_size=4)]
    while token := pages[-1].next_page_token:
        pages.append(engine.list_subjects(page_size=4, page_token=token))
    assert [s.name for page in pages for s in page.subjects] == [f"p{n}" for n in range(PEOPLE)]
    assert len(pages) == 2
    engine.create_gallery("other")
    for token in ("nonsense", pages[0].next_page_token):
        with refused("INVALID_ARGUMENT"):
            engine.list_subjects(gallery="other", page_token=token)


def test_renaming_and_updating_learn_nothing(engine, learnings):
    engine.identify(walk(2, 1))
    for _ in range(2):
        engine.rename_subject("p2", "ada", request_id="r")
    assert engine.update_subject("ada", attributes={"door": "2"}).attributes == {"door": "2"}
    assert names(engine.identify(walk(2, 1)))[0] == "ada"
    assert learnings == []
    with refused("SUBJECT_EXISTS"):
        engine.rename_subject("p1", "ada")


def test_removing_a_walk_undoes_adding_it(engine):
    before = engine.identify(walk(2, 2))
    (added,) = engine.add_walk("p2", walk(2, 1)).walk_ids
    assert engine.identify(walk(2, 2)).candidates[0].vaf != before.candidates[0].vaf
    (last,) = engine.remove_walk("p2", added).walks
    assert_same_ranking(engine.identify(walk(2, 2)), before)
    with refused("WALK_NOT_FOUND"):
        engine.remove_walk("p2", added)
    with refused("LAST_WALK"):
        engine.remove_walk("p2", last.id)


def test_a_merge_unites_walks_attributes_and_consent(empty):
    soon, late = (Consent(expire_time=datetime(year, 1, 1, tzinfo=UTC)) for year in (2090, 2099))
    empty.enrol("a", [walk(0), walk(0, 1)], attributes={"x": "a", "y": "a"}, consent=soon)
    empty.enrol("b", [walk(0, 2), walk(0, 1)], attributes={"x": "b"}, consent=late)
    with refused("INVALID_ARGUMENT"):
        empty.merge_subjects("a", "a")
    merged = empty.merge_subjects("a", "b")
    assert (len(merged.walks), merged.attributes, merged.consent) == (3, {"x": "b", "y": "a"}, soon)
    assert empty.list_subjects().subjects == (merged,)
    vaf = empty.verify("b", walk(0, 3)).vaf
    empty.rebuild_gallery()
    assert empty.verify("b", walk(0, 3)).vaf == vaf


def test_after_an_erasure_it_is_as_if_the_person_never_was(engine, open_engine, tmp_path):
    other = open_engine()
    other.identify(walk(2, 1))
    for _ in range(2):
        engine.erase_subject("p2", request_id="r")
    with Engine(tmp_path / "without") as without:
        enrol_people(without, [person for person in range(PEOPLE) if person != 2])
        expected = without.identify(walk(2, 1))
    assert_same_ranking(other.identify(walk(2, 1)), expected)
    assert_same_ranking(engine.identify(walk(2, 1)), expected)
    with refused("SUBJECT_NOT_FOUND"):
        engine.erase_subject("p2")


@pytest.mark.parametrize("gallery", ["default", "door"])
def test_an_erasure_drops_what_was_learnt_from_memory_and_the_store(engine, gallery, learnings):
    engine.create_gallery("door", cohort="default")
    engine.enrol("ada", walk(20), gallery="door")
    engine.identify(walk(20, 1), gallery=gallery)
    store, matchers = engine._workspace.store, engine._workspace.matchers
    matcher = weakref.ref(matchers.held(store.galleries.get(gallery)).matcher)
    engine.erase_subject("p2")
    gc.collect()
    assert matcher() is None
    assert store.derived.names(store.galleries.get(gallery)) == set()
    engine.identify(walk(20, 1), gallery=gallery)
    assert learnings[-1] == PEOPLE - 1 + (gallery == "door")


def test_a_retried_erasure_succeeds_only_once_the_bytes_are_gone(engine, monkeypatch):
    def fail(_):
        raise StoreError("the disk is read-only")

    with monkeypatch.context() as broken:
        broken.setattr("gaitprint._store.maintenance.purge.rewrite_stale_files", fail)
        for _ in range(2):
            with refused("ERASURE_UNFINISHED"):
                engine.erase_subject("p2", request_id="r")
    engine.erase_subject("p2", request_id="r")
    assert engine.check().problems == ()
