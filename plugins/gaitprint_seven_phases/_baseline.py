"""A baseline that measures how much of the fit is due to time normalisation alone."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gaitprint.plugin import Arrays, Floats, LabelledWalk, PhaseModel, Walk
from gaitprint_seven_phases._clock import POINTS, CycleClock
from gaitprint_seven_phases._leg import Leg, measured_sides
from gaitprint_seven_phases._scheme import SevenPhases


@dataclass(frozen=True)
class MeanStride(PhaseModel):
    """Predicts the mean label at each percent of the cycle. It sees only heel contacts."""

    name = "mean-stride"
    scheme = SevenPhases()

    def fit(self, examples: Sequence[LabelledWalk]) -> Arrays:
        """Average the labels."""
        percent = np.concatenate([_percent(example.walk) for example in examples])
        phases = np.concatenate([example.targets[:, 0] for example in examples])
        known = np.isfinite(phases)
        seen, place, counts = np.unique(percent[known], return_inverse=True, return_counts=True)
        means = np.bincount(place, phases[known]) / counts
        return {"phases": np.interp(np.arange(POINTS), seen, means)}

    def predict(self, walk: Walk, learnt: Arrays) -> Floats:
        """Stretch the mean over each stride."""
        return np.interp(_percent(walk), np.arange(POINTS), learnt["phases"])[:, None]


def _percent(walk: Walk) -> Floats:
    clock = CycleClock.of(Leg.of(walk, measured_sides(walk.channels)[0]))
    return clock.to_samples(clock.percent.astype(np.float64))
