"""Calls made without the client, as another language would make them, and ways to hold them up."""

import queue
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import grpc
import pytest

from gaitprint import GaitprintError
from gaitprint.v1 import recordings_pb2, service_pb2_grpc

PATIENCE_S = 60


def stub(server):
    return service_pb2_grpc.GaitprintServiceStub(server.channel())


def bearer(secret):
    return [("authorization", f"Bearer {secret}")]


def samples(recording, part=slice(None)):
    channels = [{"name": name, "values": v[part]} for name, v in recording.channels.items()]
    return recordings_pb2.Samples(time_s=recording.time_s[part], channels=channels)


def outcome(call, *args, **kwargs):
    """Return the status and the reason that a call ends with."""
    try:
        answer = call(*args, timeout=PATIENCE_S, **kwargs)
        if isinstance(answer, grpc.Call):
            list(answer)
    except grpc.RpcError as error:
        return error.code().name, dict(error.trailing_metadata() or ()).get("gaitprint-reason")
    return "OK", None


def refused(call, *args, **kwargs):
    """Return the error that a call raises."""
    with pytest.raises(GaitprintError) as caught:
        call(*args, **kwargs)
    assert "\n" not in caught.value.message
    return caught.value


def eventually(condition):
    deadline = time.monotonic() + PATIENCE_S
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)


def logged(caplog, **fields):
    """Return the log entries of calls that have these fields."""
    entries = [getattr(record, "fields", {}) for record in caplog.records]
    return [entry for entry in entries if fields.items() <= entry.items()]


@contextmanager
def open_stream(*requests):
    """Give a stream of requests that does not end before the block does."""
    waiting = queue.SimpleQueue()
    for request in requests:
        waiting.put(request)
    try:
        yield iter(waiting.get, None)
    finally:
        waiting.put(None)


@contextmanager
def held_up(server, operation, call):
    """Keep `call` within an operation of the engine, which returns None, until the block ends."""
    entered, release = threading.Event(), threading.Event()

    def wait(*_, **__):
        entered.set()
        release.wait(PATIENCE_S)

    with pytest.MonkeyPatch.context() as patch, ThreadPoolExecutor(1) as pool:
        patch.setattr(server.engine, operation, wait)
        running = pool.submit(call)
        try:
            assert entered.wait(PATIENCE_S)
            patch.undo()
            yield running
        finally:
            release.set()
