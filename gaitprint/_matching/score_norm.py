"""T-norm (test normalisation; Auckenthaler, Carey and Lloyd-Thomas).

Each distance becomes a z-score against the same probe's distances to a cohort of impostors. We call
the result evidence. Departures from the usual method:

- The sign is reversed, so that evidence is higher for a better match.
- The cohort may include the candidate, who is then left out of their own mean and variance.
- The probe's variance is shrunk towards the pooled variance, which steadies it in a small cohort.
"""

from __future__ import annotations

import math

import numpy as np

from gaitprint.plugin import Floats

# The weight of the pooled variance beside a probe's own, in degrees of freedom.
_POOLED_WEIGHT = 2
# With one or two people there is no pooled deviation, so it is taken as this share of the distance.
_ASSUMED_VARIATION = 0.25


def t_norm_cohort(impostors: Floats) -> tuple[float, Floats]:
    """Apply T-norm within the cohort. Return the pooled standard deviation, and the evidence.

    `impostors` has a row for each probe, with NaN where a distance is unknown. The deviation is
    NaN if no row has two distances.
    """
    rows = np.flatnonzero(np.isfinite(impostors).sum(axis=1) > 1)
    evidence = np.full(impostors.shape, np.nan)
    if not len(rows):
        return math.nan, evidence
    pooled_sd = math.sqrt(np.nanvar(impostors[rows], axis=1, ddof=1).mean())
    for row in rows:
        evidence[row] = t_norm(impostors[row], impostors[row], impostors[row], pooled_sd)
    return pooled_sd, evidence


def t_norm(distances: Floats, cohort: Floats, own: Floats, pooled_sd: float) -> Floats:
    """Apply T-norm: z-score each distance against the probe's distances to the cohort.

    Args:
        distances: From the probe to the candidates.
        cohort: From the probe to the cohort's people; NaN for any to be ignored.
        own: For each candidate, their own entry of `cohort`, to be left out; else NaN.
        pooled_sd: The pooled standard deviation of a probe's distances to impostors.
    """
    cohort = cohort[~np.isnan(cohort)]
    centre = cohort.mean()
    if not pooled_sd > 0:
        pooled_sd = _ASSUMED_VARIATION * np.abs(cohort).mean()
    member = ~np.isnan(own)
    offset = np.where(member, own - centre, 0)
    others = np.maximum(len(cohort) - member, 1)
    shift = -offset / others
    squares = np.maximum(np.sum((cohort - centre) ** 2) - offset**2 - others * shift**2, 0)
    variance = (squares + _POOLED_WEIGHT * pooled_sd**2) / (others - 1 + _POOLED_WEIGHT)
    evidence: Floats = (centre + shift - distances) / np.sqrt(variance + 1e-24)
    return evidence
