"""Writes small MVNX files of a made-up walk."""

import numpy as np
from scipy.spatial.transform import Rotation

RATE_HZ = 60
TIME = np.arange(120) / RATE_HZ
PELVIS_TILT_DEG = 8
SEGMENTS = {"right": 15, "left": 19}
JOINTS = {"right": 14, "left": 18}


def _leg(side, phase):
    thigh = 5 + 20 * np.sin(phase)
    return {
        f"thigh_{side}_deg": thigh,
        f"hip_{side}_deg": thigh + PELVIS_TILT_DEG,
        f"knee_{side}_deg": 5 + 55 * ((1 + np.cos(phase)) / 2) ** 4,
        f"ankle_{side}_deg": 10 * np.sin(2 * phase),
    }


ANGLES = _leg("left", 2 * np.pi * TIME + np.pi) | _leg("right", 2 * np.pi * TIME)


def orientations(heading_deg):
    """Return (frames, segments, 4). Every other frame has the opposite sign."""
    pitches = np.zeros((len(TIME), 23))
    pitches[:, 0] = PELVIS_TILT_DEG
    for side, first in SEGMENTS.items():
        thigh, knee, ankle = (ANGLES[f"{part}_{side}_deg"] for part in ("thigh", "knee", "ankle"))
        pitches[:, first : first + 3] = np.cumsum([-thigh, knee, -ankle], axis=0).T
    headings = np.broadcast_to(np.reshape(heading_deg, (-1, 1)), pitches.shape)
    turns = Rotation.from_euler("ZY", np.c_[headings.ravel(), pitches.ravel()], degrees=True)
    quaternions = turns.as_quat(scalar_first=True).reshape(-1, 23, 4)
    quaternions[::2] *= -1
    return quaternions


def _numbers(values):
    return " ".join(f"{value:.6f}" for value in np.ravel(values))


def mvnx(*, heading_deg=0, joint_angles=True, extra=lambda frame: "", header="", first_index=0):
    """Return a version 4 file. `extra` gives more children of a frame."""
    joints = np.zeros((len(TIME), 22, 3))
    for side, first in JOINTS.items():
        for place, joint in enumerate(("hip", "knee", "ankle"), first):
            joints[:, place, 2] = ANGLES[f"{joint}_{side}_deg"]
    frames = [
        f'<frame time="{round(TIME[n] * 1000)}" index="{first_index + n}" type="normal">'
        f"<orientation>{_numbers(quaternions)}</orientation>{extra(n)}"
        + (f"<jointAngle>{_numbers(joints[n])}</jointAngle>" if joint_angles else "")
        + "</frame>"
        for n, quaternions in enumerate(orientations(heading_deg))
    ]
    identity = f"<orientation>{'1 0 0 0 ' * 23}</orientation>"
    pose = f'<frame time="0" index="" type="identity">{identity}</frame>'
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n<!-- <!DOCTYPE mvnx> <mvnx version="9"> -->\n'
        '<mvnx xmlns="http://www.xsens.com/mvn/mvnx" version="4">\n'
        f'<subject label="Zoë" frameRate="{RATE_HZ}" configuration="FullBody">{header}\n<frames>\n'
        + "\n".join([pose, *frames])
        + "\n</frames></subject></mvnx>\n"
    )


def moven():
    """Return a version 2 file, as its manual describes one."""
    poses = np.concatenate([orientations(70), np.ones((len(TIME), 23, 3))], axis=2)
    rows = "".join(f'<F v="{_numbers(pose)}"/>' for pose in poses)
    return (
        f'<mvnx version="2"><mvnxInfo frameRate="{RATE_HZ}"/><tpose v="{_numbers(poses[0])}"/>'
        f'<frames>{rows}</frames><velocity><F v="{"0 " * 69}"/></velocity></mvnx>'
    )
