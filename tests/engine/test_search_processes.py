"""Searches that come at once are shared among processes, and answer as any other does."""

import io
import operator
import os
import time
from contextlib import ExitStack
from dataclasses import astuple, is_dataclass, replace
from functools import partial

import psutil
import pytest

from gaitprint import CancelledError, InputError
from gaitprint._call import Call, serving
from gaitprint._engine.execution import search_processes
from gaitprint._engine.execution.search_processes import SearchProcesses
from gaitprint._engine.operations import search_call
from tests.engine.helpers import PEOPLE, walk

_PATIENCE_S = 300


def eventually(attempt):
    deadline = time.monotonic() + _PATIENCE_S
    while not (result := attempt()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return result


def figures(value):
    """Flatten a result."""
    if isinstance(value, dict):
        value = tuple(value.items())
    if is_dataclass(value):
        value = astuple(value)
    return [f for part in value for f in figures(part)] if isinstance(value, tuple) else [value]


def near(figure):
    """Float32 sums differ in their last digits from one batch to another."""
    return pytest.approx(figure, rel=1e-3, abs=1e-4) if isinstance(figure, float) else figure


def as_csv(recording):
    rows = zip(recording.time_s, *recording.channels.values(), strict=True)
    lines = [",".join(["time_s", *recording.channels]), *(",".join(map(str, r)) for r in rows)]
    return io.BytesIO("\n".join([*lines, ""]).encode())


@pytest.fixture
def crowd(monkeypatch):
    """Makes an engine seem busy, waits for its process, and returns the list of its groundwork."""
    monkeypatch.setattr(search_processes, "_OVERLAPS_BEFORE_START", 1)
    laid, lay = [], search_call.lay_groundwork
    monkeypatch.setattr(
        search_call, "lay_groundwork", lambda *given: laid.append(lay(*given)) or laid[-1]
    )
    with ExitStack() as stack:

        def make_busy(engine):
            engine.warm()
            stack.enter_context(engine._workspace.search_processes.searching())
            eventually(lambda: engine.identify(walk(0, 9)) and laid[-1])
            return laid

        yield make_busy


@pytest.fixture
def pool():
    processes = SearchProcesses(os.getpid)
    processes.allow(1)
    yield processes
    processes.stop()


def pid_of(pool):
    return eventually(lambda: pool.try_run(int))


@pytest.mark.parametrize("exhaustive_up_to", [300, 2])
def test_a_process_gives_the_server_s_own_answers(engine, open_engine, crowd, exhaustive_up_to):
    alone = open_engine(exhaustive_up_to=exhaustive_up_to)
    busy = open_engine(exhaustive_up_to=exhaustive_up_to, search_processes=1)
    laid = crowd(busy)
    searches = [
        lambda on: on.identify(walk(1, 2)),
        lambda on: on.identify([as_csv(walk(2, 2)), walk(2, 3)], top=1),
        lambda on: on.identify(walk(3, 2), model="fuzzy-narx", metric="vaf"),
        lambda on: on.identify(walk(4, 2), subjects=["p4", "p5"]),
        lambda on: on.identify(walk(PEOPLE, 2)),
        lambda on: on.verify("p6", as_csv(walk(6, 2))),
    ]
    for search in searches:
        laid.clear()
        found = search(busy)
        assert laid[0]
        assert found.replay is False
        assert figures(replace(search(alone), replay=False)) == [near(f) for f in figures(found)]
    assert busy.identify(walk(1, 2)).replay
    assert laid[-1]
    assert busy.list_audit_entries(action="verify").entries[-1].subject == "p6"


def test_a_process_sees_every_write_and_ends_at_an_erasure(engine, open_engine, crowd):
    busy = open_engine(search_processes=1)
    laid = crowd(busy)
    engine.enrol("new", walk(PEOPLE, 0))
    assert busy.identify(walk(PEOPLE, 1)).candidates[0].subject == "new"
    assert laid[-1].ranking.compared == PEOPLE + 1

    with pytest.raises(InputError) as refused:
        busy.identify(io.BytesIO(b""))
    assert refused.value.code == "EMPTY_FILE"

    engine.erase_subject("p1")
    assert busy.identify(walk(1, 1), top=50).searched == laid[-1].ranking.compared == PEOPLE

    (worker,) = busy._workspace.search_processes._workers
    busy.erase_subject("new")
    assert not psutil.pid_exists(worker.process.pid)
    assert "new" not in [one.subject for one in busy.identify(walk(PEOPLE, 1)).candidates]


def test_only_searches_that_keep_meeting_are_offered_to_a_process(pool):
    with pool.searching() as is_crowded:
        assert not is_crowded
        offers = []
        for _ in range(20):
            with pool.searching() as is_crowded:
                offers.append(is_crowded)
    assert (offers[0], offers[-1]) == (False, True)
    with pool.searching() as is_crowded:
        assert not is_crowded
    pool.allow(0)
    with pool.searching(), pool.searching() as is_crowded:
        assert not is_crowded


def test_a_failed_task_keeps_its_process_and_a_killed_process_is_replaced(pool):
    first = pid_of(pool)
    assert pool.try_run(partial(operator.getitem, [])) is None
    assert pool.try_run(int) == first
    psutil.Process(first).kill()
    assert pool.try_run(int) is None
    assert pid_of(pool) != first


def test_a_cancelled_search_does_not_keep_its_process_at_work(pool, monkeypatch):
    first = pid_of(pool)
    monkeypatch.setattr(search_processes, "_CANCEL_AFTER_S", 0.01)
    with serving(Call(is_wanted=lambda: False)), pytest.raises(CancelledError):
        pool.try_run(time.sleep)
    assert not psutil.pid_exists(first)
