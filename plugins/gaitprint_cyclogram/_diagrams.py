"""A walk's angle-angle diagrams, and the measures of each stride."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from gaitprint.numerics import low_pass
from gaitprint.plugin import Floats, InputError, Walk, channel_kind
from gaitprint_cyclogram._geometry import mean_inclination, measure, nearest_turn

Quantity: TypeAlias = Literal["angle", "velocity", "acceleration"]
Figures: TypeAlias = dict[str, Floats]
"""A value for each stride, by the figure's name."""

UNITS = {"angle": "deg", "velocity": "deg/s", "acceleration": "deg/s²"}
_CUTOFF_HZ = 7.0
_SIDES = ("right", "left")


class Diagram(NamedTuple):
    """The channels on the two axes."""

    x: str
    y: str

    @property
    def title(self) -> str:
        """The diagram's title, for display."""
        return " - ".join(map(display_name, self))


def display_name(channel: str) -> str:
    """Return `knee left` for `knee_left_deg`."""
    return channel.removesuffix("_deg").replace("_", " ")


def angle_channels(channels: Sequence[str]) -> list[str]:
    """Return the channels that are angles."""
    return [name for name in channels if channel_kind(name) == "angle"]


def choose_diagrams(channels: Sequence[str], pair: tuple[str, str] | None = None) -> list[Diagram]:
    """Return the pair that was asked for, or else each usual diagram that the channels allow.

    Those are hip-knee, knee-ankle, shoulder-hip and left-right. The thigh stands in for a hip that
    is absent.
    """
    angles = angle_channels(channels)
    if pair:
        asked = Diagram(*(name.removesuffix("_deg") + "_deg" for name in pair))
        if asked.x == asked.y:
            raise InputError(f"--pair names {asked.x} twice; name two different angles")
        wanted, needs = [asked], " and ".join(asked)
    else:
        upper = "hip" if any(name.startswith("hip_") for name in angles) else "thigh"
        wanted = [
            *(Diagram(f"{upper}_{side}_deg", f"knee_{side}_deg") for side in _SIDES),
            *(Diagram(f"knee_{side}_deg", f"ankle_{side}_deg") for side in _SIDES),
            *(Diagram(f"shoulder_{side}_deg", f"{upper}_{side}_deg") for side in _SIDES),
            *(Diagram(f"{j}_left_deg", f"{j}_right_deg") for j in (upper, "knee", "ankle")),
        ]
        needs = "two neighbouring joints, or one joint of both legs"
    if found := [diagram for diagram in wanted if set(diagram) <= set(angles)]:
        return found
    raise InputError(
        f"the walk has {', '.join(channels)}, but the cyclogram needs {needs}; "
        "use a recording that has them",
        code="CHANNEL_MISMATCH",
    )


def differentiated(walk: Walk, quantity: Quantity) -> Walk:
    """Return the walk smoothed, as its angles or as their first or second derivative."""
    samples = low_pass(walk.samples, cutoff_hz=_CUTOFF_HZ, rate_hz=walk.rate_hz)
    for _ in range(list(UNITS).index(quantity)):
        samples = np.gradient(samples, 1 / walk.rate_hz, axis=0)
    return dataclasses.replace(walk, samples=samples)


def loops_of(walk: Walk, diagram: Diagram) -> list[Floats]:
    """Return the loop of each stride."""
    points = walk.select(diagram).samples
    return [points[start:stop] for start, stop in walk.strides]


def figures_of(loops: Sequence[Floats], rate_hz: float) -> Figures:
    """Measure loops. Inclinations near the vertical all get the same sign, so they average."""
    rows = [measure(loop, len(loop) / rate_hz) for loop in loops]
    figures = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    for name in ("x_on_y_deg", "pca_deg"):
        figures[name] = nearest_turn(figures[name], mean_inclination(figures[name]))
    return figures
