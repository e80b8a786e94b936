"""The time of each frame, and whether the declared rate can be believed."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from gaitprint.plugin import Floats, InputError
from gaitprint_xsens_mvnx._take import Take

_LOWEST_SUIT_RATE_HZ = 59
_WALKING_STRIDE_S = (0.6, 2.5)


def frame_times(take: Take, given_hz: float | None, warnings: list[str]) -> Floats:
    """Return index over rate: the frames' own times are rounded to a millisecond."""
    index, time_ms = take.series("stamp").T
    if not ((np.diff(index) >= 1).all() and np.abs(index).max() < 2**40):
        raise InputError(
            "the frames' indices do not rise; export the recording again", code="BAD_CLOCK"
        )
    frames: Floats = index - index[0]
    span_s = (time_ms[-1] - time_ms[0]) / 1000
    stamped_hz = frames[-1] / span_s if span_s >= 0.1 else math.nan
    return frames / _rate_hz(take.frame_rate, stamped_hz, given_hz, warnings)


def _rate_hz(frame_rate: float, stamped: float, given: float | None, warnings: list[str]) -> float:
    declared = _is_rate(frame_rate)
    if given:
        if declared and given != frame_rate:
            warnings.append(f"used --rate {given:g} in place of the declared {frame_rate:g} Hz")
        return given
    if _is_rate(stamped) and not math.isclose(stamped, frame_rate, rel_tol=0.03):
        warnings.append(
            f"frameRate does not fit the frames' times, so their {stamped:.4g} Hz is used"
        )
        return stamped
    if not declared:
        raise InputError("the file states no frame rate; give it with --rate", code="RATE_NEEDED")
    return frame_rate


def _is_rate(rate_hz: float) -> bool:
    return 1 <= rate_hz <= 10_000


def doubts_about_rate(time_s: Floats, scissor_deg: Floats) -> Iterator[str]:
    """Doubt a rate that no suit has, or at which the legs pass each other at no walking pace."""
    step_s = float(np.median(np.diff(time_s)))
    advice = "if the declared rate is wrong, give the true one with --rate"
    if 1 / step_s < _LOWEST_SUIT_RATE_HZ:
        yield f"{1 / step_s:.4g} Hz is below any rate that the suits record at; {advice}"
    offset = scissor_deg - np.median(scissor_deg)
    apart = np.abs(offset) > 10
    passes_s = time_s[apart][1:][np.diff(np.sign(offset[apart])) != 0]
    if len(passes_s) >= 6:
        stride_s = float(np.median(passes_s[2:] - passes_s[:-2]))
        if not _WALKING_STRIDE_S[0] <= stride_s <= _WALKING_STRIDE_S[1]:
            yield f"a stride takes {stride_s:.2f} s, which is no walking pace; {advice}"
