"""WCCN (within-class covariance normalisation; Hatch, Kajarekar and Stolcke) for vector models.

Vectors are whitened by the covariance of one person's vectors, and compared by cosine. Departures:

- The covariance is low-rank plus a multiple of the identity, as there are far more dimensions than
  samples. It is estimated from parts and altered copies of each walk.
- A second step whitens by the scatter of the cohort's templates. A template's product with a probe
  is then a linear discriminant of that person against the cohort.
- A template is whitened as if its owner were not in the cohort.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from gaitprint.plugin import Floats

Vectors: TypeAlias = NDArray[np.float32]

_WITHIN_RANK = 320
# With fewer people, the second step is skipped.
_LEAST_PEOPLE = 3
# The ridge added to the covariance, as a multiple of the mean within-person variance.
_RIDGE = 3.0
# The least ridge, as a share of the vectors' mean square. It matters only where a person's vectors
# do not vary at all.
_LEAST_RIDGE = 1e-5


@dataclass(frozen=True, eq=False)
class Whitening:
    """The two whitening steps, as learnt from a cohort.

    Attributes:
        within: Low-rank factor of the WCCN transform.
        common: Low-rank factor of the second step, which whitens the cohort's scatter.
        members: Those templates after both steps. A row's squared length is its leverage.
    """

    within: Vectors
    common: Vectors
    members: Vectors

    @classmethod
    def learn(
        cls, templates: NDArray[Any], variations: Sequence[Vectors]
    ) -> tuple[Whitening, Floats]:
        """Learn from each person's template and variations.

        Also return the product of each person, taken as an impostor, with the others' templates.
        """
        people = templates.astype(np.float32)
        deviations = np.concatenate([rows - rows.mean(axis=0) for rows in variations])
        ridge = _RIDGE * np.mean(deviations**2) + _LEAST_RIDGE * np.mean(people**2) + 1e-20
        within = _whitening_factor(
            *_principal_axes(deviations / np.sqrt(ridge * len(deviations)), _WITHIN_RANK)
        )
        whitened = _whiten(people, within) / np.float32(np.sqrt(ridge * len(people)))
        if len(people) < _LEAST_PEOPLE:
            whitened[:] = 0
        common = _whitening_factor(*_principal_axes(whitened.astype(np.float64)))
        whitening = cls(within, common, _whiten(whitened, common))
        return whitening, _impostor_products(whitened.astype(np.float64))

    def probes(self, vectors: NDArray[Any]) -> Vectors:
        """Whiten rows, and give them unit length."""
        return _unit_length(_whiten(_whiten(vectors.astype(np.float32), self.within), self.common))

    def templates(self, vectors: NDArray[Any]) -> Vectors:
        """Whiten rows as if their owners were not in the cohort."""
        return _without_owners(self.probes(vectors), self.members)


def _without_owners(templates: Vectors, members: Vectors) -> Vectors:
    """Undo, for each whitened template, the shrinking due to the member most like it.

    A member's own template lies in the span that is shrunk, and an outsider's does not, so
    members would lose to outsiders. Removing one member is a rank-one (Sherman-Morrison) update.
    """
    overlaps = templates @ members.T
    nearest = overlaps.argmax(axis=1)
    overlap = overlaps[np.arange(len(templates)), nearest]
    stretch = overlap / np.maximum(1 - np.sum(members**2, axis=1), 1e-6)[nearest]
    lengths = np.sqrt(1 + stretch * overlap)
    corrected: Vectors = (templates + stretch[:, None] * members[nearest]) / lengths[:, None]
    return corrected


def _impostor_products(whitened: Floats) -> Floats:
    """Learn the second step without each person in turn, and take them as a probe.

    It runs on the templates' coordinates in their own span, which is exact and small.
    """
    eigenvalues, eigenvectors = np.linalg.eigh(whitened @ whitened.T)
    people = eigenvectors * np.sqrt(np.maximum(eigenvalues, 0))
    products = np.zeros((len(people), len(people)))
    for impostor in range(len(people) if len(people) > 1 else 0):
        others = np.arange(len(people)) != impostor
        white = _whiten(people, _whitening_factor(*_principal_axes(people[others])))
        templates = _without_owners(_unit_length(white[others]), white[others])
        products[impostor, others] = templates @ _unit_length(white)[impostor]
    return products


def _principal_axes(rows: NDArray[Any], rank: int | None = None) -> tuple[Floats, Vectors]:
    """Return the sums of squares of `rows` along their leading axes, and those axes as rows."""
    if rank is not None and len(rows) > rank:
        mix = np.random.default_rng(0).standard_normal((rank, len(rows)), dtype=np.float32)
        rows = np.linalg.qr(rows @ (mix @ rows).T)[0].T @ rows
    eigenvalues, eigenvectors = np.linalg.eigh((rows @ rows.T).astype(np.float64))
    keep = eigenvalues > max(10 * np.finfo(rows.dtype).eps * eigenvalues[-1], 1e-9)
    axes = (eigenvectors[:, keep] / np.sqrt(eigenvalues[keep])).T.astype(rows.dtype) @ rows
    return np.asarray(eigenvalues[keep]), np.asarray(axes, np.float32)


def _whitening_factor(variance: Floats, axes: Vectors) -> Vectors:
    """Return F such that I - F'F divides each axis by the root of 1 + its variance."""
    return np.asarray(axes * np.sqrt(1 - 1 / np.sqrt(1 + variance))[:, None], np.float32)


def _whiten(rows: NDArray[Any], factor: Vectors) -> NDArray[Any]:
    shrunk: NDArray[Any] = rows - (rows @ factor.T) @ factor
    return shrunk


def _unit_length(rows: Vectors) -> Vectors:
    lengths: Vectors = np.linalg.norm(rows, axis=1, keepdims=True)
    return np.asarray(rows / np.maximum(lengths, 1e-12), np.float32)
