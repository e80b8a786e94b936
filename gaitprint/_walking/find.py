"""Find the steady walking in a recording, or say why there is none."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from gaitprint._walking.cycles import Gait
from gaitprint._walking.motion import STEP, motion_channels, plain_view, robust_views
from gaitprint._walking.ranges import RangeCheck, enforce_ranges
from gaitprint._walking.refusals import (
    check_recording,
    explain,
    filler_channels,
    without_broken_channels,
)
from gaitprint._walking.resample import RATE_HZ, recorded, resample
from gaitprint._walking.search import search
from gaitprint._walking.series import weighted_median
from gaitprint.plugin import Floats, Recording, Walk
from gaitprint.plugin._channels import kind_of

_PACE_RANGE = 1.4


def find_walk(recording: Recording) -> Walk:
    """Resample a recording, and mark its bouts of steady walking and their strides.

    Raises:
        UnusableWalkError: With a code for each cause.
    """
    return find_walk_and_regularity(recording)[0]


def find_walk_and_regularity(recording: Recording) -> tuple[Walk, float]:
    """Do as `find_walk`, and also say how alike successive strides are, from 0 to 1."""
    check_recording(recording)
    recording = without_broken_channels(recording)
    samples = resample(recording)
    ranges = enforce_ranges(list(recording.channels), samples)
    gaits, warning = _find_gaits(recording, samples, ranges)
    warnings = [*ranges.warnings(), *([warning] if warning else [])]
    gaits = _of_one_pace(gaits)
    bouts = [(bout * STEP).round().astype(np.int64) for gait in gaits for bout in gait.bouts]
    bouts.sort(key=lambda bout: bout[0])
    walk = Walk(
        channels=tuple(recording.channels),
        samples=samples,
        rate_hz=RATE_HZ,
        bouts=np.array([(bout[0], bout[-1] + 1) for bout in bouts]),
        strides=np.concatenate([np.column_stack([bout[1:-2], bout[2:-1]]) for bout in bouts]),
        start_s=float(recording.time_s[0]),
        warnings=tuple(warnings),
    )
    regularity = np.average([g.regularity for g in gaits], weights=[g.cycles for g in gaits])
    return walk, float(regularity)


def _find_gaits(
    recording: Recording, samples: Floats, ranges: RangeCheck
) -> tuple[list[Gait], str]:
    """Look for walking in one kind of channel after another, and return it with any warning."""
    names = list(recording.channels)
    filler = filler_channels(recording)
    present = recorded(recording, len(samples))[::STEP]
    plausible = ranges.plausible[::STEP]
    groups = [[name for name in group if name not in filler] for group in motion_channels(names)]
    groups = [group for group in groups if group]
    signals = [samples[:, [names.index(name) for name in group]] for group in groups]
    refusals = []
    for group, signal in zip(groups, signals, strict=True):
        motion = plain_view(signal, kind_of(group[0]), recording.rate_hz)
        findings = search(motion, present, plausible)
        if findings.walking:
            return findings.walking, ""
        refusals.append(explain(recording, group, motion, findings, ranges))
    for group, signal, refusal in zip(groups, signals, refusals, strict=True):
        if refusal.code == "NO_RHYTHM":
            for motion in robust_views(signal, kind_of(group[0]), recording.rate_hz):
                if walking := search(motion, present, plausible).walking:
                    return walking, motion.warning
    raise refusals[0]


def _of_one_pace(gaits: Sequence[Gait]) -> list[Gait]:
    """Drop the episodes that are much faster or slower than most of the walking."""
    periods, cycles = np.array([(gait.period, gait.cycles) for gait in gaits]).T
    usual = weighted_median(periods, cycles)
    return [gait for gait in gaits if 1 / _PACE_RANGE < gait.period / usual < _PACE_RANGE]
