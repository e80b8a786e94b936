"""Notices walks that were recorded unlike a cohort's, such as at another place on the body.

Any two such walks stand out from the cohort in the same way, so relative evidence would take them
for one person. There are two tests, both on medians and median absolute deviations (MAD), so that
a few outliers in the cohort do not hide each other: one on the numbers with which the model
describes the set-up, and one on the vector's distance from the cohort's centre.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gaitprint.plugin._signals import Floats
from gaitprint.plugin._whitening.wccn import Vectors

# The model scales its numbers to a deviation of 1. That prior has the weight of this many people.
_PRIOR_PEOPLE = 8
# One odd number is a personal trait, so none counts for more than this many deviations.
_MOST_DEVIATIONS = 3.5
_OUTLYING_RMS = 1.9
# The test on distance needs this many people, and takes their log distances to vary this much.
_LEAST_PEOPLE = 4
_LEAST_DEVIATION = 0.16
_UNTESTABLE = 1e6
_OUTLYING_DEVIATIONS = 2.5


@dataclass(frozen=True, eq=False)
class UsualSetup:
    """How a cohort was recorded.

    Attributes:
        setup: The centre and the deviation of each of the model's numbers: (2, numbers).
        centre: The median of the vectors.
        radius: The centre and the deviation of their log distances from it.
    """

    setup: Floats
    centre: Vectors
    radius: Floats

    @classmethod
    def learn(cls, vectors: Vectors, setups: Floats, *, by_distance: bool) -> UsualSetup:
        """Learn from one row of each for every person."""
        people, centre = len(vectors), np.median(vectors, axis=0)
        middle, deviation = _median_and_deviation(setups)
        variance = (_PRIOR_PEOPLE + people * deviation**2) / (_PRIOR_PEOPLE + people)
        # The second factor allows for the error in the median itself.
        setup = np.array([middle, np.sqrt(variance * (1 + 1 / people))])
        radius, spread = _median_and_deviation(_log_distances(vectors, centre))
        is_testable = by_distance and people >= _LEAST_PEOPLE
        spread = np.maximum(spread, _LEAST_DEVIATION if is_testable else _UNTESTABLE)
        return cls(setup, centre, np.array([radius, spread]))

    def novelty(self, vectors: Vectors, setups: Floats) -> Floats:
        """Say how unlike the cohort each row is. From 1 up, it is an outlier."""
        by_distance = (_log_distances(vectors, self.centre) - self.radius[0]) / self.radius[1]
        deviations = np.minimum(np.abs(setups - self.setup[0]) / self.setup[1], _MOST_DEVIATIONS)
        rms = np.sqrt(np.sum(deviations**2, axis=1) / max(setups.shape[1], 1))
        return np.asarray(np.maximum(by_distance / _OUTLYING_DEVIATIONS, rms / _OUTLYING_RMS))


def _median_and_deviation(values: Floats) -> tuple[Floats, Floats]:
    median = np.median(values, axis=0)
    return median, 1.4826 * np.median(np.abs(values - median), axis=0)


def _log_distances(vectors: Vectors, centre: Vectors) -> Floats:
    return np.asarray(np.log(np.linalg.norm(vectors - centre, axis=1) + 1e-9), np.float64)
