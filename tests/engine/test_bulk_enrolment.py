"""What bulk enrolment shares between items, and that each item's outcome is still its own."""

import pytest

from gaitprint import EnrolItem
from gaitprint._engine.models import Models
from gaitprint._store.repositories.subjects import SubjectRepository
from tests.engine.helpers import assert_same_ranking, enrol_people, walk


@pytest.fixture(autouse=True)
def _unhurried(monkeypatch):
    monkeypatch.setattr("gaitprint._engine.operations.bulk_enrol._BATCH_S", 600)


def record_calls(monkeypatch, cls, method):
    """Return a list that gains the length of the last argument at each call."""
    lengths, original = [], getattr(cls, method)

    def recorded(*arguments):
        lengths.append(len(arguments[-1]))
        return original(*arguments)

    monkeypatch.setattr(cls, method, recorded)
    return lengths


def test_batches_grow_and_each_is_one_commit(empty, monkeypatch):
    commits = record_calls(monkeypatch, SubjectRepository, "save")
    enrol_people(empty, range(9))
    assert commits == [1, 2, 4, 2]
    assert [one.name for one in empty.list_subjects().subjects] == [f"p{n}" for n in range(9)]
    assert len(empty.sql("SELECT * FROM audit WHERE action = 'enrol'").rows) == 9


def test_an_item_a_walk_wastes_no_fit_and_gives_what_single_enrolments_do(empty, monkeypatch):
    sources = [("a", walk(0))] + [(f"p{n}", walk(n, take)) for n in (1, 2, 3) for take in (0, 1)]
    sources.append(("p3", walk(4)))
    fits = record_calls(monkeypatch, Models, "fit")
    outcomes = list(empty.bulk_enrol(EnrolItem(subject=s, sources=w) for s, w in sources))
    assert sorted(fits) == [1, 1, 1, 1, 2, 2, 2, 3]
    assert [len(one.enrolment.subject.walks) for one in outcomes] == [1, 1, 2, 1, 2, 1, 2, 3]
    doubted = ["earlier walks" in str(one.enrolment.warnings) for one in outcomes]
    assert doubted == [False] * 7 + [True]
    for subject, source in sources:
        empty.enrol(subject, source, gallery="singly")
    assert_same_ranking(empty.identify(walk(2, 2)), empty.identify(walk(2, 2), gallery="singly"))


def test_an_item_that_the_store_refuses_spares_the_rest_of_its_batch(empty):
    ids = ["a", "b", "c", "d", "twice", "twice", "g"]
    items = [EnrolItem(subject=f"p{n}", sources=walk(n), request_id=id) for n, id in enumerate(ids)]
    refused = [outcome.subject for outcome in empty.bulk_enrol(items) if outcome.error]
    assert refused == ["p5"]
    assert empty.get_gallery().subject_count == 6


def test_the_first_search_after_a_long_job_learns_nothing(empty, learnings, monkeypatch):
    monkeypatch.setattr("gaitprint._engine.operations.bulk_enrol.QUICK_COHORT_SIZE", 5)
    enrol_people(empty, range(6))
    assert learnings[-1] == 6
    learnings.clear()
    empty.identify(walk(0, 1))
    assert learnings == []
