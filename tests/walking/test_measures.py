import numpy as np
import pytest

from gaitprint import Recording
from gaitprint._walking import find_walk, smoothness, symmetry
from gaitprint_simulator import simulate
from tests.walking.signals import only, recording_of, rows, trunk

LEGS = simulate(1)


def measure(function, recording):
    return function([find_walk(recording)])


def test_a_stiff_knee_lowers_symmetry():
    stiff = {**LEGS.channels, "knee_left_deg": LEGS.channels["knee_left_deg"] / 3}
    assert measure(symmetry, LEGS) > 0.97
    assert measure(symmetry, Recording(LEGS.time_s, stiff)) < 0.85


def test_a_limp_lowers_symmetry_at_the_waist():
    limping = trunk(1.1)
    limping[2] += np.sin(2 * np.pi * np.arange(1500) / 110)
    assert measure(symmetry, recording_of(trunk(1.1))) > 0.97
    assert measure(symmetry, recording_of(limping)) < 0.8


def test_one_leg_cannot_tell_symmetry():
    assert measure(symmetry, only(LEGS, "knee_left_deg", "thigh_left_deg")) is None


def test_a_tremor_lowers_smoothness():
    shaky = rows(LEGS) + 2 * np.sin(2 * np.pi * 8 * LEGS.time_s)
    assert measure(smoothness, recording_of(shaky, LEGS.channels)) < measure(smoothness, LEGS) - 0.3


def test_smoothness_has_no_dimension():
    usual = measure(smoothness, LEGS)
    larger = recording_of(2 * rows(LEGS), LEGS.channels)
    slower = recording_of(rows(LEGS), LEGS.channels, rate_hz=75)
    assert measure(smoothness, larger) == pytest.approx(usual)
    assert measure(smoothness, slower) == pytest.approx(usual, abs=0.1)
