"""Turns distances into evidence, evidence into a false match rate, and that into a decision."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gaitprint._api.results import Decision
from gaitprint.plugin import Floats

MIN_COHORT = 5

# How many people's worth of weight the gallery's usual spread has beside a probe's own.
_USUAL_SPREAD_WEIGHT = 2
# One or two people show no spread, so it is taken to be this share of the distances.
_GUESSED_SPREAD = 0.25
# The tail is the highest share of impostors, or at least this many of them.
_TAIL_SHARE = 0.05
_LEAST_TAIL = 10
# Evidence is standardised, so its tail is much the same in any gallery: somewhat longer than a bell
# curve's, whose mean excess is 0.45. This excess, with the weight of so many comparisons, steadies
# the tail of a small cohort and stands in for that of a tiny one.
_USUAL_EXCESS = 0.65
_USUAL_EXCESS_WEIGHT = 20
_KNOTS = 24
# In standard deviations beyond the highest of as many draws from a bell curve.
_DUPLICATE_MARGIN = 1.25
# The rule of three: to show a rate takes about three times its inverse in trials.
_TRIALS_PER_ERROR = 3


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """A decision, and how far the evidence bears it out."""

    decision: Decision
    threshold: float | None
    extrapolated: bool
    reason: str | None


def learn_evidence(strangers: Floats) -> tuple[float, Floats]:
    """Return the usual spread of a probe's distances, and the evidence in each of them.

    `strangers` has a row for each probe, with NaN where a distance is unknown. The spread is NaN
    if no row has two distances.
    """
    rows = np.flatnonzero(np.isfinite(strangers).sum(axis=1) > 1)
    evidence = np.full(strangers.shape, np.nan)
    if not len(rows):
        return math.nan, evidence
    spread = math.sqrt(np.nanvar(strangers[rows], axis=1, ddof=1).mean())
    for row in rows:
        evidence[row] = standardise(strangers[row], strangers[row], strangers[row], spread)
    return spread, evidence


def standardise(distances: Floats, cohort: Floats, own: Floats, spread: float) -> Floats:
    """Say how far below a probe's distances to other people each distance lies, in their spread.

    Args:
        distances: From the probe to the candidates.
        cohort: From the probe to the cohort's people; NaN for any to be ignored.
        own: For each candidate, their own entry of `cohort`, to be left out; else NaN.
        spread: The usual spread, which steadies the estimate in a small cohort.
    """
    cohort = cohort[~np.isnan(cohort)]
    centre = cohort.mean()
    if not spread > 0:
        spread = _GUESSED_SPREAD * np.abs(cohort).mean()
    member = ~np.isnan(own)
    offset = np.where(member, own - centre, 0)
    others = np.maximum(len(cohort) - member, 1)
    shift = -offset / others
    squares = np.maximum(np.sum((cohort - centre) ** 2) - offset**2 - others * shift**2, 0)
    variance = (squares + _USUAL_SPREAD_WEIGHT * spread**2) / (others - 1 + _USUAL_SPREAD_WEIGHT)
    evidence: Floats = (centre + shift - distances) / np.sqrt(variance + 1e-24)
    return evidence


def enrolled_twice(evidence: Floats) -> NDArray[np.bool_]:
    """Mark the pairs who are, both ways round, far more alike than the likest strangers would be.

    Counted as impostors, one such pair would lower every score in the gallery.
    """
    pairs = max(len(evidence) * (len(evidence) - 1) / 2, 1)
    return np.minimum(evidence, evidence.T) > math.sqrt(2 * math.log(pairs)) + _DUPLICATE_MARGIN


def fit_scale(impostors: Floats) -> Floats:
    """Return knots of evidence and score, (2, knots), from impostors' evidence.

    The knots follow the measured rates up to the tail. From there the rate falls exponentially,
    which is more slowly than a bell curve's.
    """
    impostors = impostors[~np.isnan(impostors)]
    if len(impostors) < 2 * _LEAST_TAIL:
        return np.array(
            [[0.0, 1.28, 1.28 + _USUAL_EXCESS], [3.0, 10.0, 10 + _decibels(1 / math.e)]]
        )
    tail = max(_LEAST_TAIL, round(_TAIL_SHARE * len(impostors)))
    rates = np.geomspace(0.5, min(tail / len(impostors), 0.4), _KNOTS)
    evidence = np.quantile(impostors, 1 - rates) + 1e-6 * np.arange(_KNOTS)
    excess = np.sum(np.maximum(impostors - evidence[-1], 0))
    decay = (excess + _USUAL_EXCESS_WEIGHT * _USUAL_EXCESS) / (tail + _USUAL_EXCESS_WEIGHT)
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


def decide(score: float, *, rate: float, searched: int, people: int) -> Verdict:
    """Decide so that at most `rate` of strangers match any of `searched` subjects."""
    if people < MIN_COHORT:
        reason = (
            f"too few people to calibrate on ({people} of {MIN_COHORT}); "
            "enrol more, or name a cohort gallery"
        )
        return Verdict(decision="undecided", threshold=None, extrapolated=False, reason=reason)
    fmr = -math.expm1(math.log1p(-rate) / searched) if rate < 1 else 1.0
    threshold = _decibels(max(fmr, 1e-300))
    comparisons = people * (people - 1)
    extrapolated = fmr * comparisons < _TRIALS_PER_ERROR
    caveat = (
        f"a false match rate of {fmr:.2g} is extrapolated from {comparisons:,} impostor "
        f"comparisons among {people} people"
    )
    return Verdict(
        decision="match" if score >= threshold else "no_match",
        threshold=threshold,
        extrapolated=extrapolated,
        reason=caveat if extrapolated else None,
    )


def _decibels(rate: float) -> float:
    return -10 * math.log10(rate)
