"""The shortlist, the caches and the refreshing of matchers, with the sizes turned down."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from gaitprint._call import Call, serving
from gaitprint._engine.execution import threads
from gaitprint._matching import Matcher
from tests.engine.helpers import (
    PEOPLE,
    assert_same_ranking,
    lake_files,
    names,
    refused,
    scores,
    walk,
)

LARGE = {"exhaustive_up_to": 4, "shortlist_size": 3}


@pytest.fixture
def large(engine, open_engine, monkeypatch):
    """An engine for which eight people are many: a cohort of five, and blocks of three keys."""
    for name, value in {
        "cache.cohort.COHORT_SIZE": 5,
        "cache.matcher_id.BLOCK_KEYS": 3,
        "cache.index.BLOCK_KEYS": 3,
        "cache.index._SAVE_AFTER_ROWS": 1,
        "search.ranking.BATCH": 3,
    }.items():
        monkeypatch.setattr(f"gaitprint._engine.{name}", value)
    return open_engine(**LARGE)


@pytest.fixture
def indexed(monkeypatch):
    """The number of rows at each call that adds to an index."""
    counts, index = [], Matcher.hash_templates

    def counted(self, templates):
        counts.append(len(templates["vector"]))
        return index(self, templates)

    monkeypatch.setattr(Matcher, "hash_templates", counted)
    return counts


def test_a_shortlist_gives_the_exhaustive_searchs_best(large):
    for person in range(PEOPLE):
        quick = large.identify(walk(person, 1), top=1)
        full = large.identify(walk(person, 1), top=1, exhaustive=True)
        assert (quick.search, full.search) == ("shortlist", "exhaustive")
        assert (quick.searched, quick.threshold) == (full.searched, full.threshold)
        assert_same_ranking(quick, full)
    assert len(large.identify(walk(0, 1), top=6).candidates) == 6
    assert large.identify(walk(0, 1), metric="vaf").search == "exhaustive"


def test_batches_rank_as_one(engine, monkeypatch):
    expected = engine.identify(walk(2, 1), top=PEOPLE)
    monkeypatch.setattr("gaitprint._engine.search.ranking.BATCH", 3)
    assert_same_ranking(engine.identify(walk(2, 1), top=PEOPLE), expected)


def test_the_index_follows_another_engines_changes_row_by_row(large, open_engine, indexed):
    large.identify(walk(0, 1))
    other = open_engine(**LARGE)
    other.enrol("ada", walk(20))
    other.add_walk("p6", walk(21))
    (first, _) = other.get_subject("p6").walks
    other.remove_walk("p6", first.id)
    other.erase_subject("p7")
    indexed.clear()
    assert names(large.identify(walk(20, 1), top=1)) == ["ada"]
    assert names(large.identify(walk(21), top=1)) == ["p6"]
    assert "p7" not in names(large.identify(walk(7, 1)))
    assert sum(indexed) <= 2


def test_a_restart_learns_and_indexes_nothing(large, open_engine, indexed, learnings):
    expected = large.identify(walk(2, 1))
    assert (sum(indexed), learnings) == (PEOPLE, [5])
    assert open_engine(**LARGE).identify(walk(2, 1)) == expected
    assert (sum(indexed), learnings) == (PEOPLE, [5])


def test_erasing_outside_the_cohort_costs_one_block_and_inside_it_all(large, learnings):
    large.identify(walk(0, 1))
    before = set(lake_files(large, "lake/derived"))
    large.erase_subject("p6")
    assert len(before - set(lake_files(large, "lake/derived"))) == 1
    large.identify(walk(0, 1))
    assert learnings == [5]
    large.erase_subject("p1")
    assert lake_files(large, "lake/derived") == []
    large.identify(walk(0, 1))
    assert learnings == [5, 5]


def test_a_cache_too_small_for_the_gallery_changes_no_answer(engine, open_engine, monkeypatch):
    expected = engine.identify(walk(2, 1), top=PEOPLE)
    monkeypatch.setattr("gaitprint._engine.cache.templates._ARRAY_OVERHEAD_BYTES", 50_000)
    cramped = open_engine(cache_mb=1)
    for _ in range(2):
        assert_same_ranking(cramped.identify(walk(2, 1), top=PEOPLE), expected)
    assert 0 < len(cramped._workspace.templates._entries) < PEOPLE


@pytest.fixture
def held_learning(monkeypatch):
    """Holds up the next learning of a matcher, until `release` is set."""
    started, release, learn = threading.Event(), threading.Event(), Matcher.learn

    def held(*arguments):
        if not started.is_set():
            started.set()
            assert release.wait(120)
        return learn(*arguments)

    monkeypatch.setattr("gaitprint._engine.cache.matchers._BUSY_FOR_S", 600)
    monkeypatch.setattr(Matcher, "learn", held)
    yield started, release
    release.set()


def test_searches_go_on_while_a_matcher_is_learnt_and_see_new_subjects(engine, held_learning):
    started, release = held_learning
    engine.identify(walk(0, 1))
    engine.enrol("ada", walk(20))
    with ThreadPoolExecutor(1) as pool:
        waiting = pool.submit(engine.identify, walk(20, 1))
        assert started.wait(120)
        meanwhile = engine.identify(walk(20, 1))
        release.set()
    assert names(meanwhile)[0] == names(waiting.result())[0] == "ada"
    assert scores(meanwhile) != scores(waiting.result()) == scores(engine.identify(walk(20, 1)))


def test_no_earlier_matcher_serves_after_an_erasure(engine, open_engine, held_learning):
    started, release = held_learning
    engine.identify(walk(0, 1))
    engine.enrol("ada", walk(20))
    with ThreadPoolExecutor(1) as pool:
        waiting = pool.submit(engine.identify, walk(20, 1))
        assert started.wait(120)
        engine.erase_subject("p2")
        after = engine.identify(walk(20, 1))
        release.set()
    assert "p2" not in names(waiting.result())
    assert_same_ranking(engine.identify(walk(20, 1)), after)
    assert_same_ranking(open_engine().identify(walk(20, 1)), after)


def test_fitting_leaves_half_the_cores_to_searches(monkeypatch):
    monkeypatch.setattr(threads, "CORES", 2)
    monkeypatch.setattr(threads.Pacer, "_QUIET_AFTER_S", 600)
    pacer = threads.Pacer()
    with serving(Call(is_wanted=lambda: False)), pacer.bulk_work():
        with pacer.bulk_work():
            pacer.note_search()
        with refused("CANCELLED"), pacer.bulk_work():
            pass
