import numpy as np
import pytest

from gaitprint_cyclogram._identity import Cyclogram
from tests.cli.running import run
from tests.plugins.cyclogram.loops import ellipse, leg, phases, walk_of


def test_it_needs_two_angles():
    assert Cyclogram().accepts(["thigh_left_deg", "knee_left_deg"])
    assert not Cyclogram().accepts(["knee_left_deg", "acc_x_mps2", "acc_y_mps2"])


def test_the_shape_ignores_place_start_and_pace():
    one = walk_of(leg(phases(4)))
    other = walk_of(leg(phases(3, length=130, start=2.0)) + np.array([8, -5]), 130)
    assert Cyclogram().embed([other]) == pytest.approx(Cyclogram().embed([one]), abs=0.1)


def test_known_ellipses_are_told_apart_by_size_inclination_and_direction():
    shapes = [(30, 12, 60), (33, 12, 60), (30, 12, 66), (30, -12, 60)]
    templates = [Cyclogram().fit([walk_of(ellipse(*shape, phases(4)))]) for shape in shapes]
    stacked = {"vector": np.stack([template["vector"] for template in templates])}
    noise = np.random.default_rng(0).normal(0, 0.5, (330, 2))
    for number, shape in enumerate(shapes):
        probe = walk_of(ellipse(*shape, phases(3, 110, start=1.0)) + noise, 110)
        assert Cyclogram().compare([probe], stacked).distance.argmin() == number


def test_it_recognises_real_walkers(real_data):
    manifest = real_data / "corpora/angles-mocap/manifest.csv"
    result = run("evaluate", manifest, "--model", "cyclogram", "--no-open-set", "--json").json
    assert result["rank1"] > 0.8
