import sys
import textwrap
from importlib.metadata import EntryPoint

import pytest
import typer

from gaitprint import InputError, StateError
from gaitprint._registry import Registry, settings_of

SENSOR = """
from dataclasses import dataclass
from gaitprint.plugin import Sensor, hookimpl

@dataclass(frozen=True)
class Pedometer(Sensor):
    name = "pedometer"
    gain: float = 1.0
    axes: tuple[int, ...] = (1,)
    def recognise(self, head): return 0.0
    def read(self, file, options, limits): raise NotImplementedError

@hookimpl
def register_sensors():
    return [Pedometer]

@hookimpl
def register_commands(app):
    @app.command()
    def count_steps(): ...
"""


@pytest.fixture
def install(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    modules = []

    def install(allow=None, **sources):
        for name, source in sources.items():
            (tmp_path / f"trial_{name}.py").write_text(textwrap.dedent(source))
            modules.append(f"trial_{name}")
        points = [EntryPoint(name, f"trial_{name}", "gaitprint") for name in sources]
        return Registry(points=points, allow=allow)

    yield install
    for module in modules:
        sys.modules.pop(module, None)


def errors(registry):
    return {plugin.name: plugin.error for plugin in registry.describe()}


def test_a_plugin_is_described_by_what_it_adds(install):
    (plugin,) = install(good=SENSOR).describe()
    assert (plugin.sensors, plugin.commands, plugin.error) == (
        ("pedometer",),
        ("count-steps",),
        None,
    )


HOOK = "from gaitprint.plugin import hookimpl, Sensor\n@hookimpl\n"


@pytest.mark.parametrize(
    ("source", "complaint"),
    [
        ("import absent_library", "absent_library"),
        ("raise SystemExit(3)", "SystemExit"),
        (SENSOR.replace('"pedometer"', '"fused"').split("@hookimpl\ndef register_c")[0], "another"),
        ("GAITPRINT_API = 99", "upgrade gaitprint"),
        (HOOK + "def register_sensors(): 1 / 0", "ZeroDivisionError"),
        (HOOK + "def register_sensors(unknown): ...", "unknown"),
        (HOOK + "def register_sensor(): ...", "register_sensor"),
        (HOOK + "def register_sensors(): return [int]", "subclasses of Sensor"),
        (HOOK + "def register_sensors(): return [type('S', (Sensor,), {'name': 's'})]", "abstract"),
        (HOOK + "def register_commands(app): 1 / 0", "ZeroDivisionError"),
        (HOOK + "def register_commands(app): app.command('x')(lambda a={}: 0); 1 / 0", "Zero"),
    ],
)
def test_a_broken_plugin_is_reported_and_the_rest_work(install, source, complaint):
    registry = install(broken=source, good=SENSOR)
    assert complaint in errors(registry)["broken"]
    assert errors(registry)["good"] is None
    assert registry.sensors.create("pedometer").gain == 1.0


def test_a_name_that_two_plugins_claim_is_refused_with_the_cure(install):
    registry = install(one=SENSOR, two=SENSOR)
    with pytest.raises(StateError, match=r"one .* and two .*uninstall one"):
        registry.sensors.create("pedometer")
    app = typer.Typer()
    registry.add_commands(app)
    assert len(app.registered_commands) == 1
    assert "count-steps exists already" in errors(registry)["two"]


def test_a_plugin_off_the_allow_list_is_never_imported(install):
    registry = install(allow=["one"], one=SENSOR, two=SENSOR)
    assert "not allowed" in errors(registry)["two"]
    assert "trial_two" not in sys.modules
    assert list(registry.sensors.classes()) == ["pedometer"]


def test_settings_are_typed(install):
    sensors = install(good=SENSOR).sensors
    assert settings_of(sensors.create("pedometer", {"gain": "2.5", "axes": "[2, 3]"})) == {
        "gain": 2.5,
        "axes": (2, 3),
    }
    with pytest.raises(InputError, match=r"pedometer\.gain"):
        sensors.create("pedometer", {"gain": "loud"})
    with pytest.raises(InputError, match="no setting gian; it has gain"):
        sensors.create("pedometer", {"gian": 2})
    with pytest.raises(InputError, match="choose from pedometer"):
        sensors.create("sonar")
