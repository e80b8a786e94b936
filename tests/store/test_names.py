import pytest

from gaitprint._store import ConflictError
from gaitprint._store.names import folded_form, visible_form
from gaitprint.plugin import AlreadyExistsError, InputError, NotFoundError
from tests.store.people import enrol, names

SAME = [
    ("Ann Lee", "Ann\u00a0Lee"),
    ("Ann Lee", " Ann  Lee "),
    ("Ann Lee", "\ufeffAnn \u200bLee\u200e"),
    ("Ann Lee", "Ann\u3000Le\u00ade"),
    ("Zo\u00eb", "Zoe\u200d\u0308"),
    ("O'Neil-Day", "O\u2019Neil\u2011Day"),
    ("Sofia 7", "So\ufb01a \uff17"),
]


@pytest.mark.parametrize(("name", "other"), SAME, ids=ascii)
def test_names_that_look_the_same_are_equal(name, other):
    assert visible_form(name) == visible_form(other) == name


@pytest.mark.parametrize(
    ("name", "other", "similar"),
    [
        ("Ann Lee", "ann lee", True),
        ("Strauß", "STRAUSS", True),
        ("Ann", "\u0410nn", True),
        ("x2", "x²", True),
        ("Ann Lee", "AnnLee", False),
        ("Zoë", "Zoe", False),
    ],
)
def test_names_that_look_different_stay_apart(name, other, similar):
    assert visible_form(name) != visible_form(other)
    assert (folded_form(name) == folded_form(other)) == similar


def test_a_look_alike_resolves_to_the_subject_who_exists(store):
    gallery = enrol(store, "Ann\u00a0Lee ", "bob")
    ann, bob = store.subjects.page(gallery, limit=2)
    asked = ["Ann Lee", "Ann Lee\u200b", "ann lee"]
    assert store.subjects.by_names(gallery, asked) == dict.fromkeys(asked[:2], ann)
    with pytest.raises(ConflictError):
        enrol(store, "Ann Lee")
    with pytest.raises(InputError, match="twice"):
        enrol(store, "cy", "cy ")
    with pytest.raises(AlreadyExistsError):
        store.subjects.update(gallery, bob, name="Ann Lee")
    store.subjects.update(gallery, ann, name="Ann Lee")
    assert names(store) == ["Ann Lee", "bob"]


def test_a_name_in_another_case_is_another_subject_and_is_pointed_out(store):
    gallery = enrol(store, "Ann Lee", "ANN LEE ", "bob")
    assert [s.name for s in store.subjects.similar(gallery, "Ann Lee ")] == ["ANN LEE "]
    assert store.subjects.similar(gallery, "bob") == []
    with pytest.raises(NotFoundError, match="did you mean 'bob'"):
        store.subjects.get(gallery, "Bob")
