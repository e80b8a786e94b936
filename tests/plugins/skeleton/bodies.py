"""Simulated skeletons, and the files that pose estimators would write of them."""

import io
import json
import zipfile
from functools import cache

import numpy as np

from gaitprint import Recording, read_recording
from gaitprint_simulator import simulate

RATE_HZ = 30
SIDES = {"left": 1, "right": -1}
PARTS = ("shoulder", "elbow", "wrist", "hip", "knee", "ankle")
COCO = ["nose", *[None] * 4, *(f"{part}_{side}" for part in PARTS for side in SIDES)]
BODY_25 = ["nose", None] + [
    f"{part}_{side}" if part else None
    for parts in (["shoulder", "elbow", "wrist"], [None], ["hip", "knee", "ankle"])
    for side in (["right", "left"] if parts[0] else [""])
    for part in parts
]
BODY_25 += [None] * 10
MEDIAPIPE = ["nose", *[None] * 10, *COCO[5:11], *[None] * 6, *COCO[11:], *[None] * 4]


@cache
def _angles(person, walk, seconds):
    recording = simulate(person, walk, sensor="xsens-mvnx", duration_s=seconds + 0.1)
    time_s = np.arange(seconds * RATE_HZ) / RATE_HZ
    return {n: np.interp(time_s, recording.time_s, v) for n, v in recording.channels.items()}


def knee(person=0, walk=0, seconds=8):
    return _angles(person, walk, seconds)["knee_right_deg"]


def body(person=0, walk=0, seconds=8):
    """Return joints in metres that walk along x, with y up and z to the left."""
    angles, build = _angles(person, walk, seconds), np.random.default_rng(person)
    size = np.array([0.43, 0.41, 0.5, 0.29, 0.25, 0.19]) * build.uniform(0.92, 1.08, 6)
    pelvis = np.outer(np.arange(seconds * RATE_HZ) / RATE_HZ, [1.2, 0, 0]) + np.array([0, 0.9, 0])

    def along(length, angle_deg):
        angle = np.radians(angle_deg)
        return length * np.column_stack([np.sin(angle), -np.cos(angle), 0 * angle])

    joints = {"nose": pelvis + np.array([0.1, size[2] + 0.2, 0])}
    for side, sign in SIDES.items():
        thigh, bend = angles[f"thigh_{side}_deg"], angles[f"knee_{side}_deg"]
        hip = pelvis + np.array([0, 0, sign * 0.09])
        shoulder = pelvis + np.array([0, size[2], sign * size[5]])
        knee, elbow = hip + along(size[0], thigh), shoulder + along(size[3], -0.6 * thigh)
        own = {"hip": hip, "knee": knee, "ankle": knee + along(size[1], thigh - bend)}
        own |= {"shoulder": shoulder, "elbow": elbow, "wrist": elbow + along(size[4], 20 - thigh)}
        joints |= {f"{part}_{side}": at for part, at in own.items()}
    return joints


def filmed(joints, direction=1):
    """Project on an image of 4000 by 1000 pixels, from the side."""
    return {n: at[:, :2] * [180 * direction, -180] + [2000, 700] for n, at in joints.items()}


def samples(joints, unit="m"):
    channels = {
        f"{name}_{axis}_{unit}": values
        for name, at in joints.items()
        for axis, values in zip("xyz", at.T, strict=False)
    }
    return Recording(np.arange(len(joints["hip_left"])) / RATE_HZ, channels)


def completed(joints, unit="m"):
    return read_recording(samples(joints, unit))


def keypoints(joints, layout):
    """Return (frames, keypoints, coordinates and confidence). A keypoint without a joint is 0."""
    ones = np.ones((len(joints["nose"]), 1))
    seen = {name: np.hstack([at, 0.9 * ones]) for name, at in joints.items()}
    return np.stack([seen.get(name, 0 * seen["nose"]) for name in layout], axis=1).round(5)


def csv(headings, rows, separator=","):
    lines = [headings, *rows]
    return "".join(separator.join(map(str, line)) + "\n" for line in lines).encode()


def table(joints, heading="{name}_{axis}_m"):
    columns = {
        heading.format(name=name, axis=axis): values.round(5)
        for name, at in joints.items()
        for axis, values in zip("xyz", at.T, strict=False)
    }
    return csv(["time_s", *columns], zip(samples(joints).time_s, *columns.values(), strict=True))


def trc(joints):
    names = [n[n.index("_") + 1].upper() + n.split("_")[0].title() for n in joints if "_" in n]
    points = np.hstack([at for name, at in joints.items() if "_" in name]) * 1000
    head = [
        ["PathFileType", 4, "(X/Y/Z)", "walk.trc"],
        ["DataRate", "CameraRate", "NumFrames", "NumMarkers", "Units"],
        [RATE_HZ, RATE_HZ, len(points), len(names), "mm"],
        ["Frame#", "Time", *(cell for name in names for cell in (name, "", ""))],
        ["", "", *(f"{axis}{n + 1}" for n in range(len(names)) for axis in "XYZ")],
    ]
    rows = [[n + 1, n / RATE_HZ, *row.round(2)] for n, row in enumerate(points)]
    return csv(head[0], head[1:] + rows, "\t")


def openpose_frames(*people):
    """Return each frame's file by name. A person is (frames, 25, 3), and NaN while absent."""
    return {
        f"video_{n:012}_keypoints.json": json.dumps(
            {
                "version": 1.3,
                "people": [
                    {"pose_keypoints_2d": one.ravel().tolist(), "pose_keypoints_3d": []}
                    for one in frame
                    if np.isfinite(one).all()
                ],
            }
        )
        for n, frame in enumerate(zip(*people, strict=True))
    }


def zipped(files):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return packed.getvalue()


def knee_error(recording, expected=None):
    """Return the RMS error of the right knee, over the frames that the recording kept."""
    frames = np.round(recording.time_s * RATE_HZ).astype(int)
    truth = (knee() if expected is None else expected)[frames]
    return np.sqrt(np.mean((recording.channels["knee_right_deg"] - truth) ** 2))
