"""Servers that speak HTTP, and clients for them."""

import json
from contextlib import contextmanager

import httpx
from websockets.exceptions import ConnectionClosed
from websockets.sync.client import connect

from gaitprint_simulator import simulate
from tests.servers import serving

PATIENCE_S = 60


@contextmanager
def serving_http(home, **settings):
    """Serve a store from this process. The server's `http` is a client of it."""
    with serving(home, **{"http_listen": "127.0.0.1:0"} | settings) as server:
        server.url = f"http://{server.http_address}"
        with http_client(server.url) as server.http:
            yield server


def http_client(url, **options):
    return httpx.Client(base_url=url, trust_env=False, timeout=PATIENCE_S, **options)


def socket_to(server, path, **options):
    return connect(f"ws://{server.http_address}{path}", proxy=None, **options)


def received(socket):
    """Return the rest of a WebSocket's messages, and the code that it closed with."""
    messages = []
    try:
        while True:
            messages.append(json.loads(socket.recv(PATIENCE_S)))
    except ConnectionClosed as closed:
        return messages, closed.rcvd and closed.rcvd.code


def bearer(secret):
    return {"authorization": f"Bearer {secret}"}


def samples(recording, part=slice(None)):
    channels = [{"name": n, "values": v[part].tolist()} for n, v in recording.channels.items()]
    return {"time_s": recording.time_s[part].tolist(), "channels": channels}


def csv(person, walk=0, **options):
    recording = simulate(person, walk, **options)
    rows = zip(recording.time_s, *recording.channels.values(), strict=True)
    lines = [",".join(f"{value:.4f}" for value in row) for row in rows]
    return "\n".join([",".join(["time_s", *recording.channels]), *lines]).encode()


def ok(response):
    assert response.status_code == 200, response.text
    return response.json()


def refusal(response):
    """Return an error's status and code."""
    error = response.json()["error"]
    assert error["request_id"] == response.headers["x-request-id"]
    assert "\n" not in error["message"]
    return response.status_code, error["code"]
