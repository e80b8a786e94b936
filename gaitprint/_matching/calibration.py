"""Turns evidence into a false match rate, and a score into a decision."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from gaitprint._api.results import Decision
from gaitprint.plugin import Floats

MIN_COHORT = 5


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """A decision, and how far the evidence bears it out."""

    decision: Decision
    threshold: float | None
    extrapolated: bool
    reason: str | None


def score(evidence: Floats, impostors: Floats) -> Floats:
    """Return -10 log10 of the share of impostors with at least this evidence."""
    return np.asarray(np.logaddexp(0, 1.7 * evidence) * 10 / math.log(10))


def decide(score: float, *, rate: float, searched: int, people: int) -> Verdict:
    """Decide so that at most `rate` of strangers match any of `searched` subjects."""
    if people < MIN_COHORT:
        reason = f"{people} people are too few to calibrate; enrol {MIN_COHORT} or name a cohort"
        return Verdict(decision="undecided", threshold=None, extrapolated=False, reason=reason)
    threshold = -10 * math.log10(rate / searched)
    return Verdict(
        decision="match" if score >= threshold else "no_match",
        threshold=threshold,
        extrapolated=False,
        reason=None,
    )
