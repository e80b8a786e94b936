"""Simulated recordings as files: the canonical table, and MVNX version 4."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from gaitprint.plugin import Floats, Recording
from gaitprint_simulator._sensors import record

_MVNX = "xsens-mvnx"
_SPINE = ("Pelvis", "L5", "L3", "T12", "T8", "Neck", "Head")
_SPINE_JOINTS = ("jL5S1", "jL4L3", "jL1T12", "jT9T8", "jT1C7", "jC1Head")
# Each limb hangs from a segment, and is a chain of (joint, segment).
_ARM = (
    "T8",
    (
        ("T4Shoulder", "Shoulder"),
        ("Shoulder", "UpperArm"),
        ("Elbow", "ForeArm"),
        ("Wrist", "Hand"),
    ),
)
_LEG = (
    "Pelvis",
    (("Hip", "UpperLeg"), ("Knee", "LowerLeg"), ("Ankle", "Foot"), ("BallFoot", "Toe")),
)
_CONTACTS = [(side, part) for side in ("Left", "Right") for part in ("Heel", "Toe")]
_SEGMENT_M = {"UpperLeg": 0.43, "LowerLeg": 0.41, "Foot": 0.08}
_PELVIS_HEIGHT_M = 0.92
_SPEED_MPS = 1.3


def walker_name(person: int) -> str:
    """Return the subject's name for a simulated person."""
    return f"sim-{person:02}"


def save_walk(
    folder: Path, person: int, walk: int, sensor: str, duration_s: float, *, gyroscope: bool = False
) -> Path:
    """Simulate a walk, and write it into `folder` under a name that says what it is."""
    suffix = "mvnx" if sensor == _MVNX else "csv"
    path = folder / f"{walker_name(person)}-{sensor}-{walk}.{suffix}"
    return write(record(person, walk, sensor, duration_s, gyroscope=gyroscope), sensor, path)


def write(recording: Recording, sensor: str, path: Path) -> Path:
    """Write a recording in its sensor's format."""
    (_write_mvnx if sensor == _MVNX else _write_table)(recording, path)
    return path


def _write_table(recording: Recording, path: Path) -> None:
    """Write the canonical table."""
    table = np.column_stack([recording.time_s, *recording.channels.values()])
    header = ",".join(["time_s", *recording.channels])
    np.savetxt(path, table, fmt="%.4f", delimiter=",", header=header, comments="")


def _write_mvnx(recording: Recording, path: Path) -> None:
    """Write a lower-body suit's export, in which the upper body moves with the pelvis."""
    with Path(path).open("w", encoding="utf-8") as file:
        file.writelines(f"{line}\n" for line in _mvnx_lines(recording))


def _joints() -> Iterator[tuple[str, str, str]]:
    """Yield each joint with its parent and child segment, in the format's order."""
    yield from zip(_SPINE_JOINTS, _SPINE, _SPINE[1:], strict=False)
    for root, chain in (_ARM, _LEG):
        for side in ("Right", "Left"):
            parent = root
            for joint, segment in chain:
                yield f"j{side}{joint}", parent, side + segment
                parent = side + segment


def _mvnx_lines(recording: Recording) -> Iterator[str]:
    joints = list(_joints())
    segments = ["Pelvis", *(child for _, _, child in joints)]
    yield '<?xml version="1.0" encoding="UTF-8"?>'
    yield '<mvnx xmlns="http://www.xsens.com/mvn/mvnx" version="4">'
    yield "<comment>A simulated walk, made by gaitprint</comment>"
    yield (
        f'<subject label="simulated" frameRate="{recording.rate_hz:.0f}" '
        f'segmentCount="{len(segments)}" configuration="LowerBody">'
    )
    yield "<segments>"
    for number, segment in enumerate(segments, start=1):
        yield f'<segment label="{segment}" id="{number}"/>'
    yield "</segments><joints>"
    for joint, parent, child in joints:
        yield (
            f'<joint label="{joint}"><connector1>{parent}/{joint}</connector1>'
            f"<connector2>{child}/{joint}</connector2></joint>"
        )
    yield "</joints><footContactDefinition>"
    for index, (side, part) in enumerate(_CONTACTS):
        yield f'<contactDefinition label="{side}Foot_{part}" index="{index}"/>'
    yield "</footContactDefinition>"
    yield f'<frames segmentCount="{len(segments)}" jointCount="{len(joints)}">'
    yield from _frames(recording.time_s, _series(recording))
    yield "</frames></subject></mvnx>"


def _frames(time_s: Floats, series: Mapping[str, Floats]) -> Iterator[str]:
    upright = "1 0 0 0 " * (series["orientation"].shape[1] // 4)
    for pose in ("identity", "tpose", "tpose-isb"):
        yield f'<frame time="0" index="" type="{pose}">'
        yield f"<orientation>{upright.strip()}</orientation></frame>"
    for index, moment_s in enumerate(time_s):
        yield f'<frame time="{moment_s * 1000:.0f}" index="{index}" type="normal">'
        for name, rows in series.items():
            numbers = " ".join(f"{number:.6g}" for number in rows[index].tolist())
            yield f"<{name}>{numbers}</{name}>"
        yield "</frame>"


def _series(recording: Recording) -> dict[str, Floats]:
    """Work out a frame's elements, a row for each frame, by following the skeleton outwards."""
    channels = recording.channels
    zero = np.zeros_like(recording.time_s)
    # A positive pitch swings the lower end of a segment forwards.
    pitch = {"Pelvis": np.radians(channels["thigh_right_deg"] - channels["hip_right_deg"])}
    position = {"Pelvis": np.array([_SPEED_MPS * recording.time_s, zero, zero + _PELVIS_HEIGHT_M])}
    joint_angles = []
    for joint, parent, child in _joints():
        side = "Right" if joint.startswith("jRight") else "Left"
        name = joint.removeprefix(f"j{side}")
        flexion_deg = channels.get(f"{name}_{side}_deg".lower(), zero)
        joint_angles += [zero, zero, flexion_deg]
        pitch[child] = pitch[parent] + np.radians(-flexion_deg if name == "Knee" else flexion_deg)
        along = np.array([np.sin(pitch[parent]), zero, -np.cos(pitch[parent])])
        position[child] = position[parent] + _SEGMENT_M.get(parent.removeprefix(side), 0) * along
    quaternions = [(np.cos(p / 2), zero, -np.sin(p / 2), zero) for p in pitch.values()]
    return {
        "orientation": np.concatenate(quaternions).T,
        "position": np.concatenate(list(position.values())).T,
        "footContacts": np.column_stack([channels[f"{p}_{s}".lower()] for s, p in _CONTACTS]),
        "jointAngle": np.column_stack(joint_angles),
    }
