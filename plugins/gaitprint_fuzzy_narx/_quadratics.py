"""Squared distances as polynomials, so that many of them are one matrix product.

With a one appended to a point x, (x - c)' A (x - c) is a weighted sum of the products of pairs of
its coordinates. The same products, averaged, give a cluster's centre and covariance.
"""

from __future__ import annotations

import functools

import numpy as np
from numpy.typing import NDArray

from gaitprint.plugin import Floats


@functools.cache
def pairs(size: int, *, diagonal: bool = False) -> NDArray[np.int64]:
    """Return the coordinates multiplied in each term: (2, terms). Coordinate `size` is the one.

    With `diagonal`, only the terms that a diagonal A needs.
    """
    first, second = np.triu_indices(size + 1)
    needed = (first == second) | (second == size) | (not diagonal)
    return np.array([first[needed], second[needed]], dtype=np.int64)


def terms(points: Floats, factors: NDArray[np.int64]) -> Floats:
    """Return the products that `pairs` lists: (terms, points)."""
    coordinates = np.vstack([points.T, np.ones(len(points))])
    products: Floats = coordinates[factors[0]] * coordinates[factors[1]]
    return products


def moments(sums: Floats, factors: NDArray[np.int64]) -> tuple[Floats, Floats]:
    """Return a centre and a covariance for each row of weighted sums of all the `terms`."""
    size = factors[0, -1]
    found = np.empty((len(sums), size + 1, size + 1))
    found[:, factors[0], factors[1]] = found[:, factors[1], factors[0]] = sums / sums[:, -1:]
    centres = found[:, size, :size]
    return centres, found[:, :size, :size] - centres[:, :, None] * centres[:, None, :]


def coefficients(centres: Floats, matrices: Floats, factors: NDArray[np.int64]) -> Floats:
    """Return the weight of each term in the squared distance from each centre: (centres, terms)."""
    identity = np.broadcast_to(np.eye(centres.shape[1]), matrices.shape)
    shift = np.concatenate([identity, -centres[:, :, None]], axis=2)
    form = shift.mT @ matrices @ shift
    weights: Floats = form[:, factors[0], factors[1]] * np.where(factors[0] == factors[1], 1, 2)
    return weights
