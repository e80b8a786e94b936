"""Bounds, cancellation, metrics and stopping."""

import socket
import ssl
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest

from gaitprint import GaitprintError
from gaitprint._call import current_call
from tests.http.web import (
    PATIENCE_S,
    bearer,
    csv,
    http_client,
    ok,
    received,
    refusal,
    serving_http,
    socket_to,
)
from tests.rpc.calls import eventually, held_up, logged, refused
from tests.servers import Authority

ENROL = "/v1/galleries/default/subjects/ann:enrol"


@contextmanager
def raw(server, data=b""):
    with socket.create_connection(server.http_address, PATIENCE_S) as connection:
        connection.sendall(data)
        yield connection


def head(path, length, *more):
    lines = [f"POST {path} HTTP/1.1", "Host: localhost", f"Content-Length: {length}", *more]
    return ("\r\n".join(lines) + "\r\n\r\n").encode()


@pytest.mark.parametrize(
    "body", [{"content": csv(0)}, {"files": {"file": csv(0)}}, {"json": {"request_id": "x" * 2000}}]
)
def test_an_upload_is_bounded(start, body):
    assert refusal(start(max_upload_bytes=1000).http.post(ENROL, **body)) == (
        413,
        "UPLOAD_TOO_LARGE",
    )


def test_an_upload_is_read_as_it_arrives(start):
    with raw(start(max_upload_bytes=1000), head(ENROL, 10**12) + bytes(2000)) as connection:
        assert connection.recv(12) == b"HTTP/1.1 413"


def test_a_refused_caller_is_not_asked_for_the_upload(server):
    server.engine.tokens.create("desk", ["admin"])
    with raw(server, head(ENROL, 10**9, "Expect: 100-continue")) as connection:
        assert connection.recv(12) == b"HTTP/1.1 401"


def test_a_part_of_an_upload_is_never_enrolled(server, caplog):
    with raw(server, head(ENROL, len(csv(0)) + 1) + csv(0)):
        pass
    eventually(lambda: logged(caplog, method="Enrol", status="CANCELLED"))
    assert server.engine.list_galleries() == ()


def test_work_learns_that_its_caller_has_gone(server, monkeypatch):
    entered, noticed = threading.Event(), threading.Event()

    def work(**_):
        entered.set()
        eventually(lambda: not current_call().is_wanted())
        noticed.set()
        return ()

    monkeypatch.setattr(server.engine, "cross_table", work)
    with raw(server, head("/v1/galleries/default:crossTable", 0)):
        assert entered.wait(PATIENCE_S)
    assert noticed.wait(PATIENCE_S)


def test_silent_callers_are_dropped(start):
    server = start(idle_timeout_s=0.2)
    with raw(server, head(ENROL, 10)) as connection:
        assert connection.recv(12) == b"HTTP/1.1 408"
    with raw(server, b"GET / HT") as connection:
        assert connection.recv(12) == b""
    with socket_to(server, "/v1/galleries/default:identifyLive") as live:
        assert received(live)[1] == 4408


def test_the_bounds_are_shared_with_grpc(start):
    server = start(max_calls=1)
    with held_up(server, "erase_subject", lambda: server.http.delete(ENROL.split(":")[0])):
        assert refused(server.client().list_plugins).code == "SERVER_BUSY"
        response = server.http.get("/v1/plugins")
        assert refusal(response) == (429, "SERVER_BUSY")
        assert "retry-after" in response.headers


def test_calls_are_audited_and_counted(start):
    server = start(metrics_listen="127.0.0.1:0")
    headers = bearer(server.engine.tokens.create("desk", ["enrol"]))
    call_id = server.http.post(ENROL, content=csv(0), headers=headers).headers["x-request-id"]
    server.http.delete("/v1/galleries/default", headers=headers)
    denied, enrolled = server.engine.list_audit_entries(actor="desk").entries
    assert (enrolled.action, enrolled.subject, enrolled.call_id) == ("enrol", "ann", call_id)
    assert (denied.action, denied.outcome) == ("delete_gallery", "PERMISSION_DENIED")
    with http_client(f"http://{server.metrics_address}") as metrics:
        assert 'gaitprint_calls_total{method="Enrol",status="OK"} 1.0' in metrics.get("/").text


def test_stopping_lets_a_call_finish_and_ends_live_streams(tmp_path):
    entered, release = threading.Event(), threading.Event()

    def slow():
        entered.set()
        release.wait(PATIENCE_S)
        return ()

    def call(url):
        with http_client(url) as http:
            return http.get("/v1/plugins")

    def listen(server, opened):
        with socket_to(server, "/v1/galleries/default:identifyLive") as live:
            opened.set()
            code = received(live)[1]
        release.set()
        return code

    with ThreadPoolExecutor(2) as pool:
        with serving_http(tmp_path / "store") as server:
            server.engine.list_plugins = slow
            running = pool.submit(call, server.url)
            listening = pool.submit(listen, server, opened := threading.Event())
            assert entered.wait(PATIENCE_S)
            assert opened.wait(PATIENCE_S)
        assert (ok(running.result()), listening.result()) == ({"plugins": []}, 1012)


def test_an_idle_tls_connection_does_not_hold_up_stopping(tmp_path, caplog):
    authority = Authority(tmp_path)
    context = ssl.create_default_context(cafile=authority.cert)
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    with serving_http(tmp_path / "store", drain_s=10, **authority.issue("server")) as server:
        idle = http_client(f"https://{server.http_address}", verify=context)
        ok(idle.get("/v1/galleries"))
    idle.close()
    assert not [record for record in caplog.records if record.levelname == "ERROR"]


def test_an_address_in_use_is_named(server, tmp_path):
    taken = str(server.http_address)
    with (
        pytest.raises(GaitprintError, match=taken),
        serving_http(tmp_path / "b", http_listen=taken),
    ):
        pass
