"""Gustafson-Kessel clustering: fuzzy c-means in which each cluster has its own shape.

Unlike the original method, it adds a constant to every variance, because a few seconds of walking
cannot fix a full covariance for each cluster.
"""

from __future__ import annotations

import numpy as np

from gaitprint.plugin import Floats
from gaitprint_fuzzy_narx import _quadratics

_FUZZINESS = 2
# In many dimensions, c-means any fuzzier than this draws all centres to the mean.
_START_FUZZINESS = 1.5
_START_ITERATIONS = 3
_TOLERANCE = 0.01
_LEAST_DISTANCE = 1e-9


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
    size = points.shape[1]
    factors = _quadratics.pairs(size)
    terms = _quadratics.terms(points, factors)

    def shapes(memberships: Floats) -> tuple[Floats, Floats]:
        weights = memberships**_FUZZINESS
        moments = np.empty((clusters, size + 1, size + 1))
        averages = weights @ terms.T / weights.sum(axis=1, keepdims=True)
        moments[:, factors[0], factors[1]] = moments[:, factors[1], factors[0]] = averages
        centres = moments[:, size, :size]
        return centres, moments[:, :size, :size] - centres[:, :, None] * centres[:, None, :]

    memberships = _c_means(points, clusters, seed)
    for _ in range(iterations):
        centres, covariances = shapes(memberships)
        covariances += regularisation * np.eye(size)
        volumes = np.exp(np.linalg.slogdet(covariances).logabsdet / size)
        norms = np.linalg.inv(covariances) * volumes[:, None, None]
        distances = _quadratics.coefficients(centres, norms, factors) @ terms
        previous, memberships = memberships, _memberships(distances, _FUZZINESS)
        if np.abs(memberships - previous).max() < _TOLERANCE:
            break
    return shapes(memberships)


def _c_means(points: Floats, clusters: int, seed: int) -> Floats:
    from skfuzzy.cluster import cmeans  # slow to import, and comparing does not need it

    # Given a seed and no start, cmeans would reseed NumPy for the whole process.
    seeds = points[np.resize(np.random.default_rng(seed).permutation(len(points)), clusters)]
    start = _memberships(((points - seeds[:, None]) ** 2).sum(axis=2), _START_FUZZINESS)
    found = cmeans(points.T, clusters, _START_FUZZINESS, _TOLERANCE, _START_ITERATIONS, init=start)
    memberships: Floats = found[1]
    return memberships


def _memberships(squared_distances: Floats, fuzziness: float) -> Floats:
    closeness = (1 / np.maximum(squared_distances, _LEAST_DISTANCE)) ** (1 / (fuzziness - 1))
    shares: Floats = closeness / closeness.sum(axis=0)
    return shares
