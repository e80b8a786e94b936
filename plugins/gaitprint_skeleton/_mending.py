"""Mends what pose estimators get wrong: swapped sides, joints that jump, and joints that are lost.

Jumps are found by a Hampel filter with a fixed threshold. Lost joints are interpolated relative to
the hips, so that they keep up with the body.
"""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from gaitprint.plugin import Floats, UnusableWalkError
from gaitprint_skeleton._joints import (
    LEGS,
    REQUIRED,
    Joints,
    leg_lengths,
    lengths,
    middle,
    moving_mean,
    twin,
)
from gaitprint_skeleton._sides import unswap

_Mask = NDArray[np.bool_]

_JUMP_WINDOW_S = 0.2
_JUMP = 0.25  # in leg lengths, from the running median
_LONGEST_LOSS_S = 0.35
_LEAST_SEEN_SHARE = 0.2


def mend(time_s: Floats, joints: Joints, warnings: list[str]) -> tuple[Floats, Joints]:
    """Return the frames in which the legs are known, with every joint filled in.

    Raises:
        UnusableWalkError: With the code `NO_LEGS`, if a leg or both shoulders are hardly ever seen.
    """
    joints = _with_twins(joints, warnings)
    is_seen = np.all([_bridgeable(time_s, _seen(joints[name])) for name in LEGS], axis=0)
    is_whole = np.all([_seen(joints[name]) for name in LEGS], axis=0)
    if is_whole.sum() < 2 or not leg_lengths(joints)[is_whole].all():
        raise _no_legs("both legs")
    rate_hz = 1 / float(np.median(np.diff(time_s)))
    sizes = moving_mean(leg_lengths(joints)[is_whole], 2 * rate_hz)
    size = np.interp(time_s, time_s[is_whole], sizes)
    if count := unswap(time_s, joints, size):
        warnings.append(f"exchanged left and right joints in {_frames(count)}")

    pelvis = _filled(time_s, middle(joints, "hip"))
    mended, lost = {}, np.zeros(len(time_s), np.bool_)
    for name, at in joints.items():
        relative = _filled(time_s, at - pelvis)
        is_jump = lengths(relative - _running_median(relative, rate_hz)) > _JUMP * size
        is_sound = _seen(at) & ~is_jump
        is_sound = is_sound if is_sound.any() else _seen(at)
        filled = _filled(time_s, np.where(is_sound[:, None], relative, np.nan)) + pelvis
        mended[name] = np.where(is_sound[:, None], at, filled)[is_seen]
        lost |= ~is_sound & is_seen
    if lost.any():
        warnings.append(f"interpolated joints that are lost or jump in {_frames(lost.sum())}")
    if not is_seen.all():
        warnings.append(f"dropped {_frames((~is_seen).sum())} in which a leg is lost for long")
    return time_s[is_seen], mended


def _with_twins(joints: Joints, warnings: list[str]) -> Joints:
    """Replace a hidden joint by its twin, as for the far arm in a side view, or leave it out."""
    counts = {name: int(_seen(at).sum()) for name, at in joints.items()}
    least = max(_LEAST_SEEN_SHARE * max(counts.values()), 2)
    kept = {name: at.copy() for name, at in joints.items() if counts[name] >= least}
    for name in [name for name in joints if name not in kept]:
        if name not in LEGS and counts.get(twin(name), 0) >= least:
            kept[name] = joints[twin(name)].copy()
            warnings.append(f"{name} is hidden in most frames, so {twin(name)} stands in for it")
        elif name in REQUIRED:
            raise _no_legs(name)
        else:
            warnings.append(f"left out {name}, which is hidden in most frames")
    return kept


def _running_median(values: Floats, rate_hz: float) -> Floats:
    reach = int(np.clip(round(_JUMP_WINDOW_S * rate_hz / 2), 1, 12))
    padded = np.pad(values, [(reach, reach), (0, 0)], mode="edge")
    return np.sort(sliding_window_view(padded, 2 * reach + 1, axis=0))[..., reach]


def _bridgeable(time_s: Floats, is_seen: _Mask) -> _Mask:
    """Tell which frames are seen, or lie in a loss that is short enough to interpolate over."""
    seen_s = np.concatenate([time_s[:1], time_s[is_seen], time_s[-1:]])
    following = np.searchsorted(seen_s, time_s).clip(1, len(seen_s) - 1)
    return np.asarray(is_seen | (seen_s[following] - seen_s[following - 1] <= _LONGEST_LOSS_S))


def _filled(time_s: Floats, at: Floats) -> Floats:
    if (is_seen := _seen(at)).all():
        return at
    return np.column_stack([np.interp(time_s, time_s[is_seen], axis) for axis in at[is_seen].T])


def _seen(at: Floats) -> _Mask:
    return np.asarray(np.isfinite(at).all(axis=1))


def _frames(count: int | np.integer) -> str:
    return "1 frame" if count == 1 else f"{count} frames"


def _no_legs(hidden: str) -> UnusableWalkError:
    return UnusableWalkError(
        f"hardly any frame shows {hidden}; film the whole person, from shoulders to feet",
        code="NO_LEGS",
    )
