"""Reads poses that come frame by frame: JSON, JSON lines, and archives with a file for each frame.

Estimators nest their keypoints differently, but name them alike. So a frame is searched for the
keys that hold keypoints, and takes its number and time from the keys around them.
"""

from __future__ import annotations

import json
import math
import re
import struct
import zipfile
import zlib
from array import array
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, BinaryIO

import numpy as np

from gaitprint.plugin import Floats, InputError, LimitError, Limits
from gaitprint_skeleton._detections import Detections, check_count
from gaitprint_skeleton._joints import JOINTS
from gaitprint_skeleton._names import COUNTS, by_joint, numbered

ZIP = b"PK\x03\x04"

# The best first: a frame may have landmarks both in the world and in the image.
_KEYPOINTS = (
    "pose_keypoints_3d",
    "pose_world_landmarks",
    "world_landmarks",
    "worldLandmarks",
    "pose_keypoints_2d",
    "pose_keypoints",
    "pose_landmarks",
    "landmarks",
    "keypoints",
)
_SCORES = ("visibility", "visible", "confidence", "conf", "score")
_FRAME_KEYS = ("frame", "frame_id", "frame_index", "frame_number", "frame_idx", "image_id")
_TIME_KEYS = ("time_s", "time", "timestamp", "timestamp_ms", "time_ms")
_RATE_KEYS = ("fps", "frame_rate", "rate_hz")
_JSON_START = re.compile(rb"(?:\xef\xbb\xbf)?\s*[\[{]")
_POSE_KEY = re.compile(
    rf'"(?:{"|".join(_KEYPOINTS)})"\s*:\s*[\[{{]|"people"\s*:\s*\[\s*\]'.encode()
)
_FRAME_FILE = re.compile(r"(.*?)(\d{1,12})(\D*\.(?:json|txt))")
_BETWEEN = re.compile(r"[\s,]*")
_LOCAL_HEADER = struct.Struct("<8xH16xHH")
_MOST_FRAME_BYTES = 16 * 1024**2
_DEEPEST = 5
# A YOLO label has a class and a box, then the keypoints, and perhaps a confidence and a track.
_YOLO_BOX = 5
_YOLO_KEYPOINTS = 17


def is_json_of_poses(head: bytes) -> bool:
    """Tell whether a file starts as JSON with keypoints."""
    return bool(_JSON_START.match(head) and _POSE_KEY.search(head))


def is_archive_of_frames(head: bytes) -> bool:
    """Tell whether a zip archive starts with two numbered files of poses."""
    series = []
    for member in list(re.finditer(re.escape(ZIP), head))[:16] if head.startswith(ZIP) else ():
        with suppress(struct.error, zlib.error, ValueError):
            method, name_size, extra_size = _LOCAL_HEADER.unpack_from(head, member.start())
            start = member.start() + _LOCAL_HEADER.size
            name = _FRAME_FILE.fullmatch(head[start : start + name_size].decode()[-200:])
            content = head[start + name_size + extra_size :]
            if method == zipfile.ZIP_DEFLATED:
                content = zlib.decompressobj(-zlib.MAX_WBITS).decompress(content, len(head))
            content = content.partition(ZIP)[0]
            if name and (is_json_of_poses(content) or _yolo_label(content.partition(b"\n")[0])):
                series.append(name[1])
    return len(series) > len(set(series))


def read_json(file: BinaryIO, limits: Limits) -> Detections:
    """Read an array of frames or of people, an object that holds one, or JSON lines."""
    people, text = _People(limits), file.read().decode("utf-8-sig", "replace").strip()
    for number, item in enumerate(_items(text)):
        people.add(item, number)
    return people.detections()


def read_archive(file: BinaryIO, limits: Limits) -> Detections:
    """Read a zip archive whose files are numbered frames, in JSON or as YOLO's labels."""
    people = _People(limits)
    try:
        with zipfile.ZipFile(file) as archive:
            for number, member in _frame_files(archive, limits):
                with archive.open(member) as opened:
                    content = opened.read(_MOST_FRAME_BYTES)
                if member.filename.endswith(".json"):
                    people.add(json.loads(content), number, is_numbered=True)
                else:
                    people.add(
                        list(map(_yolo_label, content.splitlines())), number, is_numbered=True
                    )
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError):
        raise InputError(
            "the archive or one of its frames is truncated, damaged or encrypted; save it again",
            code="DAMAGED_FILE",
        ) from None
    return people.detections()


def _frame_files(archive: zipfile.ZipFile, limits: Limits) -> list[tuple[int, zipfile.ZipInfo]]:
    series: dict[tuple[str, str], list[tuple[int, zipfile.ZipInfo]]] = {}
    for member in archive.infolist():
        name = _FRAME_FILE.fullmatch(member.filename[-200:])
        if name and not member.filename.startswith("__MACOSX/"):
            series.setdefault((name[1], name[3]), []).append((int(name[2]), member))
    videos = [frames for frames in series.values() if len(frames) > 1]
    if len(videos) != 1:
        raise InputError(
            f"the frames are from {len(videos)} videos; give the numbered frames of one",
            code="SEVERAL_RECORDINGS",
        )
    if sum(member.file_size for _, member in videos[0]) > limits.max_file_bytes:
        raise LimitError(
            "the frames are too large when unpacked; give fewer, or raise max_file_bytes",
            code="TOO_LARGE",
        )
    return sorted(videos[0], key=lambda frame: frame[0])


def _items(text: str) -> Iterator[Any]:
    """Decode the items of one array, or else successive values, one at a time."""
    decoder = json.JSONDecoder()
    is_lines = re.match(r"[^\n]*\][ \t\r]*\n\s*\[", text)
    is_array = text.startswith("[") and not is_lines
    place, end = int(is_array), len(text) - int(is_array)
    try:
        if is_array and not text.endswith("]"):
            raise ValueError("the array is not closed")
        while (gap := _BETWEEN.match(text, place)) and gap.end() < end:
            item, place = decoder.raw_decode(text, gap.end())
            yield item
    except (ValueError, RecursionError):
        raise InputError(
            "the JSON is truncated or damaged; copy or export it again", code="DAMAGED_FILE"
        ) from None


def _yolo_label(line: bytes) -> dict[str, list[float]] | None:
    try:
        numbers = [float(word) for word in line.split()[_YOLO_BOX:]]
    except ValueError:
        return None
    for width in (3, 2):
        if 0 <= len(numbers) - width * _YOLO_KEYPOINTS <= 2:
            return {"keypoints": numbers[: width * _YOLO_KEYPOINTS]}
    return None


class _People:
    """Collects the people in frames."""

    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._layout: tuple[tuple[str, ...], int] | None = None
        self._numbers, self._clocks = array("d"), array("d")
        self._rate_hz: float | None = None

    def add(self, item: Any, number: int, *, is_numbered: bool = False) -> None:
        """Add the people of a frame. Unless it `is_numbered`, it may state another number."""
        try:
            self._search(item, float(number), math.nan, _DEEPEST, is_numbered)
        except (TypeError, ValueError, KeyError, IndexError, AttributeError, OverflowError):
            raise InputError(
                f"frame {number} holds keypoints that are not numbers; export it again",
                code="DAMAGED_FILE",
            ) from None

    def detections(self) -> Detections:
        if self._layout is None:
            raise InputError(
                f"found nobody with {', '.join(map(str, COUNTS))} keypoints or with named joints; "
                "export the whole body",
                code="NO_LEGS",
            )
        names, dimensions = self._layout
        points = np.array(self._numbers).reshape(-1, len(names), dimensions + 1)
        frames, clock = np.array(self._clocks).reshape(-1, 2).T
        return Detections(
            joints={name: points[:, n, :-1] for n, name in enumerate(names)},
            confidences={name: points[:, n, -1] for n, name in enumerate(names)},
            frames=frames,
            clock=clock if np.isfinite(clock).all() else None,
            rate_hz=self._rate_hz,
        )

    def _search(self, item: Any, frame: float, time: float, depth: int, is_numbered: bool) -> None:
        if not depth:
            return
        if isinstance(item, list):
            if _is_person(item):
                self._add_person(item, None, frame, time)
            else:
                for part in item:
                    self._search(part, frame, time, depth - 1, is_numbered)
        elif isinstance(item, dict):
            frame = frame if is_numbered else _stated(item, _FRAME_KEYS, frame)
            time = _stated(item, _TIME_KEYS, time)
            self._rate_hz = _stated(item, _RATE_KEYS, self._rate_hz or 0) or None
            if key := next((key for key in _KEYPOINTS if item.get(key)), None):
                several = isinstance(item[key], list) and _is_person(item[key][0])
                for keypoints in item[key] if several else [item[key]]:
                    self._add_person(keypoints, item.get("keypoint_scores"), frame, time)
                return
            for name, value in item.items():
                if name in ("frames", "instance_info") and isinstance(value, list):
                    for number, part in enumerate(value):
                        self._search(part, float(number), time, depth - 1, is_numbered)
                elif isinstance(value, list | dict):
                    self._search(value, frame, time, depth - 1, is_numbered)

    def _add_person(self, keypoints: Any, scores: Any, frame: float, time: float) -> None:
        joints = _joints(keypoints, scores)
        if not joints:
            return
        names = tuple(name for name in JOINTS if name in joints)
        dimensions = len(joints["hip_left"]) - 1
        self._layout = self._layout or (names, dimensions)
        if dimensions == self._layout[1]:
            lost = [math.nan] * (dimensions + 1)
            self._numbers.extend(v for name in self._layout[0] for v in joints.get(name, lost))
            self._clocks.extend((frame, time))
            check_count(len(self._clocks) // 2, self._limits)


def _is_person(item: Any) -> bool:
    """Tell a bare list of one person's keypoints."""
    if not (isinstance(item, list) and len(item) in COUNTS):
        return False
    first = item[0]
    if isinstance(first, dict):
        return isinstance(first.get("x"), int | float)
    return isinstance(first, list) and 2 <= len(first) <= 4 and isinstance(first[0], int | float)


def _stated(item: dict[str, Any], keys: tuple[str, ...], default: float) -> float:
    """Return the number under one of the keys, which may end a name such as `12.jpg`."""
    value = next((item[key] for key in keys if key in item), None)
    if isinstance(value, str) and (
        digits := re.findall(r"\d+(?:\.\d+)?", value[-80:].removesuffix(".mp4"))
    ):
        return float(digits[-1])
    return float(value) if isinstance(value, int | float) else default


def _joints(keypoints: Any, scores: Any) -> dict[str, list[float]]:
    """Return each joint's coordinates, followed by its confidence."""
    names = None
    if isinstance(keypoints, dict) and "landmark" in keypoints:
        keypoints = keypoints["landmark"]
    if isinstance(keypoints, dict) and "x" in keypoints:  # a list for each axis
        keys = [key for key in ("x", "y", "z", *_SCORES) if key in keypoints]
        keypoints = [
            dict(zip(keys, v, strict=True)) for v in zip(*map(keypoints.get, keys), strict=True)
        ]
    elif isinstance(keypoints, dict):
        names, keypoints = list(keypoints), list(keypoints.values())
    if isinstance(keypoints[0], dict):
        axes = "xyz" if keypoints[0].get("z") is not None else "xy"
        if isinstance(keypoints[0].get("name"), str):
            names = [point["name"] for point in keypoints]
        rows = [[*map(p.get, axes), next((p[k] for k in _SCORES if k in p), 1)] for p in keypoints]
        points = np.array(rows, np.float64)
    else:
        points = _points(np.array(keypoints, np.float64), scores)
    dimensions = points.shape[1] - 1
    if names and (joints := by_joint(dict(zip(names, points.tolist(), strict=True)), dimensions)):
        return joints
    return {joint: points[n].tolist() for n, joint in numbered(len(points), dimensions).items()}


def _points(values: Floats, scores: Any) -> Floats:
    """Shape numbers as (keypoints, coordinates and confidence)."""
    if values.ndim == 1:
        width = next((w for w in (3, 4, 2) if len(values) / w in COUNTS), None)
        values = values.reshape(-1, width) if width else np.empty((0, 3))
    if values.ndim != 2 or not 2 <= values.shape[1] <= 4:
        return np.empty((0, 3))
    last = values[:, -1]
    # A third number is a confidence, or COCO's flag of visibility, unless it can only be a depth.
    is_depth = values.shape[1] == 3 and (scores is not None or (last < 0).any() or (last > 3).any())
    if values.shape[1] == 2 or is_depth:
        return np.column_stack([values, np.ones(len(values)) if scores is None else scores])
    return values
