"""SimHash (Charikar): one bit for the sign of each coordinate, compared by Hamming distance.

The share of bits in which two hashes differ estimates the angle between their vectors. Our
departure: the hyperplanes are the coordinate axes of the whitened vector, not random ones. Unlike a
projection on learnt axes, that works as well for people outside the cohort.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from gaitprint.numerics import compiled

Hashes: TypeAlias = NDArray[np.uint64]

_MAX_BITS = 12_288


def simhash(vectors: NDArray[np.float32]) -> Hashes:
    """Pack the signs of each row into words."""
    signs = vectors[:, :_MAX_BITS] > 0
    padded = np.pad(signs, [(0, 0), (0, -signs.shape[1] % 64)])
    return np.packbits(padded, axis=1).view(np.uint64)


def hamming_distances(hashes: Hashes, query: Hashes) -> NDArray[np.int32]:
    """Count the bits in which each row differs from `query`."""
    distances = np.empty(len(hashes), np.int32)
    _compiled()(np.require(hashes, requirements=["C", "A"]), query, distances)
    return distances


@cache
def _compiled() -> Callable[..., None]:
    """Compile at first use: numba is slow to import, and only large galleries need this."""
    return compiled()(_count_differing)


def _count_differing(hashes: Hashes, query: Hashes, distances: NDArray[np.int32]) -> None:
    word = np.uint64
    for row in range(len(hashes)):
        total = word(0)
        for column in range(len(query)):
            # The compiler knows this idiom, and emits the processor's population count.
            x = hashes[row, column] ^ query[column]
            x -= (x >> word(1)) & word(0x5555555555555555)
            x = (x & word(0x3333333333333333)) + ((x >> word(2)) & word(0x3333333333333333))
            x = (x + (x >> word(4))) & word(0x0F0F0F0F0F0F0F0F)
            total += (x * word(0x0101010101010101)) >> word(56)
        distances[row] = total
