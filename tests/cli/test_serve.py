"""`serve` as a real process, and `token`."""

import io
import json
import os
import queue
import signal

import pytest
from grpc_health.v1.health_pb2 import HealthCheckRequest, HealthCheckResponse
from grpc_health.v1.health_pb2_grpc import HealthStub

from gaitprint import Recording, UnavailableError
from gaitprint._cli import main
from gaitprint._engine import AdminEngine
from gaitprint_simulator import simulate
from tests.rpc.calls import PATIENCE_S, refused
from tests.servers import Authority, serving_process


def test_a_served_store_logs_no_secrets_and_takes_settings_from_everywhere(tmp_path, capsys):
    home, authority = tmp_path / "store", Authority(tmp_path)
    files = authority.issue("server")
    (config := tmp_path / "gaitprint.toml").write_text(f"tls_key = '{files['tls_key']}'")
    env = os.environ | {"GAITPRINT_CONFIG": str(config), "GAITPRINT_MAX_UPLOAD_BYTES": "900000"}
    with serving_process(home, "--tls-cert", files["tls_cert"], env=env) as server:
        assert main(["--home", str(home), "token", "create", "desk", "--scope", "admin"]) == 0
        secret = capsys.readouterr().out.strip()
        client = server.client(tls_ca=authority.cert, token=secret)
        client.enrol("Zebedee", simulate(0), attributes={"badge": "Quokka"})
        refused(client.get_subject, "Xanthippe")
        refused(client.identify, io.BytesIO(b"<mvnx version='4'><comment>Wombat</oops>"))
        assert refused(client.inspect, io.BytesIO(bytes(900_001))).code == "UPLOAD_TOO_LARGE"
        refused(server.client(tls_ca=authority.cert, token="gp_guess").list_galleries)
        refused(server.client().list_galleries)
        server.process.send_signal(signal.SIGINT)
        assert server.process.wait(PATIENCE_S) == 0
        assert server.process.stdout.read() == ""
        log = server.log()

    calls = [entry for entry in log if entry["message"] == "call"]
    assert [call["status"] for call in calls] == [
        *("OK", "NOT_FOUND", "INVALID_ARGUMENT", "RESOURCE_EXHAUSTED", "UNAUTHENTICATED")
    ]
    assert len({call["request_id"] for call in calls}) == len(calls)
    for private in (secret, "gp_guess", "Zebedee", "Xanthippe", "Quokka", "Wombat", "oops"):
        assert private not in json.dumps(log)


def test_sigterm_lets_calls_finish_and_refuses_new_ones(tmp_path):
    with AdminEngine(tmp_path / "store") as engine:
        engine.enrol("a", simulate(0))
    walk, pieces = simulate(0, 1), queue.SimpleQueue()
    with serving_process(tmp_path / "store") as server:
        health = HealthStub(server.channel()).Watch(HealthCheckRequest(), timeout=PATIENCE_S)
        assert next(health).status == HealthCheckResponse.SERVING
        pieces.put(walk)
        rankings = server.client().identify_live(iter(pieces.get, None))
        next(rankings)

        server.process.terminate()
        assert [change.status for change in health] == [HealthCheckResponse.NOT_SERVING]
        assert isinstance(refused(server.client().list_galleries), UnavailableError)
        pieces.put(Recording(walk.time_s + 100, walk.channels))
        pieces.put(None)
        *_, last = rankings
        assert last.candidates[0].subject == "a"
        assert last.end_s > 100, "the piece that was sent after the signal is answered"
        assert server.process.wait(PATIENCE_S) == 0


def test_a_token_is_created_listed_and_revoked(capsys):
    create = ["token", "create", "door", "--scope", "identify", "--scope", "enrol"]
    assert main([*create, "--gallery", "north"]) == 0
    (secret,) = capsys.readouterr().out.split()
    assert main(create) == 2
    assert main(["--gallery", "south", "token", "create", "gate", "--scope", "admin"]) == 0
    assert main(["token", "revoke", "door"]) == 0
    assert main(["token", "revoke", "nobody"]) == 2
    capsys.readouterr()

    assert main(["token", "list", "--json"]) == 0
    door, gate = map(json.loads, capsys.readouterr().out.splitlines())
    assert (door["scopes"], door["galleries"]) == (["enrol", "identify"], ["north"])
    assert door["revoke_time"]
    assert (gate["galleries"], gate["revoke_time"]) == (["south"], None)
    assert main(["token", "list"]) == 0
    table = capsys.readouterr().out
    assert door["id"] in table
    assert secret not in table


@pytest.mark.parametrize(
    ("before", "galleries"), [([], []), (["--gallery", "default"], ["default"])]
)
def test_a_token_is_limited_to_any_gallery_that_is_named(capsys, before, galleries):
    assert main([*before, "token", "create", "door", "--scope", "identify"]) == 0
    assert main(["token", "list", "--json"]) == 0
    assert json.loads(capsys.readouterr().out.splitlines()[-1])["galleries"] == galleries


def test_a_token_needs_a_known_scope_and_a_local_store(capsys):
    assert main(["token", "create", "door"]) == 2
    assert main(["token", "create", "door", "--scope", "root"]) == 2
    assert main(["token", "create", "", "--scope", "admin"]) == 2
    assert main(["--server", "127.0.0.1:0", "token", "list"]) == 2
    output = capsys.readouterr()
    assert (output.out, len(output.err.splitlines())) == ("", 4)
