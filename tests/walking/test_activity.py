"""Simulated running, stairs and squats, made by changing a simulated walk's pace and size."""

import numpy as np
import pytest

from gaitprint import Recording
from gaitprint._walking import find_walk, inspect_recording
from gaitprint_simulator import simulate
from tests.walking.signals import bouts_s, only, recording_of, standing, true_stride_s, trunk

LEGS = simulate(1, duration_s=30)
TIME_S = LEGS.time_s
ANGLES = ("thigh_left_deg", "knee_left_deg", "thigh_right_deg", "knee_right_deg")


def legs(stride_s, knee_deg, duration_s=30):
    """Return a walk at another pace, in which the knees move between two angles."""
    channels = {name: LEGS.channels[name] for name in ANGLES}
    for name in ANGLES[1::2]:
        channels[name] = np.interp(
            channels[name], np.percentile(channels[name], [0, 100]), knee_deg
        )
    time_s = TIME_S * stride_s / true_stride_s(LEGS)
    kept = time_s <= duration_s
    return Recording(time_s[kept], {name: values[kept] for name, values in channels.items()})


def squats():
    depth = np.sin(np.pi * TIME_S / 2.2) ** 4
    noise = np.random.default_rng(0).normal(0, 0.5, (4, len(depth)))
    return recording_of(np.outer([80, 100, 78, 103], depth) + noise, ANGLES)


def run(stride_s, duration_s=15):
    return 5 * trunk(stride_s, duration_s) - [[0], [0], [4 * 9.81]]


def lifts():
    height = np.sin(2 * np.pi * TIME_S / 2.2) + 0.3 * np.sin(4 * np.pi * TIME_S / 2.2)
    return recording_of(standing(31)[:, : len(height)] + np.outer([0.5, 0, 2], height))


DOUBTFUL = {
    "jog": ("running", legs(0.82, (12, 95))),
    "run": ("running", legs(0.7, (12, 78))),
    "sprint": ("running", legs(0.48, (35, 135))),
    "run at the waist": ("running", recording_of(run(0.72))),
    "sprint at the waist": ("running", recording_of(run(0.5))),
    "stairs": ("stairs", legs(1.3, (12, 98))),
    "one leg's squats": ("on the spot", only(squats(), *ANGLES[:2])),
    "knees' squats": ("on the spot", only(squats(), *ANGLES[1::2])),
    "squats at the waist": ("on the spot", lifts()),
}


@pytest.mark.parametrize(("words", "recording"), DOUBTFUL.values(), ids=DOUBTFUL)
def test_what_may_be_no_walk_passes_with_a_warning(words, recording):
    assert any(words in warning for warning in inspect_recording("", recording).warnings)


@pytest.mark.parametrize("stride_s", [0.85, 1.1, 2.2])
def test_walking_at_any_pace_gets_no_warning(stride_s):
    assert find_walk(legs(stride_s, (0, 72))).warnings == ()
    assert find_walk(recording_of(trunk(stride_s))).warnings == ()


def test_squats_of_both_legs_are_refused():
    report = inspect_recording("", squats())
    assert report.code == "NOT_WALKING"
    assert "squats" in report.reason


def test_a_walk_with_one_leg_copied_to_the_other_still_passes():
    left = [LEGS.channels[name] for name in ANGLES[:2]]
    assert inspect_recording("", recording_of(left + left, ANGLES)).usable


def test_a_short_sprint_is_not_sitting():
    report = inspect_recording("", legs(0.48, (38, 140), duration_s=0.9))
    assert report.code == "NOT_WALKING"
    assert "running" in report.reason


def test_running_is_left_out_where_there_is_walking():
    walk = find_walk(recording_of(np.hstack([run(0.75, 40), trunk(1.0, 15)])))
    assert bouts_s(walk) == pytest.approx(np.array([[40, 55]]), abs=1.2)
    assert walk.warnings == ("a part that looks like running is left out",)
