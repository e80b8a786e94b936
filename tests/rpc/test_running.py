"""What operations staff see: health, reflection, metrics, logs and stopping."""

import dataclasses
import http.client
import json
import logging
import shutil
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from google.protobuf.descriptor_pool import DescriptorPool
from grpc_health.v1.health_pb2 import HealthCheckRequest, HealthCheckResponse
from grpc_health.v1.health_pb2_grpc import HealthStub
from grpc_reflection.v1alpha import reflection_pb2
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import (
    ProtoReflectionDescriptorDatabase,
)
from prometheus_client.parser import text_string_to_metric_families

from gaitprint import CancelledError, Client, UnavailableError
from gaitprint._call import stop_if_cancelled
from gaitprint._engine import AdminEngine
from gaitprint._rpc.logs import JsonFormatter
from gaitprint._rpc.methods import SERVICE
from gaitprint._rpc.server import run_server
from gaitprint.v1.plugins_pb2 import ListPluginsRequest
from gaitprint_simulator import simulate
from tests.rpc.calls import PATIENCE_S, eventually, held_up, logged, outcome, refused, stub


def status(response):
    return HealthCheckResponse.ServingStatus.Name(response.status)


def test_health_follows_the_store_and_needs_no_token(server, tmp_path):
    server.engine.tokens.create("door", ["identify"])
    health = HealthStub(server.channel())
    changes = health.Watch(HealthCheckRequest(), timeout=PATIENCE_S)
    assert status(next(changes)) == "SERVING"
    assert status(health.Check(HealthCheckRequest(service=SERVICE.full_name))) == "SERVING"
    assert outcome(health.Check, HealthCheckRequest(service="other"))[0] == "NOT_FOUND"

    shutil.move(tmp_path / "store", tmp_path / "unmounted")
    assert status(health.Check(HealthCheckRequest())) == "NOT_SERVING"
    assert status(next(changes)) == "NOT_SERVING"
    assert status(health.Check(HealthCheckRequest(service="liveness"))) == "SERVING"
    shutil.move(tmp_path / "unmounted", tmp_path / "store")
    assert status(health.Check(HealthCheckRequest())) == "SERVING"


def test_the_health_port_needs_no_tls_and_offers_nothing_else(start, authority):
    server = start(health_listen="0", **authority.issue("server"))
    probed = dataclasses.replace(server, address=str(server.health_address))
    assert status(HealthStub(probed.channel()).Check(HealthCheckRequest())) == "SERVING"
    assert refused(probed.client().list_galleries).code == "UNIMPLEMENTED"


def test_health_answers_while_the_server_is_full(start):
    server = start(max_calls=1)
    with held_up(server, "list_plugins", server.client().list_plugins):
        assert status(HealthStub(server.channel()).Check(HealthCheckRequest())) == "SERVING"


def test_reflection_describes_the_service(peopled):
    database = ProtoReflectionDescriptorDatabase(peopled.channel())
    assert {SERVICE.full_name, "grpc.health.v1.Health"} <= set(database.get_services())
    described = DescriptorPool(database).FindServiceByName(SERVICE.full_name)
    assert list(described.methods_by_name) == list(SERVICE.methods_by_name)

    v1 = peopled.channel().stream_stream(
        "/grpc.reflection.v1.ServerReflection/ServerReflectionInfo"
    )
    request = reflection_pb2.ServerReflectionRequest(list_services="").SerializeToString()
    assert SERVICE.full_name.encode() in b"".join(v1(iter([request])))


def scrape(address):
    connection = http.client.HTTPConnection(*address)
    connection.request("GET", "/metrics")
    families = text_string_to_metric_families(connection.getresponse().read().decode())
    connection.close()
    return {(s.name, *s.labels.values()): s.value for family in families for s in family.samples}


def test_metrics(start, peopled):
    assert peopled.metrics_address is None
    server = start(metrics_listen="0")
    client = server.client()
    client.enrol("a", simulate(0))
    client.identify(simulate(0, 1))
    refused(client.get_subject, "b")
    with held_up(server, "list_plugins", client.list_plugins):
        found = scrape(server.metrics_address)
    assert server.metrics_address.host == "127.0.0.1"
    assert found["gaitprint_calls_total", "GetSubject", "NOT_FOUND"] == 1
    assert found["gaitprint_call_duration_seconds_count", "Enrol"] == 1
    assert found["gaitprint_decisions_total", "match", "identification"] == 1
    assert found[("gaitprint_active_calls",)] == found[("gaitprint_healthy",)] == 1


def test_a_caller_gets_the_request_id_of_the_log(peopled, caplog):
    caplog.set_level(logging.INFO, "gaitprint")
    _, call = stub(peopled).ListPlugins.with_call(ListPluginsRequest())
    request_id = dict(call.trailing_metadata())["x-request-id"]
    assert logged(caplog, request_id=request_id, method="ListPlugins", status="OK")


def test_the_log_leaves_out_the_text_of_an_exception(peopled, caplog, monkeypatch):
    monkeypatch.setattr(peopled.engine, "get_subject", lambda subject: {}[subject])
    refused(peopled.client().get_subject, "Zebedee")
    lines = [JsonFormatter().format(record) for record in caplog.records]
    assert json.loads(lines[0])["exception"] == "KeyError"
    assert "Zebedee" not in "".join(lines)


def test_the_log_leaves_out_the_text_of_a_warning():
    script = """
import sys, warnings
from gaitprint._rpc.logs import log_as_json
log_as_json("info")
warnings.warn(sys.argv[1])
"""
    ran = subprocess.run([sys.executable, "-c", script, "Zebedee"], capture_output=True, text=True)
    assert json.loads(ran.stderr)["message"] == "UserWarning at <string>:5"


@pytest.mark.parametrize("setting", ["listen", "metrics_listen", "health_listen"])
def test_a_second_server_cannot_share_the_port(peopled, tmp_path, setting):
    settings = {"listen": "127.0.0.1:0", setting: peopled.address}
    with AdminEngine(tmp_path / "store", **settings) as engine:
        assert refused(run_server(engine).__enter__).code == "ADDRESS_UNAVAILABLE"


def test_stopping_cancels_work_that_outlasts_the_drain(tmp_path, monkeypatch, caplog):
    begun = threading.Event()

    def work():
        begun.set()
        eventually(stop_if_cancelled)

    with AdminEngine(tmp_path / "store", listen="127.0.0.1:0", drain_s=0) as engine:
        monkeypatch.setattr(engine, "list_plugins", work)
        with ThreadPoolExecutor(1) as pool, run_server(engine) as listening:
            client = Client(str(listening.address))
            call = pool.submit(client.list_plugins)
            eventually(begun.is_set)
    client.close()
    assert isinstance(call.exception(), UnavailableError | CancelledError)
    assert logged(caplog, method="ListPlugins", status="CANCELLED")
