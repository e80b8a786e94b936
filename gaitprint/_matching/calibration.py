"""Calibration: maps evidence to a score, which is -10 log10 of the false match rate (FMR).

Impostors' evidence is taken to have an exponential upper tail, fitted by peaks over threshold.
That is the generalised Pareto distribution with its shape fixed at 0. Our departures:

- Both parameters are shrunk towards a prior, which alone serves a gallery of one. The weight of
  the data is counted in people and not in comparisons, since those are far from independent.
- The tail is continued downwards as a logistic curve, so that every score is positive.
- Scores above 100 are compressed. No cohort could show such a rate.
"""

from __future__ import annotations

import math

import numpy as np

from gaitprint.numerics._compiling import compiled_lazily
from gaitprint.plugin import Floats

# The prior for absolute evidence alone, as `fit_scale` gives it: 2.33 has an FMR of 1%.
_ABSOLUTE_SCALE = np.array([0.03, 0.5])
# How much higher the prior tail lies where the evidence is all relative.
_RELATIVE_SHIFT = 0.42
# The tail is the highest comparisons of about this many pairs of people, within these shares.
_TAIL_PAIRS = 60
_TAIL_SHARES = (0.01, 0.1)
# The weight of the prior, in people, for where the tail starts and for how fast it falls.
_PRIOR_PEOPLE = (12, 50)
# Measured tails fall faster at the rates that decide than where they start: their scale shrinks by
# these factors in cohorts of these sizes. A large cohort's tail starts further out.
_STEEPENING = ((25, 80), (0.62, 0.82))
# A fold's matcher has learnt from fewer people, so its impostors' evidence is this much too high.
_FOLD_BIAS = 0.1
# The scale of absolute evidence for impostors who were recorded like a subject who is an outlier.
_OUTLIER_SCALE = np.array([-0.8, 0.4])
# Few impostors are recorded that way, which earns up to 9 dB more between these scores.
_OUTLIER_CREDIT = ((20, 23), (0, 9))
# The ceiling lifts gradually below a novelty of 1, since some outliers fall just short of that.
_SLACK_PER_NOVELTY = 500
# A ceiling below every usual threshold would only spoil the ranking.
_LOWEST_CEILING = 12.0
_COMPRESSED_ABOVE = 100.0
_COMPRESSION = 20.0


def fit_scale(impostors: Floats, people: int, relative_share: float) -> Floats:
    """Return the location and the scale of the logistic curve that gives the FMR.

    Args:
        impostors: The evidence in comparisons between different people; may be empty.
        people: How many people those comparisons are among.
        relative_share: How much of the evidence is relative, from 0 to 1.
    """
    location, scale = _ABSOLUTE_SCALE + np.array([_RELATIVE_SHIFT * relative_share, 0])
    if not len(impostors):
        return np.array([location, scale])
    share = float(np.clip(_TAIL_PAIRS / (people * (people - 1)), *_TAIL_SHARES))
    start = np.quantile(impostors, 1 - share) - _FOLD_BIAS
    excess = np.interp(people, *_STEEPENING) * np.mean(impostors[impostors >= start] - start)
    trust = (people - 1) / (people - 1 + np.array(_PRIOR_PEOPLE))
    prior = np.array([location - scale * math.log(share), scale])
    start, scale = prior + trust * (np.array([start, excess]) - prior)
    return np.array([start + scale * math.log(share), scale])


def score(evidence: Floats, scale: Floats) -> Floats:
    """Return -10 log10 of the share of impostors with such evidence. It rises strictly."""
    return _score(evidence.ravel(), scale[0], scale[1]).reshape(evidence.shape)


@compiled_lazily()
def _score(evidence: Floats, location: float, scale: float) -> Floats:
    scores = np.empty(len(evidence))
    for row in range(len(scores)):
        logit = (evidence[row] - location) / scale
        scores[row] = 10 / math.log(10) * (max(logit, 0) + math.log1p(math.exp(-abs(logit))))
        excess = scores[row] - _COMPRESSED_ABOVE
        if excess > 0:
            scores[row] = _COMPRESSED_ABOVE + _COMPRESSION * math.log1p(excess / _COMPRESSION)
    return scores


def ceiling(absolute: Floats, novelty: Floats) -> Floats:
    """Return the highest score that absolute evidence allows a subject of this novelty.

    The cohort says nothing about the impostors of an outlier, who was recorded another way.
    The ceiling is set so that about 1% of impostors who are recorded that way match in a search
    of a small gallery. Lower rates count on most impostors being recorded like the rest.
    """
    scores = score(absolute, _OUTLIER_SCALE)
    slack = _SLACK_PER_NOVELTY * np.maximum(1 - novelty, 0) ** 2
    highest = scores + np.interp(scores, *_OUTLIER_CREDIT) + slack
    return np.asarray(np.maximum(highest, _LOWEST_CEILING))


def decibels(rate: float) -> float:
    """Return the score that stands for a false match rate."""
    return -10 * math.log10(rate)
