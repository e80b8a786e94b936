"""Runs the commands and the code of the quick start and the API reference."""

import re
import shutil
import subprocess

import pytest

from gaitprint_simulator import write_walk
from tests.pages import blocks, terminal

ADDRESS = "127.0.0.1:50051"
HTTP_ADDRESS = "127.0.0.1:8080"


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs the openssl command")
def test_the_quick_start(tmp_path):
    prepare, serve, enrol, curl, erase = blocks("quickstart.md", "sh")
    (code,), (printed,) = blocks("quickstart.md", "python"), blocks("quickstart.md", "text")
    where = terminal(tmp_path, no_proxy="127.0.0.1")

    subprocess.run(["bash", "-ec", prepare], check=True, **where)
    serve = serve.replace(ADDRESS, "127.0.0.1:0").replace(HTTP_ADDRESS, "127.0.0.1:0")
    command = ["bash", "-c", f"exec {serve}"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, **where) as server:
        try:
            address = server.stdout.readline().split()[-1]
            (tmp_path / "door.py").write_text(code.replace(ADDRESS, address))
            curl = curl.replace(f"https://{HTTP_ADDRESS}", server.stdout.readline().split()[-1])
            script = f"{enrol.replace(ADDRESS, address)}{curl}python door.py > printed\n{erase}"
            output = subprocess.check_output(["bash", "-ec", script], **where)
        finally:
            server.terminate()
    assert re.search(r"^ *1 +sim-03 ", output, re.M)
    assert '"decision":"match","candidates":[{"rank":1,"subject":"sim-03"' in output
    assert (tmp_path / "printed").read_text() == printed


def test_the_python_example_of_the_reference(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for walk, (name, person) in enumerate(
        {"monday": 0, "tuesday": 0, "probe": 0, "bob": 1}.items()
    ):
        write_walk(tmp_path / f"{name}.csv", person, walk)
    (code,) = blocks("api.md", "python")
    exec(code, {})
    assert capsys.readouterr().out == "bob None\nmatch alice\n"
