"""The `bvh` sensor: leg angles from a Biovision hierarchy.

A BVH file's Euler angles depend on its skeleton's axes, rest pose and rotation order. So the
joints' positions are computed first, and the angles follow from them as they do from markers.
"""

from __future__ import annotations

import io
import re
from array import array
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import BinaryIO

import numpy as np

from gaitprint.plugin import Floats, InputError, Limits, ReadOptions, Recording, Sensor
from gaitprint_cyclogram._mocap.angles import leg_angles
from gaitprint_cyclogram._mocap.skeleton import Joint, damaged, find_leg, poses, read_hierarchy
from gaitprint_cyclogram._mocap.text import check_frames, number, open_lines

_START = re.compile(r"\s*(?:hierarchy\s+)?root\s[^{]{0,100}\{", re.IGNORECASE)
_TIMING = re.compile(r"\s*frames\s*:?\s*(\S+)\s+frame\s*time\s*:?\s*(\S+)", re.IGNORECASE)
_REST_POSE_JUMP = 10


@dataclass(frozen=True)
class Bvh(Sensor):
    """Thigh, hip, knee and ankle flexion from a BVH file of any humanoid skeleton."""

    name = "bvh"

    def recognise(self, head: bytes) -> float:
        """Return 1 for a file that starts with a hierarchy's root."""
        with open_lines(io.BytesIO(head[:400])) as lines:
            return float(bool(_START.match("".join(lines))))

    def read(self, file: BinaryIO, options: ReadOptions, limits: Limits) -> Recording:
        """Compute the angles of each leg by forward kinematics."""
        if not self.recognise(file.read(400)):
            raise InputError("the file is not BVH; leave out --sensor", code="WRONG_SENSOR")
        file.seek(0)
        warnings: list[str] = []
        with open_lines(file) as lines:
            joints = read_hierarchy(lines, limits)
            legs = {side: leg for side in ("left", "right") if (leg := find_leg(joints, side))}
            if not legs:
                raise InputError(
                    "the skeleton has no leg; name its ankle joints like LeftFoot or r_ankle, "
                    "each below a knee and a hip",
                    code="NO_LEGS",
                )
            stated, rate_hz = _read_timing(lines, options.rate_hz)
            moving = {
                joint for leg in legs.values() for end in leg.values() for joint in end.chain()
            }
            wanted = sorted(column for joint in moving for column in joint.channels.values())
            width = 1 + max((n for joint in joints for n in joint.channels.values()), default=-1)
            motion = _read_motion(lines, wanted, width, limits)
        if len(motion) != stated:
            warnings.append(f"the header states {stated:.0f} frames and {len(motion)} follow")
        frames = _usable_frames(motion, warnings)
        columns = dict(zip(wanted, motion[frames].T, strict=True))
        markers = {side: _markers(leg, columns, len(frames)) for side, leg in legs.items()}
        across = markers["left"]["hip"] - markers["right"]["hip"] if len(legs) == 2 else None
        channels = {
            f"{joint}_{side}_deg": angle
            for side in legs
            for joint, angle in leg_angles(markers[side], rate_hz, across=across).items()
        }
        return Recording(np.array(frames) / rate_hz, channels, warnings=warnings)


def _read_timing(lines: Iterator[str], given_hz: float | None) -> tuple[float, float]:
    """Return the stated number of frames, and the rate."""
    if not (timing := _TIMING.match("".join(islice(filter(str.strip, lines), 2)))):
        raise damaged("lacks its Frames and Frame Time")
    frame_s = number(timing[2])
    if not (given_hz or 1e-5 <= frame_s <= 1):
        raise InputError("the file states no usable frame time; give --rate", code="RATE_NEEDED")
    return number(timing[1]), given_hz or 1 / frame_s


def _read_motion(lines: Iterator[str], wanted: Sequence[int], width: int, limits: Limits) -> Floats:
    """Return the wanted channels of each frame. Only the last line may be cut short."""
    if not wanted:
        raise damaged("has no channels for its legs")
    numbers, is_cut = array("d"), False
    for count, words in enumerate(filter(None, map(str.split, lines)), 1):
        if is_cut or len(words) > width:
            raise damaged(f"has a frame without one number for each of its {width} channels")
        check_frames(count, limits)
        if not (is_cut := len(words) < width):
            numbers.extend([number(words[column]) for column in wanted])
    return np.array(numbers).reshape(-1, len(wanted))


def _usable_frames(motion: Floats, warnings: list[str]) -> list[int]:
    """Leave out frames that lack a number, and a rest pose that was put before the motion."""
    frames: list[int] = np.flatnonzero(np.isfinite(motion).all(axis=1)).tolist()
    if len(frames) < 2:
        raise InputError(
            "the file has fewer than two frames; export a few seconds of walking", code="NO_SAMPLES"
        )
    if lost := len(motion) - len(frames):
        warnings.append(f"dropped {lost} frames that lack a number")
    first, *later = np.abs(np.diff(motion[frames[:20]], axis=0)).sum(axis=1)
    if later and first > _REST_POSE_JUMP * max(np.median(later), 1):
        warnings.append("dropped the first frame, which is a rest pose")
        return frames[1:]
    return frames


def _markers(
    leg: Mapping[str, Joint], columns: Mapping[int, Floats], count: int
) -> dict[str, Floats]:
    """Return the leg's joints as markers, with one fixed to the pelvis and one to the heel."""
    hip, ankle = leg["hip"], leg["ankle"]
    pose = poses(leg.get("toe", ankle).chain(), columns, count)
    markers = {name: pose[joint][0] for name, joint in leg.items()}
    if hip.parent:
        pelvis = pose[hip.parent][1]
        up = np.einsum("fij,fi->j", pelvis, markers["hip"] - markers["knee"]) / count
        markers["pelvis"] = markers["hip"] + pelvis @ up
    if "toe" in leg and ankle.offset.any():
        # In an upright rest pose the sole is level, so the heel is as far down as the toe.
        down, toe = ankle.offset / np.linalg.norm(ankle.offset), leg["toe"].offset
        if toe @ down < 0.9 * np.linalg.norm(toe):
            markers["heel"] = markers["ankle"] + pose[ankle][1] @ (down * (toe @ down))
    return markers
