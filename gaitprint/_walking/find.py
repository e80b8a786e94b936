"""Find the steady walking in a recording, or say why there is none."""

from __future__ import annotations

import numpy as np

from gaitprint._walking.cycles import follow_gait
from gaitprint._walking.resample import RATE_HZ, recorded, resample
from gaitprint._walking.rhythm import MOTION_RATE_HZ, find_episodes, without_drift
from gaitprint._walking.series import blur
from gaitprint.plugin import Recording, UnusableWalkError, Walk, channel_kind

_STEP = round(RATE_HZ / MOTION_RATE_HZ)
DEBUG = {}


def find_walk(recording: Recording) -> Walk:
    """Resample a recording, and mark its bouts of steady walking and their strides."""
    samples = resample(recording)
    kinds = np.array([channel_kind(name) for name in recording.channels])
    kind = next((k for k in ("angle", "acceleration", "other") if k in kinds), "contact")
    motion = blur(samples[:, kinds == kind], 2.5)[::_STEP]
    motion /= {"angle": 3.0, "acceleration": 0.25}.get(kind, motion.std(axis=0) / 10 + 1e-12)
    mask = recorded(recording, len(samples))[::_STEP]
    bouts, strides = [], []
    DEBUG["g"] = []
    for episode in find_episodes(without_drift(motion)) if len(motion) > 70 else []:
        part = slice(episode.start, episode.stop)
        gait = follow_gait(motion[part], mask[part], episode.period)
        DEBUG["g"].append(gait)
        for bout in gait.bouts if gait and gait.regularity > 0.3 else []:
            places = ((bout + episode.start) * _STEP).round().astype(np.int64)
            bouts.append((places[0], places[-1] + 1))
            strides += zip(places[1:-2], places[2:-1], strict=True)
    if not strides:
        raise UnusableWalkError(
            "the recording holds too few strides; record a longer walk", code="TOO_FEW_STRIDES"
        )
    return Walk(
        channels=tuple(recording.channels),
        samples=samples,
        rate_hz=RATE_HZ,
        bouts=np.array(bouts),
        strides=np.array(strides),
        start_s=float(recording.time_s[0]),
    )
