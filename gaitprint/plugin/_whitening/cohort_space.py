"""Compares whitened vectors by their partial correlation, given the cohort.

A probe and a template are each regressed on the cohort's templates, with weights that sum to 1.
What the regression leaves is what sets each apart from other people, and the cosine between the
two residuals is their partial correlation. This is the linear discriminant of one person against
everybody else, as a ridge classifier would learn it, but nobody's template has to be refitted.

A candidate who is in the cohort is left out of the regression, by a rank-one (Sherman-Morrison)
update, so that people inside and outside the cohort are treated alike.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaitprint.plugin._signals import Floats
from gaitprint.plugin._whitening.wccn import Vectors, learn_wccn, whiten

_TINY = 1e-12


@dataclass(frozen=True, eq=False)
class Projection:
    """Vectors in a cohort's space. Each field has the same leading axes.

    Attributes:
        whitened: After centring and WCCN.
        squares: Their squared lengths.
        weights: Those of their regression on the members.
        residuals: The squared length of what that regression leaves.
    """

    whitened: Vectors
    squares: Floats
    weights: Floats
    residuals: Floats


@dataclass(frozen=True, eq=False)
class CohortSpace:
    """What a cohort has taught about one section of a vector model.

    Attributes:
        mean: Of the members' templates.
        factor: The low-rank factor of the WCCN transform.
        members: The templates, centred and whitened.
        precision: The inverse of their regularised Gram matrix, constrained to weights of sum 0.
    """

    mean: Vectors
    factor: Vectors
    members: Vectors
    precision: Floats

    @classmethod
    def learn(
        cls, templates: Vectors, variations: Sequence[Vectors], wccn_ridge: float, ridge: float
    ) -> CohortSpace:
        """Learn from one template of each member, and from vectors of parts of their walks."""
        mean, factor = templates.mean(axis=0), learn_wccn(variations, wccn_ridge)
        members = whiten(templates - mean, factor)
        gram = members.astype(np.float64) @ members.T.astype(np.float64)
        inverse = np.linalg.inv(gram + (ridge * np.trace(gram) + 1e-6) * np.eye(len(gram)))
        sums = inverse.sum(axis=0)
        return cls(mean, factor, members, inverse - np.outer(sums, sums) / sums.sum())

    def project(self, vectors: NDArray[Any]) -> Projection:
        """Whiten rows, and regress them on the members."""
        whitened = whiten(vectors.astype(np.float32) - self.mean, self.factor)
        squares = np.einsum("ij,ij->i", whitened, whitened, dtype=np.float64)
        products = (whitened @ self.members.T).astype(np.float64)
        slopes = products @ self.precision
        residuals = np.maximum(squares - np.sum(slopes * products, axis=1), 0)
        return Projection(whitened, squares, slopes + 1 / len(self.members), residuals)

    def residual_vectors(self, rows: Projection) -> Vectors:
        """Return what the regression leaves of each row."""
        return np.asarray(rows.whitened - rows.weights.astype(np.float32) @ self.members)

    def member_correlations(self, rows: Projection, absent: int | None = None) -> Floats:
        """Return each row's partial correlation with each member: (rows, members).

        The member `absent` is left out of the cohort, and their column is NaN.
        """
        weights, residuals, diagonal = self._without(rows, absent)
        with np.errstate(invalid="ignore", divide="ignore"):
            scaled = weights / np.sqrt(diagonal)
            return np.asarray(scaled / np.sqrt(residuals[:, None] + scaled**2 + _TINY))

    def compare(
        self, probe: Projection, templates: Projection, own: NDArray[np.intp], absent: int | None
    ) -> tuple[Floats, Floats]:
        """Return the distance and the partial correlation from one probe to each template.

        Args:
            probe: One row.
            templates: Any number of rows.
            own: For each template, the member who is the same person, or -1.
            absent: A member to leave out of the cohort, because the probe is their own walking.
        """
        # Unlike BLAS, einsum sums a row in the same order wherever it stands in the stack.
        products = np.einsum("ij,j->i", templates.whitened, probe.whitened[0])
        distances = np.sqrt(np.maximum(probe.squares + templates.squares - 2 * products, _TINY))
        shared = np.einsum("ij,j->i", templates.whitened, self.residual_vectors(probe)[0])
        if absent is not None:
            both = probe.weights[0, absent] * templates.weights[:, absent]
            shared = shared + both / self.precision[absent, absent]

        probe_weights, probe_residual, diagonal = self._without(probe, absent)
        weights, residuals, _ = self._without(templates, absent)
        pivots = diagonal[own]
        leverage = np.divide(
            1, pivots, out=np.zeros(len(own)), where=(own >= 0) & (np.abs(pivots) > 0)
        )
        x, t = probe_weights[0, own], weights[np.arange(len(own)), own]
        lengths = (probe_residual + x * x * leverage) * (residuals + t * t * leverage)
        return distances, (shared + x * t * leverage) / np.sqrt(lengths + _TINY)

    def _without(self, rows: Projection, absent: int | None) -> tuple[Floats, Floats, Floats]:
        """Return the weights, the residuals and the precision's diagonal, less one member.

        The diagonal is NaN for that member, and for one who is left alone.
        """
        weights, residuals, diagonal = rows.weights, rows.residuals, self.precision.diagonal()
        if absent is not None:
            column, pivot = self.precision[absent], self.precision[absent, absent]
            residuals = residuals + weights[:, absent] ** 2 / pivot
            weights = weights - np.outer(weights[:, absent], column / pivot)
            diagonal = np.where(
                np.arange(len(column)) == absent, np.nan, diagonal - column**2 / pivot
            )
        is_alone = len(diagonal) - (absent is not None) < 2
        return weights, residuals, np.full_like(diagonal, np.nan) if is_alone else diagonal
