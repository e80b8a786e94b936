"""A made-up walk, ways to write it as a table, and ways to read it back."""

import functools
import io

import numpy as np
import pytest

from gaitprint._reading import read_recording
from gaitprint._registry import Registry
from gaitprint.plugin import GaitprintError, ReadOptions

G = 9.80665
TIME = np.arange(600) / 100
PHASE = 2 * np.pi * TIME / 1.1
KNEE = np.round(3 + 57 * ((1 + np.cos(PHASE)) / 2) ** 4 + 6 * np.cos(2 * PHASE) ** 2, 3)
THIGH = np.round(5 + 20 * np.sin(PHASE), 3)
ACC = np.round([2 * np.sin(PHASE), G + 3 * np.cos(2 * PHASE), np.sin(2 * PHASE + 1) - 0.5], 4)
ANGLES = {"thigh_right_deg": THIGH, "knee_right_deg": KNEE}
AXES = dict(zip(["acc_x_mps2", "acc_y_mps2", "acc_z_mps2"], ACC, strict=True))

registry = functools.cache(Registry)


def table(header, *columns, separator=",", decimal="."):
    """Return `header`, then the columns as rows."""

    def cell(value):
        return value if isinstance(value, str) else f"{value:.15g}".replace(".", decimal)

    rows = [separator.join(map(cell, row)) for row in zip(*columns, strict=True)]
    return "\n".join([header, *rows] if header else rows) + "\n"


CANONICAL = table("time_s,thigh_right_deg,knee_right_deg", TIME, THIGH, KNEE)


def stamps(pattern, start_s=36_000.0):
    """Write TIME as times of day, by a pattern with the fields h, m, s and ms."""
    ticks = np.round((start_s + TIME) * 1000).astype(int).tolist()
    return [
        pattern.format(h=t // 3_600_000 % 24, m=t // 60_000 % 60, s=t // 1000 % 60, ms=t % 1000)
        for t in ticks
    ]


def read_with_sensor(content, limits=None, **options):
    data = content.encode() if isinstance(content, str) else content
    return read_recording(io.BytesIO(data), registry(), ReadOptions(**options), limits)


def read(content, limits=None, **options):
    return read_with_sensor(content, limits, **options)[1]


def refusal(content, limits=None, **options):
    with pytest.raises(GaitprintError) as caught:
        read(content, limits, **options)
    assert "\n" not in caught.value.message
    assert "; " in caught.value.message
    return caught.value


def assert_holds(recording, channels, time_s=TIME, tolerance_s=1e-4):
    assert list(recording.channels) == list(channels)
    np.testing.assert_allclose(recording.time_s, time_s, atol=tolerance_s)
    for name, values in channels.items():
        np.testing.assert_allclose(recording.channels[name], values, atol=2e-3, err_msg=name)


def warns(recording, words):
    return any(words in warning for warning in recording.warnings)
