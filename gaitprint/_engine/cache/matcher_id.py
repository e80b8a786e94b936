"""Names for a stored matcher and its index, which say whom they were learnt from.

A name changes with its content, so servers that share a store never misread each other's data,
and an erasure can tell from the name alone whether the person is in it.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

BLOCK_KEYS = 32_768
"""The index is held and stored in blocks, each for this many consecutive subject keys."""

_GRACE = "grace-"
_NAME = re.compile(r"matcher-(\w+)-(\d+)-(\d+)-(\d+)-(\w+)(?:-index-(\d+))?")


@dataclass(frozen=True)
class MatcherId:
    """Identifies a matcher by everything that it is learnt from.

    Attributes:
        lineage: A digest of the matcher's format, the gallery, its models and its cohort gallery.
        people: The size of the cohort.
        last_key: The highest subject key in the cohort.
        last_lot: The highest of those keys' `lots`.
        walks: A digest of the cohort's walks.
    """

    lineage: str
    people: int
    last_key: int
    last_lot: int
    walks: str

    @classmethod
    def parse(cls, name: str) -> MatcherId | None:
        """Return the id of a stored matcher, or None for any other name."""
        found = _NAME.fullmatch(name)
        if not found or found[6]:
            return None
        return cls(found[1], int(found[2]), int(found[3]), int(found[4]), found[5])

    @property
    def name(self) -> str:
        """The name that the matcher is stored under."""
        return f"matcher-{self.lineage}-{self.people}-{self.last_key}-{self.last_lot}-{self.walks}"

    @property
    def grace_name(self) -> str:
        """The name of the marker that lets this matcher serve on during an erasure."""
        return _GRACE + self.name

    def block_name(self, number: int) -> str:
        """Name a block of this matcher's index."""
        return f"{self.name}-index-{number}"


def grace_markers(names: Iterable[str]) -> frozenset[str]:
    """Pick the grace markers from the names of a gallery's derived data."""
    return frozenset(name for name in names if name.startswith(_GRACE))


def lots(keys: ArrayLike) -> NDArray[np.uint64]:
    """Give each subject key a number, by Fibonacci hashing. A sample takes the lowest numbers.

    These are spread evenly over any run of keys.
    """
    return np.asarray(keys, np.uint64) * np.uint64(0x9E3779B9) % np.uint64(2**32)


def is_free_of(name: str, keys: Collection[int]) -> bool:
    """Say whether the derived data called `name` certainly holds nothing of these subjects."""
    found = _NAME.fullmatch(name)
    return found is not None and all(
        (key > int(found[3]) or lot > int(found[4])) and str(key // BLOCK_KEYS) != found[6]
        for key, lot in zip(keys, lots(list(keys)).tolist(), strict=True)
    )
