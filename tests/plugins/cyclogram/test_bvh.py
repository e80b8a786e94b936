import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gaitprint.plugin import Limits
from tests.plugins.cyclogram.captures import BVH_ANGLES, MIXAMO, TIME_S, Y_UP, bvh
from tests.reading.damage import EDITS, damaged, outcome
from tests.reading.files import read, refusal, warns

WALK = bvh()
SKELETONS = [
    MIXAMO,
    ("{S}HipJoint", "{Side}UpLeg", "{Side}Leg", "{Side}Foot"),
    ("{Side}Hip", "{Side}Knee", "{Side}Ankle"),
    ("{s}Buttock", "{s}Thigh", "{s}Shin", "{s}Foot"),
    ("{s}hipjoint", "{s}femur", "{s}tibia", "{s}foot"),
    ("thigh_{s}", "calf_{s}", "foot_{s}"),
    ("UpperLeg.{S}", "LowerLeg.{S}", "Foot.{S}"),
    ("Bip01 {S} Thigh", "Bip01 {S} Calf", "Bip01 {S} Foot"),
    ("{side}_hip", "{side}_knee", "{side}_ankle"),
]


def assert_is_the_walk(recording, frames=slice(None)):
    assert list(recording.channels) == list(BVH_ANGLES)
    np.testing.assert_allclose(np.diff(recording.time_s), np.diff(TIME_S[frames]))
    for name, angle in BVH_ANGLES.items():
        np.testing.assert_allclose(recording.channels[name], angle[frames], atol=0.01, err_msg=name)


@pytest.mark.filterwarnings("ignore:Gimbal lock")
@given(
    names=st.sampled_from(SKELETONS),
    order=st.permutations("XYZ").map("".join),
    axes=st.sampled_from([Y_UP, np.eye(3), Y_UP * [[-1], [1], [1]]]),
    turn_deg=st.sampled_from([0, 200]),
    moves=st.booleans(),
)
def test_any_skeleton_axes_and_order_give_the_angles(names, order, axes, turn_deg, moves):
    assert_is_the_walk(read(bvh(names, order, axes, turn_deg, moves)))


def test_twist_bones_and_braces_on_one_line_are_no_obstacle():
    twist = r"JOINT \1Twist { OFFSET 0 -1 0 CHANNELS 0\nJOINT \1 { OFFSET 0 -41 0"
    text = re.sub(r"JOINT (\S+tLeg)\n\{\nOFFSET.*", twist, WALK).replace("}\n" * 4, "} " * 5 + "\n")
    assert "Twist" in text
    assert_is_the_walk(read(text.replace("\n", "\r\n")))


def test_a_rest_pose_and_a_cut_frame_are_dropped():
    recording = read(WALK.replace("0.01\n", "0.01\n" + "0 " * 24 + "\n", 1))
    assert_is_the_walk(recording)
    assert warns(recording, "rest pose")
    recording = read(WALK[:-30])
    assert_is_the_walk(recording, slice(-1))
    assert warns(recording, "599 follow")


@pytest.mark.parametrize(
    ("old", "new", "code"),
    [
        ("Foot", "Hand", "NO_LEGS"),
        ("MOTION", "ROOT Another", "SEVERAL_RECORDINGS"),
        ("Time: 0.01", "Time: 0", "RATE_NEEDED"),
        ("Time: 0.01\n", "Time: 0.01\n1 2 3\n", "DAMAGED_FILE"),
        ("CHANNELS 3 Zrotation", "CHANNELS 2", "DAMAGED_FILE"),
        (WALK[500:].partition("\n")[2], "", "TRUNCATED_FILE"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_file_is_refused(old, new, code):
    assert refusal(WALK.replace(old, new)).code == code


def test_limits_hold():
    assert refusal(WALK, Limits(max_samples=599)).code == "TOO_MANY_SAMPLES"
    assert refusal(WALK, Limits(max_columns=20)).code == "TOO_MANY_COLUMNS"


@given(edits=EDITS)
def test_damage_gives_only_our_errors(edits):
    outcome(damaged(WALK.encode(), edits))
