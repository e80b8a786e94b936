"""T-norm (test normalisation; Auckenthaler, Carey and Lloyd-Thomas).

Each similarity becomes a z-score against the same probe's similarities to a cohort of impostors.
Departures from the usual method:

- The cohort may include the candidate, who is then left out of their own mean and variance.
- The probe's variance is shrunk towards a pooled variance, which steadies it in a small cohort.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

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
    known = cohort[~np.isnan(cohort)]
    if not len(known):
        return np.full(len(similarities), np.nan)
    centre = known.mean()
    offset = np.where(own >= 0, cohort[own] - centre, np.nan)
    others = len(known) - ~np.isnan(offset)
    offset = np.nan_to_num(offset)
    shift = -offset / np.maximum(others, 1)
    squares = np.maximum(np.sum((known - centre) ** 2) - offset**2 - others * shift**2, 0)
    variance = (squares + _POOLED_WEIGHT * pooled_sd**2) / (others - 1 + _POOLED_WEIGHT)
    return np.where(others > 0, (similarities - centre - shift) / np.sqrt(variance + 1e-24), np.nan)
