"""The files of deploy/, as their own tools see them."""

import subprocess

import pytest

from gaitprint._settings import Settings
from tests.deploy.setups import DEPLOY, compose_services, image, manifests, output, tool


def test_the_dockerfile_is_clean_and_not_for_root():
    assert image()["USER"] == "10001:10001"
    output(tool("hadolint"), DEPLOY / "Dockerfile")


@pytest.mark.parametrize("file", ["compose.yaml", "compose.scaled.yaml"])
def test_compose_confines_our_containers_and_publishes_only_the_api(deploy, file):
    services = compose_services(deploy / file)
    ports = [port for service in services.values() for port in service.get("ports", ())]
    assert {port["target"] for port in ports} == {50051, 8080}
    assert len({port["published"] for port in ports}) == len(ports)
    for service in (service for service in services.values() if "build" in service):
        assert service["read_only"]
        assert service["cap_drop"] == ["ALL"]
        assert int(service["stop_grace_period"].removesuffix("s")) > Settings().drain_s


def test_the_unit_is_valid_and_hardened(tmp_path):
    analyse, unit = tool("systemd-analyze"), tmp_path / "gaitprint.service"
    text = (DEPLOY / "systemd/gaitprint.service").read_text()
    unit.write_text(text.replace("/opt/gaitprint/bin/gaitprint", tool("gaitprint")))
    verified = subprocess.run([analyse, "verify", unit], capture_output=True, text=True, check=True)
    assert unit.name not in verified.stderr  # a misspelt key is only a warning
    if "--offline" not in output(analyse, "--help"):
        pytest.skip("needs systemd 250 to rate a unit that is not running")
    output(analyse, "security", "--offline=true", "--threshold=15", unit)


def test_the_manifests_fit_their_schemas():
    schemas = pytest.importorskip("kubernetes_validate")
    found = manifests()
    assert {"Deployment", "Service"} <= {manifest["kind"] for manifest in found}
    for manifest in found:
        schemas.validate(manifest, schemas.utils.latest_version(), strict=True)


def test_secrets_are_private_and_never_overwritten(deploy):
    key = (deploy / "secrets/server.key").read_text()
    assert (deploy / "secrets").stat().st_mode & 0o777 == 0o700
    for arguments, cause in [([], "exists already"), (["a,DNS:b"], "is no host")]:
        command = [deploy / "make-secrets.sh", *arguments]
        ran = subprocess.run(command, capture_output=True, text=True)
        assert (ran.returncode, cause in ran.stderr) == (2, True)
    assert (deploy / "secrets/server.key").read_text() == key
