"""Every format gives the knee angle that the skeleton was built with."""

import io
import json

import numpy as np
import pytest

from gaitprint import InputError, ReadOptions, read_recording
from gaitprint._reading import read_recording as read_with_sensor
from gaitprint._reading import write_table
from tests.plugins.skeleton import bodies
from tests.plugins.skeleton.bodies import BODY_25, COCO, MEDIAPIPE, csv, keypoints, knee_error
from tests.reading.files import registry, warns

BODY = bodies.body()
IMAGE = bodies.filmed(BODY)
SHARES = {name: np.c_[at / [4000, 1000], BODY[name][:, 2]] for name, at in IMAGE.items()}
WORLD = {n: (at - BODY["hip_left"]) * [1, -1, 1] + [0, 0, 0.09] for n, at in BODY.items()}
IN_COCO = keypoints(IMAGE, COCO)
FRAMES = bodies.openpose_frames(keypoints(IMAGE, BODY_25))
RATE = ReadOptions(rate_hz=bodies.RATE_HZ)


def dumped(value):
    return json.dumps(value).encode()


def landmarks(frame):
    return [dict(zip(("x", "y", "z", "visibility"), point, strict=True)) for point in frame]


def yolo(frame):
    axes = dict(zip(("x", "y", "visible"), frame.T.tolist(), strict=True))
    return [{"name": "person", "confidence": 0.9, "box": {"x1": 0, "y1": 0}, "keypoints": axes}]


def numbered_table(joints, heading):
    points = keypoints(joints, MEDIAPIPE)
    headings = [heading.format(n=n, axis=a) for n in range(33) for a in ("x", "y", "z", "vis")]
    return csv(["frame", *headings], ([n + 1, *row.ravel()] for n, row in enumerate(points)))


def long_table():
    rows = [[n, k, *point] for n, own in enumerate(IN_COCO) for k, point in enumerate(own)]
    return csv(["frame", "keypoint", "x", "y", "confidence"], rows)


def yolo_labels():
    points = (IN_COCO / [4000, 1000, 1]).reshape(len(IN_COCO), -1)
    lines = (" ".join(map(str, [0, 0.5, 0.5, 0.1, 0.3, *row])) + "\n" for row in points)
    return bodies.zipped({f"labels/walk_{n + 1}.txt": line for n, line in enumerate(lines)})


FILES = {
    "OpenPose zip": lambda: bodies.zipped(dict(reversed(FRAMES.items()))),
    "OpenPose lines": lambda: "\n".join(FRAMES.values()).encode(),
    "OpenPose array": lambda: f"[{','.join(FRAMES.values())}]".encode(),
    "AlphaPose": lambda: dumped(
        [{"image_id": f"{n}.jpg", "keypoints": p.ravel().tolist()} for n, p in enumerate(IN_COCO)]
    ),
    "YOLO array": lambda: dumped(list(map(yolo, IN_COCO))),
    "YOLO lines": lambda: b"\n".join(dumped(yolo(frame)) for frame in IN_COCO),
    "YOLO labels": yolo_labels,
    "MMPose": lambda: dumped(
        [
            {
                "frame_id": n,
                "instances": [{"keypoints": p[:, :2].tolist(), "keypoint_scores": list(p[:, 2])}],
            }
            for n, p in enumerate(IN_COCO)
        ]
    ),
    "MediaPipe image table": lambda: numbered_table(SHARES, "{axis}_{n}"),
    "MediaPipe world table": lambda: numbered_table(WORLD, "landmark_{n}_{axis}"),
    "MediaPipe JSON": lambda: dumped(
        {"frames": [{"pose_world_landmarks": [landmarks(p)]} for p in keypoints(WORLD, MEDIAPIPE)]}
    ),
    "a row for each keypoint": long_table,
}
TIMED = {
    "canonical": lambda: bodies.table(BODY),
    "millimetres": lambda: bodies.table({n: at * 1000 for n, at in BODY.items()}, "{name}.{axis}"),
    "pixels": lambda: bodies.table(IMAGE, "{axis}_{name}"),
    "typeset minus signs": lambda: bodies.table(WORLD).replace(b"-", "−".encode()),
    "TRC": lambda: bodies.trc(BODY),
    "JSON with a rate": lambda: dumped(
        {"fps": 30, "frames": [{"keypoints": p.tolist()} for p in IN_COCO]}
    ),
    "JSON with a clock": lambda: dumped(
        [
            {"timestamp_ms": 1.7e12 + n / 0.03, "keypoints": p.tolist()}
            for n, p in enumerate(IN_COCO)
        ]
    ),
}


@pytest.mark.parametrize("name", [*FILES, *TIMED])
def test_a_format_is_recognised_and_read(name):
    content = (FILES | TIMED)[name]()
    options = RATE if name in FILES else None
    sensor, recording = read_with_sensor(io.BytesIO(content), registry(), options)
    assert (sensor, len(recording.time_s)) == ("skeleton", 240)
    assert knee_error(recording) < (1.5 if "label" in name or "image" in name else 0.1)
    if "hip_left_x_m" in recording.channels:
        thigh = [recording.channels[f"{j}_left_y_m"][0] for j in ("hip", "knee")]
        assert 0.3 < abs(thigh[0] - thigh[1]) < 0.5
    if name in FILES:
        with pytest.raises(InputError, match="--rate"):
            read_recording(io.BytesIO(content))


@pytest.mark.parametrize("name", [*FILES, *TIMED])
def test_a_damaged_file_is_read_or_refused(name):
    content = (FILES | TIMED)[name]()
    for place in (70, 700, len(content) // 2, len(content) - 9):
        for damaged in (content[:place], content[:place] + b'"}\xff\n' + content[place + 4 :]):
            try:
                read_recording(io.BytesIO(damaged), ReadOptions(sensor="skeleton", rate_hz=30))
            except InputError as error:
                assert "\n" not in error.message  # noqa: PT017


def test_a_folder_of_frames_is_a_source(tmp_path):
    for name, text in (FRAMES | {"notes 1.txt": "private"}).items():
        (tmp_path / name).write_text(text)
    assert knee_error(read_recording(tmp_path, RATE)) < 0.1


def test_any_other_folder_is_refused(tmp_path):
    for name in ("walk1.csv", "walk2.csv"):
        (tmp_path / name).write_bytes(bodies.table(BODY))
    with pytest.raises(InputError, match="directory"):
        read_recording(tmp_path)


def test_the_frames_of_two_videos_are_not_mixed():
    both = FRAMES | {name.replace("video", "other"): text for name, text in FRAMES.items()}
    with pytest.raises(InputError, match="2 videos"):
        read_recording(io.BytesIO(bodies.zipped(both)), RATE)


@pytest.mark.parametrize("name", ["canonical", "pixels"])
def test_what_convert_writes_is_read_back_unchanged(name, tmp_path):
    first = read_recording(io.BytesIO(TIMED[name]()))
    write_table(first, tmp_path / "out.csv")
    again = read_recording(tmp_path / "out.csv")
    assert (list(again.channels), again.warnings) == (list(first.channels), ())
    np.testing.assert_allclose(list(again.channels.values()), list(first.channels.values()))


def test_a_tables_own_angles_are_kept():
    lines = bodies.table(BODY).decode().splitlines()
    own = ["knee_right_deg", *map(str, bodies.knee() + 7)]
    text = "".join(f"{line},{cell}\n" for line, cell in zip(lines, own, strict=True))
    assert knee_error(read_recording(io.BytesIO(text.encode()))) == pytest.approx(7)


def test_a_marker_set_with_a_pelvis_or_one_leg_stays_with_the_markers():
    marked = BODY | {"pelvis_left": BODY["hip_left"] + 0.08}
    one_leg = BODY | {"knee_left": 0 * BODY["knee_left"]}
    for joints in (marked, one_leg):
        assert read_with_sensor(io.BytesIO(bodies.table(joints)), registry())[0] == "markers"


def test_a_wrong_unit_in_samples_is_corrected_and_told():
    recording = bodies.completed({name: at * 1000 for name, at in BODY.items()})
    assert warns(recording, "in mm")
    np.testing.assert_allclose(recording.channels["hip_left_y_m"], 0.9)
