"""A gyroscope is carried along, and changes nothing that is found in the acceleration."""

import dataclasses

import numpy as np
import pytest

from gaitprint import Recording
from gaitprint._phases import find_phases
from gaitprint._registry import Registry
from gaitprint._walking import find_walk, inspect_recording, plot_walking, smoothness, symmetry
from gaitprint_simulator import simulate
from tests.walking.signals import AXES, only, recording_of, rows, standing, trunk

GYROSCOPE = ("gyr_x_dps", "gyr_y_dps", "gyr_z_dps")
BOTH = simulate(1, sensor="accelerometer", duration_s=15, gyroscope=True)
TURNING = rows(only(BOTH, *GYROSCOPE))
GYROSCOPES = {
    "sound": TURNING,
    "dead": 0 * TURNING,
    "clipped": TURNING.clip(-20, 20),
    "absurd": 1e300 * TURNING,
}


def with_gyroscope(acceleration, gyroscope=TURNING):
    return recording_of([*gyroscope, *acceleration], GYROSCOPE + AXES)


@pytest.mark.parametrize("gyroscope", GYROSCOPES.values(), ids=GYROSCOPES)
@pytest.mark.parametrize("acceleration", [trunk(1.2), standing(15), np.zeros((3, 1500))])
def test_bouts_quality_and_refusals_stay_the_same(acceleration, gyroscope):
    report = inspect_recording("", with_gyroscope(acceleration, gyroscope))
    assert dataclasses.replace(report, channels=AXES) == inspect_recording(
        "", recording_of(acceleration)
    )


def test_measures_and_phases_stay_the_same():
    both, plain = find_walk(with_gyroscope(trunk(1.2))), find_walk(recording_of(trunk(1.2)))
    assert both.select(GYROSCOPE).samples == pytest.approx(TURNING.T)
    assert (symmetry([both]), smoothness([both])) == (symmetry([plain]), smoothness([plain]))
    assert find_phases(both, Registry()) == find_phases(plain, Registry())


def test_a_gyroscope_alone_shows_walking():
    alone = Recording(BOTH.time_s, dict(zip(GYROSCOPE, TURNING, strict=True)))
    assert find_walk(alone).stride_s == pytest.approx(find_walk(BOTH).stride_s, rel=0.02)


def test_the_plot_has_a_panel_for_it(tmp_path):
    plot_walking(BOTH, tmp_path / "walk.svg")
    assert "angular rate" in (tmp_path / "walk.svg").read_text()
