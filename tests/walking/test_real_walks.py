"""Real recordings. The stride times of device exports are checked with their readers."""

import csv

import numpy as np
import pytest

from gaitprint._reading import read_recording
from gaitprint._registry import Registry
from gaitprint._walking import find_walk, inspect_recording
from tests.walking.signals import bouts_s


def walks_of(real_data, corpus, every=1):
    registry = Registry()
    paths = sorted((real_data / "corpora" / corpus / "walks").glob("*.csv"))[::every]
    assert paths
    return {path.name: find_walk(read_recording(path, registry)[1]) for path in paths}


@pytest.mark.parametrize(
    ("corpus", "every", "longest_s"),
    [
        ("angles-mocap", 1, 1.5),
        ("angles-ten-people", 4, 1.5),
        ("foot", 4, 2.6),
        ("knee-footswitch", 4, 1.6),
        ("pocket", 4, 1.4),
        ("waist-speed-change", 2, 2.0),
    ],
)
def test_real_walks_pass_with_a_human_stride_time(real_data, corpus, every, longest_s):
    for name, walk in walks_of(real_data, corpus, every).items():
        assert 0.8 < walk.stride_s < longest_s, name


def test_a_phone_and_markers_agree_on_the_same_walks(real_data):
    phone, markers = (walks_of(real_data, name, 3) for name in ("leg-two-days", "angles-two-days"))
    for name, walk in phone.items():
        assert walk.stride_s == pytest.approx(markers[name].stride_s, rel=0.12), name


def test_strides_and_turns_agree_with_the_published_events(real_data):
    errors, turns_kept = [], []
    for name, walk in walks_of(real_data, "lower-back").items():
        with (real_data / "corpora" / "lower-back" / "events" / name).open() as file:
            events = [(float(e["time_s"]), e["event"], e["side"]) for e in csv.DictReader(file)]
        strikes_s = [time_s for time_s, *kind in events if kind == ["heel_strike", "right"]]
        errors.append(abs(walk.stride_s / np.median(np.diff(strikes_s)) - 1))
        turn_s = np.mean([time_s for time_s, event, _ in events if event.startswith("turn")])
        turns_kept.append(any(start < turn_s < stop for start, stop in bouts_s(walk)))
    assert np.median(errors) < 0.03
    assert max(errors) < 0.15
    assert np.mean(turns_kept) < 0.15


@pytest.mark.parametrize(
    ("name", "code"),
    [
        ("mvnx-v4-2018-seated.mvnx", "SITTING"),
        ("mvnx-v3-kick.mvnx", "NO_RHYTHM"),
        ("xsens-dot-still.csv", "STILL_SENSOR"),
        ("opensim-one-stride.mot", "TOO_FEW_STRIDES"),
    ],
)
def test_real_recordings_of_something_else_get_their_own_reason(real_data, name, code):
    report = inspect_recording(*read_recording(real_data / "devices" / name, Registry()))
    assert report.code == code
