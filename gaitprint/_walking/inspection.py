"""Report what a recording holds, and how good it is."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from gaitprint._api.results import Inspection, Span
from gaitprint._walking.find import bout_times, find_walk_and_regularity
from gaitprint._walking.motion import motion_channels
from gaitprint._walking.refusals import filler_channels
from gaitprint._walking.resample import find_gaps
from gaitprint._walking.series import Mask
from gaitprint.plugin import Floats, Recording, UnusableWalkError, kind_of

_PILE_UP = 4
_NOTABLE_CLIPPING = 0.01


def inspect_recording(sensor: str, recording: Recording) -> Inspection:
    """Judge a recording. One that holds no usable walk is reported, not refused."""
    walk, regularity, refusal = None, None, None
    try:
        walk, regularity = find_walk_and_regularity(recording)
    except UnusableWalkError as error:
        refusal = error
    clipping = _clipping(recording)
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
        regularity=regularity,
        bouts=_spans(bout_times(walk)) if walk else (),
        gaps=_spans(find_gaps(recording)),
        clipping=clipping,
        warnings=(
            *recording.warnings,
            *((*walk.warnings, *_doubts(recording, clipping)) if walk else ()),
        ),
    )


def _doubts(recording: Recording, clipping: float) -> Iterator[str]:
    if filler := filler_channels(recording):
        yield f"every sample of {', '.join(filler)} is the same; check the sensor"
    if clipping >= _NOTABLE_CLIPPING:
        yield f"{clipping:.0%} of the samples are at the end of the sensor's range; widen it"


def _spans(times_s: Floats) -> tuple[Span, ...]:
    return tuple(Span(start_s=start_s, end_s=end_s) for start_s, end_s in times_s.tolist())


def _clipping(recording: Recording) -> float:
    """Return the share of samples at which any channel is clipped."""
    clipped = np.zeros(len(recording.time_s), dtype=np.bool_)
    for channels in motion_channels(recording.channels):
        for name in channels:
            clipped |= _at_ceiling(recording.channels[name])
            if kind_of(name).plausible[0] < 0:  # else it rests at zero, as a lifted foot's force
                clipped |= _at_ceiling(-recording.channels[name])
    return float(clipped.mean())


def _at_ceiling(values: Floats) -> Mask:
    """Mark the samples that pile up at the highest value. Coarse rounding alone piles up less."""
    highest: Mask = values == values.max()
    rest = values[~highest]
    next_highest = np.count_nonzero(rest == rest.max()) if len(rest) else len(values)
    return highest & (np.count_nonzero(highest) >= _PILE_UP * next_highest)
