"""One way to compare for every model: a vector model after WCCN, and any other directly."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from cachetools import cached
from numpy.typing import NDArray

from gaitprint import _registry
from gaitprint._call import stop_if_cancelled
from gaitprint._matching.cohort import Memo, Person, stack
from gaitprint._matching.wccn import Vectors, Whitening
from gaitprint.plugin import (
    Arrays,
    Comparison,
    Floats,
    IdentityModel,
    InputError,
    VectorModel,
    Walk,
)

# These bound the time that learning takes, however much each person has walked.
_WALKS_LEARNT_FROM = 6
_STRIDES_AS_IMPOSTOR = 15


@dataclass(frozen=True, eq=False)
class Probe:
    """One person's walks, with what has been worked out about them for each model.

    Attributes:
        owner: The person's place in the cohort, if they are known to be in it.
    """

    walks: Sequence[Walk]
    owner: int | None = None
    vectors: dict[str, Vectors] = field(default_factory=dict)
    to_cohort: dict[str, Floats] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Comparer:
    """Compares by the model's own method, and checks its answer."""

    model: IdentityModel

    def prepare(self, templates: Arrays) -> Arrays:
        """Make stacked templates ready for `compare`, row by row."""
        return templates

    def compare(self, probe: Probe, prepared: Arrays) -> Comparison:
        """Compare a probe with each row."""
        rows = len(next(iter(prepared.values())))
        with blaming(self.model):
            found = self.model.compare(probe.walks, prepared)
            _require(found.distance, (rows,))
            if self.model.predicts:
                _require(found.vaf, (rows, len(found.channels)))
                _require(found.mae, (rows, len(found.channels)))
        return found


@dataclass(frozen=True, eq=False)
class VectorComparer(Comparer):
    """Compares by one matrix product. The distance is 1 minus that product."""

    model: VectorModel
    whitening: Whitening

    def prepare(self, templates: Arrays) -> Arrays:
        """Whiten stacked templates."""
        return {"vector": self.whitening.templates(templates["vector"])}

    def compare(self, probe: Probe, prepared: Arrays) -> Comparison:
        """Compare a probe with each row."""
        # Unlike BLAS, einsum sums a row in the same order wherever it stands in the stack.
        products = np.einsum("ij,j->i", prepared["vector"], self.vector(probe))
        return Comparison(distance=1 - products.astype(np.float64))

    def vector(self, probe: Probe) -> Vectors:
        """Return the probe's whitened vector."""
        if self.model.name not in probe.vectors:
            with blaming(self.model):
                raw = self.model.embed(probe.walks)[None]
                _require(raw, (1, self.whitening.members.shape[1]))
            # A member's walks were learnt from, which would hide their likeness to anybody else.
            whiten = self.whitening.probes if probe.owner is None else self.whitening.templates
            probe.vectors[self.model.name] = whiten(raw)[0]
        return probe.vectors[self.model.name]


def learn_comparer(
    model: IdentityModel, people: Sequence[Person], memo: Memo
) -> tuple[Comparer, Arrays, Floats]:
    """Return a comparer, the people's prepared templates, and the distances between the people.

    Row i holds person i's distances, as an impostor, to the others. What is unknown is NaN.
    """
    templates = stack([person.templates[model.name] for person in people])
    if isinstance(model, VectorModel):
        vary = cached(memo, key=lambda model, person: (repr(model), person.digest))(_variations)
        variations = [vary(model, person) for person in people]
        whitening, products = Whitening.learn(templates["vector"], variations)
        comparer: Comparer = VectorComparer(model, whitening)
        distances = 1 - products
    else:
        comparer = Comparer(model)
        distances = np.array([_as_impostor(comparer, person, templates) for person in people])
    np.fill_diagonal(distances, np.nan)
    return comparer, comparer.prepare(templates), distances


def blaming(model: IdentityModel) -> AbstractContextManager[None]:
    """Turn whatever a model raises by accident into an error that names it."""
    cure = "mend its plugin, or rebuild the gallery without it"
    return _registry.blaming(f"the model {model.name}", cure)


def _require(figures: NDArray[Any] | None, shape: tuple[int, ...]) -> None:
    if figures is None or figures.shape != shape:
        raise ValueError(f"it gave figures of shape {getattr(figures, 'shape', None)}, not {shape}")
    if not np.isfinite(figures).all():
        raise ValueError("it gave NaN or infinity")


def _variations(model: VectorModel, person: Person) -> Vectors:
    stop_if_cancelled()
    with blaming(model):
        rows = np.concatenate(
            [model.variations(w) for w in person.sorted_walks[:_WALKS_LEARNT_FROM]]
        )
        _require(rows, (max(len(rows), 1), len(person.templates[model.name]["vector"])))
    return rows.astype(np.float32)


def _as_impostor(comparer: Comparer, person: Person, templates: Arrays) -> Floats:
    stop_if_cancelled()
    walk = person.sorted_walks[0]
    strides = walk.strides[:_STRIDES_AS_IMPOSTOR]
    if len(strides) < len(walk.strides):
        end = strides[-1, 1]
        bouts = np.minimum(walk.bouts[walk.bouts[:, 0] < end], end)
        walk = dataclasses.replace(walk, bouts=bouts, strides=strides)
    try:
        return comparer.compare(Probe([walk]), templates).distance
    except InputError:
        return np.full(len(next(iter(templates.values()))), np.nan)
