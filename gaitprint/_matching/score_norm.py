"""T-norm (test normalisation; Auckenthaler, Carey and Lloyd-Thomas).

Each similarity becomes a z-score against the same probe's similarities to a cohort of impostors.
Departures from the usual method:

- The cohort may include the candidate, who is then left out of their own mean and variance.
- The probe's variance is shrunk towards a pooled variance, which steadies it in a small cohort.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from gaitprint.numerics._compiling import compiled_lazily
from gaitprint.plugin import Floats

# The weight of the pooled variance beside a probe's own, in degrees of freedom.
_POOLED_WEIGHT = 3


def t_norm(similarities: Floats, cohort: Floats, own: NDArray[np.intp], pooled_sd: float) -> Floats:
    """Apply T-norm: z-score each similarity against the probe's similarities to the cohort.

    Args:
        similarities: From the probe to the candidates; higher for a better match.
        cohort: From the probe to the cohort's people; NaN for any to be ignored.
        own: For each candidate, their place in `cohort`, or -1.
        pooled_sd: The usual standard deviation of a probe's similarities to impostors.

    Returns:
        The z-scores, which are NaN where the cohort has nobody but the candidate.
    """
    return _t_norm(
        np.asarray(similarities, np.float64), np.array(cohort, np.float64), own, pooled_sd
    )


@compiled_lazily()
def _t_norm(
    similarities: Floats, cohort: Floats, own: NDArray[np.intp], pooled_sd: float
) -> Floats:
    known, total, squares = 0, 0.0, 0.0
    for value in cohort:
        if not math.isnan(value):
            known, total = known + 1, total + value
    centre = total / known
    for value in cohort:
        if not math.isnan(value):
            squares += (value - centre) ** 2
    z_scores = np.empty(len(own))
    for row, place in enumerate(own):
        is_member = place >= 0 and not math.isnan(cohort[place])
        offset, others = (cohort[place] - centre, known - 1) if is_member else (0.0, known)
        shift = -offset / max(others, 1)
        spread = max(squares - offset**2 - others * shift**2, 0.0)
        variance = (spread + _POOLED_WEIGHT * pooled_sd**2) / (others - 1 + _POOLED_WEIGHT)
        z_score = (similarities[row] - centre - shift) / math.sqrt(variance + 1e-24)
        z_scores[row] = z_score if others else math.nan
    return z_scores
