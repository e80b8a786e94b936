"""The kinds of channel: all that the core knows about what a channel measures.

Code that treats channels differently asks `kind_of` for a property, and never looks at a suffix.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Literal

GRAVITY_MPS2 = 9.80665

_SIDES = ("left", "right")


@dataclass(frozen=True, kw_only=True, eq=False)
class ChannelKind:
    """A physical quantity that channels can hold.

    Attributes:
        name: The quantity, as messages and plots call it.
        pattern: A regular expression for the whole name of any channel of this kind.
        names: The channels that the canonical table knows, in the order it writes them.
        suffix: The ending that states the unit in a channel's name.
        unit: The canonical unit, or nothing if any scale will do.
        scales: The size of each accepted unit in the canonical one.
        plausible: The lowest and highest value that a moving body gives, with a margin for a
            sensor's offset. A value outside it is far outside what is normal.
        plausible_by_part: Replaces `plausible` for the channels whose first word is the key.
        largest: The size past which a value is no measurement, such as -9999 for a lost sample.
        is_vector: Whether channels named alike but for `_x`, `_y` and `_z` form a vector.
        finds_strides: Whether strides can be found from it.
        identifies: Whether identity models may use it.
        is_optional: Whether it is used when present, but never required by a gallery.
    """

    name: str
    pattern: str
    names: tuple[str, ...] = ()
    suffix: str = ""
    unit: str = ""
    scales: Mapping[str, float] = field(default_factory=dict)
    plausible: tuple[float, float] = (-math.inf, math.inf)
    plausible_by_part: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    largest: float = math.inf
    is_vector: bool = False
    finds_strides: bool = True
    identifies: bool = True
    is_optional: bool = False

    def plausible_range(self, channel: str) -> tuple[float, float]:
        """Return the lowest and highest plausible value of one channel."""
        return self.plausible_by_part.get(channel.partition("_")[0], self.plausible)

    def among(self, channels: Iterable[str]) -> list[str]:
        """Return the channels of this kind, in their order."""
        return [name for name in channels if kind_of(name) is self]

    def vectors(self, channels: Iterable[str]) -> dict[str, list[str]]:
        """Return the x, y and z channels of each whole vector, by their prefix, such as `acc_`."""
        own = self.among(channels) if self.is_vector else []
        first = f"_x{self.suffix}"
        prefixes = [name.removesuffix(first) + "_" for name in own if name.endswith(first)]
        triples = {p: [f"{p}{axis}{self.suffix}" for axis in "xyz"] for p in prefixes}
        return {prefix: axes for prefix, axes in triples.items() if set(axes) <= set(own)}


ACCELERATION = ChannelKind(
    name="acceleration",
    pattern=".*_mps2",
    names=tuple(f"acc_{axis}_mps2" for axis in "xyz"),
    suffix="_mps2",
    unit="m/s2",
    scales={"m/s2": 1.0, "g": GRAVITY_MPS2, "mg": GRAVITY_MPS2 / 1000},
    plausible=(-150.0, 150.0),  # only an impact passes it, and briefly
    largest=4000.0,
    is_vector=True,
)
ANGULAR_RATE = ChannelKind(
    name="angular rate",
    pattern="gyr_.*_dps",
    names=tuple(f"gyr_{axis}_dps" for axis in "xyz"),
    suffix="_dps",
    unit="deg/s",
    scales={"deg/s": 1.0, "rad/s": 180 / math.pi, "mdeg/s": 1e-3},
    plausible=(-2000.0, 2000.0),
    largest=7000.0,
    is_vector=True,
    finds_strides=False,
    is_optional=True,
)
_JOINT_RANGES_DEG = {
    "thigh": (-75.0, 150.0),
    "hip": (-60.0, 160.0),
    "knee": (-40.0, 175.0),
    "ankle": (-80.0, 70.0),
}
ANGLE = ChannelKind(
    name="angle",
    pattern=".*_deg",
    names=tuple(f"{joint}_{side}_deg" for side in _SIDES for joint in _JOINT_RANGES_DEG),
    suffix="_deg",
    unit="deg",
    scales={"deg": 1.0, "rad": 180 / math.pi},
    plausible=(-360.0, 360.0),
    plausible_by_part=_JOINT_RANGES_DEG,
    largest=720.0,
)
CONTACT = ChannelKind(
    name="contact",
    pattern="(?:heel|toe)_.*",
    names=tuple(f"{part}_{side}" for side in _SIDES for part in ("heel", "toe")),
    finds_strides=False,
    identifies=False,
)
OTHER = ChannelKind(name="other", pattern=".*")

# A channel is of the first kind whose pattern it matches, or else of the kind OTHER.
KINDS = [ACCELERATION, ANGULAR_RATE, ANGLE, CONTACT]


@lru_cache(maxsize=4096)
def kind_of(channel: str) -> ChannelKind:
    """Return the kind of a channel, from its name."""
    return next((kind for kind in KINDS if re.fullmatch(kind.pattern, channel)), OTHER)


def required_channels(channels: Iterable[str]) -> tuple[str, ...]:
    """Return the channels that identify people, less the optional ones if any others remain."""
    identifying = tuple(name for name in channels if kind_of(name).identifies)
    return tuple(name for name in identifying if not kind_of(name).is_optional) or identifying


def channel_kind(channel: str) -> Literal["acceleration", "angle", "contact", "other"]:
    """Tell from its name what a channel measures.

    Args:
        channel: A channel's name, such as `knee_left_deg`.

    Returns:
        `acceleration` for a name that ends in `_mps2`, `angle` for `_deg`, `contact` for a heel
        or a toe, and `other` for the rest, a gyroscope's axes included.

    Examples:
        >>> channel_kind("knee_left_deg")
        'angle'
    """
    kind = kind_of(channel)
    if kind is ACCELERATION:
        return "acceleration"
    if kind is ANGLE:
        return "angle"
    return "contact" if kind is CONTACT else "other"
