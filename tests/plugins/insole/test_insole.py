import io

import numpy as np
import pytest

from gaitprint import Engine, InputError, Recording, read_recording
from gaitprint._evaluation.manifest import read_manifest
from gaitprint._evaluation.protocol import evaluate
from gaitprint._evaluation.trial import Method, scratch_engine
from tests.plugins.insole.feet import forces, table


def only(recording, *names):
    return Recording(recording.time_s, {name: recording.channels[name] for name in names})


@pytest.mark.parametrize(("unit", "scale"), [(" (kN)", 1e-3), (" [lbf]", 1 / 4.44822), ("", 1)])
def test_headings_and_units_are_understood(unit, scale):
    walk = only(forces(), "force_left_n", "force_right_n")
    text = table(walk, f"Time (s),Left total force{unit},Force R{unit}", scale)
    found = read_recording(io.BytesIO(text))
    np.testing.assert_allclose(list(found.channels.values()), list(walk.channels.values()), 1e-6)


def test_heel_and_toe_count_as_force_unless_they_are_switches():
    walk = forces()
    switches = {**walk.channels, "heel_left": walk.channels["heel_left"] > 50}
    found = read_recording(Recording(walk.time_s, switches)).channels
    assert "force_heel_left_n" not in found
    assert np.array_equal(found["force_heel_right_n"], walk.channels["heel_right"])


def test_a_lifted_foot_is_no_clipping_and_standing_is_no_walk(tmp_path):
    walk = only(forces(), "force_left_n", "force_right_n")
    swaying = {name: 350 + values / 50 for name, values in walk.channels.items()}
    with Engine(tmp_path) as engine:
        found = engine.inspect(io.BytesIO(table(walk)))
        assert (found.sensor, found.usable, found.clipping) == ("insole", True, 0)
        assert engine.inspect(Recording(walk.time_s, swaying)).code == "STILL_SENSOR"
        with pytest.raises(InputError, match="no body"):
            engine.inspect(io.BytesIO(table(walk, scale=1000)))


@pytest.mark.parametrize("names", [tuple(forces().channels), ("force_left_n",)])
def test_people_are_told_apart_by_both_feet_or_one(names, tmp_path):
    with Engine(tmp_path) as engine:
        for person in range(3):
            engine.enrol(f"p{person}", only(forces(person), *names))
        found = engine.identify(only(forces(1, 1), *names))
    assert (found.decision, found.candidates[0].subject) == ("match", "p1")
    assert "insole" in found.candidates[0].distances


@pytest.mark.slow
def test_real_people_are_admitted_and_strangers_seldom(real_data):
    with scratch_engine() as engine:
        result = evaluate(
            engine, read_manifest(real_data / "corpora/insole/manifest.csv"), Method()
        )
    figures = {n: f.value for n, f in (result.closed_set.figures | result.open_set.figures).items()}
    assert figures["enrolled_matched"] >= 0.9
    assert figures["strangers_matched"] <= 0.03
    assert figures["rank1"] >= 0.92
