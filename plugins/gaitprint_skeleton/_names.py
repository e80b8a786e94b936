"""What pose estimators call the joints, by name and by number."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import TypeVar

from gaitprint_skeleton._joints import REQUIRED, SIDES

_Value = TypeVar("_Value")

_PARTS = {
    "shoulder": "shoulder",
    "elbow": "elbow",
    "wrist": "wrist",
    "hip": "hip",
    "knee": "knee",
    "ankle": "ankle",
    "heel": "heel",
    "toe": "toe bigtoe footindex",
    "foot": "foot",
}
_MIDLINE = {
    "head": "head",
    "head_top": "headtop",
    "nose": "nose",
    "neck": "neck shouldercenter",
    "pelvis": "pelvis midhip hip hipcenter spinebase",
}
_BY_NAME = {word: joint for joint, words in _MIDLINE.items() for word in words.split()} | {
    name: f"{part}_{side}"
    for part, words in _PARTS.items()
    for word in words.split()
    for side in SIDES
    for mark in (side, side[0])
    for name in (mark + word, word + mark)
}
_PREFIX = re.compile(r"^(?:pose|world|landmarks?|keypoints?|joints?|point|kpt?|lm)*")
_PELVIC_MARKER = re.compile(
    r"(?:l|r|left|right)(?:asis?|pelvis)|(?:asis?|pelvis)(?:l|r|left|right)"
)


def _layout(names: str) -> dict[int, str]:
    return {n: _BY_NAME[name] for n, name in enumerate(names.split()) if name != "-"}


_COCO = (
    "nose - - - - lshoulder rshoulder lelbow relbow lwrist rwrist lhip rhip lknee rknee "
    "lankle rankle"
)
_OPENPOSE_ARMS = "nose neck rshoulder relbow rwrist lshoulder lelbow lwrist"
_OPENPOSE_LEGS = "rhip rknee rankle lhip lknee lankle"
_HALPE = _layout(f"{_COCO} head neck pelvis ltoe rtoe - - lheel rheel")
# By the number of keypoints.
_LAYOUTS = {
    15: _layout(f"{_OPENPOSE_ARMS.replace('nose', 'head')} {_OPENPOSE_LEGS}"),  # OpenPose MPI
    17: _layout(_COCO),
    18: _layout(f"{_OPENPOSE_ARMS} {_OPENPOSE_LEGS}"),  # OpenPose COCO
    25: _layout(f"{_OPENPOSE_ARMS} pelvis {_OPENPOSE_LEGS} - - - - ltoe - lheel rtoe - rheel"),
    26: _HALPE,
    33: _layout(  # MediaPipe
        "nose - - - - - - - - - - lshoulder rshoulder lelbow relbow lwrist rwrist - - - - - - "
        "lhip rhip lknee rknee lankle rankle lheel rheel ltoe rtoe"
    ),
    133: _layout(f"{_COCO} ltoe - lheel rtoe - rheel"),  # COCO-WholeBody
    136: _HALPE,
}
# Estimators that lift COCO's 17 keypoints to 3D give those of Human3.6M.
_HUMAN_36M = _layout(
    "pelvis rhip rknee rankle lhip lknee lankle - neck nose head "
    "lshoulder lelbow lwrist rshoulder relbow rwrist"
)
COUNTS = tuple(_LAYOUTS)


def cut_down(text: str) -> str:
    """Keep a name's letters and digits, in lower case."""
    return re.sub(r"[^a-z0-9]", "", text[:80].lower())


def by_joint(found: Mapping[str, _Value], dimensions: int) -> dict[str, _Value]:
    """Key values by joint, from keypoints' names or numbers. Without a whole body, give none."""
    names = {_PREFIX.sub("", cut_down(name)): value for name, value in list(found.items())[::-1]}
    numbers = {int(name): value for name, value in names.items() if name.isdigit()}
    joints = {_BY_NAME[name]: value for name, value in names.items() if name in _BY_NAME}
    for side in SIDES:  # a foot is the ankle, unless there is one as well
        if (foot := joints.pop(f"foot_{side}", None)) is not None:
            joints.setdefault(f"ankle_{side}", foot)
    if numbers and not set(REQUIRED) <= joints.keys():
        first, layout = min(numbers), numbered(len(numbers), dimensions)
        joints = {joint: numbers[first + n] for n, joint in layout.items() if first + n in numbers}
    return joints if set(REQUIRED) <= joints.keys() else {}


def numbered(count: int, dimensions: int) -> dict[int, str]:
    """Return the joints among so many keypoints, by their number from 0."""
    return _HUMAN_36M if (count, dimensions) == (17, 3) else _LAYOUTS.get(count, {})


def is_pelvic_marker(name: str) -> bool:
    """Tell a marker on one side of the pelvis, which no pose estimator gives."""
    return bool(_PELVIC_MARKER.fullmatch(cut_down(name)))
