"""WCCN (within-class covariance normalisation; Hatch, Kajarekar and Stolcke).

Vectors are whitened by the pooled covariance of one person's vectors, which shrinks the directions
that say little about identity. Our departures:

- The covariance is low-rank plus a multiple of the identity, as there are far more dimensions than
  samples. It is estimated from parts of each walk.
- The transform leaves every other direction at its own scale, so distances keep their unit.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Vectors: TypeAlias = NDArray[np.float32]

_RANK = 320
# Past so many people the ridge falls as the root of their number.
_RIDGE_PEOPLE = 20


def learn_wccn(variations: Sequence[Vectors], ridge: float) -> Vectors:
    """Return F, the low-rank factor of the transform I - F'F, from each person's vectors.

    `ridge` is the multiple of the identity, as a share of the covariance's trace.
    """
    deviations = np.concatenate([rows - rows.mean(axis=0) for rows in variations])
    ridge *= min(_RIDGE_PEOPLE / len(variations), 1) ** 0.5
    deviations /= np.sqrt(ridge * np.sum(deviations**2) + 1e-20)
    if len(deviations) > _RANK:
        deviations = _leading_subspace(deviations)
    eigenvalues, eigenvectors = np.linalg.eigh((deviations @ deviations.T).astype(np.float64))
    keep = eigenvalues > 1e-3
    eigenvalues, eigenvectors = eigenvalues[keep], eigenvectors[:, keep]
    gains = np.sqrt((1 - 1 / np.sqrt(1 + eigenvalues)) / eigenvalues)
    return np.asarray((eigenvectors * gains).T.astype(np.float32) @ deviations)


def whiten(vectors: Vectors, factor: Vectors) -> Vectors:
    """Apply the transform to each row."""
    return np.asarray(vectors - (vectors @ factor.T) @ factor, np.float32)


def _leading_subspace(rows: Vectors) -> Vectors:
    """Reduce rows to `_RANK` with nearly the same scatter, by a randomised range finder."""
    mix = np.random.default_rng(0).standard_normal((_RANK, len(rows)), dtype=np.float32)
    return np.asarray(np.linalg.qr(rows @ (mix @ rows).T)[0].T @ rows)
