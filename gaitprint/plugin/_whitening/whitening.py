"""The whitening that a vector model learns: a `CohortSpace` for each section of its vector."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaitprint.plugin._arrays import Arrays, group
from gaitprint.plugin._signals import Floats
from gaitprint.plugin._whitening.cohort_space import CohortSpace
from gaitprint.plugin._whitening.outliers import UsualSetup
from gaitprint.plugin._whitening.wccn import Vectors

_NAME = "whitening"


@dataclass(frozen=True, kw_only=True)
class VectorSection:
    """A run of a vector model's numbers that is whitened and compared by itself.

    Attributes:
        columns: Where it lies in the vector.
        weight: Its share in the model's evidence, relative to the other sections.
        is_optional: Whether it is all zeros for walks that lack an optional channel. It then plays
            no part in the comparison. The first section is never optional.
        impostor_distance: The Euclidean distance within which one impostor in 100 falls, after
            WCCN on one person's walks. With it, a gallery of any size gives decisions. Without
            it, a gallery needs five people.
        impostor_spread: The standard deviation of the logarithm of impostors' distances.
        wccn_ridge: The variance that WCCN adds in every direction, as a share of the total
            within-person variance. A lower one shrinks a person's own variation harder.
        cohort_ridge: The ridge of the regression on the cohort, as a share of the total variance
            between its templates. Raise it for a vector of few numbers, which the cohort would
            otherwise explain away.
        finds_outliers: Of the first section, whether a vector far from the cohort's means another
            set-up, and is then matched more strictly. Turn it off where noise is the usual cause.
    """

    columns: slice = field(default_factory=lambda: slice(None))
    weight: float = 1.0
    is_optional: bool = False
    impostor_distance: float | None = None
    impostor_spread: float = 0.13
    wccn_ridge: float = 0.002
    cohort_ridge: float = 0.003
    finds_outliers: bool = True


@dataclass(frozen=True, eq=False)
class Prototypes:
    """Stacked templates, with every part that a model may leave out filled in.

    Each array starts with (templates, prototypes). A missing prototype repeats the first.
    """

    vectors: Vectors
    stride_s: Floats
    impostor_scale: Floats
    setups: Floats

    @classmethod
    def of(cls, templates: Arrays) -> Prototypes:
        """Unpack the results of a vector model's `fit`."""
        vectors = templates["vector"].astype(np.float32)
        vectors = vectors.reshape(len(vectors), -1, vectors.shape[-1])
        shape = vectors.shape[:2]
        rows = np.arange(shape[0])[:, None], np.where(vectors.any(axis=2), np.arange(shape[1]), 0)
        setups = templates.get("setup", np.empty((*shape, 0)))

        def filled(array: NDArray[Any], *more: int) -> Floats:
            return np.asarray(array.reshape(*shape, *more)[rows], np.float64)

        return cls(
            vectors[rows],
            filled(templates.get("stride_s", np.full(shape, np.nan))),
            filled(templates.get("impostor_scale", np.ones(shape))),
            filled(setups, setups.shape[-1]),
        )

    def means(self, section: VectorSection) -> Vectors:
        """Average each template's prototypes that have the section, or give zeros."""
        vectors = self.vectors[..., section.columns]
        counts = np.maximum(vectors.any(axis=2).sum(axis=1, keepdims=True), 1)
        return np.asarray(vectors.sum(axis=1) / counts, np.float32)

    def novelty(self, first: VectorSection, usual: UsualSetup) -> Floats:
        """Say how unlike the cohort each prototype was recorded: (templates, prototypes)."""
        vectors = self.vectors[..., first.columns].reshape(self.stride_s.size, -1)
        setups = self.setups.reshape(len(vectors), self.setups.shape[-1])
        return usual.novelty(vectors, setups).reshape(self.stride_s.shape)


@dataclass(frozen=True, eq=False)
class Whitening:
    """What a cohort has taught a vector model.

    Attributes:
        spaces: By section number. A section that nobody in the cohort has is left out.
        rows: Each member's row in each space, or -1: (sections, people).
        usual: How the cohort was recorded.
    """

    spaces: Mapping[int, CohortSpace]
    rows: NDArray[np.intp]
    usual: UsualSetup

    @classmethod
    def learn(
        cls, sections: Sequence[VectorSection], templates: Arrays, variations: Sequence[Vectors]
    ) -> Whitening:
        """Learn from the cohort's stacked templates, and each person's variations."""
        prototypes, first = Prototypes.of(templates), sections[0]
        setups = prototypes.setups.mean(axis=1)
        usual = UsualSetup.learn(prototypes.means(first), setups, by_distance=first.finds_outliers)
        is_outlier = prototypes.novelty(first, usual) >= 1
        prototypes, variations = _without_strays(prototypes, variations, first, is_outlier)
        spaces, rows = {}, []
        for number, section in enumerate(sections):
            means = prototypes.means(section)
            has = means.any(axis=1) | (not section.is_optional)
            parts = [
                variations[person][:, section.columns] for person in np.flatnonzero(has).tolist()
            ]
            if parts := [part[part.any(axis=1)] if part.any() else part for part in parts]:
                ridges = section.wccn_ridge, section.cohort_ridge
                spaces[number] = CohortSpace.learn(means[has], parts, *ridges)
            rows.append(np.where(has, np.cumsum(has) - 1, -1))
        return cls(spaces, np.array(rows), usual)

    def to_arrays(self) -> Arrays:
        """Return it as flat named arrays."""
        parts = {"usual": self.usual, **{str(n): space for n, space in self.spaces.items()}}
        arrays = {f"{p}/{n}": rows for p, part in parts.items() for n, rows in vars(part).items()}
        return {f"{_NAME}/{name}": rows for name, rows in {"rows": self.rows, **arrays}.items()}

    @classmethod
    def among(cls, learnt: Arrays) -> Whitening | None:
        """Return the whitening among what a model has learnt, if there is one."""
        arrays = group(learnt, _NAME)
        if not arrays:
            return None
        stored = {number: group(arrays, str(number)) for number in range(len(arrays["rows"]))}
        spaces = {number: CohortSpace(**found) for number, found in stored.items() if found}
        return cls(spaces, arrays["rows"], UsualSetup(**group(arrays, "usual")))


def _without_strays(
    prototypes: Prototypes,
    variations: Sequence[Vectors],
    first: VectorSection,
    is_outlier: NDArray[np.bool_],
) -> tuple[Prototypes, Sequence[Vectors]]:
    """Leave out the outlying prototype of anybody who also has a usual one, and its variations.

    WCCN would otherwise learn that the two set-ups are the same, and match strangers across them.
    """
    vectors, variations = prototypes.vectors.copy(), list(variations)
    for person in np.flatnonzero(is_outlier.any(axis=1) & ~is_outlier.all(axis=1)):
        differences = (variations[person][:, None] - vectors[person])[..., first.columns]
        is_stray = is_outlier[person, np.linalg.norm(differences, axis=2).argmin(axis=1)]
        variations[person] = variations[person][~is_stray if not is_stray.all() else [0]]
        vectors[person, is_outlier[person]] = 0
    return replace(prototypes, vectors=vectors), variations
