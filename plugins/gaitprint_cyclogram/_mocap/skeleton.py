"""The hierarchy of a BVH file: its joints, which of them are the legs, and forward kinematics."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from gaitprint.plugin import Floats, InputError, LimitError, Limits
from gaitprint_cyclogram._mocap.text import number

_CHANNEL = re.compile(r"[xyz](?:position|rotation|scale)")
_MAX_DEPTH = 100
_HELPER_BONE = re.compile(r"twist|roll|dummy|\.0\d\d$")
_ANKLES = {
    side: re.compile(
        rf"(?:{side}|(?<![a-z]){side[0]})[\W_]*(?:foot|ankle)"
        rf"|(?:foot|ankle)[\W_]*(?:{side}|{side[0]}(?![a-z]))"
    )
    for side in ("left", "right")
}


@dataclass(eq=False)
class Joint:
    """A joint or an end site.

    Attributes:
        name: In lower case.
        offset: From the parent, in the parent's frame.
        channels: The column of each channel, such as `zrotation`, in the file's order.
    """

    name: str
    parent: Joint | None
    offset: Floats = field(default_factory=lambda: np.zeros(3))
    channels: dict[str, int] = field(default_factory=dict)

    def chain(self) -> list[Joint]:
        """Return the joints from the root down to this one."""
        return [*self.parent.chain(), self] if self.parent else [self]


def damaged(cause: str) -> InputError:
    """Return the error for a malformed file."""
    return InputError(f"the BVH file {cause}; export it again", code="DAMAGED_FILE")


def read_hierarchy(lines: Iterator[str], limits: Limits) -> list[Joint]:
    """Read up to the word MOTION, and return the joints with each parent before its children."""
    joints: list[Joint] = []
    open_joints: list[Joint] = []
    width = 0
    for keyword, *words in filter(None, map(str.split, _statements(lines))):
        if keyword == "motion" and joints:
            return joints
        if keyword == "root" and joints:
            raise InputError(
                "the file holds several skeletons; export each to a file of its own",
                code="SEVERAL_RECORDINGS",
            )
        if keyword in ("root", "joint", "end"):
            joints.append(Joint(" ".join(words)[:80], open_joints[-1] if open_joints else None))
            open_joints.append(joints[-1])
        elif keyword == "}" and open_joints:
            open_joints.pop()
        elif keyword == "offset" and open_joints and len(words) == 3:
            open_joints[-1].offset = np.array(list(map(number, words)))
        elif keyword == "channels" and open_joints and all(map(_CHANNEL.fullmatch, words[1:])):
            open_joints[-1].channels = {name: n for n, name in enumerate(words[1:], width)}
            width += len(words[1:])
        elif keyword not in ("hierarchy", "{"):
            raise damaged("has a line in its hierarchy that is not BVH")
        if max(len(joints), width) > limits.max_columns or len(open_joints) > _MAX_DEPTH:
            raise LimitError(
                f"the skeleton has more than {limits.max_columns:,} joints or channels; "
                "export fewer, or raise the max_columns setting",
                code="TOO_MANY_COLUMNS",
            )
    raise InputError("the BVH file stops before its motion; copy it again", code="TRUNCATED_FILE")


def _statements(lines: Iterator[str]) -> Iterator[str]:
    """Split lines at braces and before keywords, since some writers put several on one line."""
    for line in lines:
        yield from filter(
            None, re.split(r"([{}])|(?=\b(?:offset|channels) )", line.lower().replace("\t", " "))
        )


def find_leg(joints: Sequence[Joint], side: str) -> dict[str, Joint] | None:
    """Return a leg's `hip`, `knee`, `ankle` and perhaps `toe`.

    Skeletons disagree on what `leg` and `hip` mean, but all have a `foot` or an `ankle`. So the
    knee and the hip are the two joints above the first of those that makes a plausible leg.
    """
    for ankle in (joint for joint in joints if _ANKLES[side].search(joint.name)):
        chain = ankle.chain()
        rest = dict(zip(chain, np.cumsum([joint.offset for joint in chain], axis=0), strict=True))
        leg = [ankle]
        for joint in reversed(chain[:-1]):
            if not _HELPER_BONE.search(joint.name) and (rest[joint] != rest[leg[-1]]).any():
                leg.append(joint)
        if len(leg) < 3:
            continue
        shank, thigh = np.linalg.norm(np.diff([rest[joint] for joint in leg[:3]], axis=0), axis=1)
        if thigh / 2 < shank < 2 * thigh:
            toes = [joint for joint in joints if joint.parent is ankle and joint.offset.any()]
            toes.sort(key=lambda toe: ("heel" not in toe.name, float(np.linalg.norm(toe.offset))))
            return dict(zip(("ankle", "knee", "hip", "toe"), leg[:3] + toes[-1:], strict=False))
    return None


def poses(
    chain: Sequence[Joint], columns: Mapping[int, Floats], count: int
) -> dict[Joint, tuple[Floats, Floats]]:
    """Return each joint's position (frames, 3) and orientation (frames, 3, 3) in the world.

    Rotations are intrinsic, in the order of the channels. Position channels replace the offset.
    """
    position, orientation = np.zeros((count, 3)), np.tile(np.eye(3), (count, 1, 1))
    found = {}
    for joint in chain:
        offset = np.tile(joint.offset, (count, 1))
        moves = {
            n: columns[joint.channels[f"{axis}position"]]
            for n, axis in enumerate("xyz")
            if f"{axis}position" in joint.channels
        }
        if any(values.any() for values in moves.values()):  # some writers fill them with zeros
            offset[:, list(moves)] = np.column_stack(list(moves.values()))
        position = position + np.vecdot(orientation, offset[:, None])
        for name, column in joint.channels.items():
            if name.endswith("rotation"):
                orientation = orientation @ _rotation("xyz".index(name[0]), columns[column])
        found[joint] = position, orientation
    return found


def _rotation(axis: int, degrees: Floats) -> Floats:
    first, second = (axis + 1) % 3, (axis + 2) % 3
    cosine, sine = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    matrices = np.tile(np.eye(3), (len(degrees), 1, 1))
    matrices[:, first, first], matrices[:, first, second] = cosine, -sine
    matrices[:, second, first], matrices[:, second, second] = sine, cosine
    return matrices
