"""`new-plugin`, and the tutorial that installs and tests what it writes."""

import re
import subprocess
import tomllib
from pathlib import Path

import pytest

from tests.cli.running import run
from tests.pages import all_blocks, terminal


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("kind", ["sensor", "model", "channel"])
@pytest.mark.parametrize("name", ["knee-2d", "gaitprint-knee-2d"])
def test_a_name_with_hyphens_gives_a_valid_package(kind, name):
    assert run("new-plugin", "--kind", kind, name).status == 0
    project = tomllib.loads(Path("gaitprint-knee-2d/pyproject.toml").read_text())["project"]
    assert project["entry-points"]["gaitprint"] == {"knee-2d": "gaitprint_knee_2d"}
    assert Path(f"gaitprint-knee-2d/src/gaitprint_knee_2d/_{kind}.py").exists()
    for path in Path().rglob("*.py"):
        compile(path.read_text(), path, "exec")


@pytest.mark.parametrize(
    "name", ["", "Brace", "2d", "a_b", "a--b", "a-", "../up", "a b", "é", "a\n", "a" * 33]
)
def test_a_bad_name_is_refused(name):
    assert run("new-plugin", "--kind", "sensor", name).is_refusal("cannot name a plugin")
    assert not list(Path().iterdir())


@pytest.mark.parametrize("name", ["goniometer", "simulator", "gffsm-3", "fused"])
def test_a_name_in_use_is_refused(name):
    assert run("new-plugin", "--kind", "model", name).is_refusal("is in use")
    assert not list(Path().iterdir())


def test_an_existing_folder_is_left_alone():
    Path("gaitprint-brace").mkdir()
    assert run("new-plugin", "--kind", "sensor", "brace").is_refusal("exists already")
    assert not list(Path("gaitprint-brace").iterdir())


def test_the_kind_is_needed():
    assert run("new-plugin", "brace").is_refusal("--kind")
    assert run("new-plugin", "--kind", "phase", "brace").is_refusal("sensor")


@pytest.fixture
def reader(tmp_path_factory):
    """A terminal whose pip is offline, and installs into a folder that only this terminal sees."""
    for builder in ("hatchling", "editables", "pip"):
        pytest.importorskip(builder)
    site = tmp_path_factory.mktemp("site")
    (site / "sitecustomize.py").write_text(f"import site; site.addsitedir({str(site)!r})")
    offline = {"PIP_NO_INDEX": "1", "PIP_NO_DEPS": "1", "PIP_NO_BUILD_ISOLATION": "false"}
    return terminal(Path.cwd(), PYTHONPATH=str(site), PIP_TARGET=str(site), **offline)


def test_the_tutorial(reader):
    printed = ""
    for language, text in all_blocks("how-to/write-a-plugin.md"):
        if language == "python":
            Path(text.partition("\n")[0].removeprefix("# ")).write_text(text)
        elif language == "sh":
            ran = subprocess.run(["bash", "-ec", text], capture_output=True, **reader)
            assert ran.returncode == 0, ran.stdout + ran.stderr
            printed += ran.stdout
    assert re.search(r"(?im)^sensor\W+brace$", printed)
    assert re.search(r"(?m)^ *1 +sim-03 ", printed)
