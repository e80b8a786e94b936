import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gaitprint import Recording, UnusableWalkError
from gaitprint._walking import find_walk
from gaitprint_simulator import simulate
from tests.walking.signals import (
    bouts_s,
    only,
    phone,
    recording_of,
    rows,
    standing,
    true_stride_s,
    trunk,
    without,
)

LEGS = simulate(1)


def assert_well_formed(walk):
    assert np.isfinite(walk.samples).all()
    assert (np.diff([0, *walk.bouts.flat, len(walk.samples)]) >= 0).all()
    assert (np.diff(walk.strides.ravel()) >= 0).all()
    inside = (walk.strides[:, :1] >= walk.bouts[:, 0]) & (walk.strides[:, 1:] <= walk.bouts[:, 1])
    assert inside.any(axis=1).all(), "a stride lies outside every bout"
    assert inside.any(axis=0).all(), "a bout has no stride"


def test_a_walk_keeps_every_channel_and_the_clock():
    walk = find_walk(Recording(LEGS.time_s + 50, LEGS.channels))
    assert walk.channels == tuple(LEGS.channels)
    assert walk.time_s == pytest.approx(LEGS.time_s + 50)
    assert bouts_s(walk) == pytest.approx(np.array([[50, 70]]), abs=0.02)
    assert_well_formed(walk)


@pytest.mark.parametrize("channel", ["knee_left_deg", "thigh_right_deg"])
def test_one_channel_gives_the_stride_time(channel):
    assert find_walk(only(LEGS, channel)).stride_s == pytest.approx(true_stride_s(LEGS), rel=0.015)


@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_a_channel_of_unknown_unit_will_do(scale):
    walk = find_walk(recording_of([LEGS.channels["knee_left_deg"] * scale], ["strain"]))
    assert walk.stride_s == pytest.approx(true_stride_s(LEGS), rel=0.015)


def test_acceleration_is_used_when_the_angles_show_no_walking():
    recording = recording_of(phone())
    heading = {"heading_deg": recording.time_s}
    walk = find_walk(Recording(recording.time_s, {**heading, **recording.channels}))
    assert np.array_equal(walk.strides, find_walk(recording).strides)


def test_strides_start_at_one_point_of_the_cycle_through_a_long_walk():
    recording = simulate(2, duration_s=300)
    strikes = np.flatnonzero(np.diff(recording.channels["heel_right"]) > 0)
    cycles = np.interp(find_walk(recording).strides[1:-1, 0], strikes, np.arange(len(strikes)))
    assert cycles - cycles[0] == pytest.approx(np.arange(len(cycles)), abs=0.04)


@pytest.mark.parametrize("stride_s", [0.8, 1.0, 1.4, 1.8, 2.2])
def test_a_step_at_the_waist_is_not_taken_for_a_stride(stride_s):
    assert find_walk(recording_of(trunk(stride_s))).stride_s == pytest.approx(stride_s, rel=0.02)


@pytest.mark.parametrize("seed", range(4))
def test_turning_the_sensor_or_removing_gravity_changes_nothing(seed):
    values = np.hstack([standing(3), phone(10, person=seed), standing(3)])
    turn = np.linalg.qr(np.random.default_rng(seed).normal(size=(3, 3))).Q
    walk = find_walk(recording_of(values))
    for changed in (turn @ values, values - [[0], [0], [9.81]]):
        other = find_walk(recording_of(changed))
        assert np.array_equal(other.bouts, walk.bouts)
        assert np.array_equal(other.strides, walk.strides)


def test_standing_is_left_out():
    values = np.hstack([standing(5), phone(10), standing(30), phone(8), standing(4)])
    walk = find_walk(recording_of(values))
    assert bouts_s(walk) == pytest.approx(np.array([[5, 15], [45, 53]]), abs=0.5)


def test_the_weak_steps_of_a_turn_are_left_out():
    values = trunk(1.1, 20)
    values[:, 900:1100] = 0.4 * values[:, 900:1100] + 0.6 * standing(2)
    assert bouts_s(find_walk(recording_of(values))) == pytest.approx(
        np.array([[0, 9], [11, 20]]), abs=0.4
    )


def test_a_knock_costs_only_the_strides_around_it():
    values = phone()
    values[0, 1000:1003] = 2000
    (_, before), (after, _) = bouts_s(find_walk(recording_of(values)))
    assert 7.5 < before < 10 < after < 12.5


def test_an_episode_at_quite_another_pace_is_left_out():
    walk = find_walk(recording_of(np.hstack([trunk(1.0, 30), standing(20), trunk(1.9, 12)])))
    assert bouts_s(walk) == pytest.approx(np.array([[0, 30]]), abs=0.5)


def test_a_very_short_walk_is_kept_whole():
    walk = find_walk(simulate(1, duration_s=2.2))
    assert len(walk.strides) >= 1
    assert bouts_s(walk) == pytest.approx(np.array([[0, 2.2]]), abs=0.02)


def test_a_short_gap_is_bridged_and_a_long_one_splits_the_walk():
    assert len(find_walk(without(LEGS, 9, 9.2)).bouts) == 1
    (_, before), (after, _) = bouts_s(find_walk(without(LEGS, 9, 9.6)))
    assert 8.4 < before <= 9.03
    assert 9.57 <= after < 10.2


@given(
    length=st.integers(2, 1500),
    rate_hz=st.floats(5, 400),
    scale=st.sampled_from([0, 1e-300, 1e-3, 1, 1e9, 1e300]),
    noise=st.floats(0, 10),
    gap_s=st.sampled_from([0, 0.3, 2, 40, 1e9]),
)
def test_any_recording_gives_a_sound_walk_or_a_refusal(length, rate_hz, scale, noise, gap_s):
    values = phone()[:, :length] + np.random.default_rng(0).normal(0, noise, (3, length))
    time_s = np.arange(length) / rate_hz + gap_s * (np.arange(length) > length // 2)
    try:
        with np.errstate(over="raise", invalid="raise", divide="raise"):
            walk = find_walk(Recording(time_s, recording_of(values * scale).channels))
    except UnusableWalkError:
        return
    assert_well_formed(walk)


def test_the_order_of_channels_changes_nothing():
    backwards = recording_of(rows(LEGS)[::-1], list(LEGS.channels)[::-1])
    assert np.array_equal(find_walk(backwards).strides, find_walk(LEGS).strides)
