"""Turns an MVNX take into a `Recording`, and says what is doubtful in it."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np

from gaitprint.plugin import Floats, InputError, Limits, ReadOptions, Recording, Sensor
from gaitprint_xsens_mvnx._angles import derived_flexions, stated_flexions, thigh_angles
from gaitprint_xsens_mvnx._clock import doubts_about_rate, frame_times
from gaitprint_xsens_mvnx._contacts import debounce
from gaitprint_xsens_mvnx._take import SIDES, Take
from gaitprint_xsens_mvnx._xml import decoder, stream

_CONTROL = re.compile(r"[\x01-\x08\x0e-\x19]|\x00{512}")
_START_BYTES = 2048
_ROOT = re.compile(r"<(\w+:)?mvnx[\s>]")
_POSSIBLE_DEG = {"knee": (-15, 170), "ankle": (-55, 55)}


@dataclass(frozen=True)
class XsensMvnx(Sensor):
    """MVNX of versions 2 to 4: thigh, hip, knee and ankle angles, and foot contacts."""

    name = "xsens-mvnx"

    def recognise(self, head: bytes) -> float:
        start = _start(head)
        return 1.0 if start.startswith("<") and _ROOT.search(decoder(head)(head)) else 0.0

    def read(self, file: BinaryIO, options: ReadOptions, limits: Limits) -> Recording:
        take = _read_take(file, limits)
        warnings = []
        if take.version not in ("3", "4"):
            warnings.append(f"MVNX version {take.version[:8]!r} is untried on a real file")
        with np.errstate(all="ignore"):
            angles = _angles(take, warnings)
            time_s = frame_times(take, options.rate_hz, warnings)
        whole = (np.abs(list(angles.values())) <= 360).all(axis=0)
        if whole.sum() < 2:
            raise InputError(
                "the frames hold no leg angles; export with segment orientations switched on",
                code="NO_SAMPLES",
            )
        if lost := take.frame_count - int(whole.sum()):
            warnings.append(f"dropped {lost} frame{'s' * (lost > 1)} with a missing leg angle")
        time_s, angles = time_s[whole], {name: angle[whole] for name, angle in angles.items()}
        contacts = _contacts(take.series("footContacts")[whole], time_s, warnings)
        warnings += _doubts_about_angles(angles)
        warnings += doubts_about_rate(time_s, angles["hip_left_deg"] - angles["hip_right_deg"])
        return Recording(time_s, angles | contacts, warnings=warnings)


def _start(head: bytes) -> str:
    return decoder(head)(head[:_START_BYTES]).lstrip()


def _read_take(file: BinaryIO, limits: Limits) -> Take:
    start = _start(file.read(_START_BYTES))
    if _CONTROL.search(start):
        raise InputError(
            "the file is binary; in MVN, choose File > Export and save the .mvn as MVNX",
            code="BINARY_FILE",
        )
    if not start.startswith("<"):
        raise InputError(
            "the file is not XML, so not MVNX; leave out --sensor", code="WRONG_SENSOR"
        )
    file.seek(0)
    take = Take(limits)
    stream(file, take, limits.max_xml_depth)
    if take.configuration.startswith("UpperBody"):
        raise InputError(
            "the suit measured only the upper body, so the leg angles are filler; "
            "record with a full-body or lower-body configuration",
            code="NO_LEGS",
        )
    if len(take.series("stamp")) < 2:
        raise InputError(
            "the file has fewer than two frames of motion; export the whole recording, "
            "with segment orientations",
            code="NO_SAMPLES",
        )
    return take


def _angles(take: Take, warnings: list[str]) -> dict[str, Floats]:
    orientations, stated = take.series("orientation"), take.series("jointAngle")
    if np.isnan(stated).all():
        angles = derived_flexions(orientations)
        warnings.append("the file has no joint angles, so they were computed from orientations")
    else:
        angles = stated_flexions(stated)
    if np.isnan(orientations).all():
        warnings.append("the file has no orientations, so there are no thigh angles")
    else:
        angles |= thigh_angles(orientations)
    order = [f"{part}_{side}_deg" for side in SIDES for part in ("thigh", "hip", "knee", "ankle")]
    return {name: angles[name] for name in order if name in angles}


def _contacts(states: Floats, time_s: Floats, warnings: list[str]) -> dict[str, Floats]:
    if np.isnan(states).all():
        return {}
    states = np.nan_to_num(states)
    if (states == states[0]).all():
        warnings.append("left out the foot contacts, which never change")
        return {}
    names = [f"{part}_{side}" for side in SIDES for part in ("heel", "toe")]
    return {name: debounce(state, time_s) for name, state in zip(names, states.T, strict=True)}


def _doubts_about_angles(angles: Mapping[str, Floats]) -> Iterator[str]:
    for name, angle in angles.items():
        lowest, highest = _POSSIBLE_DEG.get(name.partition("_")[0], (-180, 180))
        low, high = np.percentile(angle, [0.5, 99.5])
        if np.ptp(angle) == 0:
            yield f"{name} never changes, so the suit did not measure it"
        elif low < lowest or high > highest:
            yield (
                f"{name} spans {low:.0f} to {high:.0f} degrees, which no such joint can; "
                "check the suit's calibration"
            )
