"""Bounds on calls, and work that stops when its caller has gone."""

import threading
import time

import grpc
import pytest

from gaitprint import CancelledError, LimitError
from gaitprint._api.results import Duplicate
from gaitprint._call import stop_if_cancelled
from gaitprint._rpc.limits import RateLimit
from gaitprint._rpc.methods import METHODS
from gaitprint.v1.plugins_pb2 import ListPluginsRequest
from gaitprint.v1.search_pb2 import FindDuplicatesRequest
from gaitprint_simulator import simulate
from tests.rpc.calls import eventually, held_up, logged, open_stream, outcome, refused, stub


def test_calls_in_progress_are_bounded(start):
    server = start(max_calls=1)
    client = server.client()
    with held_up(server, "list_plugins", client.list_plugins):
        answer = outcome(stub(server).ListPlugins, ListPluginsRequest())
    assert answer == ("RESOURCE_EXHAUSTED", "SERVER_BUSY")
    assert client.list_galleries() == ()


def test_fitting_leaves_room_for_searches(start):
    server = start(max_calls=2, max_fitting_calls=1)
    client = server.client()
    client.enrol("a", simulate(0))
    with held_up(server, "rebuild_gallery", client.rebuild_gallery):
        assert refused(client.enrol, "b", simulate(1)).code == "SERVER_BUSY"
        assert client.identify(simulate(0, 1)).candidates[0].subject == "a"


def test_one_token_cannot_take_every_slot(start):
    server = start(max_token_calls=1)
    greedy, other = (server.client(token=server.engine.tokens.create(n, ["enrol"])) for n in "ab")
    with held_up(server, "list_plugins", greedy.list_plugins):
        assert refused(greedy.list_galleries).code == "TOO_MANY_CALLS"
        assert other.list_galleries() == ()


def test_each_token_has_its_own_rate(start):
    server = start(max_token_calls_per_minute=1)
    eager, other = (server.client(token=server.engine.tokens.create(n, ["enrol"])) for n in "ab")
    eager.list_galleries()
    error = refused(eager.list_galleries)
    assert (type(error), error.code) == (LimitError, "RATE_LIMITED")
    assert other.list_galleries() == ()


def test_a_rate_refills_evenly_and_saves_up_one_minute_at_most():
    def calls_allowed_at(time_s):
        nonlocal now
        now = time_s
        for count in range(100):
            try:
                limit.spend("token")
            except LimitError:
                return count
        return None

    now = 0
    limit = RateLimit(6, lambda: now)
    assert [calls_allowed_at(time_s) for time_s in (0, 5, 25, 3600)] == [6, 0, 2, 6]


@pytest.mark.parametrize(
    "path",
    [METHODS["identify"].path, METHODS["get_gallery"].path, "/grpc.health.v1.Health/Check"],
)
def test_a_silent_client_is_cut_off(start, caplog, path):
    server = start(idle_timeout_s=0.1)
    with open_stream() as nothing:
        assert outcome(server.channel().stream_stream(path), nothing)[0] == "CANCELLED"
    eventually(lambda: logged(caplog, reason="IDLE_TIMEOUT"))


def test_a_client_that_stops_reading_is_cut_off(start, caplog, monkeypatch):
    server = start(idle_timeout_s=0.2)
    pairs = [Duplicate(subject="x" * 1_000_000, other="y", score=1)] * 500
    monkeypatch.setattr(server.engine, "find_duplicates", lambda: pairs)
    unread = stub(server).FindDuplicates(FindDuplicatesRequest())
    eventually(lambda: logged(caplog, reason="IDLE_TIMEOUT"))
    with pytest.raises(grpc.RpcError):
        list(unread)


def test_long_work_does_not_count_as_silence(start, monkeypatch):
    server = start(idle_timeout_s=1)
    monkeypatch.setattr(server.engine, "list_plugins", lambda: time.sleep(1.5))
    assert server.client().list_plugins() == ()


@pytest.fixture
def endless(server, monkeypatch):
    """Make ListPlugins work until it is told to stop. The event is set once it has begun."""
    begun = threading.Event()

    def work():
        begun.set()
        eventually(stop_if_cancelled)

    monkeypatch.setattr(server.engine, "list_plugins", work)
    return begun


def test_a_deadline_stops_the_work(server, endless, caplog):
    error = refused(server.client(timeout_s=2).list_plugins)
    assert (type(error), error.code) == (CancelledError, "DEADLINE_EXCEEDED")
    eventually(lambda: logged(caplog, method="ListPlugins"))
    assert logged(caplog, method="ListPlugins")[0]["status"] in {"DEADLINE_EXCEEDED", "CANCELLED"}


def test_cancelling_stops_the_work(server, endless, caplog):
    call = stub(server).ListPlugins.future(ListPluginsRequest())
    eventually(endless.is_set)
    call.cancel()
    eventually(lambda: logged(caplog, method="ListPlugins", status="CANCELLED"))
