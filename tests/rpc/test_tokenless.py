"""Health holds, and known callers are served, whatever callers without a token do."""

import dataclasses
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from grpc_health.v1.health_pb2 import HealthCheckRequest, HealthCheckResponse
from grpc_health.v1.health_pb2_grpc import HealthStub

from gaitprint import StoreError
from gaitprint._engine import AdminEngine
from gaitprint._rpc import access
from tests.rpc.calls import PATIENCE_S, eventually, logged, refused

LIVENESS = HealthCheckRequest(service="liveness")


@pytest.mark.parametrize("port", ["address", "health_address"])
def test_health_holds_with_a_thousand_watchers(start, monkeypatch, port):
    broken = threading.Event()

    def try_store(_):
        if broken.is_set():
            raise StoreError("the disk has gone")

    monkeypatch.setattr(AdminEngine, "health", try_store)
    server = start(health_listen="0")
    health = HealthStub(dataclasses.replace(server, address=str(getattr(server, port))).channel())
    watchers = [health.Watch(HealthCheckRequest(), timeout=PATIENCE_S) for _ in range(1000)]
    assert {next(watcher).status for watcher in watchers} == {HealthCheckResponse.SERVING}
    assert health.Check(LIVENESS, timeout=PATIENCE_S).status == HealthCheckResponse.SERVING
    assert server.client().list_galleries() == ()
    broken.set()
    assert {next(watcher).status for watcher in watchers} == {HealthCheckResponse.NOT_SERVING}


@pytest.mark.parametrize("method", ["Check", "Watch"])
def test_streams_that_send_nothing_make_way(start, caplog, method):
    server = start(idle_timeout_s=10 * PATIENCE_S)
    channel, done = server.channel(), threading.Event()
    rpc = channel.stream_stream(f"/grpc.health.v1.Health/{method}")
    try:
        silent = [rpc(iter(done.wait, True)) for _ in range(300)]
        answer = HealthStub(channel).Check(LIVENESS, timeout=PATIENCE_S)
        assert answer.status == HealthCheckResponse.SERVING
        eventually(lambda: sum(not call.done() for call in silent) <= 64)
        eventually(lambda: logged(caplog, reason="IDLE_TIMEOUT"))
    finally:
        done.set()


def test_wrong_tokens_are_bounded_and_do_not_delay_a_known_one(start, monkeypatch):
    monkeypatch.setattr(access, "MAX_UNVERIFIED_CALLS", 1)
    server = start()
    tokens = server.engine.tokens
    known = server.client(token=tokens.create("door", ["identify"]))
    known.list_galleries()
    find, entered, release = type(tokens).find, threading.Event(), threading.Event()

    def slow_find(self, secret):
        if secret == "wrong":
            entered.set()
            release.wait(PATIENCE_S)
        return find(self, secret)

    monkeypatch.setattr(type(tokens), "find", slow_find)
    with ThreadPoolExecutor(1) as pool:
        first = pool.submit(refused, server.client(token="wrong").list_galleries)
        assert entered.wait(PATIENCE_S)
        second = refused(server.client(token="other").list_galleries)
        galleries = known.list_galleries()
        release.set()
    assert (first.result().code, second.code, galleries) == ("UNAUTHENTICATED", "SERVER_BUSY", ())
