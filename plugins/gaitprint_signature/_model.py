"""The signature as an identity model."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gaitprint.plugin import VectorModel, Walk


@dataclass(frozen=True, kw_only=True)
class Signature(VectorModel):
    """Random convolutions of each stride, pooled as the share of values above a threshold."""

    name = "signature"
    default = True
    weight = 1.0

    def embed(self, walks: Sequence[Walk]) -> NDArray[np.float32]:
        """Describe walks by the mean over their strides."""
        cycles = np.stack(
            [w.samples[np.linspace(a, b - 1, 64).astype(int)] for w in walks for a, b in w.strides]
        )
        cycles = (cycles - cycles.mean(axis=1, keepdims=True)).astype(np.float32)
        taps = cycles[:, (np.arange(64)[:, None] + 3 * np.arange(9)) % 64].reshape(
            64 * len(cycles), -1
        )
        kernels = np.random.default_rng(0).standard_normal((taps.shape[1], 1024), np.float32)
        out = taps @ kernels / np.float32(np.sqrt(taps.shape[1]))
        shares = [(out > level).mean(axis=0) for level in (-6, -1, 2, 10)]
        return np.concatenate(shares).astype(np.float32)

    def variations(self, walk: Walk) -> NDArray[np.float32]:
        """Describe up to eight parts of the walk."""
        parts = np.array_split(walk.strides, min(8, len(walk.strides)))
        return np.stack([self.embed([dataclasses.replace(walk, strides=p)]) for p in parts])
