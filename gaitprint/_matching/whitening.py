"""Weighs the directions of a vector model by how much they say about identity.

Two kinds of direction are shrunk: those in which one person's vectors vary, and those that the
cohort's people have in common. What is left of a template is what sets it apart, so its product
with a probe is a linear discriminant of that person against the cohort.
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
# Fewer people cannot show what people have in common, so nothing is shrunk for that.
_LEAST_PEOPLE = 3
# The variance that every direction is taken to have at least, in mean within-person variances.
_FLOOR = 3.0
# The least of that floor, as a share of the vectors' mean square. It matters only where a
# person's vectors do not vary at all.
_LEAST_FLOOR = 1e-5


@dataclass(frozen=True, eq=False)
class Whitening:
    """A linear map under which a product of two vectors tells people apart.

    Attributes:
        within: Rows that `_shrink` the within-person variation.
        common: Rows that then `_shrink` what the cohort's templates span.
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

        Also return the product of each person, taken as a stranger, with the others' templates.
        """
        people = templates.astype(np.float32)
        deviations = np.concatenate([rows - rows.mean(axis=0) for rows in variations])
        floor = _FLOOR * np.mean(deviations**2) + _LEAST_FLOOR * np.mean(people**2) + 1e-20
        within = _shrinker(*_axes(deviations / np.sqrt(floor * len(deviations)), _WITHIN_RANK))
        steady = _shrink(people, within) / np.float32(np.sqrt(floor * len(people)))
        if len(people) < _LEAST_PEOPLE:
            steady[:] = 0
        common = _shrinker(*_axes(steady.astype(np.float64)))
        whitening = cls(within, common, _shrink(steady, common))
        return whitening, _stranger_products(steady.astype(np.float64))

    def probes(self, vectors: NDArray[Any]) -> Vectors:
        """Whiten rows, and give them unit length."""
        return _unit(_shrink(_shrink(vectors.astype(np.float32), self.within), self.common))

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
    freed: Vectors = (templates + stretch[:, None] * members[nearest]) / lengths[:, None]
    return freed


def _stranger_products(steady: Floats) -> Floats:
    """Learn the second step without each person in turn, and take them as a probe.

    It runs on the templates' coordinates in their own span, which is exact and small.
    """
    energy, turns = np.linalg.eigh(steady @ steady.T)
    people = turns * np.sqrt(np.maximum(energy, 0))
    products = np.zeros((len(people), len(people)))
    for stranger in range(len(people) if len(people) > 1 else 0):
        others = np.arange(len(people)) != stranger
        white = _shrink(people, _shrinker(*_axes(people[others])))
        templates = _without_owners(_unit(white[others]), white[others])
        products[stranger, others] = templates @ _unit(white)[stranger]
    return products


def _axes(rows: NDArray[Any], rank: int | None = None) -> tuple[Floats, Vectors]:
    """Return the sums of squares of `rows` along their leading axes, and those axes as rows."""
    if rank is not None and len(rows) > rank:
        mix = np.random.default_rng(0).standard_normal((rank, len(rows)), dtype=np.float32)
        rows = np.linalg.qr(rows @ (mix @ rows).T)[0].T @ rows
    energy, turns = np.linalg.eigh((rows @ rows.T).astype(np.float64))
    keep = energy > max(10 * np.finfo(rows.dtype).eps * energy[-1], 1e-9)
    axes = (turns[:, keep] / np.sqrt(energy[keep])).T.astype(rows.dtype) @ rows
    return np.asarray(energy[keep]), np.asarray(axes, np.float32)


def _shrinker(variance: Floats, axes: Vectors) -> Vectors:
    """Return the rows with which `_shrink` divides each axis by the root of 1 + its variance."""
    return np.asarray(axes * np.sqrt(1 - 1 / np.sqrt(1 + variance))[:, None], np.float32)


def _shrink(rows: NDArray[Any], shrinker: Vectors) -> NDArray[Any]:
    shrunk: NDArray[Any] = rows - (rows @ shrinker.T) @ shrinker
    return shrunk


def _unit(rows: Vectors) -> Vectors:
    lengths: Vectors = np.linalg.norm(rows, axis=1, keepdims=True)
    return np.asarray(rows / np.maximum(lengths, 1e-12), np.float32)
