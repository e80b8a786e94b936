"""The kinds of channel: all that the core knows about what a channel measures.

Code that treats channels differently asks `kind_of` for a property, and never looks at a suffix.
"""

from __future__ import annotations

import math
import re
import threading
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Literal

from gaitprint.plugin._signals import CHANNEL_NAME, Recording

GRAVITY_MPS2 = 9.80665

_SIDES = ("left", "right")


@dataclass(frozen=True, kw_only=True, eq=False)
class ChannelKind:
    """A physical quantity that channels can hold. A plugin offers one by `register_channel_kinds`.

    Attributes:
        name: The quantity, as messages and plots call it.
        names: Its channels, as the canonical table heads them.
        pattern: A regular expression for the whole name of any further channel of this kind.
        suffix: The ending that states the unit in a channel's name.
        unit: The canonical unit, or nothing if any scale will do.
        scales: The size of each accepted unit in the canonical one, which is among them.
        plausible: The lowest and highest value that a moving body gives, with a margin for a
            sensor's offset. A value outside it gets a warning, and many are refused.
        plausible_by_part: Replaces `plausible` for the channels whose first word is the key.
            Samples outside such a range are kept out of the walking.
        max_magnitude: A value further from 0 is no measurement, such as -9999 for a lost sample.
        is_vector: Whether channels named alike but for `_x`, `_y` and `_z` form a vector.
        finds_strides: Whether strides can be found from it.
        min_walking_rms: The root mean square about the mean below which nobody is walking. If it
            is 0, any size of movement will do.
        identifies: Whether identity models may use it.
        is_optional: Whether it is used when present, but never required by a gallery.
        is_special: Whether only the models that set `uses_special_channels` are given it. Set it
            for a kind that would swamp a model that takes any signal, such as joint positions.
        derive: Completes any recording that has this kind, be it from a file or live: it may mend
            the channels, and add others that follow from them. It must leave its own result as it
            is, and may raise `InputError`.

    Examples:
        >>> emg = ChannelKind(
        ...     name="muscle activity",
        ...     names=("emg_left_mv", "emg_right_mv"),
        ...     suffix="_mv",
        ...     unit="mV",
        ...     scales={"mV": 1.0, "V": 1000.0},
        ...     plausible=(-20.0, 20.0),
        ... )
        >>> emg.plausible_range("emg_left_mv")
        (-20.0, 20.0)
    """

    name: str
    names: tuple[str, ...] = ()
    pattern: str = ""
    suffix: str = ""
    unit: str = ""
    scales: Mapping[str, float] = field(default_factory=dict)
    plausible: tuple[float, float] = (-math.inf, math.inf)
    plausible_by_part: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    max_magnitude: float = math.inf
    is_vector: bool = False
    finds_strides: bool = True
    min_walking_rms: float = 0.0
    identifies: bool = True
    is_optional: bool = False
    is_special: bool = False
    derive: Callable[[Recording], Recording] | None = None

    def plausible_range(self, channel: str) -> tuple[float, float]:
        """Look up what values one channel can take.

        Args:
            channel: A channel of this kind.

        Returns:
            The lowest and the highest plausible value.
        """
        return self.plausible_by_part.get(channel.partition("_")[0], self.plausible)

    def among(self, channels: Iterable[str]) -> list[str]:
        """Pick out the channels of this kind.

        Args:
            channels: Any channels' names.

        Returns:
            Those of this kind, in their order.
        """
        return [name for name in channels if kind_of(name) is self]

    def vectors(self, channels: Iterable[str]) -> dict[str, list[str]]:
        """Group the channels of this kind into vectors.

        Args:
            channels: Any channels' names.

        Returns:
            The x, y and z channels of each whole vector, by their prefix, such as `acc_`.
        """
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
    scales={"m/s2": 1.0, "g": GRAVITY_MPS2, "mg": GRAVITY_MPS2 / 1000, "mm/s2": 1e-3},
    plausible=(-150.0, 150.0),  # only an impact passes it, and briefly
    max_magnitude=4000.0,
    min_walking_rms=0.25,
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
    max_magnitude=7000.0,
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
    max_magnitude=720.0,
    min_walking_rms=3.0,
)
CONTACT = ChannelKind(
    name="contact",
    pattern="(?:heel|toe)_.*",
    names=tuple(f"{part}_{side}" for side in _SIDES for part in ("heel", "toe")),
    finds_strides=False,
    identifies=False,
)
OTHER = ChannelKind(name="other", pattern=".*")

BUILT_IN = (ACCELERATION, ANGULAR_RATE, ANGLE, CONTACT)
# A channel's name means one thing throughout a process, so the kinds of every plugin that it has
# loaded are kept here. Worker processes load the same plugins before they are given a walk.
KINDS = list(BUILT_IN)
_DECLARING = threading.Lock()


def declare(kind: ChannelKind) -> str | None:
    """Add a plugin's kind to those of this process, or else say what is wrong with it."""
    with _DECLARING:
        if kind in KINDS:
            return None
        if fault := _fault(kind):
            return f"the kind of channel {kind.name!r} {fault}"
        # A hook may make its kind afresh for each engine.
        KINDS[:] = [*(other for other in KINDS if other.name != kind.name), kind]
        _kind_of.cache_clear()
        return None


def _fault(kind: ChannelKind) -> str | None:
    if isinstance(kind.names, str) or not (kind.names or kind.pattern):
        return "has no channels; give a tuple of `names`, or a `pattern`"
    re.compile(kind.pattern)
    for name in kind.names:
        if name == "time_s" or not CHANNEL_NAME.fullmatch(name) or not name.endswith(kind.suffix):
            return f"has the channel {name!r}; use a-z, digits and _, and end it in the suffix"
    if kind.scales and (kind.scales.get(kind.unit) != 1 or min(kind.scales.values()) <= 0):
        return "has wrong `scales`; make them positive, and give its `unit` the scale 1"
    if not -kind.max_magnitude <= kind.plausible[0] < kind.plausible[1] <= kind.max_magnitude:
        return "has a wrong `plausible`; give the lowest and highest value, within `max_magnitude`"
    for other in (*KINDS, OTHER):
        is_same = (other.name, other.names, other.pattern) == (kind.name, kind.names, kind.pattern)
        if is_same and other not in BUILT_IN and other.unit == kind.unit:
            continue
        if other.name == kind.name or not set(other.names).isdisjoint(kind.names):
            return f"clashes with the kind {other.name!r}; rename it or its channels"
    return None


def kind_of(channel: str) -> ChannelKind:
    """Look up the kind of a channel, among the built-in ones and those of the loaded plugins.

    Args:
        channel: A channel's name.

    Returns:
        The kind that lists the name, else the first whose pattern it matches, else one that is
        called `other` and states nothing.

    Examples:
        >>> kind_of("gyr_x_dps").unit
        'deg/s'
    """
    return _kind_of(channel)


@lru_cache(maxsize=4096)
def _kind_of(channel: str) -> ChannelKind:
    listing = (kind for kind in KINDS if channel in kind.names)
    matching = (kind for kind in KINDS if kind.pattern and re.fullmatch(kind.pattern, channel))
    return next(listing, None) or next(matching, OTHER)


def general_channels(channels: Iterable[str]) -> tuple[str, ...]:
    """Return the channels that suit any model, or all of them if none does."""
    every = tuple(channels)
    general = tuple(name for name in every if not kind_of(name).is_special)
    return general if any(not kind_of(name).is_optional for name in general) else every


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
        or a toe, and `other` for the rest. `kind_of` also knows a gyroscope and plugins' kinds.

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
