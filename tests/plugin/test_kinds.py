"""A kind of channel from a plugin that the core has never heard of."""

import sys
import textwrap
from importlib.metadata import EntryPoint

import numpy as np
import pytest

from gaitprint import PluginError, Recording
from gaitprint._reading import read_recording, write_table
from gaitprint._registry import Registry
from gaitprint.plugin import kind_of
from tests.kinds import declared

SOURCE = """
from gaitprint.plugin import ChannelKind, Recording, hookimpl

def add_total(recording):
    total = recording.channels["strain_left_ppm"] + recording.channels["strain_right_ppm"]
    return Recording(recording.time_s, {{**recording.channels, "strain_total_ppm": total}})

@hookimpl
def register_channel_kinds():
    own = dict(name="strain", pattern="strain_.*_ppm", suffix="_ppm", derive=add_total)
    return [ChannelKind(**own | dict({changes}))]
"""
TIME_S = np.arange(100) / 50
SAMPLES = Recording(TIME_S, {"strain_left_ppm": np.sin(TIME_S), "strain_right_ppm": TIME_S})


@pytest.fixture
def install(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)

    def install(changes="", allow=None):
        (tmp_path / "trial_strain.py").write_text(textwrap.dedent(SOURCE.format(changes=changes)))
        return Registry(points=[EntryPoint("strain", "trial_strain", "gaitprint")], allow=allow)

    with declared():
        yield install
    sys.modules.pop("trial_strain", None)


def test_it_is_known_listed_and_completes_samples(install):
    install()
    registry = install()  # a second engine makes the kind afresh
    assert [(p.channel_kinds, p.error) for p in registry.describe()] == [(("strain",), None)]
    assert kind_of("strain_left_ppm").name == "strain"
    assert "strain_total_ppm" in read_recording(SAMPLES, registry)[1].channels


def test_its_canonical_table_is_read_with_no_sensor_for_it(install, tmp_path):
    write_table(SAMPLES, tmp_path / "out.csv")
    sensor, found = read_recording(tmp_path / "out.csv", install())
    assert (sensor, len(found.channels)) == ("table", 3)


def test_a_plugin_that_is_not_allowed_declares_nothing_and_runs_nothing(install):
    forbidding = install(allow=[])
    assert kind_of("strain_left_ppm").name == "other"
    install()
    assert len(read_recording(SAMPLES, forbidding)[1].channels) == 2


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ("pattern=''", "has no channels"),
        ("pattern='('", "failed to load"),
        ("names=('Strain_ppm',)", "has the channel 'Strain_ppm'"),
        ("names=('knee_left_deg',), suffix=''", "clashes with the kind 'angle'"),
        ("name='angle'", "clashes with the kind 'angle'"),
        ("unit='ppm', scales={'%': 1e4}", "wrong `scales`"),
        ("plausible=(5, -5)", "wrong `plausible`"),
    ],
)
def test_a_faulty_declaration_is_reported_and_changes_nothing(install, changes, words):
    (plugin,) = install(changes).describe()
    assert words in plugin.error
    assert (kind_of("strain_left_ppm").name, kind_of("knee_left_deg").unit) == ("other", "deg")


def test_a_fault_in_derive_names_the_kind(install):
    with pytest.raises(PluginError, match="kind of channel 'strain' failed"):
        read_recording(SAMPLES, install("derive=lambda recording: None"))
