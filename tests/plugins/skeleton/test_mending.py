"""Faults of pose estimators are put into a known skeleton, and must come out again."""

import io

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from gaitprint import ReadOptions, UnusableWalkError, find_walk, read_recording
from tests.plugins.skeleton import bodies
from tests.plugins.skeleton.bodies import BODY_25, body, completed, filmed, keypoints, knee_error
from tests.reading.files import warns

VIEWS = {"3D": lambda joints: (joints, "m"), "2D": lambda joints: (filmed(joints), "px")}
in_each_view = pytest.mark.parametrize("view", VIEWS.values(), ids=VIEWS)


def swapped(joints, frames, parts=("knee", "ankle")):
    for part in parts:
        left, right = joints[f"{part}_left"], joints[f"{part}_right"]
        left[frames], right[frames] = right[frames].copy(), left[frames].copy()
    return joints


@in_each_view
def test_a_sound_skeleton_is_left_alone(view):
    joints, unit = view(body())
    recording = completed(joints, unit)
    assert not recording.warnings
    assert np.array_equal(recording.channels[f"ankle_left_x_{unit}"], joints["ankle_left"][:, 0])


@in_each_view
@pytest.mark.parametrize("parts", [("knee", "ankle"), ("ankle",), ("knee",)])
def test_swapped_legs_are_put_right(view, parts):
    frames = np.r_[20, 50:58, 130:170]
    recording = completed(*view(swapped(body(), frames, parts)))
    assert knee_error(recording) < 2
    assert warns(recording, "exchanged left and right")


def test_a_whole_step_that_is_swapped_smoothly_is_put_right():
    joints = body()
    gap = joints["ankle_left"][:, 0] - joints["ankle_right"][:, 0]
    start, stop = np.flatnonzero(np.diff(gap > 0))[4:6] + 1
    for part in ("knee", "ankle"):  # a depth camera keeps each leg on its side
        left, right = (joints[f"{part}_{side}"][start:stop, :2] for side in bodies.SIDES)
        left[:], right[:] = right.copy(), left.copy()
    errors = completed(joints).channels["ankle_right_x_m"] - body()["ankle_right"][:, 0]
    assert np.count_nonzero(errors) <= 2  # the frames in which the legs cross


@in_each_view
def test_lost_joints_and_jumps_are_interpolated(view):
    joints, unit = view(body())
    joints["ankle_right"][40:43] = joints["wrist_left"][100:150] = joints["hip_left"][7] = 0
    joints["knee_right"][90] = joints["nose"][90]
    recording = completed(joints, unit)
    assert (len(recording.time_s), knee_error(recording) < 1.5) == (240, True)


def test_a_long_loss_of_a_leg_becomes_a_gap():
    joints = body()
    joints["knee_left"][100:130] = 0
    recording = completed(joints)
    assert (len(recording.time_s), knee_error(recording) < 0.5) == (210, True)


def test_a_hidden_arm_takes_its_twins_place_and_hidden_legs_are_refused():
    joints = body()
    joints["wrist_left"][5:] = 0
    assert warns(completed(joints), "wrist_right stands in")
    joints["ankle_left"][:] = 0
    with pytest.raises(UnusableWalkError, match="ankle_left"):
        completed(joints)


def test_a_passer_by_and_a_larger_bystander_are_left_out():
    walker = keypoints(filmed(body()), BODY_25)
    passer = keypoints(filmed(body(1), -1), BODY_25)
    passer[..., 0] += 1700 * (passer[..., 2] > 0)
    passer[:80] = passer[160:] = np.nan
    bystander = np.tile(walker[:1] * [1.3, 1.3, 1], (240, 1, 1))
    frames = bodies.openpose_frames(bystander, passer, walker)
    recording = read_recording(io.BytesIO(bodies.zipped(frames)), ReadOptions(rate_hz=30))
    assert (len(recording.time_s), knee_error(recording) < 0.1) == (240, True)
    assert warns(recording, "left out 320 detections")


def test_a_tracker_that_jumps_to_somebody_else_loses_those_frames():
    joints, other = body(), body(1)
    for name in joints:
        joints[name][100:105] = other[name][:5] + np.array([0, 0, 3])
    recording = completed(joints)
    assert (len(recording.time_s), knee_error(recording) < 0.1) == (235, True)


@pytest.mark.parametrize("mirror", [1, -1])
def test_the_cameras_axes_do_not_matter(mirror):
    turn = Rotation.random(random_state=3).as_matrix() * mirror
    moved = completed({name: at @ turn + 5 for name, at in body().items()})
    for name, angle in completed(body()).channels.items():
        if name.endswith("_deg"):
            np.testing.assert_allclose(moved.channels[name], angle, atol=1e-6)


def test_a_walk_round_a_bend_keeps_its_angles():
    joints = body()
    turns = Rotation.from_rotvec(np.outer(np.linspace(0, np.pi, 240), [0, 1, 0]))
    pelvis = (joints["hip_left"] + joints["hip_right"]) / 2
    assert knee_error(completed({n: turns.apply(at - pelvis) for n, at in joints.items()})) < 1


@pytest.mark.parametrize("degrees", [180, 40, -130])
def test_an_image_may_be_from_either_side_or_oblique(degrees):
    turn = Rotation.from_euler("y", degrees, degrees=True)
    recording = completed(filmed({name: turn.apply(at) for name, at in body().items()}), "px")
    assert knee_error(recording) < 1.5


def test_an_image_from_the_front_gives_strides_and_a_warning():
    recording = completed(filmed({name: at[:, ::-1] for name, at in body().items()}), "px")
    assert warns(recording, "from the front")
    expected = find_walk(completed(body())).stride_s
    assert find_walk(recording).stride_s == pytest.approx(expected, rel=0.03)


def test_an_elbow_above_the_shoulder_does_not_wrap_the_angle():
    joints = body()
    joints["elbow_left"][:, 1] = 2 * joints["shoulder_left"][:, 1] - joints["elbow_left"][:, 1]
    assert np.abs(completed(joints).channels["shoulder_left_deg"]).max() < 45
