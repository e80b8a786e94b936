"""Calibration: maps evidence to a score, which is -10 log10 of the false match rate (FMR).

The map follows the empirical distribution of the cohort's impostor evidence. Above a high quantile
it follows an exponential tail, fitted by peaks over threshold. That is the generalised Pareto
distribution with its shape fixed at 0. Our departure is a prior on the tail's mean excess.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from gaitprint.plugin import Floats

# The tail is this share of the impostor comparisons, or at least this many of them.
_TAIL_SHARE = 0.05
_LEAST_TAIL = 10
# The prior mean excess, and its weight in comparisons. After T-norm the tail is much the same in
# any gallery: somewhat longer than a normal distribution's, whose mean excess there is 0.45.
_PRIOR_EXCESS = 0.65
_PRIOR_WEIGHT = 20
_KNOTS = 24
# How far a duplicate's evidence lies beyond the expected maximum of the impostors', in deviations.
_DUPLICATE_MARGIN = 1.25


def enrolled_twice(evidence: Floats) -> NDArray[np.bool_]:
    """Mark the pairs whose evidence, in both directions, is too high for two different people.

    Counted as impostors, one such pair would lower every score in the gallery.
    """
    pairs = max(len(evidence) * (len(evidence) - 1) / 2, 1)
    return np.minimum(evidence, evidence.T) > math.sqrt(2 * math.log(pairs)) + _DUPLICATE_MARGIN


def fit_scale(impostors: Floats) -> Floats:
    """Return knots of evidence and score, (2, knots), from impostors' evidence.

    The knots follow the measured rates up to the tail. From there the rate falls exponentially,
    which is more slowly than a normal distribution's.
    """
    impostors = impostors[~np.isnan(impostors)]
    if len(impostors) < 2 * _LEAST_TAIL:
        return np.array([[0.0, 1.28, 1.28 + _PRIOR_EXCESS], [3.0, 10.0, 10 + decibels(1 / math.e)]])
    tail = max(_LEAST_TAIL, round(_TAIL_SHARE * len(impostors)))
    rates = np.geomspace(0.5, min(tail / len(impostors), 0.4), _KNOTS)
    evidence = np.quantile(impostors, 1 - rates) + 1e-6 * np.arange(_KNOTS)
    excess = np.sum(np.maximum(impostors - evidence[-1], 0))
    decay = (excess + _PRIOR_WEIGHT * _PRIOR_EXCESS) / (tail + _PRIOR_WEIGHT)
    rates = np.append(rates, rates[-1] / math.e)
    return np.array([np.append(evidence, evidence[-1] + decay), -10 * np.log10(rates)])


def score(evidence: Floats, scale: Floats) -> Floats:
    """Return -10 log10 of the share of impostors with such evidence. It rises strictly."""
    knots, scores = scale
    slope = (scores[-1] - scores[-2]) / (knots[-1] - knots[-2])
    above = slope * np.maximum(evidence - knots[-1], 0)
    below = 1 + np.maximum(knots[0] - evidence, 0)
    scored: Floats = np.interp(evidence, knots, scores) / below**2 + above
    return scored


def decibels(rate: float) -> float:
    """Return the score that stands for a false match rate."""
    return -10 * math.log10(rate)
