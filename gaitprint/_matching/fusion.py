"""Score-level fusion: from each model's z-scores to one figure of evidence for each candidate.

There are two kinds of z-score. An absolute one says how near the probe is on a scale that the
model states, and needs no other people. A relative one comes from T-norm, and says how far the
candidate stands out from the cohort. Each kind is fused by the weighted sum rule (Kittler, Hatef,
Duin and Matas), and the two are then blended. Our departures:

- A model lighter than the heaviest can support a candidate but not count against one. A change of
  walking speed throws a weak model far off, and it would otherwise sink the right person.
- Relative evidence counts for less where it far exceeds the absolute. Two walks can stand out from
  a cohort in the same way and still be far apart.
- A probe at another pace than the candidate's gets an allowance, because impostors at another pace
  score lower too.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from gaitprint.numerics._compiling import compiled_lazily
from gaitprint.plugin import Floats

OTHER_PACE = 0.11
"""Walks whose stride times differ by this much in the logarithm are at different paces."""

# The usual correlation between two sources' z-scores for the same impostor.
_CORRELATION = 0.55
# The share of relative evidence in a large cohort, and how many other people bring half of that.
_RELATIVE_SHARE = 0.9
_HALF_SHARE_AT = 2.6
# Relative evidence that exceeds the absolute by more than this margin is discounted by this share.
_MARGIN = 3.0
_DISCOUNT = 0.85
# The allowance grows from nothing to this, between these differences in log stride time.
_PACE_ALLOWANCE = 1.35
_PACE_GAPS = (0.06, 0.21)


@dataclass(frozen=True, eq=False, kw_only=True)
class ZScores:
    """One model's z-scores. Each array is (candidates, prototypes), or broadcasts to that.

    Attributes:
        absolute: NaN if the model states no scale.
        relative: NaN if the cohort has nobody but the candidate.
        pace_gap: The difference in log stride time, where the model allows for it; otherwise 0.
        has_optional: Whether optional channels took part.
        novelty: How unlike the cohort the prototype was recorded. From 1 up, it is an outlier.
    """

    absolute: Floats
    relative: Floats
    pace_gap: Floats
    has_optional: NDArray[np.bool_]
    novelty: Floats


@dataclass(frozen=True, eq=False)
class Evidence:
    """Fused z-scores, higher for a better match. Each array is (candidates, prototypes).

    Attributes:
        blended: Both kinds of evidence together.
        absolute: The absolute evidence alone, with no allowance for pace. NaN if there is none.
    """

    blended: Floats
    absolute: Floats
    has_optional: NDArray[np.bool_]
    novelty: Floats

    @property
    def is_outlier(self) -> NDArray[np.bool_]:
        """Whether each prototype was recorded unlike the cohort."""
        return self.novelty >= 1


def weighted_sum(z_scores: Sequence[Floats], weights: Sequence[float]) -> Floats:
    """Sum correlated z-scores to one of unit variance. NaN stands for a source that is absent."""
    stacked = np.empty((len(z_scores), *np.broadcast(*z_scores).shape))
    for source, values in enumerate(z_scores):
        stacked[source] = values
    sums = _weighted_sum(stacked.reshape(len(stacked), -1), np.array(weights, np.float64))
    return sums.reshape(stacked.shape[1:])


@compiled_lazily()
def _weighted_sum(z_scores: Floats, weights: Floats) -> Floats:
    sums = np.empty(z_scores.shape[1])
    for column in range(len(sums)):
        total = present = squares = 0.0
        for source, weight in enumerate(weights):
            if not math.isnan(z_scores[source, column]):
                total += weight * z_scores[source, column]
                present, squares = present + weight, squares + weight**2
        sums[column] = total / math.sqrt((1 - _CORRELATION) * squares + _CORRELATION * present**2)
    return sums


def relative_share(people: int) -> float:
    """Return the share of relative evidence that a cohort of this size earns."""
    others = max(people - 1, 0)
    return _RELATIVE_SHARE * others / (others + _HALF_SHARE_AT)


def fuse(models: Sequence[ZScores], weights: Sequence[float], people: int) -> Evidence:
    """Fuse the z-scores of models that have these weights, in a cohort of so many people."""
    gap = reduce(np.maximum, (z.pace_gap for z in models))
    allowance = np.interp(gap, _PACE_GAPS, (0, _PACE_ALLOWANCE))
    absolute = weighted_sum([z.absolute for z in models], weights)
    heaviest = [z for z, weight in zip(models, weights, strict=True) if weight == max(weights)]
    floored = [z.relative if z in heaviest else np.maximum(z.relative, 0) for z in models]
    relative = weighted_sum(floored, weights)
    excess = np.fmax(relative - absolute - allowance - _MARGIN, 0)
    share = max(relative_share(people), 1e-6)
    blend = weighted_sum([absolute, relative - _DISCOUNT * excess], [1 - share, share])
    everywhere = np.zeros(blend.shape, np.bool_)
    return Evidence(
        blended=np.where(np.isnan(blend), 0, blend) + allowance,
        absolute=absolute + everywhere,
        has_optional=reduce(np.logical_or, (z.has_optional for z in models), everywhere),
        novelty=reduce(np.maximum, (z.novelty for z in heaviest)) + everywhere,
    )
