"""Sets the threshold for a false positive identification rate (FPIR), and decides.

The terms are those of ISO/IEC 19795. Comparisons are taken to be independent, so a search of N
subjects needs the false match rate (FMR) at which FPIR = 1 - (1 - FMR)^N.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

from gaitprint._api.results import Decision
from gaitprint._matching.calibration import decibels

MIN_COHORT = 5
"""With fewer people to calibrate on, only a model with an absolute scale can decide."""

# The rule of three: about 3 / p trials without an error are needed to show that a rate is below p.
_TRIALS_PER_ERROR = 3


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """A decision and its threshold. The fields are those of `Identification`."""

    decision: Decision
    threshold: float | None
    extrapolated: bool
    reason: str | None


def decide(score: float, *, rate: float, searched: int, people: int, has_scale: bool) -> Verdict:
    """Decide so that at most `rate` of strangers match any of `searched` subjects.

    Args:
        score: That of the best candidate.
        rate: The FPIR.
        searched: How many chances a stranger has.
        people: The size of the cohort.
        has_scale: Whether a model that made the score states an absolute scale.
    """
    if people < MIN_COHORT and not has_scale:
        reason = (
            f"too few people to calibrate this model on ({people} of {MIN_COHORT}); "
            "enrol more, or name a cohort gallery"
        )
        return Verdict(decision="undecided", threshold=None, extrapolated=False, reason=reason)
    fmr = -math.expm1(math.log1p(-rate) / searched) if rate < 1 else 1.0
    threshold = decibels(max(fmr, 1e-300))
    comparisons = people * (people - 1)
    extrapolated = fmr * comparisons < _TRIALS_PER_ERROR
    if people < MIN_COHORT:
        basis = (
            f"the threshold for a false match rate of {fmr:.2g} rests on the model's own scale of "
            f"distances, since there {'is 1 person' if people == 1 else f'are {people} people'} "
            "to calibrate on; enrol more people, or name a cohort gallery"
        )
    else:
        basis = (
            f"a false match rate of {fmr:.2g} is extrapolated from {comparisons:,} impostor "
            f"comparisons among {people} people"
        )
    return Verdict(
        decision="match" if score >= threshold else "no_match",
        threshold=threshold,
        extrapolated=extrapolated,
        reason=basis if extrapolated else None,
    )
