"""The index of a large gallery: one bit for each number of a whitened vector.

The share of bits in which two sketches differ estimates the angle between their vectors. Unlike a
projection on learnt axes, that holds as well for people whom the cohort never showed.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from gaitprint.numerics import compiled

Sketches: TypeAlias = NDArray[np.uint64]

_MOST_BITS = 12_288


def sketch(vectors: NDArray[np.float32]) -> Sketches:
    """Pack the signs of each row into words."""
    signs = vectors[:, :_MOST_BITS] > 0
    padded = np.pad(signs, [(0, 0), (0, -signs.shape[1] % 64)])
    return np.packbits(padded, axis=1).view(np.uint64)


def likeness(sketches: Sketches, query: Sketches) -> NDArray[np.int32]:
    """Count the bits that each row shares with `query`."""
    shared = np.empty(len(sketches), np.int32)
    _compiled()(np.require(sketches, requirements=["C", "A"]), query, shared)
    return shared


@cache
def _compiled() -> Callable[..., None]:
    """Compile at first use: numba is slow to import, and only large galleries need this."""
    return compiled()(_count_shared)


def _count_shared(sketches: Sketches, query: Sketches, shared: NDArray[np.int32]) -> None:
    word = np.uint64
    for row in range(len(sketches)):
        total = word(0)
        for column in range(len(query)):
            # The compiler knows this idiom, and emits the processor's population count.
            x = ~(sketches[row, column] ^ query[column])
            x -= (x >> word(1)) & word(0x5555555555555555)
            x = (x & word(0x3333333333333333)) + ((x >> word(2)) & word(0x3333333333333333))
            x = (x + (x >> word(4))) & word(0x0F0F0F0F0F0F0F0F)
            total += (x * word(0x0101010101010101)) >> word(56)
        shared[row] = total
