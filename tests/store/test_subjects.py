from dataclasses import replace
from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pytest
import sqlalchemy as sa

from gaitprint import Consent
from gaitprint._store import ConflictError, NewWalk, Request, Store, walk_digest
from gaitprint._store.repositories import subject_rows
from gaitprint.plugin import AlreadyExistsError, InputError, NotFoundError, PluginError
from tests.store import people
from tests.store.people import add_walk, assert_whole, draft, enrol, lake_files, names, plan

EXPIRY = datetime(2031, 5, 4, 3, 2, 1, 123456, tzinfo=UTC)


def test_an_enrolment_survives_a_restart(home, settings):
    consent = Consent(reference="form 7", expire_time=EXPIRY)
    with Store(home, **settings) as store:
        enrol(store, "ann", attributes={"desk": "4"}, consent=consent)
    with Store(home, **settings) as store:
        gallery = store.galleries.get("default")
        ann = store.subjects.get(gallery, "ann")
        assert_whole(store, "ann")
    assert (gallery.channels, gallery.models) == (people.CHANNELS, people.MODELS)
    assert (gallery.subject_count, gallery.walk_count) == (1, 1)
    assert (ann.attributes, ann.consent) == ({"desk": "4"}, consent)
    assert ann.digests == (walk_digest(people.walk("ann")),)
    assert (ann.walks[0].duration_s, ann.walks[0].strides, ann.walks[0].stride_s) == (3, 2, 1.1)


def test_any_name_is_safe(store, home):
    odd = [
        "../../x",
        "a/b\\c",
        "'; DROP TABLE subjects; --",
        "歩く人",
        "a\0b\n",
        "\udc80",
        "A",
        "a",
    ]
    enrol(store, *odd)
    assert names(store) == odd
    for name in odd:
        assert_whole(store, name)
    assert len(lake_files(home)) == 3


def test_names_with_one_hash_stay_apart(store, monkeypatch):
    monkeypatch.setattr(subject_rows, "name_hash", lambda gallery_id, name: 7)
    enrol(store, "ann")
    gallery = enrol(store, "bob")
    assert store.subjects.by_names(gallery, ["bob", "cy"]).keys() == {"bob"}


def test_a_new_walk_replaces_the_templates_in_the_lake(store, home):
    enrol(store, "ann", "bob")
    assert len(add_walk(store, "ann", 1).walks) == 2
    assert_whole(store, "ann", 1)
    assert_whole(store, "bob")
    replaced = people.templates("ann")["vector"]["vector"].tobytes()
    assert not any(replaced in path.read_bytes() for path in lake_files(home))


def test_a_write_from_an_old_reading_conflicts_and_leaves_nothing(store, home):
    before_gallery = plan(store)
    gallery = enrol(store, "ann")
    old = store.subjects.get(gallery, "ann")
    add_walk(store, "ann", 1)
    before = lake_files(home)
    for write in (
        lambda: store.subjects.save(plan(store), [draft("bob"), draft("ann")]),
        lambda: store.subjects.save(plan(store), [draft("ann", 2, base=old)]),
        lambda: store.subjects.save(replace(before_gallery, channels=("x",)), [draft("bob")]),
        lambda: store.subjects.update(gallery, old, name="anna"),
        lambda: store.subjects.erase(gallery, old),
    ):
        with pytest.raises(ConflictError):
            write()
    assert (names(store), lake_files(home)) == (["ann"], before)


def test_templates_that_do_not_stack_are_refused_whole(store, home):
    enrol(store, "ann")
    before = lake_files(home)
    longer = people.templates("bob") | {"vector": {"vector": np.zeros(65, np.float16)}}
    for others in ([], [draft("cy")]):
        with pytest.raises(PluginError, match="differ"):
            store.subjects.save(plan(store), [*others, draft("bob", templates=longer)])
    assert (names(store), lake_files(home)) == (["ann"], before)


def test_a_refit_must_stack_with_the_rest_of_its_file(embedded):
    ann = embedded.subjects.get(enrol(embedded, "ann", "bob"), "ann")
    wider = people.templates("ann") | {"vector": {"vector": np.zeros(64, np.float32)}}
    with pytest.raises(PluginError, match="differ"):
        embedded.subjects.save(plan(embedded), [draft("ann", 1, base=ann, templates=wider)])


def test_an_expiry_beyond_the_calendar_is_kept_as_its_end(embedded):
    far = datetime.max.replace(tzinfo=timezone(timedelta(hours=-5)))
    ann = embedded.subjects.get(enrol(embedded, "ann", consent=Consent(expire_time=far)), "ann")
    assert ann.consent.expire_time == datetime.max.replace(tzinfo=UTC)


def test_a_request_takes_effect_once(store):
    request = Request("first", "enrol ann")
    assert store.receipt(request) is None
    (receipt,) = store.subjects.save(plan(store), [draft("ann", request=request)])
    assert store.receipt(request) == receipt
    with pytest.raises(ConflictError):
        enrol(store, "bob", request=request)
    with pytest.raises(InputError, match="different write"):
        store.receipt(Request("first", "enrol bob"))
    people.erase(store, "ann")
    assert store.receipt(request) == receipt


def test_update_changes_only_what_is_given(store):
    gallery = enrol(store, "ann", "bob", attributes={"desk": "4"})
    ann = store.subjects.get(gallery, "ann")
    with pytest.raises(AlreadyExistsError):
        store.subjects.update(gallery, ann, name="bob")
    anna = store.subjects.update(gallery, ann, name="anna")
    assert anna == replace(ann, name="anna", revision=anna.revision)
    assert store.subjects.update(gallery, anna, attributes={}).attributes == {}
    with pytest.raises(NotFoundError, match="no subject named 'ann'"):
        store.subjects.get(gallery, "ann")


def test_another_store_sees_the_changes_since_a_revision(store, home, settings):
    seen = enrol(store, "ann", "bob", "cy")
    with Store(home, **settings) as other:
        everyone = other.subjects.roster(seen)
        assert len(other.subjects.roster(seen, seen.revision).keys) == 0
        bob = store.subjects.get(seen, "bob")
        enrol(store, "dee")
        store.subjects.update(seen, bob, consent=Consent(expire_time=EXPIRY))
        gallery = other.galleries.get("default")
        changed = other.subjects.roster(gallery, seen.revision)
        assert (gallery.revision, gallery.erasures) == (changed.revisions.max(), seen.erasures)
        assert [other.subjects.by_keys(changed.keys)[k].name for k in changed.keys] == [
            "bob",
            "dee",
        ]
        assert changed.expire_s.tolist() == [EXPIRY.timestamp(), np.inf]
        assert [s.name for s in other.subjects.page(seen, after=bob.key, limit=1)] == ["cy"]
    assert len(everyone.keys) == 3


def test_a_roster_is_read_again_only_where_it_differs(store, monkeypatch):
    monkeypatch.setattr("gaitprint._store.repositories.subjects._SPAN_SUBJECTS", 2)
    for name in "abcdefg":
        gallery = enrol(store, name)
    held = store.subjects.roster(gallery)
    held.expire_s[:] = 0
    people.erase(store, "a")
    enrol(store, "h")
    store.subjects.update(gallery, store.subjects.get(gallery, "c"), attributes={"x": "y"})
    found, expected = store.subjects.reread_roster(gallery, held), store.subjects.roster(gallery)
    assert found.keys.tolist() == expected.keys.tolist()
    assert found.revisions.tolist() == expected.revisions.tolist()
    assert np.isfinite(found.expire_s).tolist() == [False, False, True, True, True, True, False]


def test_a_merge_moves_the_walks_that_are_new(store):
    enrol(store, "ann")
    gallery = enrol(store, "annie", walks=[*draft("ann").walks, *draft("ann", 1).walks])
    ann, annie = (store.subjects.get(gallery, name) for name in ("ann", "annie"))
    merged = store.subjects.merge(
        gallery, annie, ann, people.templates("ann", 1), attributes={"a": "b"}, consent=None
    )
    gallery = store.galleries.get("default")
    assert merged.walks == (ann.walks[0], annie.walks[1])
    assert (names(store), gallery.subject_count, gallery.walk_count) == (["ann"], 1, 2)
    assert_whole(store, "ann", 1)


def test_the_catalogs_work_for_one_person_does_not_grow_with_the_gallery(embedded):
    steps = []

    def count_steps(connection, *_):
        connection.set_progress_handler(lambda: steps.append(1), 1)

    def work(name):
        steps.clear()
        gallery = enrol(embedded, name)
        add_walk(embedded, name, 1)
        assert_whole(embedded, name, 1)
        embedded.subjects.roster(gallery, gallery.revision)
        embedded.subjects.page(gallery, limit=1)
        people.erase(embedded, name)
        return len(steps)

    enrol(embedded, "first")
    sa.event.listen(embedded._backend.catalog._engine, "checkout", count_steps)
    among_few = work("ann")
    enrol(embedded, *map(str, range(500)))
    assert 0 < work("bob") < among_few + 500


def test_a_gallerys_options_are_set_changed_and_removed(store):
    assert enrol(store, "ann").options == {}
    created = store.galleries.create("door", (), cohort="default", options={"a": True, "b": 1})
    updated = store.galleries.update(created, options={"b": None, "weights": {"x": 0.5}})
    assert updated == store.galleries.get("door")
    assert (updated.options, updated.cohort) == ({"a": True, "weights": {"x": 0.5}}, "default")
    assert (updated.revision > created.revision, updated.erasures) == (True, created.erasures)
    assert enrol(store, "bob", gallery="door").options == updated.options
    with pytest.raises(InputError, match="plain JSON"):
        store.galleries.update(updated, options={"a": float("nan")})


def test_walks_of_one_subject_may_have_different_channels(embedded):
    plain = people.walk("ann")
    channels = (*plain.channels, "gyr_x_dps", "gyr_y_dps", "gyr_z_dps")
    turning = replace(plain, channels=channels, samples=np.arange(1500.0).reshape(300, 5))
    enrol(embedded, "bob", walks=[NewWalk("goniometer", turning)])
    gallery = enrol(embedded, "ann", walks=[NewWalk("goniometer", w) for w in (plain, turning)])
    ann = embedded.subjects.get(gallery, "ann")
    query = """SELECT len(channels), samples[list_position(channels, 'gyr_z_dps')][1]
        FROM walks WHERE subject = 'ann' ORDER BY 1"""
    for change in (lambda: None, embedded.compact, lambda: people.erase(embedded, "bob")):
        change()
        kept = embedded.walks.read([ann.key])[ann.key].values()
        np.testing.assert_equal([vars(walk) for walk in kept], [vars(plain), vars(turning)])
        assert embedded.sql(query).rows == ((2, None), (5, 4.0))
    assert embedded.galleries.get("default").channels == people.CHANNELS


def test_a_plan_gives_options_only_to_a_gallery_that_it_creates(embedded):
    embedded.galleries.create("made", people.MODELS, options={"own": 1})
    for name, expected in [("made", {"own": 1}), ("new", {"strict": True})]:
        plan = replace(people.plan(embedded, name), options={"strict": True})
        embedded.subjects.save(plan, [people.draft("ann")])
        assert embedded.galleries.get(name).options == expected
