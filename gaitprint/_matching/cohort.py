"""The people that a gallery's matching is learnt from."""

from __future__ import annotations

import hashlib
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias, TypeVar

import numpy as np

from gaitprint.plugin import Arrays, Walk

COHORT_SIZE = 128

Stacks: TypeAlias = Mapping[str, Arrays]
"""By model name, templates stacked along their first axis."""

_T = TypeVar("_T")


def stack(templates: Sequence[Arrays]) -> Arrays:
    """Stack one model's templates along a new first axis."""
    return {name: np.stack([template[name] for template in templates]) for name in templates[0]}


@dataclass(frozen=True, eq=False)
class Person:
    """A member of a cohort, with a template for each model."""

    id: str
    walks: Sequence[Walk]
    templates: Mapping[str, Arrays]

    @cached_property
    def sorted_walks(self) -> list[Walk]:
        """The walks in an order that depends on their content alone."""
        return sorted(self.walks, key=_digest)

    @cached_property
    def digest(self) -> bytes:
        """Stands for the walks, whatever the person is called and whenever they were enrolled."""
        return hashlib.sha256(b"".join(map(_digest, self.sorted_walks))).digest()


def _digest(walk: Walk) -> bytes:
    return hashlib.sha256(walk.samples.tobytes() + walk.strides.tobytes()).digest()


class Memo:
    """Keeps the latest per-person work between two learnings. It holds biometric data."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._kept: OrderedDict[Hashable, Any] = OrderedDict()

    def get(self, key: Hashable, compute: Callable[[], _T]) -> _T:
        """Return what is kept under `key`, computing it if need be."""
        with self._lock:
            if key in self._kept:
                self._kept.move_to_end(key)
                kept: _T = self._kept[key]
                return kept
        value = compute()
        with self._lock:
            self._kept[key] = value
            while len(self._kept) > 4 * COHORT_SIZE:
                self._kept.popitem(last=False)
        return value
