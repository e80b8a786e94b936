import os
import subprocess
import sys
from importlib.metadata import EntryPoint
from pathlib import Path

import pytest

from gaitprint import _registry, commands, plugin
from tests.cli.running import run

HEAVY = "duckdb grpc jinja2 matplotlib numba pandas pyarrow pydantic rich scipy sqlalchemy"
GAITPRINT_API = 1
RAISED = {}


@plugin.hookimpl
def register_commands(app):
    @app.command()
    def fail():
        """Raise what the test asks for."""
        raise RAISED["error"]

    @app.command()
    @commands.with_read_options
    def show_options(*, options: plugin.ReadOptions, gallery: commands.GalleryOption):
        commands.print_json({"options": options, "gallery": gallery})


@pytest.fixture
def with_plugin(monkeypatch):
    points = [
        EntryPoint("extra", __name__, "gaitprint"),
        EntryPoint("broken", "no_such_module", "gaitprint"),
    ]
    monkeypatch.setattr(_registry, "entry_points", lambda group: points)


def test_help_imports_nothing_heavy():
    script = "import sys; from gaitprint._cli import main; main(['--help']); print(*sys.modules)"
    out = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert "identify" in out
    assert not set(HEAVY.split()) & set(out.splitlines()[-1].split())


def test_help_fits_80_columns_and_cuts_no_summary():
    lines = run().out.splitlines()
    assert max(map(len, lines)) <= 80
    assert not [line for line in lines[1:] if line.endswith("...")]


def test_version():
    assert run("--version").out.startswith("gaitprint 0.")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("identfy a.csv", "identify"),
        ("identify", "gaitprint identify --help"),
        ("identify a.csv --top 0", "--top"),
        ("identify a.csv --fpir 5", "0.05"),
        ("identify a.csv --fpir nan", "between 0 and 1"),
        ("identify a.csv --metric rmse", "'--metric': 'rmse' is not one of 'vaf'"),
        ("identify a.csv --column knee", "NAME=VALUE"),
        ("identify a.csv --home here", "goes before the command"),
        ("identify a.csv b.csv --live", "one file"),
        ("enrol ann", "SUBJECT FILE"),
        ("enrol ann a.csv --manifest m.csv", "either"),
        ("enrol ann a.csv --set rules=5", "MODEL.KEY=VALUE"),
        ("enrol ann a.csv --consent-expires soon", "2030-01-31"),
        ("erase ann", "--yes"),
        ("gallery", "gaitprint gallery --help"),
        ("--home here --server there:1 plugins", "one of them"),
        ("--config absent.toml plugins", "absent.toml"),
    ],
)
def test_bad_usage_is_one_line_and_creates_no_store(arguments, cause):
    assert run(*arguments.split()).is_refusal(cause)
    assert not Path(os.environ["GAITPRINT_HOME"]).exists()


@pytest.mark.parametrize(
    ("error", "status"),
    [
        (plugin.InputError("two\nlines"), 2),
        (plugin.LimitError("why"), 2),
        (plugin.NotFoundError("why"), 2),
        (plugin.AlreadyExistsError("why"), 2),
        (plugin.StateError("why"), 2),
        (FileNotFoundError(2, "No such file", "a.csv"), 2),
        (plugin.AccessError("why"), 1),
        (plugin.StoreError("why"), 1),
        (plugin.UnavailableError("why"), 1),
        (ZeroDivisionError("why"), 1),
    ],
)
def test_errors_are_one_line(with_plugin, error, status):
    RAISED["error"] = error
    ran = run("fail")
    assert (ran.status, ran.out, ran.err.count("\n")) == (status, "", 1)


def test_ctrl_c_is_quiet(with_plugin):
    RAISED["error"] = KeyboardInterrupt()
    ran = run("fail")
    assert (ran.status, ran.err) == (130, "")


@pytest.mark.parametrize("argument", ["--help", "--version"])
def test_a_closed_pipe_is_quiet(argument):
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "gaitprint", argument]
    ran = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert ran.stderr == b""


def test_a_plugins_command_gets_the_shared_options(with_plugin):
    flags = [
        "--sensor",
        "s",
        "--rate",
        "50",
        "--unit",
        "g",
        "--side",
        "Left",
        "--column",
        "a=1",
        "--column",
        "b=x=y",
    ]
    assert run("--gallery", "door", "show-options", *flags).json == {
        "gallery": "door",
        "options": {
            "sensor": "s",
            "rate_hz": 50,
            "unit": "g",
            "side": "left",
            "columns": {"a": "1", "b": "x=y"},
        },
    }
    assert run("show-options", "--gallery", "gate").json["gallery"] == "gate"


def test_a_broken_plugin_is_reported_and_stops_nothing(with_plugin):
    broken, extra = run("plugins", "--json").objects
    assert "no_such_module" in broken["error"]
    assert extra["commands"] == ["fail", "show-options"]
    assert "error: failed to load" in run("plugins").out


def test_a_plugin_that_is_not_allowed_adds_no_command(with_plugin, monkeypatch, tmp_path):
    assert "show-options" in run("--help").out
    config = tmp_path / "settings.toml"
    config.write_text('plugins = ["other"]')
    assert run("--config", config, "show-options").is_refusal("No such command")
    monkeypatch.setenv("GAITPRINT_PLUGINS", "other")
    assert "show-options" not in run("--help").out
