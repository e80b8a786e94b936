"""Normalises time to percent of the gait cycle, and back."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from gaitprint.plugin import Floats, UnusableWalkError
from gaitprint_seven_phases._leg import Indices, Leg

POINTS = 100
"""The points of a stride."""


@dataclass(frozen=True, eq=False)
class CycleClock:
    """Resamples each stride to `POINTS` points, the first at its heel contact.

    Outside strides the points keep about their usual spacing, to cover the whole recording.

    Attributes:
        sample_of_point: The sample that the middle of each point falls in.
        point_of_sample: The point that the middle of each sample falls in.
        percent: How many points have passed since the latest heel contact, at each point.
    """

    sample_of_point: Indices
    point_of_sample: Indices
    percent: Indices

    @classmethod
    def of(cls, leg: Leg) -> CycleClock:
        """Build the clock from a leg's heel contacts."""
        strides = set(leg.strides())
        if not strides:
            raise UnusableWalkError(
                "the heel switch marks no whole stride; check that it closes at each step",
                code="NO_PHASES",
            )
        knots = np.unique([(0, len(leg.knee)), *strides])
        counts = [
            POINTS
            if (start, stop) in strides
            else max(round(POINTS * (stop - start) / leg.stride), 1)
            for start, stop in pairwise(knots)
        ]
        ticks = np.cumsum([0, *counts])
        return cls(
            np.interp(np.arange(ticks[-1]) + 0.5, ticks, knots).astype(np.int64),
            np.interp(np.arange(knots[-1]) + 0.5, knots, ticks).astype(np.int64),
            np.concatenate([np.arange(count) for count in counts]),
        )

    def to_points(self, samples: Floats) -> Floats:
        """Resample to the points."""
        return samples[self.sample_of_point]

    def to_samples(self, points: Floats) -> Floats:
        """Resample to the walk's own rate."""
        return points[self.point_of_sample]
