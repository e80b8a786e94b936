"""Collects what an MVNX file says of the legs, frame by frame."""

from __future__ import annotations

import math
from array import array
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from gaitprint.plugin import Floats, InputError, LimitError, Limits

SIDES = ("left", "right")
_SEGMENT_COUNT = 23
_JOINT_COUNT = 22

# Each part's place in the standard body model, which holds where the header lists none.
SEGMENTS = {
    "Pelvis": 0,
    "RightUpperLeg": 15,
    "RightLowerLeg": 16,
    "RightFoot": 17,
    "LeftUpperLeg": 19,
    "LeftLowerLeg": 20,
    "LeftFoot": 21,
}
JOINTS = {
    "jRightHip": 14,
    "jRightKnee": 15,
    "jRightAnkle": 16,
    "jLeftHip": 18,
    "jLeftKnee": 19,
    "jLeftAnkle": 20,
}
CONTACTS = {"LeftFoot_Heel": 0, "LeftFoot_Toe": 1, "RightFoot_Heel": 2, "RightFoot_Toe": 3}
_WIDTHS = {
    "stamp": 2,
    "orientation": 4 * len(SEGMENTS),
    "jointAngle": len(JOINTS),
    "footContacts": len(CONTACTS),
}


class _Pick:
    """Which numbers to keep of an element that has `each` numbers for each of `count` parts."""

    def __init__(self, parts: Iterable[int], *, count: int, each: int, keep: Sequence[int]) -> None:
        self.places = [each * part + offset for part in parts for offset in keep]
        self.length = max(each * count, max(self.places) + 1)
        self.each = each


class Take:
    """One recording, filled in by the XML parser.

    A series has a row for each frame with a pose, which is NaN where the frame lacks it.
    """

    def __init__(self, limits: Limits) -> None:
        self.version = ""
        self.frame_count = 0
        self.frame_rate = math.nan
        self.configuration = ""
        self._limits = limits
        self._subjects = 0
        self._labels: dict[str, list[str]] = {"segment": [], "joint": []}
        self._contact_places: dict[str, int] = {}
        self._picks: dict[str, _Pick] = {}
        self._frame: dict[str, list[float]] | None = None
        self._series = {name: array("d") for name in _WIDTHS}

    def series(self, name: str) -> Floats:
        """Return a series as (frames, numbers). `stamp` is each frame's index and time in ms."""
        return np.array(self._series[name], dtype=np.float64).reshape(-1, _WIDTHS[name])

    def enter(self, name: str, parent: str, attributes: Mapping[str, str]) -> bool:
        if self._frame is not None:
            if name in ("contacts", "contact"):
                _note_contact(self._frame, attributes)
            return name in self._picks
        if name == "frame" and attributes.get("type", "normal") == "normal":
            index = _number(attributes.get("index") or str(self.frame_count))
            self._frame = {"stamp": [index, _number(attributes.get("time"))]}
            return True
        if name == "F" and parent == "frames":
            pose = self._pick("F", attributes.get("v", ""))
            self._store({"stamp": [self.frame_count, math.nan], "orientation": pose})
        else:
            self._read_header(name, parent, attributes)
        return False

    def leave(self, name: str, text: str) -> None:
        assert self._frame is not None
        if name == "frame":
            self._store(self._frame)
            self._frame = None
        elif text.strip():
            self._frame[name] = self._pick(name, text)

    def _read_header(self, name: str, parent: str, attributes: Mapping[str, str]) -> None:
        if not parent:
            if name != "mvnx":
                raise InputError(
                    "the XML is not MVNX; export the recording from MVN as MVNX",
                    code="UNKNOWN_FORMAT",
                )
            self.version = attributes.get("version", "")
        elif name in ("subject", "mvnxInfo"):
            self._subjects += name == "subject"
            if "frameRate" in attributes:
                self.frame_rate = _number(attributes["frameRate"])
            self.configuration = attributes.get("configuration", self.configuration)
            if self._subjects > 1:
                raise InputError(
                    "the file holds several people; export each to a file of their own",
                    code="SEVERAL_RECORDINGS",
                )
        elif name in self._labels and parent == f"{name}s" and "label" in attributes:
            self._labels[name].append(attributes["label"])
            if len(self._labels[name]) > self._limits.max_columns:
                raise LimitError(
                    f"the file lists more than {self._limits.max_columns} {parent}; "
                    "export it again, or raise the max_columns setting",
                    code="TOO_MANY_COLUMNS",
                )
        elif name == "contactDefinition" and attributes.get("label") in CONTACTS:
            if (place := _number(attributes.get("index"))) in CONTACTS.values():
                self._contact_places[attributes["label"]] = int(place)
        elif name == "frames":
            self._plan()

    def _plan(self) -> None:
        segments = _places(SEGMENTS, self._labels["segment"])
        joints = _places(JOINTS, self._labels["joint"])
        segment_count = min(len(self._labels["segment"]) or _SEGMENT_COUNT, _SEGMENT_COUNT)
        joint_count = min(len(self._labels["joint"]) or _JOINT_COUNT, _JOINT_COUNT)
        contacts = (CONTACTS | self._contact_places).values()
        self._picks = {
            "orientation": _Pick(segments, count=segment_count, each=4, keep=range(4)),
            # Version 2 follows each quaternion with a position.
            "F": _Pick(segments, count=segment_count, each=7, keep=range(4)),
            # Flexion is the third of a joint's numbers.
            "jointAngle": _Pick(joints, count=joint_count, each=3, keep=[2]),
            "footContacts": _Pick(contacts, count=len(CONTACTS), each=1, keep=[0]),
        }

    def _pick(self, name: str, text: str) -> list[float]:
        pick, words = self._picks[name], text.split()
        # Props and fingers add whole parts at the end. Any other count shifts the numbers.
        if len(words) < pick.length or len(words) % pick.each:
            raise InputError(
                f"frame {self.frame_count} has {len(words)} numbers in <{name}> where "
                f"{pick.length} belong; export the recording again",
                code="DAMAGED_FILE",
            )
        return [_number(words[place]) for place in pick.places]

    def _store(self, frame: Mapping[str, list[float]]) -> None:
        if self.frame_count >= self._limits.max_samples:
            raise LimitError(
                f"the file has more than {self._limits.max_samples:,} frames; "
                "export a shorter part, or raise the max_samples setting",
                code="TOO_MANY_SAMPLES",
            )
        self.frame_count += 1
        if "orientation" in frame or "jointAngle" in frame:
            for name, width in _WIDTHS.items():
                self._series[name].extend(frame.get(name) or [math.nan] * width)


def _note_contact(frame: dict[str, list[float]], attributes: Mapping[str, str]) -> None:
    """Record a point on the ground as MVN 2018 lists it, in the form of later releases."""
    contacts = frame.setdefault("footContacts", [0.0] * len(CONTACTS))
    segment = attributes.get("segment", "")
    part = "Heel" if "Heel" in attributes.get("point", "") else "Toe"
    if (label := f"{segment.replace('Toe', 'Foot')}_{part}") in CONTACTS:
        contacts[CONTACTS[label]] = 1.0


def _places(standard: Mapping[str, int], labels: Sequence[str]) -> list[int]:
    if not labels:
        return list(standard.values())
    if missing := [label for label in standard if label not in labels]:
        raise InputError(
            f"the body model has no {missing[0]}; export a recording that has both legs",
            code="NO_LEGS",
        )
    return [labels.index(label) for label in standard]


def _number(text: str | None) -> float:
    try:
        return float((text or "").replace(",", ".").replace("−", "-"))
    except ValueError:
        return math.nan
