"""Tables whose columns are stacked, numbered, shifted or without headings."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.plugins.cyclogram import captures
from tests.reading.damage import EDITS, damaged, outcome
from tests.reading.files import (
    ACC,
    AXES,
    KNEE,
    PHASE,
    THIGH,
    TIME,
    G,
    assert_holds,
    read,
    read_with_sensor,
    refusal,
    table,
    warns,
)
from tests.tables.test_gyroscope import GYR, RATES

COUNT = np.arange(600)
EMPTY = [""] * 600
FIELD = np.round(ACC[::-1] * 4 + 20, 1)
OTHERS = {
    "battery": [COUNT * 0 + 4.13],
    "weather": [np.round(1027 + np.sin(PHASE) / 5, 2), np.round(26.9 + np.sin(TIME) / 10, 2)],
    "gyroscope": list(np.round(GYR, 1)),
    "field": list(FIELD),
    "label": [["walk"] * 600],
}


def section(title, rate, groups, units, *columns, separator=","):
    rows = [
        title,
        str(rate),
        ",," + ",,,".join(groups) + ",,",
        "Frame,Sub Frame" + ",X,Y,Z" * len(groups),
        "," + "".join(f",{unit}" * 3 for unit in units),
    ]
    header = "\n".join(rows).replace(",", separator)
    return table(header, COUNT + 71, COUNT * 0, *columns, separator=separator) + "\n"


def outputs(*subjects, separator=","):
    names = ["RHipAngles", "RKneeAngles", "RKneeMoment", "RAbsAnkleAngle"]
    return section(
        "Model Outputs",
        100,
        [f"{subject}:{name}" for subject in subjects for name in names],
        ["deg", "deg", "N.mm/kg", "deg"] * len(subjects),
        *[THIGH, *ACC[:2], KNEE, *ACC[:2], *[EMPTY] * 3, *ACC] * len(subjects),
        separator=separator,
    )


FORCES = section("Devices", 1000, ["Plate - Force"] * 9, ["N"] * 9, *np.tile(ACC, (9, 1)))
EVENTS = "Events\n100\nSubject,Context,Name,Time (s)\nAnn,Left,Foot Strike,1.2\n\n"
TRAJECTORIES = captures.nexus(captures.markers())
APDM = table(
    "Format=7,1,,,Lumbar,,,,,,,,,\nTime,Accelerometer,,,Gyroscope,,,Magnetometer,,,Orientation,,,\n"
    ",X,Y,Z,X,Y,Z,X,Y,Z,S,X,Y,Z",
    1.55e15 + COUNT * 1e4,
    *ACC,
    *np.radians(GYR),
    *FIELD,
    TIME / 9,
    *ACC / 20,
)
TABLES = {
    "groups": table(",Gyro,,,Acceleration,,\ntime,x,y,z,x,y,z", TIME, *GYR, *ACC),
    "repeated groups": table(",acc,acc,acc,gyr,gyr,gyr\ntime,x,y,z,x,y,z", TIME, *ACC, *GYR),
    "apdm": APDM,
    "numbered from 1": table("time,Acc1,Acc2,Acc3,Gyr1,Gyr2,Gyr3", TIME, *ACC, *GYR),
    "numbered from 0": table(
        "time,accel[0],accel[1],accel[2],gyro[0],gyro[1],gyro[2]", TIME, *ACC, *GYR
    ),
    "a place in the name": table(
        "time,acc_hip_x,acc_hip_y,acc_hip_z,gyro_hip_x,gyro_hip_y,gyro_hip_z", TIME, *ACC, *GYR
    ),
    "empty cells between spaces": table(
        "// Update Rate: 100Hz\nPacketCounter Year Second Acc_X Acc_Y Acc_Z Gyr_X Gyr_Y Gyr_Z",
        COUNT,
        EMPTY,
        EMPTY,
        *ACC,
        *GYR,
        separator=" ",
    ),
    "delsys": table(
        ",".join(
            f'X[s],"Trigno IM sensor {n}: {name} {n}.{axis} (IM)"'
            for n, name, axis in itertools.product("12", ("Acc", "Gyro"), "XYZ")
        ),
        *(c for axis in (*ACC / G, *GYR, *ACC[::-1] / G, *-GYR) for c in (TIME, axis)),
    ),
    "a device in nexus": EVENTS
    + section("Devices", 100, ["IMU - accel", "IMU - gyro"], ["m/s²", "deg/s"], *ACC, *GYR),
    "a device in nexus, in mm/s²": section(
        "Devices", 100, ["IMU - accel", "IMU - gyro"], ["mm/s²", "deg/s"], *ACC * 1000, *GYR
    ),
}
EMPATICA = "{0}, {0}, {0}\n100.000000, 100.000000, 100.000000"


@pytest.mark.parametrize("name", TABLES)
def test_the_axes_are_found(name):
    assert_holds(read(TABLES[name]), AXES | RATES)


def test_a_title_is_no_row_of_groups():
    assert_holds(read(table("Subject,Ann\ntime,x,y,z", TIME, *ACC)), AXES)


@pytest.mark.parametrize("start", ["1551453301.000000", "2023-04-01 10:00:00"])
def test_empatica_states_its_rate_in_a_row(start):
    text = table(EMPATICA.format(start), *ACC / G * 64)
    assert_holds(read(text), AXES)
    assert_holds(read(text.replace(", ", ",").replace("\n", ",\n\n")), AXES)


def test_cells_that_spaces_have_swallowed_are_not_guessed_at():
    text = table("time status2 year acc_x acc_y acc_z gyr_x gyr_y", TIME, *ACC, *GYR[:2])
    text = text.replace(",", " ")
    assert "which are empty" in refusal(text).message
    assert_holds(read(text, columns=dict(zip(AXES, "234", strict=True))), AXES)
    assert_holds(read(table("time x y z label", TIME, *ACC, separator=" ")), AXES)


@pytest.mark.parametrize("unit", ["g/4096", "mg/4.096", "m/s2/417.676"])
def test_raw_counts_need_their_scale(unit):
    text = table("time,ax (LSB),ay (LSB),az (LSB)", TIME, *ACC / G * 4096)
    assert "--unit g/" in refusal(text).message
    assert_holds(read(text, unit=unit), AXES)


@pytest.mark.parametrize("unit", ["g/0", "g/", "g/-3", "deg/8", "8192"])
def test_a_wrong_scale_is_refused(unit):
    assert "--unit" in refusal(table("time,ax,ay,az", TIME, *ACC), unit=unit).message


@pytest.mark.parametrize("scale", [1, 1 / G, 1000 / G])
def test_gravity_may_show_only_in_stance(scale):
    swing = np.clip(np.sin(PHASE) + 0.5, 0, None) ** 2
    foot = np.array([30 * swing * np.cos(3 * PHASE), 12 * swing, G + 25 * swing * np.cos(PHASE)])
    foot += np.random.default_rng(0).normal(0, 0.1, foot.shape)
    recording = read(table("time,x,y,z", TIME, *foot * scale))
    assert_holds(recording, dict(zip(AXES, foot, strict=True)))
    assert refusal(table("time,x,y,z", TIME, *(foot - [[0], [0], [G]]) * scale))


@given(order=st.permutations([*OTHERS, "acceleration"]), count=st.integers(0, 5))
def test_without_headings_the_acceleration_is_found_or_asked_for(order, count):
    groups = {name: OTHERS[name] for name in list(OTHERS)[:count]} | {"acceleration": ACC}
    text = table("", COUNT * 10, *(c for name in order if name in groups for c in groups[name]))
    assert_holds(read(text, sensor="accelerometer"), AXES)


def test_without_headings_the_clock_need_not_come_first():
    text = table("", COUNT * 0 + 33, ["Walking"] * 600, 4.9e13 + COUNT * 1e7, *ACC)
    assert_holds(read(text, sensor="accelerometer"), AXES)


@pytest.mark.parametrize("clocks", [(COUNT, TIME), (TIME, COUNT + 1)])
def test_without_headings_row_numbers_are_not_the_clock(clocks):
    assert_holds(read(table("", *clocks, *ACC), sensor="accelerometer"), AXES)


def test_without_headings_a_second_candidate_is_told():
    recording = read(table("", TIME, *ACC, *ACC / G), sensor="accelerometer")
    assert_holds(recording, AXES)
    assert any("columns 5 to 7" in warning for warning in recording.warnings)


@pytest.mark.parametrize("line_end", [";\n", ";\r\n"])
def test_rows_of_commas_may_end_in_a_semicolon(line_end):
    assert_holds(read(table("time,x,y,z", TIME, *ACC).replace("\n", line_end)), AXES)


def test_without_headings_a_doubt_is_asked_about():
    for columns in ([*OTHERS["battery"], *OTHERS["weather"], *GYR], [*GYR, *ACC, *GYR, *ACC]):
        assert "--column" in refusal(table("", TIME, *columns), sensor="accelerometer").message


@pytest.mark.parametrize(
    "text",
    [
        outputs("Ann"),
        "\ufeff" + outputs("Ann", separator="\t").replace("\n", "\r\n"),
        EVENTS + FORCES + outputs("Ann") + TRAJECTORIES,
        ("sep=,\n" + FORCES + outputs("Ann")).replace("\n", "\r").encode("utf-16"),
    ],
    ids=["alone", "tabs", "among other sections", "utf-16"],
)
def test_nexus_model_outputs_are_read(text):
    recording = read(text)
    assert_holds(recording, {"hip_right_deg": THIGH, "knee_right_deg": KNEE})
    assert not warns(recording, "Ann")


def test_nexus_trajectories_serve_without_angles_or_on_request():
    assert read_with_sensor(FORCES + TRAJECTORIES)[0] == "markers"
    assert "thigh_left_deg" in read(outputs("Ann") + TRAJECTORIES, sensor="markers").channels


def test_two_people_in_nexus_are_not_chosen_between():
    assert "--column" in refusal(outputs("Ann", "Bob")).message


@pytest.mark.parametrize(
    ("before", "sensor"), [(FORCES, None), ("", "accelerometer")], ids=["any", "named"]
)
def test_no_refusal_of_markers_speaks_of_acceleration(before, sensor):
    text = before + section("Trajectories", 100, ["C7", "T10"], ["mm"] * 2, *ACC, *ACC)
    message = refusal(text, sensor=sensor).message
    assert "knee" in message
    assert "acc" not in message


DAMAGEABLE = [*TABLES.values(), EVENTS + outputs("Ann"), table(EMPATICA.format(1.5e9), *ACC * 6)]


@given(sample=st.sampled_from(range(len(DAMAGEABLE))), edits=EDITS)
def test_damage_gives_only_our_errors(sample, edits):
    outcome(damaged(DAMAGEABLE[sample].encode(), edits))
