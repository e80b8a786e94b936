import io
import os
from pathlib import Path

import ezc3d
import numpy as np
import pytest
from gaitprint_c3d import register_sensors

from gaitprint.plugin import InputError, Limits, ReadOptions, Recording
from gaitprint.testing import SensorConformance
from gaitprint_simulator import simulate

DATA = Path(os.environ.get("GAITPRINT_TEST_DATA", "../shared"))
SENSOR = register_sensors()[0]()
PHASE = 2 * np.pi * np.arange(500) / 110
HIP = 15 + 20 * np.sin(PHASE)
KNEE = 3 + 57 * ((1 + np.cos(PHASE)) / 2) ** 4


@pytest.fixture
def write(tmp_path):
    def write(angles):
        c3d = ezc3d.c3d()
        c3d["parameters"]["POINT"]["RATE"]["value"] = [100]
        c3d["parameters"]["POINT"]["LABELS"]["value"] = list(angles)
        points = np.ones((4, len(angles), len(PHASE)))
        points[0] = list(angles.values())
        c3d["data"]["points"] = points
        c3d.write(str(tmp_path / "walk.c3d"))
        return (tmp_path / "walk.c3d").read_bytes()

    return write


@pytest.fixture
def examples(write):
    walks = [simulate(person, duration_s=len(PHASE) / 100) for person in range(2)]
    knees = [walk.channels["knee_left_deg"] for walk in walks]
    return [
        (write({"LKneeAngles": knee}), Recording(walk.time_s, {"knee_left_deg": knee}))
        for walk, knee in zip(walks, knees, strict=True)
    ]


class TestConformance(SensorConformance):
    sensor = SENSOR


def read(data):
    return SENSOR.read(io.BytesIO(data), ReadOptions(), Limits())


def test_angles_are_read_by_label(write):
    data = write({"A:RKneeAngles": KNEE, "A:RHipAngles": HIP, "A:RPelvisAngles": HIP * 0 + 10})
    recording = read(data)
    assert SENSOR.recognise(data)
    assert recording.rate_hz == pytest.approx(100)
    assert list(recording.channels) == ["thigh_right_deg", "hip_right_deg", "knee_right_deg"]
    np.testing.assert_allclose(list(recording.channels.values()), [HIP - 10, HIP, KNEE], atol=1e-4)


def test_a_gap_keeps_its_length(write):
    recording = read(write({"LKneeAngles": np.where((PHASE > 5) & (PHASE < 6), np.nan, KNEE)}))
    assert recording.duration_s == pytest.approx(4.99)
    assert recording.warnings == ("dropped 18 frames that lack an angle",)


def test_bad_files_are_refused(write):
    whole = write({"LKneeAngles": KNEE})
    for data, cause in [
        (b"", "not C3D"),
        (b"time_s,knee_left_deg\n" * 99, "not C3D"),
        (whole[: len(whole) // 2], "truncated"),
        (whole[:516] + b"\xff" * 200 + whole[716:], "damaged"),
        (write({"LKNE": KNEE}), "no joint angles"),
        (write({"A:LKneeAngles": KNEE, "B:LKneeAngles": KNEE}), "several people"),
    ]:
        with pytest.raises(InputError, match=cause):
            read(data)


def test_a_real_walk_is_read():
    path = DATA / "devices/vicon-walk.c3d"
    if not path.exists():
        pytest.skip("real recordings are absent; set GAITPRINT_TEST_DATA to their folder")
    recording = read(path.read_bytes())
    assert len(recording.channels) == 8
    assert recording.duration_s == pytest.approx(2.54)
    assert 50 < recording.channels["knee_right_deg"].max() < 70
