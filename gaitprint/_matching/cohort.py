"""The people that a gallery's matching is learnt from."""

from __future__ import annotations

import hashlib
from collections.abc import Hashable, Mapping, MutableMapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

from gaitprint.plugin import Arrays, IdentityModel, Walk
from gaitprint.plugin._channels import general_channels, required_channels

Stacks: TypeAlias = Mapping[str, Arrays]
"""By model name, templates stacked along their first axis."""

Memo: TypeAlias = MutableMapping[Hashable, Any]
"""A cache, such as one of cachetools."""


def channels_for(model: IdentityModel, channels: Sequence[str]) -> tuple[str, ...]:
    """Leave out the optional and the special channels, unless the model asks for them."""
    channels = channels if model.uses_special_channels else general_channels(channels)
    return tuple(channels) if model.uses_optional_channels else required_channels(channels)


def walks_for(model: IdentityModel, walks: Sequence[Walk]) -> list[Walk]:
    """Give walks the channels that a model uses."""
    wanted = [(walk, channels_for(model, walk.channels)) for walk in walks]
    return [walk if walk.channels == names else walk.select(names) for walk, names in wanted]


@dataclass(frozen=True, eq=False)
class Person:
    """A member of a cohort, with a template for each model.

    Attributes:
        is_borrowed: Whether they come from the cohort gallery, and not from the gallery itself.
    """

    id: str
    walks: Sequence[Walk]
    templates: Mapping[str, Arrays]
    is_borrowed: bool = False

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
