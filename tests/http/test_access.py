"""Every route is walked, so a new one cannot be forgotten."""

import json
import re
import ssl
from contextlib import suppress

import httpx
import pytest
from websockets.exceptions import ConnectionClosed, InvalidStatus

from gaitprint import GaitprintError
from gaitprint._http.routes import ROUTES
from tests.http.web import bearer, http_client, ok, received, refusal, serving_http, socket_to
from tests.rpc.calls import eventually, logged
from tests.rpc.test_access import ALLOWED
from tests.servers import Authority

LIVE = "/v1/galleries/absent:identifyLive"


@pytest.fixture(scope="module")
def locked(tmp_path_factory):
    with serving_http(tmp_path_factory.mktemp("locked") / "store") as server:
        server.engine.tokens.create("first", ["admin"])
        yield server


def statuses(server, headers):
    """Call every route on things that do not exist, and return the statuses by RPC."""
    found = {}
    for route in ROUTES:
        path = re.sub(r"\{\w+\}", "absent", route.path)
        if route.is_live:
            with socket_to(server, path, additional_headers=headers) as socket:
                with suppress(ConnectionClosed):
                    socket.send("{}")
                found[route.method.name] = received(socket)[1] - 4000
        else:
            body = {"reject_replays": True} if route.method.name == "UpdateGallery" else {}
            response = server.http.request(route.verb, path, headers=headers, json=body)
            found[route.method.name] = response.status_code
    return found


@pytest.mark.parametrize("headers", [{}, bearer("gp_wrong"), {"authorization": "Basic YTpi"}])
def test_no_route_answers_without_a_valid_token(locked, headers):
    assert statuses(locked, headers) == dict.fromkeys(ALLOWED["admin"], 401)


@pytest.mark.parametrize("scope", ALLOWED)
def test_a_scope_allows_just_its_routes(locked, scope):
    found = statuses(locked, bearer(locked.engine.tokens.create(scope, [scope])))
    assert {name for name, status in found.items() if status != 403} == ALLOWED[scope]
    assert set(found.values()) <= {200, 400, 403, 404}


def test_a_limited_token_reaches_no_other_gallery_nor_the_whole_log(locked):
    locked.engine.create_gallery("mine")
    headers = bearer(locked.engine.tokens.create("limited", ["admin"], ["mine"]))
    allowed = {name for name, status in statuses(locked, headers).items() if status != 403}
    assert allowed == {"Inspect", "TraceRecording", "FindPhases", "ListPlugins", "ListGalleries"}
    entries = ok(locked.http.get("/v1/auditEntries?gallery=mine", headers=headers))["entries"]
    assert {entry["gallery"] for entry in entries} == {"mine"}


def test_a_browser_offers_its_token_as_a_subprotocol_which_is_not_echoed(locked):
    secret = locked.engine.tokens.create("phone", ["identify"])
    with socket_to(locked, LIVE, subprotocols=["gaitprint", f"bearer.{secret}"]) as socket:
        socket.send("{}")
        assert (socket.subprotocol, received(socket)[1]) == ("gaitprint", 4404)


def test_a_token_in_the_url_opens_nothing_and_reaches_no_log(locked, caplog):
    caplog.set_level("DEBUG", "gaitprint")
    secret = locked.engine.tokens.create("careless", ["admin"])
    assert locked.http.get("/v1/galleries/Zelda", params={"token": secret}).status_code == 401
    assert locked.http.get("/v1/galleries/Zelda", headers=bearer(secret)).status_code == 404
    eventually(lambda: len(logged(caplog, method="GetGallery")) == 2)
    ours = [vars(record) for record in caplog.records if not record.name.startswith("http")]
    assert not re.search(f"Zelda|{secret}", json.dumps(ours, default=str))


def test_the_session_and_the_samples_need_the_token(start, tmp_path):
    (folder := tmp_path / "samples").mkdir()
    (folder / "a b.csv").write_text("walk")
    (tmp_path / "other.csv").write_text("private")
    server = start(console_samples=folder)
    headers = bearer(server.engine.tokens.create("door", ["identify"]))
    assert ok(server.http.get("/session")) is None
    assert ok(server.http.get("/session", headers=headers))["samples"] == ["a b.csv"]
    assert server.http.get("/session/samples/a%20b.csv").status_code == 401
    assert server.http.get("/session/samples/a%20b.csv", headers=headers).text == "walk"
    assert server.http.get("/session/samples/..%2Fother.csv", headers=headers).status_code == 404


@pytest.mark.parametrize(
    ("headers", "code"),
    [
        ({"host": "other.example"}, "HOST_NOT_ALLOWED"),
        ({"host": "other.example", "origin": "http://other.example"}, "HOST_NOT_ALLOWED"),
        ({"host": "localhost.other.example"}, "HOST_NOT_ALLOWED"),
        ({"host": "0.0.0.0"}, "HOST_NOT_ALLOWED"),
        ({"origin": "https://other.example"}, "ORIGIN_NOT_ALLOWED"),
        ({"origin": "http://127.0.0.1:1"}, "ORIGIN_NOT_ALLOWED"),
        ({"origin": "null"}, "ORIGIN_NOT_ALLOWED"),
        ({"sec-fetch-site": "cross-site"}, "ORIGIN_NOT_ALLOWED"),
    ],
)
def test_another_site_cannot_use_a_tokenless_server(peopled, headers, code):
    response = peopled.http.post("/v1/galleries", json={"gallery": "theirs"}, headers=headers)
    assert refusal(response) == (403, code)
    assert "access-control-allow-origin" not in response.headers
    assert peopled.http.get("/v1/galleries/theirs").status_code == 404


def test_another_site_cannot_open_a_websocket(peopled):
    with pytest.raises(InvalidStatus, match="403"), socket_to(peopled, LIVE, origin="null"):
        pass


def test_a_setting_allows_an_origin_and_its_host(start):
    server = start(http_origins="https://App.example:443/")
    app = {"origin": "https://app.example"}
    asking = {"access-control-request-method": "DELETE"}
    asking["access-control-request-headers"] = "authorization"
    for response in (
        server.http.options("/v1/galleries/x", headers=app | asking),
        server.http.get("/v1/galleries", headers=app),
        server.http.get("/v1/galleries", headers=app | {"host": "app.example"}),
    ):
        assert response.status_code == 200
        assert response.headers["access-control-allow-origin"] == "https://app.example"
    assert server.http.get("/", headers={"origin": "http://app.example"}).status_code == 403


@pytest.mark.parametrize("origin", ["*", "app.example", "https://app.example/path"])
def test_an_origin_must_be_exact(start, origin):
    with pytest.raises(GaitprintError, match="http_origins"):
        start(http_origins=origin)


@pytest.mark.parametrize("path", ["/", "/phone", "/console/main.js", "/v1/plugins", "/absent"])
def test_every_response_has_the_strict_policy(peopled, path):
    headers = peopled.http.get(path).headers
    assert headers["content-security-policy"].startswith("default-src 'none'")
    assert "unsafe" not in headers["content-security-policy"]
    assert headers["x-content-type-options"] == "nosniff"


def test_http_is_off_unless_asked_for(start):
    assert start(http_listen="").http_address is None


def test_it_refuses_to_leave_loopback_without_tls_and_a_token(start, tmp_path):
    for settings in ({}, Authority(tmp_path).issue("server")):
        with pytest.raises(GaitprintError) as caught:
            start(http_listen="0.0.0.0:0", **settings)
        assert caught.value.code == "INSECURE_LISTEN"


def get_over_tls(server, authority, client=None):
    context = ssl.create_default_context(cafile=authority.cert)
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    if client:
        context.load_cert_chain(client["tls_cert"], client["tls_key"])
    with http_client(f"https://{server.http_address}", verify=context) as http:
        try:
            return http.get("/v1/galleries").status_code
        except httpx.TransportError:
            return None


def test_a_renewed_certificate_needs_no_restart(start, tmp_path):
    old, new = Authority(tmp_path, "old"), Authority(tmp_path, "new")
    files = old.issue("server")
    server = start(**files)
    assert (get_over_tls(server, old), get_over_tls(server, new)) == (200, None)
    files["tls_key"].write_text("half written")
    assert get_over_tls(server, old) == 200
    new.issue("server")
    assert (get_over_tls(server, old), get_over_tls(server, new)) == (None, 200)


def test_mutual_tls_follows_its_authority(start, tmp_path):
    ours, first, second = (Authority(tmp_path, name) for name in ("ours", "first", "second"))
    clients = None, first.issue("one"), second.issue("two")
    server = start(**ours.issue("server"), tls_client_ca=first.cert)
    assert [get_over_tls(server, ours, client) for client in clients] == [None, 200, None]
    first.cert.write_bytes(second.cert.read_bytes())
    assert [get_over_tls(server, ours, client) for client in clients] == [None, None, 200]
