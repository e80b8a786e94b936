import csv

import numpy as np
import pytest
from lxml import etree

from gaitprint import InputError
from gaitprint._cli import main
from gaitprint._walking import find_walk
from gaitprint.commands import read_recording
from gaitprint.numerics import low_pass
from gaitprint.plugin import ReadOptions, channel_kind
from gaitprint_simulator import simulate, write_walk
from gaitprint_simulator._walker import Walker

SENSORS = ["goniometer", "accelerometer", "xsens-mvnx"]


def assert_same_signals(read, made):
    assert read.time_s == pytest.approx(made.time_s, abs=1e-3)
    assert set(read.channels) == set(made.channels)
    for name, values in made.channels.items():
        assert read.channels[name] == pytest.approx(values, abs=0.01), name


def test_the_same_numbers_give_the_same_walk_and_others_another():
    first, again, *others = (
        simulate(*numbers).channels["knee_left_deg"] for numbers in [(1, 2), (1, 2), (1, 3), (2, 2)]
    )
    assert np.array_equal(first, again)
    assert not any(np.allclose(first, other, atol=1) for other in others)


def test_a_person_is_more_like_themselves_than_like_others():
    ranges = np.array(
        [
            [
                [np.std(v) for k, v in channels.items() if channel_kind(k) == "angle"]
                for channels in (simulate(person, walk).channels for walk in range(4))
            ]
            for person in range(10)
        ]
    )
    between, within = ranges.mean(axis=1).std(axis=0).mean(), ranges.std(axis=1).mean()
    assert 1.5 < between / within < 6


@pytest.mark.parametrize("sensor", SENSORS)
def test_everyone_walks(sensor):
    for person in range(40):
        assert 0.85 < find_walk(simulate(person, sensor=sensor, duration_s=6)).stride_s < 1.4


@pytest.mark.parametrize("sensor", SENSORS)
def test_a_file_reads_back_as_it_was_simulated(tmp_path, sensor):
    path = write_walk(tmp_path / "walk", 3, 1, sensor=sensor, duration_s=5)
    made = simulate(3, 1, sensor=sensor, duration_s=5)
    assert_same_signals(read_recording(path, ReadOptions()), made)


def test_orientations_agree_with_joint_angles(tmp_path):
    path = write_walk(tmp_path / "walk.mvnx", 3, sensor="xsens-mvnx", duration_s=5)
    tree = etree.parse(path)
    etree.strip_elements(tree, "{*}jointAngle")
    tree.write(path)
    made = simulate(3, sensor="xsens-mvnx", duration_s=5)
    assert_same_signals(read_recording(path, ReadOptions()), made)


@pytest.mark.parametrize(
    "wrong", [{"sensor": "radar"}, {"duration_s": 0}, {"duration_s": float("nan")}, {"walk": -1}]
)
def test_what_cannot_be_simulated_is_refused(wrong):
    with pytest.raises(InputError):
        simulate(1, **wrong)


def test_the_command_writes_walks_and_their_manifest(tmp_path, capsys):
    assert main(["simulate", str(tmp_path), "--people", "2", "--walks", "3"]) == 0
    assert "simulated" in capsys.readouterr().out
    rows = list(csv.DictReader((tmp_path / "manifest.csv").read_text().splitlines()))
    assert [(row["subject"], row["role"]) for row in rows] == [
        (subject, role) for subject in ("sim-01", "sim-02") for role in ("enrol", "enrol", "probe")
    ]
    assert {tmp_path / row["path"] for row in rows} == set(tmp_path.glob("walks/*"))


def test_the_command_overwrites_nothing(tmp_path):
    (tmp_path / "manifest.csv").write_text("mine")
    assert main(["simulate", str(tmp_path)]) == 2
    assert (tmp_path / "manifest.csv").read_text() == "mine"


def test_a_refused_command_leaves_nothing_behind(tmp_path):
    assert main(["simulate", str(tmp_path / "new"), "--sensor", "radar"]) == 2
    assert not (tmp_path / "new").exists()


def test_the_gyroscope_leaves_the_acceleration_as_it_is():
    plain, both = (simulate(3, sensor="accelerometer", gyroscope=g).channels for g in (False, True))
    assert list(both) == [*plain, "gyr_x_dps", "gyr_y_dps", "gyr_z_dps"]
    assert all(np.array_equal(both[name], plain[name]) for name in plain)
    with pytest.raises(InputError, match="no gyroscope"):
        simulate(3, gyroscope=True)


def test_the_gyroscope_follows_the_turning_of_gravity(monkeypatch):
    signal = Walker.signal
    monkeypatch.setattr(
        Walker, "signal", lambda self, name, side: signal(self, name, side) * (name == "thigh")
    )
    channels = simulate(3, sensor="accelerometer", gyroscope=True).channels
    smooth = low_pass(np.column_stack(list(channels.values())), cutoff_hz=4, rate_hz=100)
    gravity, rate = smooth[:, :3], np.radians(smooth[:, 3:])
    change = np.gradient(gravity, 0.01, axis=0)
    assert np.linalg.norm(change + np.cross(rate, gravity)) < 0.15 * np.linalg.norm(change)
