"""Scores with the whitening that a vector model has learnt, each section in its own space."""

from __future__ import annotations

import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from gaitprint._matching.cohort import channels_for, walks_for
from gaitprint._matching.comparers import Places, Probe, blaming, require
from gaitprint._matching.fusion import ZScores, relative_share, weighted_sum
from gaitprint._matching.score_norm import t_norm
from gaitprint.plugin import (
    Arrays,
    Comparison,
    Floats,
    IdentityModel,
    VectorModel,
    VectorSection,
    Walk,
)
from gaitprint.plugin._arrays import group, nested
from gaitprint.plugin._whitening.cohort_space import CohortSpace, Projection
from gaitprint.plugin._whitening.wccn import Vectors
from gaitprint.plugin._whitening.whitening import Prototypes, Whitening

# The z-score of one impostor in 100.
_ONE_PERCENT = 2.33
# WCCN from more people shrinks more directions. Distances fall as this power of their number.
_SHRINKAGE = 0.054
# Identical walks are taken to be this share of the impostor distance apart.
_NEAREST = 0.1
# Among N people, impostors' partial correlations have a deviation of about 0.26 N^-0.35.
_CORRELATION_SD = (0.26, -0.35)
# A template from outside the cohort that correlates this well with a member is that person's.
_SAME_PERSON = 0.6


@dataclass(frozen=True, eq=False)
class Embedding:
    """A probe in the cohort's spaces. A section that either side lacks is None."""

    vector: Vectors
    stride_s: float
    sections: Sequence[Projection | None]


@dataclass(frozen=True, eq=False)
class VectorComparer:
    """Compares by WCCN distance, which is absolute, and by partial correlation, which is relative.

    Attributes:
        learnt: All that the model has learnt from the cohort.
        whitening: The part of that which is used here.
    """

    model: VectorModel
    sections: Sequence[VectorSection]
    learnt: Arrays
    whitening: Whitening

    @classmethod
    def of(
        cls, model: IdentityModel, channels: Sequence[str], learnt: Arrays
    ) -> VectorComparer | None:
        """Return the comparer of a model that has learnt a whitening, or None for any other."""
        if (whitening := Whitening.among(learnt)) is None:
            return None
        model = cast(VectorModel, model)
        with blaming(model):
            sections = tuple(model.vector_sections(channels_for(model, channels)))
        return cls(model, sections, learnt, whitening)

    @property
    def has_scale(self) -> bool:
        """Whether the model states an absolute scale."""
        return self.sections[0].impostor_distance is not None

    def prepare(self, templates: Arrays) -> Arrays:
        """Project stacked templates, row by row."""
        prototypes = Prototypes.of(templates)
        shape = prototypes.stride_s.shape
        prepared: dict[str, NDArray[Any]] = {
            "stride_s": prototypes.stride_s,
            "impostor_scale": prototypes.impostor_scale,
            "novelty": self.template_novelty(prototypes),
        }
        for number, section, space in self._learnt_sections():
            vectors = prototypes.vectors[..., section.columns]
            flat = vectors.reshape(-1, vectors.shape[-1])
            projected = _project_runs(space, flat)
            correlations = np.nan_to_num(space.member_correlations(projected))
            is_known = correlations.max(axis=1) > _SAME_PERSON
            arrays = vars(projected) | {
                "nearest": np.where(is_known, correlations.argmax(axis=1), -1),
                "is_present": flat.any(axis=1) | (not section.is_optional),
            }
            for name, values in arrays.items():
                prepared[f"{number}/{name}"] = values.reshape(*shape, *values.shape[1:])
        return prepared

    def compare(self, probe: Probe, prepared: Arrays, own: Places) -> tuple[Comparison, ZScores]:
        """Compare a probe with each row. The distance is that of the first section, after WCCN."""
        return self.compare_embedding(self.describe(probe), prepared, own, probe.owner)

    def describe(self, probe: Probe) -> Embedding:
        """Return the probe's vector, which is worked out once."""
        if self.model.name not in probe.cache:
            with blaming(self.model):
                vector = self.model.embed(walks_for(self.model, probe.walks))
                require(vector[self.sections[0].columns], self.whitening.usual.centre.shape)
                require(vector, vector.shape)
            probe.cache[self.model.name] = self.place(vector, stride_of(probe.walks))
        embedding: Embedding = probe.cache[self.model.name]
        return embedding

    def place(self, vector: Vectors, stride_s: float) -> Embedding:
        """Project a probe's vector."""
        sections: list[Projection | None] = [None] * len(self.sections)
        for number, section, space in self._learnt_sections():
            if not section.is_optional or vector[section.columns].any():
                sections[number] = space.project(vector[None, section.columns])
        return Embedding(vector, stride_s, sections)

    def compare_embedding(
        self, probe: Embedding, prepared: Arrays, own: Places, owner: int | None
    ) -> tuple[Comparison, ZScores]:
        """Do as `compare`, for a probe that is projected already."""
        found = [
            (section, *self._compare_section(number, space, projected, prepared, own, owner))
            for number, section, space in self._learnt_sections()
            if (projected := probe.sections[number])
        ]
        sections, distances, absolute, relative, shares = zip(*found, strict=True)
        weights = [section.weight for section in sections]
        has_optional = np.zeros(distances[0].shape, np.bool_)
        for section, own_distances in zip(sections, distances, strict=True):
            if section.is_optional:
                has_optional |= np.isfinite(own_distances)
        z_scores = ZScores(
            absolute=weighted_sum(absolute, weights),
            relative=weighted_sum(relative, [w * s for w, s in zip(weights, shares, strict=True)]),
            pace_gap=np.fmax(np.abs(np.log(probe.stride_s / prepared["stride_s"])), 0),
            has_optional=has_optional,
            novelty=prepared["novelty"],
        )
        return Comparison(distance=distances[0].min(axis=1)), z_scores

    def novelty(self, probe: Probe) -> float:
        """Say how unlike the cohort's walks a probe was recorded. From 1 up, it is an outlier."""
        vector, setup = self.describe(probe).vector[self.sections[0].columns], np.empty(0)
        if self.whitening.usual.setup.size:
            with blaming(self.model):
                setup = self.model.describe_setup(walks_for(self.model, probe.walks))
                require(setup, self.whitening.usual.setup.shape[1:])
        return float(self.whitening.usual.novelty(vector[None], setup[None])[0])

    def residuals(self, templates: Arrays) -> Vectors:
        """Return what sets each template apart from the cohort. A section that it lacks is 0."""
        prototypes, parts = Prototypes.of(templates), []
        for _, section, space in self._learnt_sections():
            means = prototypes.means(section)
            parts.append(space.residual_vectors(space.project(means)))
            if section.is_optional:
                parts[-1][~means.any(axis=1)] = 0
        return np.hstack(parts) if len(parts) > 1 else parts[0]

    def weighted_residual(self, probe: Probe) -> Vectors:
        """Return a probe's residual, scaled so that each section has its weight in a SimHash."""
        projections, parts = self.describe(probe).sections, []
        for number, section, space in self._learnt_sections():
            projected = projections[number]
            part = space.residual_vectors(projected)[0] if projected else np.zeros_like(space.mean)
            parts.append(part * section.weight / (np.linalg.norm(part) * len(part) ** 0.5 or 1))
        return np.concatenate(parts)

    @property
    def first_space(self) -> CohortSpace:
        """The space of the section that every walk has."""
        return self.whitening.spaces[0]

    def to_arrays(self) -> Arrays:
        """Return what was learnt."""
        return nested("learnt", self.learnt)

    def template_novelty(self, prototypes: Prototypes) -> Floats:
        """Return the novelty of each prototype: (templates, prototypes)."""
        return prototypes.novelty(self.sections[0], self.whitening.usual)

    def _learnt_sections(self) -> list[tuple[int, VectorSection, CohortSpace]]:
        return [(n, self.sections[n], space) for n, space in self.whitening.spaces.items()]

    def _compare_section(
        self,
        number: int,
        space: CohortSpace,
        probe: Projection,
        prepared: Arrays,
        own: Places,
        owner: int | None,
    ) -> tuple[Floats, Floats, Floats, float]:
        """Return the distances, both kinds of z-score, and the share that T-norm has earned."""
        section, rows, people = (
            self.sections[number],
            self.whitening.rows[number],
            len(space.members),
        )
        shape = prepared["stride_s"].shape
        flat = {n: a.reshape(-1, *a.shape[2:]) for n, a in group(prepared, str(number)).items()}
        nearest, is_present = flat.pop("nearest"), flat.pop("is_present")
        templates = Projection(**flat)
        known = np.repeat(np.where(own >= 0, rows[own], -1), shape[1])
        places = np.where(known >= 0, known, nearest)
        absent = None if owner is None or rows[owner] < 0 or people < 2 else int(rows[owner])

        distances, correlations = space.compare(probe, templates, places, absent)
        distances = np.where(is_present, distances, np.nan).reshape(shape)
        cohort = space.member_correlations(probe, absent)[0]
        pooled_sd = _CORRELATION_SD[0] * people ** _CORRELATION_SD[1]
        relative = t_norm(correlations, cohort, places, pooled_sd).reshape(shape)

        reference = (section.impostor_distance or np.nan) * people**-_SHRINKAGE
        ratios = np.maximum(distances / (reference * prepared["impostor_scale"]), _NEAREST)
        absolute = _ONE_PERCENT - np.log(ratios) / section.impostor_spread
        share = max(relative_share(people), 1e-6)
        return distances, absolute, np.where(np.isnan(distances), np.nan, relative), share


def stride_of(walks: Sequence[Walk]) -> float:
    """Return the mean stride time of a probe's walks."""
    return statistics.fmean([w.stride_s for w in walks], [len(w.strides) for w in walks])


def _project_runs(space: CohortSpace, rows: NDArray[Any]) -> Projection:
    """Project rows, but only once for each run of equal ones, as missing prototypes make."""
    is_new = np.append(True, (rows[1:] != rows[:-1]).any(axis=1))
    projected, source = space.project(rows[is_new]), np.cumsum(is_new) - 1
    return Projection(**{name: values[source] for name, values in vars(projected).items()})
