"""Find the steady walking in a recording, or say why there is none."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from gaitprint._walking.cycles import Gait, follow_gait
from gaitprint._walking.motion import STEP, as_motion, motion_channels, without_drift
from gaitprint._walking.refusals import (
    check_recording,
    explain,
    filler_channels,
    without_broken_channels,
)
from gaitprint._walking.resample import RATE_HZ, recorded, resample
from gaitprint._walking.rhythm import find_episodes
from gaitprint._walking.series import weighted_median
from gaitprint.plugin import Floats, Recording, Walk, channel_kind

# A joint's angle shows a stride so plainly that less of it will do.
_FEWEST_CYCLES = {"angle": 1.6, "acceleration": 2.2, "other": 2.2}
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
    gaits = _of_one_pace(_find_gaits(recording, samples))
    bouts = [(bout * STEP).round().astype(np.int64) for gait in gaits for bout in gait.bouts]
    walk = Walk(
        channels=tuple(recording.channels),
        samples=samples,
        rate_hz=RATE_HZ,
        bouts=np.array([(bout[0], bout[-1] + 1) for bout in bouts]),
        strides=np.concatenate([np.column_stack([bout[1:-2], bout[2:-1]]) for bout in bouts]),
        start_s=float(recording.time_s[0]),
    )
    regularity = np.average([g.regularity for g in gaits], weights=[g.cycles for g in gaits])
    return walk, float(regularity)


def _find_gaits(recording: Recording, samples: Floats) -> list[Gait]:
    """Look for walking in one kind of channel after another."""
    names = list(recording.channels)
    filler = filler_channels(recording)
    present = recorded(recording, len(samples))[::STEP]
    refusals = []
    for group in motion_channels(names):
        if not (channels := [name for name in group if name not in filler]):
            continue
        kind = channel_kind(channels[0])
        columns = [names.index(name) for name in channels]
        motion = as_motion(samples[:, columns], kind, recording.rate_hz)
        episodes = find_episodes(without_drift(motion) * present[:, None])
        gaits = [gait for episode in episodes if (gait := follow_gait(motion, present, episode))]
        walking = [
            gait
            for gait in gaits
            if gait.repeats and not gait.mechanical and gait.cycles >= _FEWEST_CYCLES[kind]
        ]
        if walking:
            return walking
        refusals.append(explain(recording, channels, motion, gaits, rhythmic=bool(episodes)))
    raise refusals[0]


def _of_one_pace(gaits: Sequence[Gait]) -> list[Gait]:
    """Drop the episodes that are much faster or slower than most of the walking."""
    periods, cycles = np.array([(gait.period, gait.cycles) for gait in gaits]).T
    usual = weighted_median(periods, cycles)
    return [gait for gait in gaits if 1 / _PACE_RANGE < gait.period / usual < _PACE_RANGE]
