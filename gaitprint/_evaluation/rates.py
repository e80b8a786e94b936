"""Error rates from scores, and their uncertainty. Pure functions over arrays."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from gaitprint.plugin import Floats

RESAMPLES = 1000
CONFIDENCE = 0.95


@dataclass(frozen=True)
class Estimate:
    """A share from 0 to 1, and its confidence interval."""

    value: float
    low: float
    high: float


@dataclass(frozen=True)
class Curve:
    """The FMR and the FNMR at each threshold, from the highest, which accepts nothing, down."""

    false_matches: Floats
    misses: Floats

    def equal_error_rate(self) -> float:
        """Return the equal error rate (EER), interpolated between thresholds."""
        false_matches, misses = (
            np.append(self.false_matches, 1),
            np.append(self.misses, self.misses[-1]),
        )
        gap = false_matches - misses
        after = int(np.argmax(gap >= 0))
        return float(np.interp(0, gap[after - 1 : after + 1], misses[after - 1 : after + 1]))

    def misses_at(self, false_match_rate: float) -> float:
        """Return the lowest FNMR of any threshold whose FMR is at most this rate."""
        return float(self.misses[self.false_matches <= false_match_rate + 1e-12][-1])


class Scores:
    """Genuine and impostor scores, higher for a better match, pooled under one threshold.

    A genuine score of minus infinity is a miss at every threshold.
    """

    def __init__(self, genuine: Floats, impostor: Floats) -> None:
        self.genuine, self.impostor = genuine, impostor
        # Negated, so that the highest threshold is first and minus infinity lies past the last.
        pooled = np.concatenate([genuine[np.isfinite(genuine)], impostor])
        thresholds = np.unique(-pooled)
        self._size = len(thresholds)
        self._genuine_steps = np.searchsorted(thresholds, -genuine)
        self._impostor_steps = np.searchsorted(thresholds, -impostor)

    def curve(
        self, genuine_weights: Floats | None = None, impostor_weights: Floats | None = None
    ) -> Curve | None:
        """Return the rates with each score counted as its weight; None if a side is empty."""
        genuine = np.bincount(self._genuine_steps, genuine_weights, self._size + 1)
        impostor = np.bincount(self._impostor_steps, impostor_weights, self._size + 1)
        if not (genuine.any() and impostor.any()):
            return None
        accepted, admitted = (
            np.append(0, counts[:-1].cumsum()) / counts.sum() for counts in (genuine, impostor)
        )
        return Curve(false_matches=admitted, misses=1 - accepted)


def estimate(
    figures: Callable[[Floats], Mapping[str, float]], people: int, probes: Callable[[str], int]
) -> dict[str, Estimate]:
    """Return figures with percentile intervals from a seeded bootstrap over people.

    A bootstrap has no width at 0 or 100%, so each interval is widened to take in the Wilson score
    interval too.

    Args:
        figures: Takes how many times each person counts, and leaves out what is then undefined.
        people: How many people there are.
        probes: Says how many different probes a figure rests on.
    """
    draws = np.random.default_rng(0).multinomial(people, np.full(people, 1 / people), RESAMPLES)
    resampled = [figures(weights) for weights in draws.astype(np.float64)]
    tails = [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2]
    estimates = {}
    for name, value in figures(np.ones(people)).items():
        low, high = np.quantile([sample[name] for sample in resampled if name in sample], tails)
        ends = [float(low), float(high), value, *_wilson_interval(value, probes(name))]
        estimates[name] = Estimate(value, max(min(ends), 0), min(max(ends), 1))
    return estimates


def _wilson_interval(share: float, trials: int) -> tuple[float, float]:
    pull = NormalDist().inv_cdf((1 + CONFIDENCE) / 2) ** 2 / trials
    centre = share + pull / 2
    reach = math.sqrt(pull * (max(share * (1 - share), 0) + pull / 4))
    return (centre - reach) / (1 + pull), (centre + reach) / (1 + pull)
