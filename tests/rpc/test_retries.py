"""Keepalives and retries, through a relay on loopback that can fail as a network does."""

import io
import socket
import threading
import time
from contextlib import closing, suppress

import grpc
import pytest

from gaitprint import Client, NotFoundError, UnavailableError
from gaitprint._call import current_call
from gaitprint._rpc import connection
from gaitprint.v1.plugins_pb2 import ListPluginsRequest
from gaitprint.v1.service_pb2_grpc import GaitprintServiceStub
from tests.rpc.calls import PATIENCE_S, refused


class Relay:
    def __init__(self, target):
        host, port = target.split(":")
        self._target, self._sockets = (host, int(port)), []
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.address = f"127.0.0.1:{self._listener.getsockname()[1]}"
        self.drops_packets = False
        threading.Thread(target=self._accept, daemon=True).start()

    def cut(self):
        sockets, self._sockets = self._sockets, []
        for end in sockets:
            with suppress(OSError), end:
                end.shutdown(socket.SHUT_RDWR)

    def close(self):
        with suppress(OSError), self._listener:
            self._listener.shutdown(socket.SHUT_RDWR)
        self.cut()

    def _accept(self):
        with suppress(OSError):
            while True:
                ends = [self._listener.accept()[0], socket.create_connection(self._target)]
                self._sockets += ends
                for pair in (ends, ends[::-1]):
                    threading.Thread(target=self._copy, args=pair, daemon=True).start()

    def _copy(self, source, sink):
        with suppress(OSError):
            while data := source.recv(65536):
                if not self.drops_packets:
                    sink.sendall(data)


@pytest.fixture
def relay(peopled):
    with closing(Relay(peopled.address)) as relay:
        yield relay


@pytest.fixture
def lose_first_answer(peopled, relay, monkeypatch):
    """Cut the connection during an operation's first attempt, and list what each attempt saw."""

    def arrange(operation):
        attempts = []

        def run(sources=(), **_):
            attempts.append((current_call().retry_key, [source.read() for source in sources]))
            if len(attempts) == 1:
                relay.cut()
            raise NotFoundError("the attempt arrived")

        monkeypatch.setattr(peopled.engine, operation, run)
        return attempts

    return arrange


@pytest.mark.parametrize("size", [10, 3_000_000])
def test_a_search_is_resent_whole_under_one_key(relay, lose_first_answer, size):
    attempts, data = lose_first_answer("identify"), b"x" * size
    with Client(relay.address) as client:
        for _ in range(2):
            assert refused(client.identify, io.BytesIO(data)).code == "NOT_FOUND"
    (first, retry, next_call), files = zip(*attempts, strict=True)
    assert first == retry != next_call
    assert files == ([data],) * 3


@pytest.mark.parametrize(
    ("request_id", "count", "code"), [(None, 1, "UNAVAILABLE"), ("r1", 2, "NOT_FOUND")]
)
def test_a_write_is_retried_only_under_a_request_id(
    relay, lose_first_answer, request_id, count, code
):
    attempts = lose_first_answer("erase_subject")
    with Client(relay.address) as client:
        error = refused(client.erase_subject, "a", request_id=request_id)
    assert (len(attempts), error.code) == (count, code)


def test_a_pipe_is_not_resent(relay, lose_first_answer):
    class Pipe(io.BytesIO):
        def seekable(self):
            return False

    attempts = lose_first_answer("identify")
    with Client(relay.address) as client:
        assert isinstance(refused(client.identify, Pipe(b"walk")), UnavailableError)
    assert len(attempts) == 1


def test_a_retry_that_runs_out_of_time_is_still_unavailable(peopled, relay, monkeypatch):
    def vanish():
        relay.drops_packets = True
        relay.cut()

    monkeypatch.setattr(peopled.engine, "list_plugins", vanish)
    with Client(relay.address, timeout_s=3) as client:
        assert isinstance(refused(client.list_plugins), UnavailableError)


def test_a_vanished_server_is_noticed(peopled, relay, monkeypatch):
    monkeypatch.setattr(connection, "_KEEPALIVE_MS", 200)
    monkeypatch.setattr(connection, "_KEEPALIVE_TIMEOUT_MS", 1000)
    monkeypatch.setattr(
        peopled.engine, "erase_subject", lambda **_: setattr(relay, "drops_packets", True)
    )
    with Client(relay.address, timeout_s=PATIENCE_S) as client:
        assert isinstance(refused(client.erase_subject, "a"), UnavailableError)


@pytest.mark.slow
def test_a_client_that_pings_often_is_not_dropped(peopled, monkeypatch):
    monkeypatch.setattr(peopled.engine, "list_plugins", lambda: time.sleep(6))
    options = [
        ("grpc.keepalive_time_ms", 200),
        ("grpc.http2.max_pings_without_data", 0),
        ("grpc.enable_http_proxy", 0),
    ]
    with grpc.insecure_channel(peopled.address, options) as channel:
        assert not GaitprintServiceStub(channel).ListPlugins(ListPluginsRequest()).plugins
