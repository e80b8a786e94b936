"""Real exports, against the values in devices/expected.csv."""

import csv

import numpy as np
import pytest

from gaitprint._reading import read_recording, write_table
from gaitprint._walking import inspect_recording
from gaitprint.plugin import InputError, ReadOptions
from tests.conftest import DATA
from tests.reading.files import registry

EXPECTED = DATA / "devices/expected.csv"
ROWS = list(csv.DictReader(EXPECTED.read_text().splitlines())) if EXPECTED.exists() else [None]
each_row = pytest.mark.parametrize("row", ROWS, ids=lambda row: row and row["file"])


def read_row(real_data, row, without=None):
    words = row["args"].split()
    flags = dict(zip(words[::2], words[1::2], strict=True))
    flags.pop(without, None)
    rate_hz = float(flags["--rate"]) if "--rate" in flags else None
    options = ReadOptions(sensor=flags.get("--sensor"), side=flags.get("--side"), rate_hz=rate_hz)
    return read_recording(real_data / "devices" / row["file"], registry(), options)


def measure(name, recording):
    if name == "knee_right_p98_deg":
        return np.percentile(recording.channels["knee_right_deg"], 98)
    return np.median(np.linalg.norm([recording.channels[f"acc_{a}_mps2"] for a in "xyz"], axis=0))


@each_row
def test_an_export_gives_what_is_expected(real_data, row, tmp_path):
    if row["reads"] != "yes":
        with pytest.raises(InputError, match=r"counts|no acceleration|binary|filler"):
            read_row(real_data, row)
        return
    sensor, recording = read_row(real_data, row)
    write_table(recording, tmp_path / "out.csv")
    _, converted = read_recording(tmp_path / "out.csv", registry())
    assert list(converted.channels) == list(recording.channels)
    assert converted.duration_s == pytest.approx(float(row["duration_s"]), rel=0.03, abs=0.1)
    if row["measure"]:
        assert measure(row["measure"], converted) == pytest.approx(float(row["value"]), rel=0.1)
    for flag in row["args"].split()[::2]:
        with pytest.raises(InputError, match=flag):
            read_row(real_data, row, without=flag)

    inspection = inspect_recording(sensor, recording)
    if row["usable"]:
        assert inspection.usable == (row["usable"] == "yes"), inspection.reason
    if row["stride_s"]:
        assert inspection.stride_s == pytest.approx(float(row["stride_s"]), rel=0.1)
