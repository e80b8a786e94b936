import tracemalloc

import numpy as np
import pytest

from gaitprint import Recording, UnusableWalkError
from gaitprint._reading import read_recording
from gaitprint._registry import Registry
from gaitprint._walking import find_walk, inspect_recording, plot_walking
from gaitprint_simulator import simulate
from tests.walking.signals import bouts_s, phone, recording_of, standing
from tests.walking.test_find import assert_well_formed

LEGS = simulate(1, duration_s=40)


@pytest.mark.parametrize("gap_s", [700, 7200, 1.7e9])
def test_walks_far_apart_are_both_kept_on_the_recordings_clock(gap_s, tmp_path):
    recording = Recording(50 + LEGS.time_s + gap_s * (LEGS.time_s > 20), LEGS.channels)
    walk = find_walk(recording)
    assert_well_formed(walk)
    assert walk.time_s == pytest.approx(recording.time_s, rel=0, abs=0.006)
    assert walk.cuts.tolist() == [[2001, round(gap_s * 100)]]
    spans = [(bout.start_s, bout.end_s) for bout in inspect_recording("", recording).bouts]
    expected = np.array([[50, 70], [70 + gap_s, 90 + gap_s]])
    assert np.array(spans) == pytest.approx(expected, rel=0, abs=0.1)
    plot_walking(recording, tmp_path / "walk.svg")


def test_only_the_parts_around_the_walking_are_kept():
    values = np.hstack([standing(300), phone(30), standing(900), phone(20), standing(100)])
    walk = find_walk(recording_of(values))
    assert bouts_s(walk) == pytest.approx(np.array([[300, 330], [1230, 1250]]), abs=0.6)
    assert len(walk.samples) < 6000
    assert walk.samples == pytest.approx(values.T[np.round(walk.time_s * 100).astype(int)])


@pytest.mark.parametrize("rate_hz", [100, 130])
def test_a_walk_across_two_pieces_loses_little(rate_hz):
    walk = find_walk(recording_of(phone(800), rate_hz=rate_hz))
    assert_well_formed(walk)
    assert np.diff(bouts_s(walk)).sum() > 0.99 * 80000 / rate_hz
    assert (np.diff(walk.time_s) > 0).all()


def test_memory_does_not_grow_with_the_time_spent_still():
    def peak(hours):
        still = np.tile(standing(36), 10 * hours)
        recording = recording_of(np.hstack([phone(30)[:, ::10], still]), rate_hz=10)
        tracemalloc.start()
        try:
            find_walk(recording)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(1)  # compiles
    assert peak(4) < 1.5 * peak(1)


def test_a_long_recording_without_walking_gets_its_commonest_reason():
    with pytest.raises(UnusableWalkError) as refusal:
        find_walk(recording_of(np.hstack([standing(1300), 100 * standing(20)])))
    assert refusal.value.code == "STILL_SENSOR"


def test_two_real_minutes_two_hours_apart(real_data):
    path = real_data / "devices" / "more" / "made-two-hours-apart.csv"
    walk = find_walk(read_recording(path, Registry())[1])
    assert np.diff(bouts_s(walk)).sum() > 100
    assert walk.stride_s == pytest.approx(1.16, rel=0.05)
