"""The probe, and the comparison by a model's own method. `vectors` has that of vector models."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from gaitprint import _registry
from gaitprint._matching.cohort import walks_for
from gaitprint._matching.fusion import ZScores
from gaitprint._matching.score_norm import t_norm
from gaitprint.plugin import Arrays, Comparison, Floats, IdentityModel, Walk
from gaitprint.plugin._arrays import group, nested

Places: TypeAlias = NDArray[np.intp]
"""Each candidate's place in the cohort, or -1."""

T_NORM_PEOPLE = 64
"""T-norm needs only a mean and a variance, so a costly model is run on this many of the cohort."""

_COHORT_ROW = "/cohort_row"


@dataclass(frozen=True, eq=False)
class Probe:
    """One person's walks.

    Attributes:
        owner: The person's place in the cohort, if these are a member's own walks.
        cache: By model name, what has been worked out about the walks.
    """

    walks: Sequence[Walk]
    owner: int | None = None
    cache: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class DirectComparer:
    """Compares by the model's own method, and applies T-norm.

    Attributes:
        learnt: What the model has learnt from the cohort.
        cohort: The templates of the cohort's first `T_NORM_PEOPLE`.
        pooled_sd: The usual standard deviation of a probe's distances to impostors.
    """

    model: IdentityModel
    learnt: Arrays
    cohort: Arrays
    pooled_sd: float
    has_scale = False

    def prepare(self, templates: Arrays) -> Arrays:
        """Note which stacked templates are the cohort's own, so that none is compared twice."""
        rows = [self._cohort_rows.get(digest, -1) for digest in _row_digests(templates)]
        return {**templates, _COHORT_ROW: np.array(rows)}

    def describe(self, probe: Probe) -> Comparison:
        """Return the probe's comparison with the cohort, which is worked out once."""
        if self.model.name not in probe.cache:
            walks = walks_for(self.model, probe.walks)
            probe.cache[self.model.name] = checked_compare(
                self.model, walks, self.cohort, self.learnt
            )
        to_cohort: Comparison = probe.cache[self.model.name]
        return to_cohort

    def compare(self, probe: Probe, prepared: Arrays, own: Places) -> tuple[Comparison, ZScores]:
        """Compare a probe with each row."""
        parts, rows = [self.describe(probe)], prepared[_COHORT_ROW].copy()
        if (is_new := rows < 0).any():
            new = {name: array[is_new] for name, array in prepared.items() if name != _COHORT_ROW}
            rows[is_new] = len(parts[0].distance) + np.arange(is_new.sum())
            walks = walks_for(self.model, probe.walks)
            parts.append(checked_compare(self.model, walks, new, self.learnt))
        found = _rows_of(parts, rows)
        return found, normalise(found.distance, parts[0].distance, own, probe.owner, self.pooled_sd)

    @cached_property
    def _cohort_rows(self) -> dict[bytes, int]:
        return {digest: row for row, digest in enumerate(_row_digests(self.cohort))}

    def to_arrays(self) -> Arrays:
        """Return what was learnt."""
        parts = nested("learnt", self.learnt) | nested("cohort", self.cohort)
        return {"pooled_sd": np.array([self.pooled_sd]), **parts}

    @classmethod
    def from_arrays(cls, model: IdentityModel, arrays: Arrays) -> DirectComparer:
        """Undo `to_arrays`."""
        pooled_sd = float(arrays["pooled_sd"][0])
        return cls(model, group(arrays, "learnt"), group(arrays, "cohort"), pooled_sd)


def _row_digests(templates: Arrays) -> list[bytes]:
    rows = zip(*(templates[name] for name in sorted(templates)), strict=True)
    return [hashlib.blake2s(b"".join(part.tobytes() for part in row)).digest() for row in rows]


def _rows_of(parts: Sequence[Comparison], rows: Places) -> Comparison:
    """Join comparisons, and pick rows of the result."""
    figures: dict[str, Any] = {
        name: np.concatenate([getattr(part, name) for part in parts])[rows]
        for name in ("distance", "vaf", "mae")
        if getattr(parts[0], name) is not None
    }
    return Comparison(**figures, channels=parts[0].channels)


def normalise(
    distances: Floats, to_cohort: Floats, own: Places, owner: int | None, pooled_sd: float
) -> ZScores:
    """Turn a model's distances into relative z-scores, leaving the probe's owner out."""
    cohort = np.where(np.arange(len(to_cohort)) == owner, np.nan, -to_cohort)
    relative = t_norm(-distances, cohort, np.where(own < len(cohort), own, -1), pooled_sd)
    nothing = np.zeros((len(distances), 1))
    return ZScores(
        absolute=nothing + np.nan,
        relative=relative[:, None],
        pace_gap=nothing,
        has_optional=nothing > 0,
        novelty=nothing,
    )


def checked_compare(
    model: IdentityModel, walks: Sequence[Walk], templates: Arrays, learnt: Arrays
) -> Comparison:
    """Have a model compare, and refuse an answer that breaks the plugin contract."""
    rows = len(next(iter(templates.values())))
    with blaming(model):
        found = model.compare_learnt(walks, templates, learnt)
        require(found.distance, (rows,))
        if model.predicts:
            require(found.vaf, (rows, len(found.channels)))
            require(found.mae, (rows, len(found.channels)))
    return found


def require(figures: NDArray[Any] | None, shape: tuple[int, ...]) -> None:
    """Raise unless a model's figures are finite and have this shape."""
    if figures is None or figures.shape != shape:
        raise ValueError(f"it gave figures of shape {getattr(figures, 'shape', None)}, not {shape}")
    if not np.isfinite(figures).all():
        raise ValueError("it gave NaN or infinity")


def blaming(model: IdentityModel) -> AbstractContextManager[None]:
    """Turn whatever a model raises by accident into an error that names it."""
    cure = "mend its plugin, or rebuild the gallery without it"
    return _registry.blaming(f"the model {model.name}", cure)
