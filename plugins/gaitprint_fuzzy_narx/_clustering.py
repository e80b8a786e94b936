"""Gustafson-Kessel clustering: fuzzy c-means in which each cluster has its own shape.

Unlike the original method, it adds a constant to every variance, because a few seconds of walking
cannot fix a full covariance for each cluster.
"""

from __future__ import annotations

import numpy as np

from gaitprint.plugin import Floats
from gaitprint_fuzzy_narx import _quadratics

# The clustering has a fuzziness of 2. In many dimensions, c-means any fuzzier than this
# draws all centres to the mean.
_START_FUZZINESS = 1.5
_START_ITERATIONS = 3
_TOLERANCE = 0.01


def gustafson_kessel(
    points: Floats, clusters: int, *, regularisation: float, iterations: int, seed: int
) -> tuple[Floats, Floats]:
    """Return the clusters' centres and their covariances, which are not regularised.

    Args:
        points: Standardised: (points, coordinates).
        clusters: How many to find.
        regularisation: Added to every variance, so that no cluster collapses on to a plane.
        iterations: The most to run. It stops sooner once the memberships settle.
        seed: Picks the points from which c-means starts.
    """
    # numba and scikit-fuzzy are slow to import, and comparing does not need the latter.
    from skfuzzy.cluster import cmeans

    from gaitprint_fuzzy_narx._clustering_kernel import LEAST_DISTANCE, refine

    # Given a seed and no start, cmeans would reseed NumPy for the whole process.
    seeds = points[np.resize(np.random.default_rng(seed).permutation(len(points)), clusters)]
    squares = (points**2).sum(axis=1) + (seeds**2).sum(axis=1)[:, None] - 2 * seeds @ points.T
    closeness = (1 / np.maximum(squares, LEAST_DISTANCE)) ** (1 / (_START_FUZZINESS - 1))
    start = closeness / closeness.sum(axis=0)
    found = cmeans(points.T, clusters, _START_FUZZINESS, _TOLERANCE, _START_ITERATIONS, init=start)

    memberships, factors = found[1].astype(np.float32, "C"), _quadratics.pairs(points.shape[1])
    centred = (points - (mean := points.mean(axis=0))).astype(np.float32, "C")
    sums = refine(memberships, centred, factors, regularisation, iterations, _TOLERANCE)
    centres, covariances = _quadratics.moments(sums.astype(np.float64), factors)
    return centres + mean, covariances
