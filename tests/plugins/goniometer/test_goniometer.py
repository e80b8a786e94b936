import numpy as np
import pytest

from gaitprint._reading import read_recording
from tests.reading.files import (
    ANGLES,
    KNEE,
    THIGH,
    TIME,
    assert_holds,
    read,
    refusal,
    registry,
    table,
    warns,
)

RIGHT_KNEE = {"knee_right_deg": KNEE}
HEEL = (KNEE < 10).astype(float)


def opensim(headings, *columns, settings="inDegrees=yes", title="Coordinates", rows=600):
    header = f"{title}\nversion=1\nnRows={rows}\n{settings}\nendheader\ntime\t{headings}"
    return table(header, TIME, *columns, separator="\t")


def biometrics(channels, *columns):
    lines = [
        f"Channel {number}: '{name}', 600 values, {units}, no filters."
        for number, (name, units) in enumerate(channels.items(), 3)
    ]
    digital = "Digitals combined (event=16, d=8, c=4, b=2, a=1): 600 values, ."
    header = "\n".join(["File Name: walk.log", *lines, digital, ""])
    return table(header, *columns, TIME * 0 + 31, separator="\t").encode("utf-16")


@pytest.mark.parametrize(
    "heading",
    [
        "Right Knee Flexion/Extension",
        "RKneeAngle",
        "knee_r",
        "KneeFlxR",
        "Angle of the right knee (°)",
        "theta_knee_R",
        "right_knee_angle_filtered",
        "R_KNEE [°]",
        "Knee flexion RT (deg)",
        "Kniewinkel rechts",
        "rodilla derecha",
    ],
)
def test_a_knee_is_known_by_its_heading(heading):
    others = "Right Knee Abduction/Adduction,knee_r_velocity,Right knee (Nm)"
    assert_holds(read(table(f"time,{others},{heading}", TIME, *[THIGH] * 3, KNEE)), RIGHT_KNEE)


def test_a_lone_angle_is_the_knee_and_says_so():
    recording = read(table("time,Angle (deg)", TIME, KNEE), side="right")
    assert_holds(recording, RIGHT_KNEE)
    assert warns(recording, "taken to be the knee")


def test_an_angle_of_the_opposite_sign_is_not_read_as_flexion():
    assert refusal(table("time,Right ankle plantarflexion", TIME, THIGH)).code == "COLUMNS_NEEDED"
    recording = read(table("time,Right Ankle Dorsiflexion/Plantarflexion", TIME, THIGH))
    assert_holds(recording, {"ankle_right_deg": THIGH})


def test_the_side_is_asked_for():
    text = table("time,thigh angle,knee angle", TIME, THIGH, KNEE)
    assert "--side" in refusal(text).message
    assert_holds(read(text, side="right"), ANGLES)


@pytest.mark.parametrize("heading", ["knee_right_rad", "knee_right"])
def test_radians_are_converted(heading):
    assert_holds(read(table(f"time_s,{heading}", TIME, np.radians(KNEE))), RIGHT_KNEE)


@pytest.mark.parametrize(
    ("thigh", "knee"), [(THIGH, -KNEE), (-THIGH, -KNEE), (-THIGH, KNEE), (THIGH, 180 - KNEE)]
)
def test_any_mounting_gives_positive_flexion(thigh, knee):
    recording = read(table("time,right thigh,right knee", TIME, thigh, knee))
    assert_holds(recording, ANGLES)
    assert warns(recording, "inverted")


@pytest.mark.parametrize("zero", [-70, -30, 0, 40])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_sign_does_not_depend_on_the_zero(zero, sign):
    recording = read(table("time,right knee", TIME, sign * (KNEE + zero)))
    assert_holds(recording, {"knee_right_deg": KNEE + zero})


def test_a_seated_knee_is_not_inverted():
    knee = 90 - 85 * np.exp(-((TIME - 3) ** 2))
    assert_holds(read(table("time,right knee", TIME, knee)), {"knee_right_deg": knee})


def test_a_canonical_table_is_taken_at_its_word():
    recording = read(table("time_s,knee_right_deg", TIME, -KNEE))
    assert_holds(recording, {"knee_right_deg": -KNEE})
    assert warns(recording, "seems to be negative")


@pytest.mark.parametrize("corpus", ["angles-ten-people", "angles-two-days", "angles-mocap"])
def test_real_walks_get_their_signs_back(real_data, corpus):
    for path in sorted((real_data / "corpora" / corpus / "walks").iterdir())[::8]:
        _, walk = read_recording(path, registry())
        header = ",".join(["time", *(name.removesuffix("_deg") for name in walk.channels)])
        inverted = table(header, walk.time_s, *(-values for values in walk.channels.values()))
        assert_holds(read(inverted), walk.channels, walk.time_s)


@pytest.mark.parametrize("heel", [HEEL, ["ON" if down else "off" for down in HEEL]])
def test_foot_switches_are_read(heel):
    recording = read(
        table("time,R Heel Switch,knee_r,toe_right (kPa)", TIME, heel, KNEE, HEEL * 90)
    )
    assert_holds(recording, RIGHT_KNEE | {"heel_right": HEEL, "toe_right": HEEL * 90})


def test_opensim_states_in_radians_are_read():
    path = "/jointset/walker_knee_r/knee_angle_r"
    text = opensim(f"{path}/value\t{path}/speed", np.radians(KNEE), THIGH, settings="inDegrees=no")
    assert_holds(read(text), RIGHT_KNEE)


def test_opensim_coordinates_may_shorten_flexion():
    recording = read(opensim("hip_flex_r\tknee_angle_r", THIGH, KNEE))
    assert_holds(recording, {"hip_right_deg": THIGH} | RIGHT_KNEE)


def test_opensim_degrees_are_believed_for_a_still_knee():
    assert_holds(read(opensim("knee_angle_r", KNEE / 30)), {"knee_right_deg": KNEE / 30})


def test_opensim_speeds_are_refused():
    assert "speeds" in refusal(opensim("knee_angle_r", KNEE, title="Speeds")).message


def test_fewer_rows_than_stated_do_not_pass_unseen():
    text = opensim("knee_angle_r", KNEE, rows=900)
    assert warns(read(text), "900 rows")
    assert refusal(text[:-2]).code == "TRUNCATED_FILE"


def test_biometrics_channels_are_told_apart():
    degrees, volts = "engineering units: deg", "engineering units: mV"
    lone = biometrics({"EMG": volts, "X axis": degrees}, THIGH, KNEE)
    assert_holds(read(lone, side="right", rate_hz=100), RIGHT_KNEE)
    assert all(flag in refusal(lone).message for flag in ("--side", "--rate"))
    named = biometrics({"R knee": degrees, "R thigh": degrees}, KNEE, THIGH)
    assert_holds(read(named, rate_hz=100), ANGLES)
    twin = biometrics({"X axis": degrees, "Y axis": degrees}, THIGH, KNEE)
    assert "--column" in refusal(twin, side="right", rate_hz=100).message
    assert_holds(read(twin, rate_hz=100, columns={"knee_right_deg": "y axis"}), RIGHT_KNEE)
    for channels in ({"Elbow": degrees}, {"R knee": "raw ADC"}):
        assert refusal(biometrics(channels, KNEE), side="right", rate_hz=100)
