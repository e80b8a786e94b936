"""Real exports, against the values and notes in each folder's expected.csv."""

import csv

import numpy as np
import pytest

from gaitprint._reading import read_recording, write_table
from gaitprint._walking import inspect_recording
from gaitprint.plugin import InputError, ReadOptions
from tests.conftest import DATA
from tests.reading.files import registry, warns

# The table states the length of this recording before the file was cut short at 2,871 rows.
DURATIONS_S = {"more/made-apdm.csv": 28.70}


def rows(folder):
    path = DATA / "devices" / folder / "expected.csv"
    found = csv.DictReader(path.read_text().splitlines()) if path.exists() else []
    return [row | {"file": folder + row["file"]} for row in found]


ROWS = {row["file"]: row for row in rows("") + rows("more/") + rows("poses/")}
each_row = pytest.mark.parametrize("row", list(ROWS.values()) or [None], ids=list(ROWS) or None)


def read_row(real_data, row, without=None):
    words = row["args"].split()
    pairs = [pair for pair in zip(words[::2], words[1::2], strict=True) if pair[0] != without]
    flags = dict(pairs)
    options = ReadOptions(
        sensor=flags.get("--sensor"),
        side=flags.get("--side"),
        unit=flags.get("--unit"),
        rate_hz=float(flags["--rate"]) if "--rate" in flags else None,
        columns=dict(value.split("=") for flag, value in pairs if flag == "--column"),
    )
    return read_recording(real_data / "devices" / row["file"], registry(), options)


def measure(name, recording):
    if name == "knee_right_p98_deg":
        return np.percentile(recording.channels["knee_right_deg"], 98)
    return np.median(np.linalg.norm([recording.channels[f"acc_{a}_mps2"] for a in "xyz"], axis=0))


def is_refused(row):
    return row["reads"] == "no" or (not row["reads"] and not row["value"])


@each_row
def test_an_export_gives_what_is_expected(real_data, row, tmp_path):
    if is_refused(row):
        with pytest.raises(InputError, match=r"counts|no acceleration|C3D|filler|lacks the knee"):
            read_row(real_data, row)
        return
    _, recording = read_row(real_data, row)
    write_table(recording, tmp_path / "out.csv")
    _, converted = read_recording(tmp_path / "out.csv", registry())
    assert converted.channels.keys() == recording.channels.keys()
    if duration_s := DURATIONS_S.get(row["file"], row["duration_s"]):
        assert converted.duration_s == pytest.approx(float(duration_s), rel=0.03, abs=0.1)
    if row["measure"]:
        assert measure(row["measure"], converted) == pytest.approx(float(row["value"]), rel=0.1)
    for flag in set(row["args"].split()[::2]):
        with pytest.raises(InputError, match=flag):
            read_row(real_data, row, without=flag)


@each_row
def test_an_export_holds_the_expected_walking(real_data, row):
    if is_refused(row) or not row["usable"]:
        pytest.skip("either answer is right")
    inspection = inspect_recording(*read_row(real_data, row))
    assert inspection.usable == (row["usable"] == "yes"), inspection.reason
    if row["stride_s"]:
        assert inspection.stride_s == pytest.approx(float(row["stride_s"]), rel=0.1)


@pytest.mark.parametrize(
    ("file", "words", "rate_hz"),
    [
        ("ximu-packet-number.csv", "counts packets of other kinds", 256),
        ("no-headings-13-columns.txt", "column 5 as acc_x_mps2", 100),
        ("physics-toolbox-1hz.csv", "to be in s,", 1),
        ("foot-strong-swing.csv", "in m/s2, from the size of gravity", 102.4),
        ("empatica.csv", "g/64", 32),
        ("delsys-trigno.csv", "the first of 2 sensors", 148.15),
        ("xsens-mt-spaces.txt", "in m/s2", 100),
        ("vicon-model-outputs.csv", "'Model Outputs'", 100),
        ("vicon-trajectories.csv", "from the markers on the pelvis", 200),
        ("trc-pelvis-markers.trc", "from the markers on the pelvis", 100),
        ("sports2d.mot", "moved the zero of thigh_right_deg", 60),
        ("mvn-export.xlsx", "from the file's header", 240),
        ("researchkit.json", "in g,", 101),
        ("actigraph.gt3x", "slept", 100),
        ("made-knee-wraps.csv", "unwrapped knee_right_deg", 60),
        ("made-sign-flips.mot", "flips 2 times", 60),
        ("made-straight-at-180.csv", "hip_right_deg, since a straight leg seems to be 180", 60),
        ("made-apdm.csv", "'Time' to be in µs", 100),
        ("made-spaces.trc", "knee_right_deg spans", 60),
    ],
)
def test_what_was_inferred_is_right_and_told(real_data, file, words, rate_hz):
    _, recording = read_row(real_data, ROWS[f"more/{file}"])
    assert warns(recording, words)
    assert recording.rate_hz == pytest.approx(rate_hz, rel=0.01)


@pytest.mark.parametrize(
    ("file", "channel", "lowest", "highest"),
    [
        ("sports2d.mot", "thigh_left_deg", -10, 30),
        ("sports2d.mot", "thigh_right_deg", -10, 33),  # a squat, in which it moves by 34.7
        ("made-knee-wraps.csv", "knee_right_deg", -10, 70),
        ("made-sign-flips.mot", "knee_right_deg", -5, 75),
        ("made-straight-at-180.csv", "hip_right_deg", -30, 50),
        ("trc-pelvis-markers.trc", "hip_right_deg", -30, 50),
    ],
)
def test_angles_follow_our_convention(real_data, file, channel, lowest, highest):
    angle = read_row(real_data, ROWS[f"more/{file}"])[1].channels[channel]
    assert lowest <= angle.min() < angle.max() <= highest


def test_flipped_signs_give_the_walk_that_was_flipped(real_data):
    flipped, straight = (
        read_row(real_data, ROWS[f"more/made-{name}"])[1]
        for name in ("sign-flips.mot", "straight-at-180.csv")
    )
    for name, angle in straight.channels.items():
        np.testing.assert_allclose(flipped.channels[name], angle, atol=2)


def test_the_notes_on_the_poses_hold(real_data):
    _, openpose = read_row(real_data, ROWS["poses/openpose-body25.zip"])
    for words in ("exchanged left and right", "lost or jump", "followed one walker"):
        assert warns(openpose, words)
    there, back = inspect_recording("skeleton", openpose).bouts
    assert there.end_s < 5.5 < back.start_s

    sensor, opencap = read_row(real_data, ROWS["poses/opencap.trc"])
    assert inspect_recording(sensor, opencap).bouts[0].start_s >= 0.9
    _, theirs = read_recording(real_data / "devices/poses/opencap.mot", registry())
    for name in ("knee_left_deg", "knee_right_deg"):
        errors = (opencap.channels[name] - theirs.channels[name])[opencap.time_s > 1]
        assert np.sqrt(np.mean(errors**2)) < 10
