import numpy as np
import pytest

from gaitprint._store import ConflictError, ModelSpec
from gaitprint._store.lake import array_format
from gaitprint._store.maintenance import compact
from gaitprint._store.repositories import templates
from tests.store import people
from tests.store.people import RULES, VECTOR, enrol, lake_files

LONGER = ModelSpec("vector", 3, {"length": 5})


def vectors(names):
    return np.array([people.templates(name)["vector"]["vector"] for name in names])


def test_templates_come_in_the_order_asked_for_across_bounded_files(store, home, monkeypatch):
    monkeypatch.setattr(templates, "MAX_FILE_BYTES", 1500)
    everyone = np.array([f"p{number}" for number in range(40)])
    gallery = enrol(store, *everyone.tolist(), walks=())
    keys = store.subjects.roster(gallery).keys
    picked = [31, 2, 3, 4, 39, 0, 17]
    stack = store.templates.read(gallery, VECTOR, [*keys[picked], 10**9])
    assert len(lake_files(home, model="vector")) == 4
    assert stack.keys.tolist() == keys[picked].tolist()
    np.testing.assert_array_equal(stack.arrays["vector"], vectors(everyone[picked].tolist()))
    assert store.templates.read(gallery, VECTOR, []).arrays == {}


def test_a_flipped_bit_costs_one_template(store, home):
    gallery = enrol(store, "ann", "bob", "cy")
    (path,) = lake_files(home, model="vector")
    content = bytearray(path.read_bytes())
    content[content.index(vectors(["bob"]).tobytes()) + 9] ^= 1
    path.write_bytes(content)
    stack = store.templates.read(gallery, VECTOR, store.subjects.roster(gallery).keys)
    np.testing.assert_array_equal(stack.arrays["vector"], vectors(["ann", "cy"]))
    assert stack.damaged == (str(path.relative_to(home / "lake")),)


def test_a_read_follows_a_file_that_is_replaced_under_it(store, monkeypatch):
    enrol(store, "ann")
    gallery = enrol(store, "bob")
    read_records = array_format.read_records

    def compact_first(*arguments):
        monkeypatch.setattr(array_format, "read_records", read_records)
        compact.merge_small_files(store._backend, at_least=2)
        return read_records(*arguments)

    monkeypatch.setattr(array_format, "read_records", compact_first)
    stack = store.templates.read(gallery, VECTOR, store.subjects.roster(gallery).keys)
    assert (len(stack.keys), stack.damaged) == (2, ())


def test_a_rebuild_is_staged_and_switched_to_in_one_commit(store, home):
    gallery = enrol(store, "ann", "bob")
    ann, bob = store.subjects.page(gallery, limit=2)
    fit = {"vector": np.ones(5)}
    refitted = people.add_walk(store, "bob", 1)
    assert store.templates.put(gallery, LONGER, [(ann, fit), (bob, fit)]) == [bob.key]
    assert store.templates.lacking(gallery, [RULES, LONGER]).tolist() == [bob.key]
    people.assert_whole(store, "ann")
    with pytest.raises(ConflictError):
        store.templates.switch(gallery, [RULES, LONGER])

    store.templates.put(gallery, LONGER, [(refitted, fit)])
    switched = store.templates.switch(gallery, [RULES, LONGER])
    assert switched.models == (RULES, LONGER)
    assert store.templates.read(switched, LONGER, [ann.key, bob.key]).arrays["vector"].sum() == 10
    assert len(store.templates.read(switched, VECTOR, [ann.key]).keys) == 0
    assert len(lake_files(home, model="vector")) == 2
    with pytest.raises(ConflictError):
        enrol(store, "cy")


def test_derived_arrays_keep_their_types_and_shapes(store, home):
    gallery = enrol(store, "ann")
    arrays = {
        "index/0": np.asfortranarray(np.arange(12, dtype=np.float32).reshape(3, 4)),
        "scalar": np.array(2.5),
        "nothing": np.zeros((0, 7), np.int64),
        "ids": np.array(["s1", "s22"]),
        "flags": np.array([True, False]),
    }
    store.derived.put(gallery, "matcher", {"replaced": np.ones(1)})
    store.derived.put(gallery, "matcher", arrays)
    found = store.derived.get(gallery, "matcher")
    assert found.keys() == arrays.keys()
    for name, values in arrays.items():
        np.testing.assert_array_equal(found[name], values, strict=True)

    (path,) = lake_files(home, "derived")
    path.write_bytes(b"")
    assert store.derived.get(gallery, "matcher") is None
    store.derived.delete(gallery, ["matcher", "absent"])
    assert (store.derived.names(gallery), path.exists()) == (set(), False)
