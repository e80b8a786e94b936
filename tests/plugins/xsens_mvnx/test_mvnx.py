import gzip
import re

import numpy as np
import pytest

from gaitprint.plugin import Limits
from tests.plugins.xsens_mvnx.suit import ANGLES, TIME, moven, mvnx
from tests.reading.files import assert_holds, read, read_with_sensor, refusal, warns

WALK = mvnx()
STANCE = (np.arange(120) % 60 < 36).astype(float)

FORMS = {
    "plain": WALK,
    "gzip": gzip.compress(WALK.encode()),
    "utf-16": WALK.encode("utf-16"),
    "bom and crlf": WALK.replace("\n", "\r\n").encode("utf-8-sig"),
    "code page": WALK.encode("cp1252"),
    "leading blank line": "\n" + WALK,
    "namespace prefix": re.sub(r"<(/?)(?=\w)", r"<\1m:", WALK).replace("xmlns", "xmlns:m"),
    "later first index": mvnx(first_index=5000),
    "a prop": WALK.replace("</orientation>", " 1 0 0 0</orientation>"),
    "other series": mvnx(extra=lambda n: f"<jointAngleXZY>{'9 ' * 66}</jointAngleXZY>"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_leg_angles(form):
    sensor, recording = read_with_sensor(FORMS[form])
    assert (sensor, recording.warnings) == ("xsens-mvnx", ())
    assert_holds(recording, ANGLES, TIME)


@pytest.mark.parametrize("heading_deg", [0, 90, 180, -135, TIME * 100])
def test_angles_from_quaternions_ignore_the_walking_direction(heading_deg):
    recording = read(mvnx(heading_deg=heading_deg, joint_angles=False))
    assert_holds(recording, ANGLES, TIME)
    assert warns(recording, "computed from orientations")


def test_version_2_is_read_and_marked_as_untried():
    assert_holds(read(moven()), ANGLES, TIME)
    assert warns(read(moven()), "untried")


def test_contacts_follow_their_definition_and_are_debounced():
    chatter = STANCE.copy()
    chatter[[20, 21, 48]] = 0, 0, 1
    labels = ["RightFoot_Heel", "RightFoot_Toe", "LeftFoot_Heel", "LeftFoot_Toe"]
    header = "".join(f'<contactDefinition label="{x}" index="{n}"/>' for n, x in enumerate(labels))
    text = mvnx(header=header, extra=lambda n: f"<footContacts>{chatter[n]} 0 0 1</footContacts>")
    channels = read(text).channels
    assert channels["heel_right"].tolist() == STANCE.tolist()
    assert channels["toe_left"].all()


def test_contact_points_become_contacts():
    point = '<contact segment="LeftToe" point="pLeftToe"/>'
    channels = read(mvnx(extra=lambda n: f"<contacts>{point * int(STANCE[n])}</contacts>")).channels
    assert channels["toe_left"].tolist() == STANCE.tolist()
    assert not channels["heel_left"].any()


def test_a_frame_without_numbers_is_dropped():
    recording = read(
        re.sub("<jointAngle>.*<", f"<jointAngle>{'nan ' * 66}</jointAngle><", WALK, count=1)
    )
    assert len(recording.time_s) == 119
    assert warns(recording, "dropped 1 frame")


def test_a_doubtful_rate_is_reported_and_can_be_replaced():
    recording = read(WALK.replace('frameRate="60"', 'frameRate="240"'))
    assert_holds(recording, ANGLES, TIME, tolerance_s=1e-3)
    assert warns(recording, "frameRate")
    slow = read(WALK, rate_hz=20)
    assert_holds(slow, ANGLES, TIME * 3)
    assert warns(slow, "below any rate")


@pytest.mark.parametrize(
    ("old", "new", "code"),
    [
        ("</frames></subject></mvnx>", "", "TRUNCATED_FILE"),
        ("</frames>", "</frame>", "DAMAGED_FILE"),
        ("<jointAngle>", "<jointAngle>1 ", "DAMAGED_FILE"),
        ("FullBody", "UpperBody", "NO_LEGS"),
        ("</subject>", "</subject><subject/>", "SEVERAL_RECORDINGS"),
        ('index="50"', 'index="5"', "BAD_CLOCK"),
        ('type="normal"', 'type="tpose"', "NO_SAMPLES"),
        ("<mvnx xmlns", '<!DOCTYPE mvnx [<!ENTITY a "b">]><mvnx xmlns', "DTD_REFUSED"),
        ("<mvnx xmlns", '<!DOCTYPE mvnx SYSTEM "absent.dtd"><mvnx xmlns', "DTD_REFUSED"),
        ("<frames>", "<frames>&a;", "DAMAGED_FILE"),
        ("<frames>", "<a>" * 40, "TOO_DEEP"),
    ],
)
def test_a_bad_file_is_refused(old, new, code):
    assert refusal(WALK.replace(old, new)).code == code


def test_frames_are_limited():
    assert refusal(WALK, Limits(max_samples=100)).code == "TOO_MANY_SAMPLES"


def test_a_binary_file_is_told_how_to_export():
    assert ".mvn as MVNX" in refusal(np.random.default_rng(0).bytes(5000)).message


@pytest.mark.parametrize("name", ["v3-kick", "v4-walk-day1"])
def test_real_angles_match_those_from_quaternions(real_data, name):
    text = (real_data / f"devices/mvnx-{name}.mvnx").read_text()
    stated = read(text)
    derived = read(re.sub("<jointAngle>.*</jointAngle>", "", text))
    assert_holds(derived, stated.channels, stated.time_s)


def test_a_real_thigh_swings_forward_while_the_knee_is_bent(real_data):
    channels = read((real_data / "devices/mvnx-v4-walk-day2.mvnx").read_bytes()).channels
    for side in ("left", "right"):
        thigh, knee = channels[f"thigh_{side}_deg"], channels[f"knee_{side}_deg"]
        assert np.corrcoef(np.gradient(thigh), knee)[0, 1] > 0.6
        assert -20 < np.percentile(thigh, 2) < 0 < np.percentile(thigh, 98) < 35
