"""The `skeleton` sensor."""

from __future__ import annotations

import io
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np

from gaitprint.plugin import InputError, Limits, ReadOptions, Recording, Sensor
from gaitprint_skeleton import _frames, _tables
from gaitprint_skeleton._detections import Detections
from gaitprint_skeleton._joints import METRES, PIXELS, to_channels
from gaitprint_skeleton._recording import MARK_OF_MENDING, assemble

_HEAD_BYTES = 64 * 1024
_UNITS = ("m", "cm", "mm", "px")


@dataclass(frozen=True)
class SkeletonSensor(Sensor):
    """Joint positions and angles of one walker, from what a pose estimator wrote."""

    name = "skeleton"

    def recognise(self, head: bytes) -> float:
        """Claim frames of keypoints, and tables with both shoulders and both legs.

        A table scores more than one of legs alone does, and less than one of joint angles. Marker
        sets with a pelvis are left to the sensor that measures the hip against it.
        """
        if head.startswith(_frames.ZIP):
            return float(_frames.is_archive_of_frames(head))
        if _frames.is_json_of_poses(head):
            return 0.95
        with _tables.open_lines(io.BytesIO(head)) as lines:
            header = _tables.find_header(lines)
        if header is None or header.has_markers:
            return 0.0
        return 0.85 if header.is_trc or header.others else 0.65

    def read(self, file: BinaryIO, options: ReadOptions, limits: Limits) -> Recording:
        """Follow the walker, mend the joints and measure the angles."""
        head = file.read(_HEAD_BYTES)
        file.seek(0)
        if options.columns or options.unit not in (None, *_UNITS):
            raise InputError(
                "poses take no --column, and their --unit is m, cm, mm or px; leave it out",
                code="WRONG_SENSOR",
            )
        if head.startswith(_frames.ZIP):
            return _recording(_frames.read_archive(file, limits), options)
        if _frames.is_json_of_poses(head):
            return _recording(_frames.read_json(file, limits), options)
        with _tables.open_lines(file) as lines:
            if (header := _tables.find_header(lines)) is None:
                raise InputError(
                    "found no shoulders, hips, knees and ankles; give a pose estimator's output, "
                    "or head the columns like knee_left_x and knee_left_y",
                    code="WRONG_SENSOR",
                )
            detections = _tables.read_table(lines, header, limits)
        try:
            return _recording(detections, options)
        except InputError as error:
            if error.code != "NO_LEGS":
                raise
            # One leg may be enough for another sensor.
            raise InputError(error.message, code="WRONG_SENSOR") from None


def _recording(found: Detections, options: ReadOptions) -> Recording:
    warnings: list[str] = []
    time_s, joints = found.times(options.rate_hz, warnings), found.trusted_joints()
    if MARK_OF_MENDING in found.others and found.unit in ("m", "px") and not options.unit:
        # This is what `convert` wrote, so it keeps its values.
        positions = to_channels(joints, METRES if found.unit == "m" else PIXELS)
        if np.isfinite([time_s, *found.others.values(), *positions.values()]).all():
            return Recording(time_s, found.others | positions, warnings=warnings)
    rows = np.flatnonzero(np.isfinite(time_s))
    rows = rows[np.argsort(time_s[rows], kind="stable")]
    if len(rows) < len(time_s):
        warnings.append(f"dropped {len(time_s) - len(rows)} rows without a time")
    return assemble(
        time_s[rows],
        {name: at[rows] for name, at in joints.items()},
        options.unit or found.unit,
        {name: values[rows] for name, values in found.others.items() if name != MARK_OF_MENDING},
        warnings,
    )
