"""The shortlist, the caches and the refreshing of matchers, with the sizes turned down."""

import gc
import threading
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from gaitprint._call import Call, serving
from gaitprint._engine.cache.cohort import _sample
from gaitprint._engine.cache.index import Index, shortlist_length
from gaitprint._engine.cache.matcher_id import MatcherId, grace_markers, is_free_of, lots
from gaitprint._engine.cache.members import Members
from gaitprint._engine.execution import threads
from gaitprint._matching import Matcher, learn_matcher
from gaitprint.plugin import PluginError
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
    """An engine for which eight people are many: the first five are the cohort."""
    for name, value in {
        "cache.cohort.COHORT_SIZE": 5,
        "cache.cohort._GROWTH": 4,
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


def sample_of(people):
    keys = np.arange(1, people + 1)
    return _sample(Members(keys, keys), 256).keys


def test_a_cohort_is_drawn_evenly_from_early_and_late_members_and_seldom_changes():
    counts = np.histogram(sample_of(100_000), bins=6, range=(0, 74_000))[0]
    assert counts.sum() >= 250
    assert counts.min() > 35
    assert len({sample_of(people).tobytes() for people in range(256, 5000)}) == 8


def test_a_matchers_name_tells_who_is_not_in_its_cohort():
    keys = sample_of(5000)
    name = MatcherId("a", len(keys), keys.max(), lots(keys).max(), "b").name
    assert [key for key in range(1, 5001) if not is_free_of(name, [key])] == keys.tolist()
    assert not is_free_of("matcher-a-128-128-b", [4999]), "a name of release 0.1.0"


def test_a_shortlist_gives_the_exhaustive_searchs_best(large):
    for person in range(PEOPLE):
        quick = large.identify(walk(person, 1), top=1)
        full = large.identify(walk(person, 1), top=1, exhaustive=True)
        assert (quick.search, full.search) == ("shortlist", "exhaustive")
        assert (quick.searched, quick.threshold) == (full.searched, full.threshold)
        assert_same_ranking(quick, full)
    assert len(large.identify(walk(0, 1), top=6).candidates) == 6
    assert large.identify(walk(0, 1), metric="vaf").search == "exhaustive"


def test_a_shortlist_grows_with_the_gallery_and_is_then_ranked_in_batches(large, monkeypatch):
    assert [shortlist_length(64, people) for people in (301, 16_000, 10**6)] == [64, 128, 256]
    expected = large.identify(walk(6, 1), top=PEOPLE)
    monkeypatch.setattr("gaitprint._engine.search.search._SHORTLIST_BATCH", 2)
    assert_same_ranking(large.identify(walk(6, 1), top=PEOPLE), expected)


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
    before = set(lake_files(large, "lake/derived"))
    large.erase_subject("p1")
    assert not before & set(lake_files(large, "lake/derived"))
    assert learnings == [5, 5]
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
    started, release = threading.Event(), threading.Event()

    def held(*arguments):
        if not started.is_set():
            started.set()
            assert release.wait(120)
        return learn_matcher(*arguments)

    monkeypatch.setattr("gaitprint._engine.cache.slot._BUSY_FOR_S", 600)
    monkeypatch.setattr("gaitprint._engine.cache.slot.learn_matcher", held)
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


@pytest.fixture
def hold_indexing(monkeypatch):
    """Once called, holds up every new index after its first block, until `release` is set."""
    started, release, updated = threading.Event(), threading.Event(), Index._updated

    def held(self, gallery, block, members, *, paced=False):
        if paced and any(one.hasher.id == block.hasher.id for one in self._blocks.values()):
            started.set()
            assert release.wait(120)
        return updated(self, gallery, block, members, paced=paced)

    def hold():
        monkeypatch.setattr(Index, "_updated", held)
        return started, release

    yield hold
    release.set()


def held_matcher(engine, gallery="default"):
    workspace = engine._workspace
    return workspace.matchers.held(workspace.store.galleries.get(gallery)).matcher


def markers(engine):
    store = engine._workspace.store
    return grace_markers(store.derived.names(store.galleries.get("default")))


def assert_finds_all_but(engine, *erased):
    for person in range(PEOPLE):
        answer = engine.identify(walk(person, 1), top=PEOPLE if person in erased else 1)
        assert answer.search == "shortlist"
        assert (f"p{person}" in names(answer)) == (person not in erased)


def test_searches_go_on_while_an_erasure_waits_for_a_new_matcher(large, open_engine, request):
    engines = large, open_engine(**LARGE)
    for one in engines:
        one.identify(walk(0, 1))
    old = [weakref.ref(held_matcher(one)) for one in engines]
    files = set(lake_files(large, "lake/derived"))
    started, release = request.getfixturevalue("held_learning")
    with ThreadPoolExecutor(1) as pool:
        erasing = pool.submit(large.erase_subject, "p1")
        assert started.wait(120)
        for one in engines:
            assert_finds_all_but(one, 1)
        assert not erasing.done()
        assert not files & set(lake_files(large, "lake/derived"))
        release.set()
        erasing.result()
    assert not markers(large)
    expected = open_engine(**LARGE).identify(walk(2, 1))
    for one in engines:
        assert_same_ranking(one.identify(walk(2, 1)), expected)
        one._workspace.background.close()
    gc.collect()
    assert [matcher() for matcher in old] == [None, None]


@pytest.mark.parametrize("change", ["erasure", "new walk"])
def test_searches_go_on_while_the_index_is_replaced(large, hold_indexing, change):
    large.identify(walk(0, 1))
    started, release = hold_indexing()
    with ThreadPoolExecutor(1) as pool:
        if change == "erasure":
            changing = pool.submit(large.erase_subject, "p1")
        else:
            changing = pool.submit(large.add_walk, "p1", walk(1, 2))
            changing.result()
            large.identify(walk(0, 1))
        assert started.wait(120)
        assert_finds_all_but(large, *[1] * (change == "erasure"))
        large.enrol("ada", walk(20))
        assert names(large.identify(walk(20, 1), top=1)) == ["ada"]
        release.set()
        changing.result()


def test_an_idle_server_never_uses_a_matcher_after_the_erasure_has_returned(
    large, open_engine, indexed, learnings
):
    idle = open_engine(**LARGE)
    idle.identify(walk(0, 1))
    old = weakref.ref(held_matcher(idle))
    large.erase_subject("p1")
    indexed.clear()
    assert idle.identify(walk(2, 1)) == large.identify(walk(2, 1))
    assert (indexed, learnings) == ([], [5, 5])
    gc.collect()
    assert old() is None


def test_a_second_erasure_joins_the_first(large, open_engine, hold_indexing):
    large.identify(walk(0, 1))
    old = weakref.ref(held_matcher(large))
    started, release = hold_indexing()
    with ThreadPoolExecutor(2) as pool:
        first = pool.submit(large.erase_subject, "p1")
        assert started.wait(120)
        between = weakref.ref(held_matcher(large))
        started.clear()
        second = pool.submit(large.erase_subject, "p2")
        assert started.wait(120)
        assert_finds_all_but(large, 1, 2)
        assert (first.done(), second.done()) == (False, False)
        release.set()
        first.result(), second.result()
    assert large.identify(walk(3, 1)) == open_engine(**LARGE).identify(walk(3, 1))
    large._workspace.background.close()
    gc.collect()
    assert (old(), between()) == (None, None)


def test_a_cancelled_erasure_stands_and_its_retry_waits(large, hold_indexing):
    large.identify(walk(0, 1))
    started, release = hold_indexing()
    with serving(Call(is_wanted=lambda: not started.is_set())), refused("CANCELLED"):
        large.erase_subject("p1", request_id="r")
    assert markers(large)
    assert_finds_all_but(large, 1)
    release.set()
    large.erase_subject("p1", request_id="r")
    assert not markers(large)


def test_an_erasure_ends_the_grace_period_even_if_nothing_can_be_learnt(large, monkeypatch):
    def broken(*_):
        raise PluginError("the model is broken")

    large.identify(walk(0, 1))
    old = weakref.ref(held_matcher(large))
    monkeypatch.setattr("gaitprint._engine.cache.slot.learn_matcher", broken)
    large.erase_subject("p1")
    assert lake_files(large, "lake/derived") == []
    large._workspace.background.close()
    gc.collect()
    assert old() is None


def test_fitting_leaves_half_the_cores_to_searches(monkeypatch):
    monkeypatch.setattr(threads, "CORES", 2)
    monkeypatch.setattr(threads.Pacer, "_QUIET_AFTER_S", 600)
    pacer = threads.Pacer()
    with serving(Call(is_wanted=lambda: False)), pacer.bulk_work():
        with pacer.bulk_work():
            pacer.note_search()
        with refused("CANCELLED"), pacer.bulk_work():
            pass


@pytest.fixture
def server(engine, monkeypatch):
    """A warm engine for which eight people are slow to learn from."""
    monkeypatch.setattr("gaitprint._engine.cache.matchers.QUICK_COHORT_SIZE", 4)
    monkeypatch.setattr("gaitprint._engine.cache.matchers._SERVER_WAIT_S", 0)
    engine.warm()
    return engine


def test_a_servers_search_of_a_small_gallery_does_not_wait_for_an_enrolment(
    server, held_learning, monkeypatch
):
    monkeypatch.setattr("gaitprint._engine.cache.matchers._LONGEST_WAIT_S", None)
    server.enrol("ada", walk(20))
    assert names(server.identify(walk(20, 1)))[0] == "ada"
    assert held_learning[0].wait(60)


def test_a_busy_small_gallery_is_searched_while_an_erasure_waits(
    server, held_learning, monkeypatch
):
    monkeypatch.setattr("gaitprint._engine.cache.slot._BUSY_FOR_S", 1e6)
    started, release = held_learning
    server.identify(walk(2, 1))
    with ThreadPoolExecutor(1) as pool:
        erasure = pool.submit(server.erase_subject, "p2")
        try:
            assert started.wait(60)
            assert "p2" not in names(server.identify(walk(2, 2), top=PEOPLE))
            assert not erasure.done()
        finally:
            release.set()
        erasure.result()
    assert server.get_calibration().cohort_size == PEOPLE - 1


def test_a_server_relearns_a_quiet_gallery_after_an_erasure(server, held_learning, monkeypatch):
    monkeypatch.setattr("gaitprint._engine.cache.slot._BUSY_FOR_S", 0)
    server.erase_subject("p2")
    assert held_learning[0].wait(60)
