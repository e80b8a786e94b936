"""The real release 0.1.0, from its wheel, against this one: its client, its plugins, its server."""

import io
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from google.protobuf.descriptor_pb2 import FileDescriptorSet

from gaitprint import GaitprintError, StateError
from gaitprint._rpc.compatibility import LATER_FIELDS
from gaitprint._rpc.methods import METHODS
from gaitprint_simulator import simulate, write_walk
from tests.released.pin import ROOT
from tests.servers import serving, serving_process


@pytest.fixture(scope="module")
def walks(tmp_path_factory):
    folder = tmp_path_factory.mktemp("walks")
    for person in range(6):
        for number in range(2):
            write_walk(folder / f"{person}-{number}.csv", person, number)
    return folder


@pytest.mark.slow
def test_its_python_client_works(old, walks, tmp_path):
    with serving(tmp_path / "store") as server:
        done = old.python(Path(__file__).with_name("old_program.py"), server.address, walks)
    assert done.returncode == 0, done.stderr


@pytest.mark.slow
def test_its_command_line_works(old, walks, tmp_path):
    manifest = walks / "manifest.csv"
    manifest.write_text("path,subject\n" + "".join(f"{n}-0.csv,p{n}\n" for n in range(6)))
    with serving(tmp_path / "store") as server:
        secret = server.engine.tokens.create("office", ["admin"])

        def run(*arguments):
            return old.gaitprint("--server", server.address, *arguments, GAITPRINT_TOKEN=secret)

        run("enrol", "--manifest", manifest)
        answer = json.loads(run("identify", walks / "2-1.csv", "--json"))
        assert (answer["decision"], answer["candidates"][0]["subject"]) == ("match", "p2")
        assert (
            json.loads(run("verify", "p3", walks / "2-1.csv", "--json"))["decision"] == "no_match"
        )
        assert "p4" in run("identify", walks / "4-1.csv", "--live")
        assert "signature" in run("gallery", "show")
        run("erase", "p2", "--yes")
        assert server.engine.get_gallery().subject_count == 5


@pytest.mark.slow
def test_the_plugins_that_it_wrote_pass_their_tests_and_serve(old, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    site = tmp_path / "site"
    for kind in "sensor", "model":
        old.gaitprint("new-plugin", "--kind", kind, f"old-{kind}")
        build = [sys.executable, "-m", "hatchling", "build", "--target=wheel"]
        subprocess.run(build, cwd=f"gaitprint-old-{kind}", check=True)
    for wheel in tmp_path.glob("*/dist/*.whl"):
        shutil.unpack_archive(wheel, site, "zip")
    env = os.environ | {"PYTHONPATH": str(site)}
    tests = [sys.executable, "-m", "pytest", "-q", "--import-mode=importlib"]
    subprocess.run([*tests, *tmp_path.glob("gaitprint-old-*/tests")], env=env, check=True)

    def device_file(person, number):
        walk = simulate(person, number)
        columns = np.rint(1000 * walk.time_s), np.radians(walk.channels["knee_right_deg"])
        return io.BytesIO(b"old-sensor v1\n" + np.rec.fromarrays(columns, "<u4,<f4").tobytes())

    with serving_process(tmp_path / "store", env=env) as server:
        client = server.client()
        assert [plugin.name for plugin in client.list_plugins() if plugin.error] == []
        assert client.inspect(device_file(0, 0)).sensor == "old-sensor"
        client.create_gallery("lab", models=["old-model"], settings={"old-model": {"harmonics": 8}})
        for person in range(6):
            client.enrol(f"p{person}", device_file(person, 0), gallery="lab")
        alone = client.identify(device_file(3, 1), gallery="lab", model="old-model")
        assert alone.candidates[0].subject == "p3"
        fused = client.identify(device_file(3, 1), gallery="lab")
        assert set(fused.candidates[0].distances) == {"signature", "fuzzy-narx", "old-model"}


@pytest.mark.slow
def test_its_server_is_sent_nothing_that_it_would_misread(old, tmp_path):
    with serving_process(tmp_path / "store", env=old.env) as server:
        client = server.client()
        client.create_gallery("volunteers", reject_replays=False)
        client.create_gallery("staff", cohort="volunteers")
        for call in [
            lambda: client.update_gallery("staff", reject_replays=True),
            lambda: client.update_gallery("staff", reject_duplicates=False),
            lambda: client.update_gallery("staff", cohort=None, weights={"signature": 1}),
            lambda: client.create_gallery("door", reject_replays=True),
            lambda: client.list_subjects(gallery="staff", search="ann"),
            lambda: list(client.identify_live([simulate(0)], gallery="staff", subjects=["ann"])),
        ]:
            with pytest.raises(StateError, match="upgrade") as refusal:
                call()
            assert refusal.value.code == "SERVER_TOO_OLD"
        with pytest.raises(GaitprintError, match="upgrade"):
            client.get_calibration("staff")
        cohorts = {gallery.name: gallery.cohort for gallery in client.list_galleries()}
        assert cohorts == {"staff": "volunteers", "volunteers": None}
        assert client.update_gallery("staff", cohort=None).cohort is None


def test_the_client_knows_every_field_that_a_released_request_has_gained():
    def fields(message, released):
        """Return the fields that a message has gained, and those of the messages within it."""
        for field in message.fields:
            if field.name not in released[message.name]:
                yield field.name
            elif field.message_type and field.message_type.name in released:
                yield from fields(field.message_type, released)

    gained = {}
    for image in ROOT.glob("proto/released*.binpb"):
        files = FileDescriptorSet.FromString(image.read_bytes()).file
        messages = [
            m for file in files if file.package == "gaitprint.v1" for m in file.message_type
        ]
        released = {message.name: {field.name for field in message.field} for message in messages}
        for name, method in METHODS.items():
            if method.request.name in released and (new := set(fields(method.request, released))):
                gained.setdefault(name, set()).update(new)
    assert gained == LATER_FIELDS
