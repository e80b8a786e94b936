"""Recordings to test with, made from simulated walks."""

import numpy as np

from gaitprint import Recording
from gaitprint._walking.find import bout_times
from gaitprint_simulator import simulate

AXES = ("acc_x_mps2", "acc_y_mps2", "acc_z_mps2")


def recording_of(values, names=AXES, rate_hz=100):
    """Make a recording from a row of values for each channel."""
    return Recording(np.arange(len(values[0])) / rate_hz, dict(zip(names, values, strict=True)))


def rows(recording):
    return np.array(list(recording.channels.values()))


def phone(duration_s=20, person=1):
    return rows(simulate(person, sensor="accelerometer", duration_s=duration_s))


def standing(duration_s):
    noise = np.random.default_rng(0).normal(0, 0.03, (3, round(duration_s * 100)))
    return noise + np.array([[0], [0], [9.81]])


def trunk(stride_s, duration_s=15):
    """Acceleration at the waist: two equal steps, told apart only by a slight sway."""
    turns = 2 * np.pi * np.arange(duration_s * 100) / 100 / stride_s
    forward = 1.2 * np.sin(2 * turns + 1) + 0.5 * np.sin(4 * turns)
    upward = 2 * np.sin(2 * turns) + 0.7 * np.sin(4 * turns + 2)
    return standing(duration_s) + np.array([forward, 0.5 * np.sin(turns), upward])


def only(recording, *names):
    return Recording(recording.time_s, {name: recording.channels[name] for name in names})


def without(recording, start_s, stop_s):
    """Drop the samples between two times."""
    kept = (recording.time_s <= start_s) | (recording.time_s >= stop_s)
    return Recording(recording.time_s[kept], {k: v[kept] for k, v in recording.channels.items()})


def true_stride_s(recording):
    strikes = np.flatnonzero(np.diff(recording.channels["heel_right"]) > 0)
    return np.median(np.diff(recording.time_s[strikes]))


def bouts_s(walk):
    return bout_times(walk)
