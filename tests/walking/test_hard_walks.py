"""Walks that one template stride cannot follow: a sensor that turns, noise, and lost tracking."""

import csv

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from gaitprint import Recording, UnusableWalkError
from gaitprint._reading import read_recording
from gaitprint._registry import Registry
from gaitprint._walking import find_walk, inspect_recording
from gaitprint_simulator import simulate
from tests.walking.signals import bouts_s, phone, recording_of, true_stride_s, trunk

LEGS = simulate(1)
KNEE = "knee_left_deg"


def with_knee(start_s, stop_s, value):
    knee = np.where((LEGS.time_s >= start_s) & (LEGS.time_s < stop_s), value, LEGS.channels[KNEE])
    return Recording(LEGS.time_s, {**LEGS.channels, KNEE: knee})


def test_each_position_of_the_sensor_gets_its_own_template():
    turns = Rotation.random(4, random_state=1).as_matrix()
    parts = np.split(phone(100), 4, axis=1)
    walk = find_walk(recording_of(np.hstack([t @ p for t, p in zip(turns, parts, strict=True)])))
    assert np.diff(bouts_s(walk)).sum() > 85
    assert (np.diff(walk.bouts.ravel()) >= 0).all()


def test_a_change_of_pace_without_a_pause_keeps_both_paces():
    walk = find_walk(recording_of(np.hstack([trunk(1.0, 30), trunk(1.36, 20)])))
    assert np.diff(bouts_s(walk)).sum() > 45


def test_a_sensor_that_keeps_turning_is_followed_by_its_magnitude():
    angles = np.random.default_rng(0).normal(0, 0.08, (2000, 3)).cumsum(axis=0)
    walk = find_walk(recording_of(Rotation.from_rotvec(angles).apply(trunk(1.1, 20).T).T))
    assert walk.stride_s == pytest.approx(1.1, rel=0.03)
    assert "sensor turns" in walk.warnings[0]


def test_noisy_knees_do_not_hide_clean_thighs():
    random = np.random.default_rng(0)
    channels = dict(LEGS.channels)
    for name in ("knee_left_deg", "knee_right_deg"):
        noise = np.convolve(random.normal(0, 12, len(LEGS.time_s)), np.ones(10), "same")
        channels[name] = (60 + noise).clip(-30, 170)
    walk = find_walk(Recording(LEGS.time_s, channels))
    assert walk.stride_s == pytest.approx(true_stride_s(LEGS), rel=0.03)
    assert "noisy" in walk.warnings[0]


def test_a_glitch_outside_the_joints_range_is_bridged():
    recording = with_knee(9, 9.1, -150)
    walk = find_walk(recording)
    assert len(walk.bouts) == 1
    assert walk.select([KNEE]).samples.min() > -15
    assert KNEE in inspect_recording("", recording).warnings[-1]


def test_a_knee_that_bends_backwards_at_each_stride_is_reversed():
    walk = find_walk(with_knee(0, 99, -LEGS.channels[KNEE]))
    assert walk.samples == pytest.approx(find_walk(LEGS).samples)
    assert "negated" in walk.warnings[0]


def test_a_longer_fault_is_left_out():
    (_, before), (after, _) = bouts_s(find_walk(with_knee(9, 10, -45)))
    assert 7 < before < 9
    assert 10 < after < 12


@pytest.mark.parametrize("duration_s", [0.3, 20])
def test_a_joint_that_is_never_in_its_range_is_refused(duration_s):
    legs = simulate(1, duration_s=duration_s)
    with pytest.raises(UnusableWalkError, match=KNEE) as refusal:
        find_walk(Recording(legs.time_s, {**legs.channels, KNEE: legs.channels[KNEE] + 200}))
    assert refusal.value.code == "ANGLE_OUT_OF_RANGE"


def test_a_phone_that_is_put_away_after_four_seconds(real_data):
    path = real_data / "devices" / "more" / "phone-loose-walk.csv"
    walk = find_walk(read_recording(path, Registry())[1])
    assert len(walk.strides) >= 48
    assert walk.stride_s == pytest.approx(1.0, rel=0.03)


@pytest.mark.parametrize("corpus", ["wrist", pytest.param("angles-kinect", marks=pytest.mark.slow)])
def test_few_noisy_probes_are_refused(real_data, corpus):
    folder, registry = real_data / "corpora" / corpus, Registry()
    with (folder / "manifest.csv").open() as file:
        paths = [folder / row["path"] for row in csv.DictReader(file) if row["role"] == "probe"]
    usable = [inspect_recording(*read_recording(path, registry)).usable for path in paths]
    assert np.mean(usable) >= 0.98
