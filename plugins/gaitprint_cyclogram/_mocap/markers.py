"""The `markers` sensor: tables of marker positions, read as joint angles."""

from __future__ import annotations

import io
import math
import re
from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import BinaryIO, TypeAlias

import numpy as np
from numpy.typing import NDArray

from gaitprint.plugin import Floats, InputError, Limits, ReadOptions, Recording, Sensor
from gaitprint_cyclogram._mocap.angles import hip_centres, leg_angles
from gaitprint_cyclogram._mocap.landmarks import (
    SIDES,
    Landmarks,
    all_landmarks,
    check_one_subject,
    has_pelvis,
    missing_joints,
    no_legs,
    usual_legs,
)
from gaitprint_cyclogram._mocap.layouts import MarkerLayout, is_nexus, layouts
from gaitprint_cyclogram._mocap.text import check_frames, number, open_lines

_Positions: TypeAlias = dict[tuple[str, str], Floats]

_JSON = re.compile(rb'\s*(?:\[\s*[\[{]|\{\s*")')
_PELVIS = ("pelvis", "psis", "sacrum")


@dataclass(frozen=True)
class Markers(Sensor):
    """Leg angles from markers on the knee, the ankle, and the hip or the pelvis."""

    name = "markers"

    def recognise(self, head: bytes) -> float:
        """Score a capture program's file 0.8, and a plain table of a leg's markers 0.6.

        A table that also has joint angles thus goes to the sensor that reads those. Markers that
        make no leg get a low score, so that the refusal can name the missing ones.
        """
        if _JSON.match(head):
            return 0.0  # JSON comes back as a table
        with open_lines(io.BytesIO(head)) as lines:
            title = next(filter(str.strip, lines), "")
        if is_nexus(title) and "traj" not in title.lower():
            return 0.0  # the file comes back one section at a time
        with open_lines(io.BytesIO(head)) as lines:
            layout = _find_layout(lines)
        if layout is None:
            return 0.0
        found = all_landmarks(layout.coordinates)
        is_body = bool(_legs(found)) or has_pelvis(found)
        if layout.is_capture_file or (layout.kind == "stacked" and is_body):
            return 0.8
        return 0.6 if _legs(found) else 0.2

    def read(self, file: BinaryIO, options: ReadOptions, limits: Limits) -> Recording:
        """Compute the angles of each leg that has its markers."""
        with open_lines(file) as lines:
            layout = _find_layout(lines)
            # Galleries hold walks from such files, so their channels and values must not change.
            is_plain = layout is not None and layout.kind in ("plain", "trc")
            usual = usual_legs(layout.coordinates) if layout and is_plain else {}
            if options.columns and not (usual or options.sensor):
                raise InputError(
                    "the file holds markers, which --column cannot name; leave it out",
                    code="WRONG_SENSOR",
                )
            if layout is None:
                raise InputError(
                    "no leg has markers on its hip, knee and ankle; export the trajectories, or "
                    "name the columns like hip_left_x, knee_left_x and ankle_left_x",
                    code="NO_LEGS",
                )
            known = all_landmarks(layout.coordinates)
            if not usual:
                check_one_subject(layout.coordinates)
            if not _legs(known):
                raise no_legs(known)
            clocks = [column for column in (layout.clock, layout.counter) if column is not None]
            wanted = {*clocks, *(n for own in (*usual.values(), *known.values()) for n in own)}
            columns = _read_columns(layout.rows(lines), sorted(wanted), limits)

        warnings: list[str] = []
        time_s = _times(layout, columns, options.rate_hz, warnings)
        positions = _positions(usual, columns)
        is_usual = bool(usual) and bool(_seen(list(positions.values())).sum() >= 2)
        if not is_usual:
            positions = _well_seen(_positions(known, columns), warnings)
        is_whole = np.isfinite(time_s) & _seen(list(positions.values()))
        if not is_whole.all():
            warnings.append(f"dropped {(~is_whole).sum()} frames that lack a marker")
        time_s, positions = time_s[is_whole], {key: at[is_whole] for key, at in positions.items()}
        rate_hz = Recording(time_s, {"clock": time_s}).rate_hz
        channels = _angles(positions, rate_hz, warnings, each_leg_alone=is_usual)
        return Recording(time_s, channels, warnings=warnings)


def _find_layout(lines: Iterator[str]) -> MarkerLayout | None:
    """Read up to the header that has a leg, or else return the last that has some markers."""
    partial = None
    for layout in layouts(lines):
        found = all_landmarks(layout.coordinates)
        if _legs(found):
            return layout
        if layout.is_capture_file or layout.says_positions or len(found) >= 2:
            partial = layout if partial is None or layout.is_capture_file else partial
    return partial


def _legs(found: Landmarks | _Positions) -> list[str]:
    return [side for side in SIDES if not missing_joints(found, side)]


def _read_columns(
    rows: Iterator[list[str]], wanted: Sequence[int], limits: Limits
) -> dict[int, Floats]:
    """Return the wanted cells of each row that has a number in any of them."""
    numbers = array("d")
    for cells in rows:
        row = [number(cells[column]) if column < len(cells) else math.nan for column in wanted]
        if not all(map(math.isnan, row)):
            numbers.extend(row)
            check_frames(len(numbers) // len(wanted), limits)
    return dict(zip(wanted, np.array(numbers).reshape(-1, len(wanted)).T, strict=True))


def _times(
    layout: MarkerLayout, columns: dict[int, Floats], given_hz: float | None, warnings: list[str]
) -> Floats:
    """Go by `--rate`, else the column of times, else the frame numbers and the stated rate."""

    def rising(column: int | None) -> Floats | None:
        if column is None:
            return None
        values = columns[column][np.isfinite(columns[column])]
        return columns[column] if len(values) and (np.diff(values) > 1e-9).all() else None

    frames = np.arange(len(next(iter(columns.values()))), dtype=np.float64)
    if given_hz:
        return frames / given_hz
    if (time_s := rising(layout.clock)) is not None:
        return time_s
    if layout.rate_hz and 1 <= layout.rate_hz <= 100_000:
        warnings.append(f"took the rate, {layout.rate_hz:g} Hz, from the file's header")
        if (counts := rising(layout.counter)) is not None:
            frames = counts - np.nanmin(counts)
        return frames / layout.rate_hz
    if layout.clock is None:
        raise InputError("the markers have no time column; give --rate", code="RATE_NEEDED")
    return columns[layout.clock]  # it may rise in the frames that have their markers


def _positions(landmarks: Landmarks, columns: dict[int, Floats]) -> _Positions:
    """Return (samples, 3) for each. Two coordinates are taken to lie in the sagittal plane."""
    return {
        key: np.pad(np.column_stack([columns[n] for n in own]), [(0, 0), (0, 3 - len(own))])
        for key, own in landmarks.items()
    }


def _seen(markers: Sequence[Floats]) -> NDArray[np.bool_]:
    """Tell in which frames all these markers are seen. Some programs write a hidden one as 0."""
    each = [np.isfinite(at).all(axis=1) & at.any(axis=1) for at in markers]
    return np.asarray(np.all(each, axis=0))


def _well_seen(positions: _Positions, warnings: list[str]) -> _Positions:
    """Keep the markers that are needed, less those that would cost the others most frames."""
    counts = {key: _seen([at]).sum() for key, at in positions.items()}
    kept = {key: at for key, at in positions.items() if counts[key] >= max(counts.values()) / 2}
    if not (legs := _legs(kept)):
        raise no_legs(kept)
    if hidden := [" ".join(key).strip() for key in positions if key not in kept]:
        warnings.append(f"left out markers that are hidden in most frames: {', '.join(hidden)}")
    if all((side, "psis") in kept for side in SIDES):
        kept.pop(("", "sacrum"), None)
    needs_pelvis = any((side, "hip") not in kept for side in legs)
    return {
        (side, name): at
        for (side, name), at in kept.items()
        if (needs_pelvis and name in _PELVIS) or (side in legs and name not in _PELVIS[1:])
    }


def _angles(
    positions: _Positions, rate_hz: float, warnings: list[str], *, each_leg_alone: bool
) -> dict[str, Floats]:
    sides = _legs(positions)
    legs = {
        side: {name: at for (of, name), at in positions.items() if of == side} for side in sides
    }
    across = pelvis_up = None
    if has_pelvis(positions):
        left, right = positions["left", "pelvis"], positions["right", "pelvis"]
        sacrum = positions.get(("", "sacrum"))
        if sacrum is None:
            sacrum = (positions["left", "psis"] + positions["right", "psis"]) / 2
        centres, pelvis_up = hip_centres(left, right, sacrum, legs[sides[0]]["knee"])
        across = left - right
        for side in sides:
            legs[side].setdefault("hip", centres[side])
        warnings.append("estimated the hip joint centres from the markers on the pelvis")
    elif len(sides) == 2 and not each_leg_alone:
        across = legs["left"]["hip"] - legs["right"]["hip"]
    return {
        f"{joint}_{side}_deg": angle
        for side, markers in legs.items()
        for joint, angle in leg_angles(
            markers, rate_hz, across=across, pelvis_up=pelvis_up, holds_axis=not each_leg_alone
        ).items()
    }
