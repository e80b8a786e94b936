import base64
import json
from urllib.parse import quote

import pytest

from gaitprint._http.routes import ROUTES
from gaitprint._rpc.methods import METHODS
from gaitprint_simulator import simulate
from tests.cli.running import run
from tests.http.web import csv, ok, received, refusal, samples, socket_to

IDENTIFY = "/v1/galleries/default:identify"


def test_every_rpc_has_a_route_of_its_own():
    assert len({(route.verb, route.path) for route in ROUTES}) == len(METHODS)
    for route in ROUTES:
        assert all(map(route.method.takes, route.path_fields))
        assert route.verb != "GET" or route.method.read_only or route.is_live


def test_identify_answers_as_the_command_line_does(peopled, tmp_path):
    (path := tmp_path / "walk.csv").write_bytes(csv(2, 1))
    printed = json.loads(run("--server", peopled.address, "identify", path, "--json").out)
    # This is the type that `curl --data-binary` sends.
    headers = {"content-type": "application/x-www-form-urlencoded"}
    answer = ok(peopled.http.post(IDENTIFY, content=path.read_bytes(), headers=headers))
    assert (answer["decision"], answer["candidates"][0]["subject"]) == ("match", "p2")
    assert list(answer) == list(printed)
    assert answer | {"probe": str(path), "replay": False} == printed


@pytest.mark.parametrize(
    "body",
    [
        {"content": csv(1, 1), "params": {"top": 2}},
        {"content": iter(csv(1, 1).splitlines(keepends=True)), "params": {"top": 2}},
        {"files": [("file", csv(1, 1)), ("file", csv(1, 2))], "data": {"request": '{"top": 2}'}},
        {"json": {"sources": [{"samples": samples(simulate(1, 1))}], "top": 2}},
        {"json": {"sources": [{"data": base64.b64encode(csv(1, 1)).decode()}], "top": 2.0}},
        {"content": csv(1, 1), "params": {"subjects": ["p0", "p1"], "options.unit": "deg"}},
    ],
    ids=["file", "chunked", "form", "samples", "base64", "query"],
)
def test_each_form_of_a_probe(peopled, body):
    candidates = ok(peopled.http.post(IDENTIFY, **body))["candidates"]
    assert (len(candidates), candidates[0]["subject"]) == (2, "p1")


def test_the_life_of_a_gallery_and_its_subjects(server):
    http, gallery = server.http, "/v1/galleries/door"
    ok(http.post("/v1/galleries", json={"gallery": "door", "reject_replays": True}))
    query = {"attributes[team]": "red", "consent.expire_time": "2099-01-01T02:00:00+02:00"}
    ann = ok(http.post(f"{gallery}/subjects/ann:enrol", content=csv(0), params=query))["subject"]
    assert ann["attributes"] == {"team": "red"}
    assert ann["consent"] == {"reference": "", "expire_time": "2099-01-01T00:00:00+00:00"}
    (walk_id,) = ok(http.post(f"{gallery}/subjects/ann/walks", content=csv(0, 1)))["walk_ids"]
    assert len(ok(http.delete(f"{gallery}/subjects/ann/walks/{walk_id}"))["walks"]) == 1
    assert ok(http.patch(f"{gallery}/subjects/ann", json={"attributes": {}}))["attributes"] == {}
    ok(http.post(f"{gallery}/subjects/ann:rename", json={"new_name": "anna"}))
    assert ok(http.post(f"{gallery}/subjects/anna:verify", content=csv(0, 2)))["subject"] == "anna"

    form = [("item", (None, '{"subject": "bo"}')), ("file", csv(1))]
    form += [("item", (None, '{"subject": "cy"}')), ("file", b"no walk")]
    bo, cy = ok(http.post(f"{gallery}/subjects:bulkEnrol", files=form))["outcomes"]
    assert (bo["error"], cy["enrolment"], cy["subject"]) == (None, None, "cy")
    items = [{"subject": "di", "sources": [{"samples": samples(simulate(1, 1))}]}]
    ok(http.post(f"{gallery}/subjects:bulkEnrol", json={"items": items}))
    assert len(ok(http.post(f"{gallery}:crossTable"))["rows"]) == 3
    assert len(ok(http.post(f"{gallery}/subjects/di:merge", json={"into": "bo"}))["walks"]) == 2
    assert ok(http.delete(f"{gallery}/subjects/bo")) == {}
    assert [one["name"] for one in ok(http.get(f"{gallery}/subjects"))["subjects"]] == ["anna"]
    assert refusal(http.delete(gallery))[0] == 409
    ok(http.delete(gallery, params={"force": True}))
    assert ok(http.get("/v1/galleries")) == {"galleries": [], "next_page_token": None}


def test_only_an_explicit_null_removes_a_cohort(server):
    server.engine.create_gallery("crowd")
    server.engine.create_gallery("door", cohort="crowd")
    door = "/v1/galleries/door"
    assert refusal(server.http.patch(door, json={})) == (400, "MALFORMED_REQUEST")
    assert ok(server.http.patch(door, json={"reject_replays": True}))["cohort"] == "crowd"
    assert ok(server.http.patch(door, json={"cohort": None}))["cohort"] is None


@pytest.mark.parametrize("name", ["a/b", "a:verifyLive", "50% ?#", "%2F", "Zoë 李", "-"])
def test_any_name_can_be_addressed(peopled, name):
    peopled.engine.create_gallery(name)
    assert ok(peopled.http.get(f"/v1/galleries/{quote(name, safe='')}"))["name"] == name


def test_a_name_of_dots_goes_in_the_query(peopled):
    peopled.engine.create_gallery("..")
    assert ok(peopled.http.get("/v1/galleries/-", params={"gallery": ".."}))["name"] == ".."


FORM = {"content-type": "multipart/form-data; boundary=b"}
OPEN_FORM = b'--b\r\nContent-Disposition: form-data; name="file"\r\n\r\n' + csv(0)


@pytest.mark.parametrize(
    ("request_", "said"),
    [
        ({"json": {"topp": 1}}, "'topp' is not an argument; choose from"),
        ({"json": {"top": "3"}}, "top must be a whole number"),
        ({"json": {"top": 2**31}}, "top must be a whole number"),
        ({"json": {"fpir": 10**400}}, "fpir must be a finite number"),
        ({"json": {"metric": "best"}}, "metric must be vaf or mae"),
        ({"json": {"gallery": "other"}}, "gallery is given twice"),
        ({"json": {"sources": [{"data": "*"}]}}, "sources[].data must be base64"),
        ({"json": {"sources": [{"data": "", "samples": {}}]}}, "give one"),
        ({"json": []}, "not a JSON object"),
        ({"content": b"[" * 10**5, "headers": {"content-type": "application/json"}}, "not valid"),
        ({"params": {"top": [1, 2]}}, "given once"),
        ({"params": {"options": "g"}}, "the query cannot give"),
        ({"params": {"top.x": "1"}}, "no dot"),
        ({"params": {"fpir": "nan"}}, "finite"),
        ({"files": {"walk": csv(0)}}, "name each recording `file`"),
        ({"content": OPEN_FORM, "headers": FORM}, "ends before its last boundary"),
        ({"content": b"--b\r\nno header\r\n\r\n", "headers": FORM}, "not valid multipart"),
    ],
)
def test_a_malformed_request_says_what_is_wrong(peopled, request_, said):
    response = peopled.http.post(IDENTIFY, **request_)
    assert refusal(response) == (400, "MALFORMED_REQUEST")
    assert said in response.json()["error"]["message"]


def test_errors_keep_their_reasons(peopled):
    http = peopled.http
    assert refusal(http.post(IDENTIFY, content=csv(0, duration_s=1))) == (400, "TOO_FEW_STRIDES")
    assert refusal(http.get("/v1/galleries/default/subjects/x")) == (404, "SUBJECT_NOT_FOUND")
    assert refusal(http.post("/v1/galleries", json={"gallery": "default"}))[0] == 409
    assert refusal(http.get("/v1/galleries/%FF")) == (400, "MALFORMED_REQUEST")
    assert refusal(http.get("/v2")) == (404, "PATH_NOT_FOUND")
    assert refusal(response := http.put("/v1/galleries")) == (405, "METHOD_NOT_ALLOWED")
    assert {"GET", "POST"} <= set(response.headers["allow"].split(", "))
    assert refusal(response := http.get("/v1/galleries/default:identify"))[0] == 405
    assert response.headers["allow"] == "POST"
    for query, cure in (("unit=g", "options.unit"), ("rate=50", "options.rate_hz")):
        assert f"give {cure}" in http.post(f"/v1/recordings:inspect?{query}").text


def test_a_fault_of_the_server_is_not_described_to_the_caller(server, monkeypatch):
    monkeypatch.setattr(server.engine, "list_plugins", lambda: {}["a secret"])
    response = server.http.get("/v1/plugins")
    assert refusal(response) == (500, "INTERNAL")
    assert "secret" not in response.text


@pytest.mark.parametrize("path", [":identifyLive?top=1", "/subjects/p3:verifyLive"])
def test_live_answers_come_while_the_walk_goes_on(peopled, path):
    walk = simulate(3, 5, duration_s=12)
    with socket_to(peopled, f"/v1/galleries/default{path}") as socket:
        for start in range(0, 1000, 50):
            socket.send(json.dumps({"piece": samples(walk, slice(start, start + 50))}))
        assert "decision" in json.loads(socket.recv(60))
        socket.send(json.dumps({"piece": samples(walk, slice(1000, None)), "end": True}))
        (*_, last), code = received(socket)
    (best,) = last.get("candidates", [last])
    assert (last["decision"], best["subject"], code) == ("match", "p3", 1000)


@pytest.mark.parametrize(
    ("gallery", "message", "expected"),
    [("absent", "{}", ("GALLERY_NOT_FOUND", 4404)), ("default", "{", ("MALFORMED_REQUEST", 4400))],
)
def test_a_live_error_is_a_message_and_a_close_code(peopled, gallery, message, expected):
    with socket_to(peopled, f"/v1/galleries/{gallery}:identifyLive") as socket:
        socket.send(message)
        (answer,), code = received(socket)
    assert (answer["error"]["code"], code) == expected
