"""Shrinks the directions in which one person's vectors vary, and sketches them for search."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Vectors: TypeAlias = NDArray[np.float32]

INDEX_SIZE = 256
_RANK = 256
_SHRINKAGE = 1.0


@dataclass(frozen=True, eq=False)
class Whitening:
    """A linear map under which the cosine tells people apart."""

    mean: Vectors
    scale: Vectors
    nuisance: Vectors
    sketch: Vectors

    @classmethod
    def learn(cls, people: Sequence[Vectors]) -> Whitening:
        """Learn from several vectors of each person."""
        centres = np.stack([rows.mean(axis=0) for rows in people])
        within = np.concatenate([rows - rows.mean(axis=0) for rows in people])
        variance = np.mean(within**2, axis=0)
        scale = 1 / np.sqrt(variance + 0.1 * variance.mean() + 1e-12)
        energy, axes = _principal_axes(within * scale, _RANK)
        shrink = 1 - np.sqrt(_SHRINKAGE / (energy / len(within) + _SHRINKAGE))
        nuisance = axes * np.sqrt(shrink)[:, None]
        mean = centres.mean(axis=0)
        white = _shrink((np.concatenate(people) - mean) * scale, nuisance)
        sketch = _shrink(_principal_axes(white, INDEX_SIZE)[1], nuisance) * scale
        return cls(mean, scale, nuisance, sketch)

    def apply(self, vectors: NDArray[Any]) -> Vectors:
        """Whiten rows, and give them unit length."""
        return _unit(_shrink((vectors.astype(np.float32) - self.mean) * self.scale, self.nuisance))

    def index(self, vectors: NDArray[Any]) -> Vectors:
        """Return short unit rows whose products approximate those of `apply`."""
        return _unit((vectors.astype(np.float32) - self.mean) @ self.sketch.T)


def _shrink(rows: Vectors, nuisance: Vectors) -> Vectors:
    return rows - (rows @ nuisance.T) @ nuisance


def _unit(rows: Vectors) -> Vectors:
    lengths: Vectors = np.linalg.norm(rows, axis=1, keepdims=True)
    return rows / np.maximum(lengths, np.float32(1e-12))


def _principal_axes(rows: Vectors, rank: int) -> tuple[Vectors, Vectors]:
    """Return the sums of squares along the leading axes, and those axes as rows."""
    if len(rows) > rank:
        mix = np.random.default_rng(0).standard_normal((rank, len(rows)), dtype=np.float32)
        rows = np.linalg.qr(rows @ (mix @ rows).T)[0].T @ rows
    energy, turns = np.linalg.eigh((rows @ rows.T).astype(np.float64))
    keep = energy > max(1e-6 * energy[-1], 1e-12)
    axes = (turns[:, keep] / np.sqrt(energy[keep])).T.astype(np.float32) @ rows
    return energy[keep].astype(np.float32), axes
