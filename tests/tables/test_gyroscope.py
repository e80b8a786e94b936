"""The gyroscope is read where there is one, and its faults never cost the file."""

import io
import json
import zipfile

import numpy as np
import pytest

from gaitprint._reading import write_table
from tests.reading.files import ACC, AXES, PHASE, TIME, assert_holds, read, table, warns

GYR = np.round([60 * np.cos(PHASE), 25 * np.sin(2 * PHASE), 15 * np.sin(PHASE + 1)], 3)
RATES = dict(zip(["gyr_x_dps", "gyr_y_dps", "gyr_z_dps"], GYR, strict=True))
CANONICAL = "time_s," + ",".join(AXES | RATES)
RADIANS = np.pi / 180


def headed(pattern):
    return "time,ax,ay,az," + ",".join(pattern.format(axis) for axis in "xyz")


@pytest.mark.parametrize(
    ("pattern", "scale"),
    [
        ("gyr_{}_dps", 1),
        ("gyr_{}_radps", RADIANS),
        ("gyr_{}_rads", RADIANS),
        ("gyro_{}_rad_s", RADIANS),
        ("Gyroscope {} (rad/s)", RADIANS),
        ("Gyro {} [°/s]", 1),
        ("Gyro {} [mdps]", 1000),
        ("angular_velocity.{}", RADIANS),
        ("rotationRate.{}", RADIANS),
        ("g{}", 1),
        ("w{}", RADIANS),
        ("{} (deg/sec)", 1),
    ],
)
def test_a_gyroscope_is_read_in_degrees_a_second(pattern, scale):
    assert_holds(read(table(headed(pattern), TIME, *ACC, *(GYR * scale))), AXES | RATES)


def test_the_canonical_table_keeps_it(tmp_path):
    recording = read(table(CANONICAL, TIME, *ACC, *GYR))
    assert not recording.warnings
    write_table(recording, tmp_path / "out.csv")
    assert_holds(read((tmp_path / "out.csv").read_text()), AXES | RATES)


def test_each_kind_takes_its_own_unit():
    text = table(headed("g{}"), TIME, *(ACC / 9.80665 * 8192), *(GYR * 16.4))
    assert_holds(read(text, unit="g/8192,deg/s/16.4"), AXES | RATES)
    assert_holds(read(text, unit="g/8192"), AXES)


def test_a_column_named_by_hand_is_converted():
    columns = dict(zip(AXES | RATES, "234567", strict=True))
    text = table(headed("r{} (rad/s)"), TIME, *ACC, *(GYR * RADIANS))
    assert_holds(read(text, columns=columns), AXES | RATES)


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        (CANONICAL, GYR * 0),
        (CANONICAL, GYR * RADIANS),
        (CANONICAL, GYR * 1e6),
        (CANONICAL, [GYR[0], GYR[1], [""] * len(TIME)]),
        (CANONICAL, [GYR[0], GYR[1], ["error"] * len(TIME)]),
        (CANONICAL, np.where(TIME < 3, GYR, np.nan)),
        (CANONICAL.removesuffix(",gyr_z_dps"), GYR[:2]),
        (headed("g{}") + ",wx,wy,wz", [*GYR, *GYR]),
        (headed("g{}"), ACC),
        (headed("Gyro {} (rad/s)"), GYR),
    ],
)
def test_a_doubtful_gyroscope_is_left_out(header, columns):
    recording = read(table(header, TIME, *ACC, *columns))
    assert_holds(recording, AXES)
    assert warns(recording, "left out the angular rate")


@pytest.mark.parametrize("hole", [np.nan, -9999])
def test_a_lost_sample_is_interpolated_and_keeps_its_row(hole):
    holed = GYR.copy()
    holed[1, 100] = hole
    recording = read(table(CANONICAL, TIME, *ACC, *holed))
    assert len(recording.time_s) == len(TIME)
    np.testing.assert_allclose(recording.channels["gyr_y_dps"], GYR[1], atol=0.2)
    assert warns(recording, "interpolated the angular rate in 1 row")


def archive(members):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as packed:
        for name, text in members.items():
            packed.writestr(name, text)
    return file.getvalue()


def phyphox(quantity, unit, time_s, values):
    headings = ["Time (s)", *(f"{quantity} {axis} ({unit})" for axis in "xyz")]
    return table(",".join(f'"{heading}"' for heading in headings), time_s, *values)


def sensor_logger(time_s, values):
    return table("time,seconds_elapsed,z,y,x", 1.7e18 + time_s * 1e9, time_s, *values[::-1])


FASTER = np.arange(1200) / 200
RADIANS_FASTER = np.array([np.interp(FASTER, TIME, axis * RADIANS) for axis in GYR])


@pytest.mark.parametrize(
    ("acceleration", "gyroscope"),
    [
        (
            phyphox("Acceleration", "m/s^2", TIME, ACC),
            phyphox("Gyroscope", "rad/s", FASTER, RADIANS_FASTER),
        ),
        (sensor_logger(TIME, ACC), sensor_logger(FASTER, RADIANS_FASTER)),
    ],
    ids=["phyphox", "sensor logger"],
)
def test_a_phone_apps_archive_gives_its_gyroscope(acceleration, gyroscope):
    members = {"Accelerometer.csv": acceleration, "Gyroscope.csv": gyroscope}
    assert_holds(read(archive(members)), AXES | RATES)
    for broken in ("", gyroscope[:2000], "\0\1\2" * 99):
        recording = read(archive(members | {"Gyroscope.csv": broken}))
        assert_holds(recording, AXES)
        assert warns(recording, "left out the angular rate")


def test_a_phone_apps_json_gives_its_gyroscope():
    records = [
        {
            "sensor": name,
            "seconds_elapsed": str(time_s),
            **dict(zip("xyz", map(str, row), strict=True)),
        }
        for name, values in (("Accelerometer", ACC), ("Gyroscope", GYR * RADIANS))
        for time_s, row in zip(TIME, values.T, strict=True)
    ]
    assert_holds(read(json.dumps(records)), AXES | RATES)
