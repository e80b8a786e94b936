"""Report what a recording holds."""

from __future__ import annotations

from gaitprint._api.results import Inspection, Span
from gaitprint._walking.find import find_walk
from gaitprint._walking.resample import find_gaps
from gaitprint.plugin import Recording, UnusableWalkError


def inspect_recording(sensor: str, recording: Recording) -> Inspection:
    """Judge a recording. One that holds no usable walk is reported, not refused."""
    walk, refusal = None, None
    try:
        walk = find_walk(recording)
    except UnusableWalkError as error:
        refusal = error
    bouts_s = (walk.start_s + walk.bouts / walk.rate_hz).tolist() if walk else []
    return Inspection(
        sensor=sensor,
        rate_hz=recording.rate_hz,
        duration_s=recording.duration_s,
        channels=tuple(recording.channels),
        usable=refusal is None,
        reason=refusal.message if refusal else None,
        code=refusal.code if refusal else None,
        strides=len(walk.strides) if walk else 0,
        stride_s=walk.stride_s if walk else None,
        regularity=None,
        bouts=tuple(Span(start_s=a, end_s=b) for a, b in bouts_s),
        gaps=tuple(Span(start_s=a, end_s=b) for a, b in find_gaps(recording).tolist()),
        clipping=0.0,
        warnings=recording.warnings,
    )
