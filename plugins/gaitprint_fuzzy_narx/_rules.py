"""Learns the Takagi-Sugeno rules that predict one channel."""

from __future__ import annotations

import numpy as np

from gaitprint.plugin import Floats
from gaitprint_fuzzy_narx import _quadratics
from gaitprint_fuzzy_narx._clustering import gustafson_kessel
from gaitprint_fuzzy_narx._signals import deviations

# Both are variances of standardised signals.
_CLUSTER_REGULARISATION = 0.2
_MEMBERSHIP_REGULARISATION = 0.08
_ITERATIONS = 10
# Keeps the equations solvable with no ridge, where regressors repeat or are flat.
_LEAST_RIDGE = 1e-10


def fit_rules(
    regressors: Floats, target: Floats, *, rules: int, projected: bool, ridge: float, seed: int
) -> tuple[Floats, Floats]:
    """Return the rules' antecedents and consequents, in the signals' own units.

    An antecedent is the logarithm of the rule's Gaussian firing strength, as the weight of each
    term in `_quadratics.pairs`. A consequent is a slope for each regressor, then an offset.
    """
    points = np.column_stack([regressors, target])
    scale = deviations(points)
    points /= scale
    centres, covariances = gustafson_kessel(
        points, rules, regularisation=_CLUSTER_REGULARISATION, iterations=_ITERATIONS, seed=seed
    )

    identity = np.eye(regressors.shape[1])
    spreads = covariances[:, :-1, :-1] * (identity if projected else 1)
    precisions = np.linalg.inv(spreads + _MEMBERSHIP_REGULARISATION * identity).astype(np.float64)
    factors = _quadratics.pairs(len(identity), diagonal=projected)
    antecedents = -0.5 * _quadratics.coefficients(centres[:, :-1], precisions, factors)

    log_firing = antecedents @ _quadratics.terms(points[:, :-1], factors)
    consequents = _local_planes(points, _softmax(log_firing), ridge)

    units = np.append(scale[:-1], 1.0)
    return antecedents / units[factors].prod(axis=0), consequents * scale[-1] / units


def _softmax(log_firing: Floats) -> Floats:
    # The floor leaves a rule that never leads some weights to be fitted with.
    firing = np.exp(np.maximum(log_firing - log_firing.max(axis=0), -30))
    shares: Floats = firing / firing.sum(axis=0)
    return shares


def _local_planes(points: Floats, weights: Floats, ridge: float) -> Floats:
    """Fit the last coordinate to the others, for each row of weights. The offset has no ridge."""
    from gaitprint_fuzzy_narx._clustering_kernel import weighted_sums  # numba is slow to import

    factors = _quadratics.pairs(points.shape[1])
    centres, covariances = _quadratics.moments(weighted_sums(weights, points, factors), factors)
    penalty = max(ridge, _LEAST_RIDGE) * np.eye(points.shape[1] - 1)
    slopes = np.linalg.solve(covariances[:, :-1, :-1] + penalty, covariances[:, :-1, -1:])[..., 0]
    return np.column_stack([slopes, centres[:, -1] - np.sum(slopes * centres[:, :-1], axis=1)])
