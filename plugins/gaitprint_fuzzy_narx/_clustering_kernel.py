"""The iterations of Gustafson-Kessel clustering, compiled so that fits on threads use every core.

With the points as `_quadratics.terms`, each iteration is two matrix products. They are in single
precision, which the regularisation makes ample.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaitprint.numerics import compiled
from gaitprint.plugin import Floats

_Singles = NDArray[np.float32]

LEAST_DISTANCE = 1e-9
"""A squared distance counts as at least this, so that no membership is infinite."""


@compiled(fastmath=True, error_model="numpy")
def refine(
    memberships: _Singles,
    points: _Singles,
    factors: NDArray[np.int64],
    regularisation: float,
    iterations: int,
    tolerance: float,
) -> _Singles:
    """Update memberships (clusters, points) in place, with a fuzziness of 2, until they settle.

    Returns:
        Each cluster's weighted sum of each term.
    """
    clusters, count = memberships.shape
    terms = _terms(points, factors)
    coefficients = np.empty((clusters, len(terms)), np.float32)
    by_point = np.ascontiguousarray(terms.T)
    one, least = np.float32(1), np.float32(LEAST_DISTANCE)
    for _ in range(iterations):
        sums = _inner_products(memberships * memberships, terms)
        for cluster in range(clusters):
            _write_distance(sums[cluster], factors, regularisation, coefficients[cluster])
        closeness, totals = _inner_products(coefficients, by_point), np.zeros(count, np.float32)
        for cluster in range(clusters):
            for point in range(count):
                closeness[cluster, point] = one / max(closeness[cluster, point], least)
                totals[point] += closeness[cluster, point]
        unsettled = 0
        for cluster in range(clusters):
            for point in range(count):
                share = closeness[cluster, point] / totals[point]
                unsettled += abs(share - memberships[cluster, point]) >= tolerance
                memberships[cluster, point] = share
        if not unsettled:
            break
    return _inner_products(memberships * memberships, terms)


@compiled()
def weighted_sums(weights: Floats, points: Floats, factors: NDArray[np.int64]) -> Floats:
    """Return the sum of each term under each row of weights, in double precision."""
    return _inner_products(np.ascontiguousarray(weights), _terms(points, factors))


@compiled()
def _terms(points: NDArray[Any], factors: NDArray[np.int64]) -> NDArray[Any]:
    """Do as `_quadratics.terms`."""
    count, size = points.shape
    coordinates = np.ones((size + 1, count), points.dtype)
    for point in range(count):
        for axis in range(size):
            coordinates[axis, point] = points[point, axis]
    terms = np.empty((factors.shape[1], count), points.dtype)
    for term in range(len(terms)):
        first, second = coordinates[factors[0, term]], coordinates[factors[1, term]]
        for point in range(count):
            terms[term, point] = first[point] * second[point]
    return terms


@compiled(fastmath=True, error_model="numpy")
def _write_distance(
    sums: _Singles, factors: NDArray[np.int64], regularisation: float, coefficients: _Singles
) -> None:
    """Turn a cluster's weighted sums of the terms into each term's weight in its squared distance.

    The inverse of the moment matrix of (x, 1) is the form of 1 + the squared Mahalanobis distance,
    and its determinant is that of the covariance. Both come from Gauss-Jordan elimination.
    """
    size = factors[0, -1]
    form = np.empty((size + 1, size + 1))
    for term in range(len(sums)):
        first, second = factors[0, term], factors[1, term]
        form[first, second] = form[second, first] = sums[term] / sums[-1]
    for row in range(size):
        form[row, row] += regularisation
    log_determinant, pivot_row = 0.0, np.empty(size + 1)
    for step in range(size, -1, -1):
        pivot, form[step, step] = form[step, step], 1.0
        log_determinant += np.log(pivot)
        for column in range(size + 1):
            pivot_row[column] = form[step, column] / pivot
        for row in range(size + 1):
            factor, form[row, step] = form[row, step], 0.0
            for column in range(size + 1):
                form[row, column] -= factor * pivot_row[column]
        for column in range(size + 1):
            form[step, column] = pivot_row[column]
    form[size, size] -= 1
    volume = np.exp(log_determinant / size)
    for term in range(len(sums)):
        first, second = factors[0, term], factors[1, term]
        coefficients[term] = volume * form[first, second] * (1 if first == second else 2)


@compiled(fastmath=True, error_model="numpy")
def _inner_products(left: NDArray[Any], right: NDArray[Any]) -> NDArray[Any]:
    """Return `left @ right.T`, five rows by two at a time so that the sums stay in registers."""
    out, last = np.empty((len(left), len(right)), left.dtype), len(left) - 1
    for j0 in range(0, len(right), 2):
        j1 = min(j0 + 1, len(right) - 1)
        for i0 in range(0, len(left), 5):
            i1, i2, i3, i4 = (
                min(i0 + 1, last),
                min(i0 + 2, last),
                min(i0 + 3, last),
                min(i0 + 4, last),
            )
            a0 = a1 = a2 = a3 = a4 = b0 = b1 = b2 = b3 = b4 = left.dtype.type(0)
            for k in range(left.shape[1]):
                x0, x1, x2, x3, x4 = left[i0, k], left[i1, k], left[i2, k], left[i3, k], left[i4, k]
                a, b = right[j0, k], right[j1, k]
                a0, a1, a2, a3, a4 = a0 + x0 * a, a1 + x1 * a, a2 + x2 * a, a3 + x3 * a, a4 + x4 * a
                b0, b1, b2, b3, b4 = b0 + x0 * b, b1 + x1 * b, b2 + x2 * b, b3 + x3 * b, b4 + x4 * b
            out[i0, j0], out[i1, j0], out[i2, j0], out[i3, j0], out[i4, j0] = a0, a1, a2, a3, a4
            out[i0, j1], out[i1, j1], out[i2, j1], out[i3, j1], out[i4, j1] = b0, b1, b2, b3, b4
    return out
