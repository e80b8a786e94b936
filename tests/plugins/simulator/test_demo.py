import os
import re
import subprocess
import sys
import tempfile

import psutil
import pytest

from gaitprint import UnavailableError
from gaitprint._cli import main
from gaitprint_simulator._server import temporary_server


def test_the_demo_recognises_its_walkers_and_leaves_nothing(tmp_path, monkeypatch, capsys):
    config = tmp_path / "no-sensors.toml"
    config.write_text('plugins = ["simulator"]')
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setenv("GAITPRINT_HOME", str(tmp_path / "mine"))
    monkeypatch.setenv("GAITPRINT_CONFIG", str(config))
    monkeypatch.setenv("GAITPRINT_TOKEN", "for-another-server")
    children = psutil.Process().children()

    assert main(["demo"]) == 0

    output, errors = capsys.readouterr()
    assert not errors
    matches = re.findall(r"^(sim-\d+) +(\S+) +\w+ +\1 .* match$", output, re.MULTILINE)
    assert len(matches) == 10
    assert {sensor for _, sensor in matches} == {"goniometer", "accelerometer", "xsens-mvnx"}
    assert re.search(r"^stranger .* no_match$", output, re.MULTILINE)
    assert len(re.findall(r"^sim-\d+( +-?[\d.]+){10}$", output, re.MULTILINE)) == 10
    assert max(map(len, output.splitlines())) <= 80
    assert list(tmp_path.iterdir()) == [config]
    assert set(psutil.Process().children()) <= set(children)


def test_a_demo_that_is_stopped_takes_its_server_with_it(tmp_path):
    command = [sys.executable, "-m", "gaitprint", "demo"]
    environment = os.environ | {"TMPDIR": str(tmp_path)}
    with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True) as demo:
        assert any(line.startswith("Started") for line in demo.stdout)
        (server,) = psutil.Process(demo.pid).children()
        demo.terminate()
        assert demo.wait() == 143
    assert not server.is_running()
    assert not list(tmp_path.iterdir())


def test_a_server_that_cannot_start_says_why(tmp_path):
    (tmp_path / "store").write_text("a file where the store should be")
    with pytest.raises(UnavailableError, match=r"did not start.*store"), temporary_server(tmp_path):
        pass
