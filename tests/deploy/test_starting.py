"""Each setup's own command and settings start a server that insists on TLS and a token."""

import json
import re
import shlex
import shutil
import ssl
from contextlib import ExitStack, contextmanager
from pathlib import Path

import grpc
import pytest
from grpc_health.v1.health_pb2 import HealthCheckRequest, HealthCheckResponse
from grpc_health.v1.health_pb2_grpc import HealthStub

from gaitprint import AccessError, Client, EnrolItem, UnavailableError
from gaitprint_simulator import simulate
from tests.deploy.setups import (
    DEPLOY,
    Machine,
    compose_services,
    image,
    image_command,
    image_variables,
    manifests,
)
from tests.http.web import bearer, http_client
from tests.services import free_port

CREATE_TOKEN = ["token", "create", "desk", "--scope", "admin"]
SCHEDULER = "tls://scheduler:8786"


@pytest.fixture
def container(deploy, programs, tmp_path):
    """Makes the stand-in for a service of a Compose file."""

    def container(service):
        variables = image_variables() | service.get("environment", {})
        machine = Machine(tmp_path, programs, variables)
        for secret in service["secrets"]:
            machine.put(secret["target"], (deploy / "secrets" / secret["source"]).read_text())
        return machine

    return container


@pytest.fixture
def connect(deploy):
    """Checks that a server turns away a client without TLS or a token, and connects with both."""

    @contextmanager
    def connect(started, token):
        address, trusted = started["address"], deploy / "secrets/server.pem"
        with Client(address, token=token) as plain, pytest.raises(UnavailableError):
            plain.list_galleries()
        with Client(address, tls_ca=trusted) as anonymous, pytest.raises(AccessError):
            anonymous.list_galleries()
        context = ssl.create_default_context(cafile=trusted)
        with http_client(f"https://{started['http_address']}", verify=context) as http:
            assert http.get("/v1/galleries").status_code == 401
            assert http.get("/v1/galleries", headers=bearer(token.strip())).status_code == 200
            for path in ("/", "/console/main.js", "/openapi.json"):  # files that the wheel needs
                assert http.get(path).status_code == 200
        with Client(address, tls_ca=trusted, token=token, timeout_s=600) as client:
            assert client.create_gallery("new").reject_replays
            client.delete_gallery("new")
            yield client

    return connect


def test_one_container(deploy, container, connect):
    service = compose_services(deploy / "compose.yaml")["server"]
    machine = container(service)
    token = machine.run(image_command(command=CREATE_TOKEN))
    health_check = json.loads(image()["HEALTHCHECK"].partition("CMD")[2])
    health_check[-1] = str(DEPLOY / "healthcheck.py")
    with machine.serving(image_command()) as started, connect(started, token):
        health = {"GAITPRINT_HEALTH_LISTEN": started["health_address"]}
        machine.run(health_check, **health)
    with pytest.raises(AssertionError, match="connect"):
        machine.run(health_check, **health)
    writable = [volume["target"] for volume in service["volumes"]]
    assert {machine.variables[k] for k in ("GAITPRINT_HOME", "NUMBA_CACHE_DIR")} <= {*writable}


@pytest.fixture
def catalog_with_tls(deploy, postgres, catalog_url):
    """Gives PostgreSQL its certificate, and returns its URL under the name `catalog`."""
    for setting, name in [("ssl_cert_file", "catalog.pem"), ("ssl_key_file", "catalog.key")]:
        copy = Path(shutil.copy(deploy / "secrets" / name, postgres.folder))
        copy.chmod(0o600)
        shutil.chown(copy, postgres.folder.owner())
        postgres.execute(f"ALTER SYSTEM SET {setting} = '{copy}'")
    postgres.execute("ALTER SYSTEM SET ssl = on")
    postgres.execute("SELECT pg_reload_conf()")
    return catalog_url.replace("@127.0.0.1", "@catalog") + "?hostaddr=127.0.0.1"


def test_scaled_out(deploy, container, connect, catalog_with_tls, tmp_path):
    pytest.importorskip("distributed")
    services = compose_services(deploy / "compose.scaled.yaml")
    scheduler = f"tls://localhost:{free_port()}"
    first = container(services["server-1"])
    tls_options = first.local(first.variables["GAITPRINT_CATALOG_URL"].partition("?")[2])
    assert "sslmode=verify-full" in tls_options
    assert first.variables["GAITPRINT_SCHEDULER"] == SCHEDULER
    here = {
        "GAITPRINT_CATALOG_URL": f"{catalog_with_tls}&{tls_options}",
        "GAITPRINT_SCHEDULER": scheduler,
        "GAITPRINT_PLUGINS": "signature",  # less to compile into an empty cache
    }
    token = first.run(image_command(command=CREATE_TOKEN), **here)
    with ExitStack() as stack:
        for name, ready in [("scheduler", "Scheduler at"), ("worker", "Registered to")]:
            command = image_command(services[name]["entrypoint"], services[name]["command"])
            command = [word.replace(SCHEDULER, scheduler) for word in command]
            command += ["--host", "127.0.0.1"] if name == "worker" else []
            process = stack.enter_context(container(services[name]).running(command))
            assert any(ready in line and "tls://" in line for line in process.stderr)
        clients = []
        for name in ("server-1", "server-2"):
            serving = container(services[name]).serving(image_command(), **here)
            clients.append(stack.enter_context(connect(stack.enter_context(serving), token)))
        (outcome,) = clients[0].bulk_enrol([EnrolItem(subject="ann", sources=simulate(0))])
        assert outcome.enrolment, outcome
        assert clients[1].get_subject("ann").name == "ann"
    assert list((tmp_path / "var/cache/gaitprint").rglob("*.nbi"))


def test_the_systemd_unit(deploy, programs, connect, tmp_path):
    unit = (DEPLOY / "systemd/gaitprint.service").read_text().replace("\\\n", " ")
    machine = Machine(tmp_path, programs, dict(re.findall(r"(?m)^Environment=(\w+)=(.*)", unit)))
    for name in re.findall(r"(?m)^LoadCredential=([\w.]+):", unit):
        machine.put(f"/run/secrets/{name}", (deploy / "secrets" / name).read_text())
    settings = (DEPLOY / "systemd/gaitprint.toml").read_text()
    settings = re.sub(r'"(.*)"', lambda value: f'"{machine.local(value[1])}"', settings)
    machine.put("/etc/gaitprint/gaitprint.toml", settings)
    start = re.search(r"(?m)^ExecStart=(.*)", unit)[1]
    command = shlex.split(start.replace("${CREDENTIALS_DIRECTORY}", "/run/secrets"))
    token = machine.run([*command[: command.index("serve")], *CREATE_TOKEN])
    with machine.serving(command) as started, connect(started, token) as client:
        assert client.list_galleries() == ()
    assert (tmp_path / "var/lib/gaitprint/catalog.sqlite").exists()


def test_a_kubernetes_pod(deploy, programs, connect, catalog_url, s3_settings, tmp_path):
    deployments = {m["metadata"]["name"]: m for m in manifests() if m["kind"] == "Deployment"}
    (pod,) = deployments["gaitprint"]["spec"]["template"]["spec"]["containers"]
    variables = {one["name"]: one["value"] for one in pod["env"] if "value" in one}
    machine = Machine(tmp_path, programs, image_variables() | variables)
    mounts = {mount["name"]: mount["mountPath"] for mount in pod["volumeMounts"]}
    for name, source in [("tls.crt", "server.pem"), ("tls.key", "server.key")]:
        machine.put(f"{mounts['tls']}/{name}", (deploy / "secrets" / source).read_text())
    settings = {"catalog_url": catalog_url, **s3_settings}
    secret = {f"GAITPRINT_{name.upper()}": value for name, value in settings.items()}
    token = machine.run(image_command(command=CREATE_TOKEN), **secret)
    with machine.serving(image_command(), **secret) as started, connect(started, token):
        options = [("grpc.enable_http_proxy", 0)]
        with grpc.insecure_channel(started["health_address"], options) as channel:
            for probe in (pod[f"{k}Probe"]["grpc"] for k in ("startup", "readiness", "liveness")):
                assert variables["GAITPRINT_HEALTH_LISTEN"] == f"0.0.0.0:{probe['port']}"
                request = HealthCheckRequest(service=probe.get("service"))
                assert HealthStub(channel).Check(request).status == HealthCheckResponse.SERVING
    assert mounts["cache"] == machine.variables["NUMBA_CACHE_DIR"]
    assert not (tmp_path / "var/lib").exists()  # the pod has no volume there
