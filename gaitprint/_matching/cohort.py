"""The people that a gallery's matching is learnt from."""

from __future__ import annotations

import hashlib
from collections.abc import Hashable, Mapping, MutableMapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from gaitprint.plugin import Arrays, Walk

Stacks: TypeAlias = Mapping[str, Arrays]
"""By model name, templates stacked along their first axis."""

Memo: TypeAlias = MutableMapping[Hashable, Any]
"""A cache, such as one of cachetools."""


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
