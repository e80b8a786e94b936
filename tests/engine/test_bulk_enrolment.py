"""What bulk enrolment shares between items, and that each item's outcome is still its own."""

import pytest

from gaitprint import EnrolItem
from gaitprint._engine.execution.fitting import Fitter
from gaitprint._store.repositories.subjects import SubjectRepository
from tests.engine.helpers import assert_same_ranking, enrol_people, standing, walk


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


def test_only_the_first_item_is_told_that_it_made_the_gallery(empty):
    outcomes = enrol_people(empty, range(4), gallery="new")
    assert ["created" in str(one.enrolment.warnings) for one in outcomes] == [True] + [False] * 3


def test_a_subjects_items_share_a_fit_and_give_what_single_enrolments_do(empty, monkeypatch):
    first = [(f"p{n}", walk(n)) for n in range(7)]
    fourth_batch = [
        *(("p1", walk(1, take)) for take in (1, 1, 2)),
        *(("a", source) for source in (walk(9), walk(9, 1), walk(10))),
        *(("b", source) for source in (walk(11), standing())),
    ]
    fits = record_calls(monkeypatch, Fitter, "fit_in_bulk")
    items = (EnrolItem(subject=s, sources=w) for s, w in first + fourth_batch)
    *outcomes, refusal = list(empty.bulk_enrol(items))
    assert sorted(fits[7:]) == [1, 3, 3]
    assert refusal.error
    together = [outcome.enrolment for outcome in outcomes]
    singly = [empty.enrol(s, w, gallery="singly") for s, w in first + fourth_batch[:-1]]

    def gist(enrolment):
        doubts = [text for text in enrolment.warnings if "earlier" in text or "skipped" in text]
        return len(enrolment.walk_ids), len(enrolment.subject.walks), enrolment.advice, doubts

    assert list(map(gist, together)) == list(map(gist, singly))
    assert "earlier walks" in str(together[-2].warnings)
    assert_same_ranking(empty.identify(walk(9, 2)), empty.identify(walk(9, 2), gallery="singly"))
    rows = empty.sql("SELECT count(*), count(gallery_id) FROM audit WHERE action = 'enrol'").rows
    assert list(rows[0]) == [29, 29]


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
