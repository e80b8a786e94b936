"""SimHash (Charikar): one bit for the sign of each coordinate, compared by Hamming distance.

The share of bits in which two hashes differ estimates the angle between their vectors. Our
departures:

- The hyperplanes are the coordinate axes of the whitened vector, not random ones. Unlike a
  projection on learnt axes, that works as well for people outside the cohort.
- The distance is asymmetric: a bit counts by the size of the query's coordinate. The sign of a
  coordinate near zero is chance, and some people's vectors have many of those.
"""

from __future__ import annotations

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Hashes: TypeAlias = NDArray[np.uint64]

_MAX_BITS = 12_288
# Weights run from 0 to 7, which stands for this many times the query's RMS.
_WEIGHT_BITS = 3
_HEAVIEST = 3.0


def simhash(vectors: NDArray[np.float32]) -> Hashes:
    """Pack the signs of each row into words."""
    return _pack(vectors[:, :_MAX_BITS] > 0)


def hash_query(vector: NDArray[np.float32]) -> Hashes:
    """Return a vector's SimHash, and below it a row for each binary digit of the bits' weights."""
    vector, most = vector[:_MAX_BITS], 2**_WEIGHT_BITS - 1
    step = _HEAVIEST * np.sqrt(np.mean(vector**2)) / most or 1.0
    weights = np.minimum(np.round(np.abs(vector) / step), most).astype(np.uint8)
    return _pack(np.array([vector > 0, *(weights >> n & 1 for n in range(_WEIGHT_BITS))]))


def hamming_distances(hashes: Hashes, query: Hashes) -> NDArray[np.int32]:
    """Sum the weights of the bits in which each row differs from a result of `hash_query`."""
    # numba is slow to import, and only large galleries need this.
    from gaitprint._matching.simhash_kernel import weighted_distances

    return weighted_distances(hashes, query)


def _pack(bits: NDArray[np.bool_]) -> Hashes:
    packed = np.zeros((len(bits), -(-bits.shape[1] // 64) * 8), np.uint8)
    packed[:, : -(-bits.shape[1] // 8)] = np.packbits(bits, axis=1)
    return packed.view(np.uint64)
