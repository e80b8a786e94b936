"""Reads the leg angles that Plug-in Gait stores among a C3D file's points."""

from __future__ import annotations

import os
import shutil
import struct
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from gaitprint.plugin import Floats, InputError, LimitError, Limits, ReadOptions, Recording, Sensor

_BLOCK_BYTES = 512
_SIGNATURE = 0x50
_INTEL = 84
_DUMP = Path(__file__).with_name("_dump.py")
_TIMEOUT_S = 60


@dataclass(frozen=True)
class C3d(Sensor):
    """Thigh, hip, knee and ankle flexion from a C3D file."""

    name = "c3d"

    def recognise(self, head: bytes) -> float:
        return 0.9 if _processor(head) in (_INTEL, _INTEL + 1, _INTEL + 2) else 0.0

    def read(self, file: BinaryIO, options: ReadOptions, limits: Limits) -> Recording:
        _check_header(file, limits)
        c3d = _load(file)
        channels = _leg_angles(c3d)
        rate_hz = options.rate_hz or float(c3d["rate_hz"])
        if not rate_hz > 0:
            raise InputError("the file states no frame rate; give --rate", code="RATE_NEEDED")
        whole = np.isfinite(list(channels.values())).all(axis=0)
        gaps = [] if whole.all() else [f"dropped {(~whole).sum()} frames that lack an angle"]
        return Recording(
            np.flatnonzero(whole) / rate_hz,
            {name: angle[whole] for name, angle in channels.items()},
            warnings=gaps,
        )


def _processor(head: bytes) -> int | None:
    """Return the code for the byte order, which is in the block that the first byte names."""
    if len(head) < _BLOCK_BYTES or head[0] < 2 or head[1] != _SIGNATURE:
        return None
    place = (head[0] - 1) * _BLOCK_BYTES + 3
    return head[place] if place < len(head) else None


def _check_header(file: BinaryIO, limits: Limits) -> None:
    """Refuse what ezc3d would take on trust: it reads a truncated file as a shorter one."""
    head = file.read(256 * _BLOCK_BYTES)
    if _processor(head) != _INTEL:
        raise InputError(
            "the file is not C3D in Intel byte order; export it again from the capture software",
            code="UNKNOWN_FORMAT",
        )
    points, analogue, first, last, _, scale, data_block = struct.unpack_from("<5HfH", head, 2)
    frames = last - first + 1
    if frames > limits.max_samples or points > limits.max_columns:
        raise LimitError(
            f"the file has {frames} frames of {points} points; "
            "export fewer, or raise the max_samples and max_columns settings"
        )
    frame_bytes = (4 * points + analogue) * (4 if scale < 0 else 2)
    if file.seek(0, os.SEEK_END) < (data_block - 1) * _BLOCK_BYTES + frames * frame_bytes:
        raise InputError("the C3D file is truncated; copy it again", code="TRUNCATED_FILE")


def _load(file: BinaryIO) -> dict[str, Any]:
    """Return the arrays that the script `_dump.py` makes of the file."""
    with tempfile.TemporaryDirectory() as folder:
        source, target = Path(folder) / "walk.c3d", Path(folder) / "angles.npz"
        with source.open("wb") as copy:
            file.seek(0)
            shutil.copyfileobj(file, copy)
        command = [sys.executable, str(_DUMP), str(source), str(target)]
        try:
            subprocess.run(command, capture_output=True, check=True, timeout=_TIMEOUT_S)
        except subprocess.SubprocessError:
            raise InputError(
                "ezc3d cannot read the file, so it may be damaged; export it again",
                code="DAMAGED_FILE",
            ) from None
        with np.load(target) as arrays:
            return dict(arrays)


def _leg_angles(c3d: dict[str, Any]) -> dict[str, Floats]:
    channels = {}
    for side in ("left", "right"):
        pelvis, hip, knee, ankle = (
            _flexion_deg(c3d, f"{side[0].upper()}{part}Angles")
            for part in ("Pelvis", "Hip", "Knee", "Ankle")
        )
        thigh = None if hip is None or pelvis is None else hip - pelvis
        parts = {"thigh": thigh, "hip": hip, "knee": knee, "ankle": ankle}
        channels |= {f"{part}_{side}_deg": v for part, v in parts.items() if v is not None}
    if not channels:
        raise InputError(
            "the C3D file has no joint angles such as RKneeAngles; run Plug-in Gait on it first",
            code="NO_LEGS",
        )
    return channels


def _flexion_deg(c3d: dict[str, Any], label: str) -> Floats | None:
    """Return the first number of a point, with NaN in its gaps. Labels may start `Person:`."""
    places = [n for n, text in enumerate(c3d["labels"]) if text.rpartition(":")[2] == label]
    if len(places) > 1:
        raise InputError(
            "the file holds several people; export each to a file of their own",
            code="SEVERAL_RECORDINGS",
        )
    if not places:
        return None
    angles = c3d["angles_deg"][:, places[0]]
    flexion = np.where((angles == 0).all(axis=0), np.nan, angles[0])
    return None if np.isnan(flexion).all() else flexion
