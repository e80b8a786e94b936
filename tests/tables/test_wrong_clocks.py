"""Tables in which the first column that looks like a clock, or its likeliest unit, is wrong."""

import numpy as np
import pytest

from tests.reading.files import ACC, AXES, TIME, assert_holds, read, refusal, stamps, table, warns
from tests.tables.test_gyroscope import GYR, RATES

COUNT = np.arange(600)
SLOW = TIME * 2.5
QUATERNION = [0.7 + TIME / 100, TIME * 0, TIME * 0, 0.7 - TIME / 100]
XYZ = "acc_x,acc_y,acc_z"


def label(name, rate):
    return f"Label: {name} Sampling frequency: {rate} Number of points: 600\n"


TABLES = {
    "another sensor's first": table(f"gps_time,imu_time,{XYZ}", SLOW, TIME, *ACC),
    "named for the sensor": table(f"time,accelTimestamp,{XYZ}", SLOW, TIME, *ACC),
    "one name twice": table(f"Time (s),EMG,Time (s),{XYZ}", SLOW, ACC[0], TIME, *ACC),
    "numbered clocks": table(f"time1,force,time2,{XYZ},time3", SLOW, ACC[0], TIME, *ACC, SLOW),
    "a clock for each column": table(
        "EMG 1 Time Series (s),EMG 1 (mV),"
        + ",".join(f"ACC {a} Time Series (s),ACC {a} (m/s^2)" for a in "XYZ"),
        TIME / 12,
        ACC[0],
        *(column for axis in ACC for column in (TIME, axis)),
    ),
    "a row of rates": table(
        f"Trigno Discover\nEMG (mV),{XYZ}\n1259.26 Hz,100 Hz,100 Hz,100 Hz\n"
        "0.00079 s,0.01 s,0.01 s,0.01 s",
        ACC[0],
        *ACC,
    ),
    "rates in exponent form": table(
        label("EMG", "1.259259e+003") + label("acc_x", "1.000000e+002") + XYZ, *ACC
    ),
    "a rate for each sensor": table(
        f"# Gyroscope sample rate: 200\n# Accelerometer sample rate: 100\n{XYZ}", *ACC
    ),
    "a quaternion": table(f"# fs=100\nS,X,Y,Z,{XYZ}", *QUATERNION, *ACC),
    "a quaternion's scalar": table(f"# fs=100\nS,QX,QY,QZ,{XYZ}", *QUATERNION, *ACC),
    "a named quaternion": table(f"# fs=100\nquat_s,{XYZ}", QUATERNION[0], *ACC),
    "a temperature": table(f"# fs=100\nT,{XYZ}", 25 + np.sin(COUNT * 2.0), *ACC),
    "packets of other kinds": table(f"# fs=100\npacket,{XYZ}", COUNT * 4 // 3, *ACC),
    "packets, mostly of other kinds": table(f"# fs=100\npacket,{XYZ}", COUNT * 5 // 2, *ACC),
    "zeros after the end": table(
        f"time,{XYZ},emg", *np.pad([TIME, *ACC], [(0, 0), (0, 900)]), np.arange(1500) % 7
    ),
}


@pytest.mark.parametrize("name", TABLES)
def test_the_signals_own_clock_is_used(name):
    assert_holds(read(TABLES[name]), AXES)


@pytest.mark.parametrize(
    "pattern",
    [
        "2016-03-07 {h}:{m:02}:{s:02}.{ms:03}+0100 [Europe/London]",
        "2016-03-07T{h}:{m:02}:{s:02}.{ms:03}-03:00[America/Argentina/Buenos_Aires]",
        "2016-03-07 {h}:{m:02}:{s:02}.{ms:03} Europe/Berlin",
        "2016-03-07 {h}:{m:02}:{s:02}.{ms:03} +0100 CET",
        "Mon Mar 07 2016 {h}:{m:02}:{s:02}.{ms:03} GMT+0100 (Central European Time)",
        "Mon Mar 7 {h}:{m:02}:{s:02}.{ms:03} UTC 2016",
    ],
)
def test_a_time_may_name_its_zone(pattern):
    assert_holds(read(table("time,x,y,z", stamps(pattern), *ACC)), AXES)


def test_many_lost_packets_are_still_gaps():
    kept = np.flatnonzero(np.random.default_rng(0).random(600) > 0.3)
    recording = read(table(f"packet,{XYZ}", kept, *ACC[:, kept]), rate_hz=100)
    np.testing.assert_allclose(recording.time_s, TIME[kept] - TIME[kept[0]])


def test_two_stated_rates_are_asked_about():
    text = table(f"Frame rate: 30\nData rate: 100\n{XYZ}", *ACC)
    assert "30 Hz and 100 Hz" in refusal(text).message
    assert_holds(read(text, rate_hz=100), AXES)


@pytest.mark.parametrize("rate_hz", [0.7, 1, 2, 3, 4.5])
def test_a_slow_clock_in_seconds_is_not_taken_for_milliseconds(rate_hz):
    rng = np.random.default_rng(0)
    time_s = (COUNT + rng.uniform(0, 0.1, 600)) / rate_hz
    recording = read(table(f"time,{XYZ}", time_s, *rng.permutation(ACC, axis=1)))
    assert recording.rate_hz == pytest.approx(rate_hz, rel=0.01)


@pytest.mark.parametrize("rate_hz", [600, 2000, 4000])
def test_a_fast_clock_in_milliseconds_is_not_taken_for_seconds(rate_hz):
    recording = read(table(f"time,{XYZ}", COUNT * 1000 / rate_hz, *ACC))
    assert recording.rate_hz == pytest.approx(rate_hz)


def test_a_still_sensor_cannot_show_which_and_is_asked_about():
    still = np.random.default_rng(0).normal([[0], [0], [9.8]], 0.02, (3, 600))
    text = table(f"time,{XYZ}", COUNT * 0.5, *still)
    assert "2 Hz in s and 2000 Hz in ms" in refusal(text).message
    assert read(text, rate_hz=2).rate_hz == pytest.approx(2)


@pytest.mark.parametrize(
    ("heading", "clocks"),
    [
        ("timestamp", [1.7e9 + COUNT]),
        ("seconds_elapsed", [COUNT * 1.0]),
        ("timestamp,date", [COUNT + 7, [f"10:{n // 60:02}:{n % 60:02}" for n in COUNT]]),
    ],
)
def test_the_rest_of_the_file_settles_the_unit(heading, clocks):
    assert read(table(f"{heading},{XYZ}", *clocks, *ACC)).rate_hz == pytest.approx(1)


def test_a_stated_unit_that_gives_no_possible_rate_is_doubted():
    assert warns(read(table(f"time (ms),{XYZ}", TIME, *ACC)), "100,000 Hz")


def test_a_gyroscope_is_brought_from_its_own_clock():
    late = np.array([np.interp(TIME + 0.03, TIME, axis) for axis in GYR])
    text = table(f"Time (s),gx,gy,gz,Time (s),{XYZ}", TIME + 0.03, *late, TIME, *ACC)
    recording = read(text)
    for name, values in RATES.items():
        np.testing.assert_allclose(recording.channels[name][3:], values[3:], atol=1e-6)
