"""Follows the walker through frames that may hold other people.

Detections are linked into tracks by greedy nearest-neighbour association on the trunk's position
and the body's size. The walker is the track that is largest, longest and swings its feet most.
"""

from __future__ import annotations

import itertools
import warnings as python_warnings

import numpy as np
from numpy.typing import NDArray

from gaitprint.plugin import Floats, UnusableWalkError
from gaitprint_skeleton._joints import REQUIRED, Joints, across, lengths

_Rows = NDArray[np.intp]

# How far a person can move between two detections, in heights from shoulder to ankle: at once, as
# an estimate jitters, and in each second.
_JITTER = 0.45
_SPEED = 1.5
_LONGEST_ABSENCE_S = 1.0
# A later track is the walker's return if it has this share of the main one's frames, and a size
# within this factor.
_LEAST_RETURN = 0.25
_SIZE_FACTOR = 1.5
_LEAST_JOINTS = 4
_STANDING_SWING = 0.01


def follow_walker(time_s: Floats, joints: Joints, warnings: list[str]) -> _Rows:
    """Return the walker's detections, at most one in each frame.

    Raises:
        UnusableWalkError: With the code `NO_LEGS`, if nobody is seen twice.
    """
    points = np.stack([joints[name] for name in REQUIRED], axis=1)
    rows = np.flatnonzero(np.isfinite(points).all(axis=2).sum(axis=1) >= _LEAST_JOINTS)
    with python_warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        trunks: Floats = np.nanmean(points[:, :4], axis=1)
        centres: Floats = np.where(np.isnan(trunks), np.nanmean(points, axis=1), trunks)
        sizes = lengths(np.nanmax(points, axis=1) - np.nanmin(points, axis=1))
    rows = rows[sizes[rows] > 0]
    tracks = _link(time_s, rows, centres, sizes)
    if max(map(len, tracks), default=0) < 2:
        raise UnusableWalkError(
            "nobody is seen from shoulders to feet in successive frames; film the whole person",
            code="NO_LEGS",
        )
    apart = lengths(across(joints, "ankle")) / np.where(sizes > 0, sizes, np.nan)
    tracks.sort(key=lambda track: -_prominence(sizes[track], apart[track]))
    own = walker = tracks[0]
    for track in tracks[1:]:
        is_alone = not np.isin(time_s[track], time_s[own]).any() and (
            track[0] > own[-1] or track[-1] < own[0] or _fits_a_gap(own, track)
        )
        ratio = np.median(sizes[track]) / np.median(sizes[walker])
        is_long = len(track) >= _LEAST_RETURN * len(walker)
        if is_alone and is_long and 1 / _SIZE_FACTOR < ratio < _SIZE_FACTOR:
            own = np.sort(np.concatenate([own, track]))
    if others := len(rows) - len(own):
        warnings.append(f"followed one walker, and left out {others} detections of anybody else")
    return own


def _link(time_s: Floats, rows: _Rows, centres: Floats, sizes: Floats) -> list[_Rows]:
    """Join each detection to the nearest track that can have reached it, or start a new one."""
    steps_s, moves = np.diff(time_s[rows]), lengths(np.diff(centres[rows], axis=0))
    if ((steps_s > 0) & (moves < _JITTER * sizes[rows[1:]])).all():
        return [rows]
    tracks: list[list[int]] = []
    live: list[list[int]] = []
    for now_s, frame in itertools.groupby(rows.tolist(), time_s.__getitem__):
        found = list(frame)
        live = [track for track in live if now_s - time_s[track[-1]] <= _LONGEST_ABSENCE_S]
        last = [track[-1] for track in live]
        larger = np.maximum(sizes[last, None], sizes[found])
        moved = lengths(centres[last, None] - centres[found]) / larger
        absent_s = now_s - time_s[last, None]
        costs = moved + np.abs(np.log(sizes[last, None] / sizes[found])) / 2 + absent_s / 4
        costs[moved > _JITTER + _SPEED * absent_s] = np.inf
        unlinked = set(found)
        while costs.size and np.isfinite(costs.min()):
            track, detection = np.unravel_index(costs.argmin(), costs.shape)
            live[track].append(found[detection])
            unlinked.remove(found[detection])
            costs[track], costs[:, detection] = np.inf, np.inf
        new = [[row] for row in sorted(unlinked)]
        tracks += new
        live += new
    return [np.array(track) for track in tracks]


def _fits_a_gap(own: _Rows, track: _Rows) -> bool:
    return bool(np.searchsorted(own, track[0]) == np.searchsorted(own, track[-1]))


def _prominence(sizes: Floats, apart: Floats) -> float:
    seen = apart[np.isfinite(apart)]
    swing = float(seen.std()) if len(seen) else 0.0
    return float(sizes.sum()) * (swing + _STANDING_SWING)
