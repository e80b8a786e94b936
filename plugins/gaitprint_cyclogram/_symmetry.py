"""How the left leg's cyclograms differ from the right leg's, stride by stride."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from gaitprint.plugin import Floats, Walk
from gaitprint_cyclogram._diagrams import Diagram, Figures, figures_of, loops_of
from gaitprint_cyclogram._geometry import nearest_turn

_SIZES = ("perimeter", "area", "x_range", "y_range")


def between_legs(measured: Mapping[Diagram, Figures]) -> dict[Diagram, Figures]:
    """Compare each diagram of the left leg with the right leg's. Zero is symmetry."""
    differences = {}
    for diagram, left in measured.items():
        right = measured.get(Diagram(*map(_mirrored, diagram)))
        if right and all("_left_" in channel for channel in diagram):
            differences[diagram] = {
                **{f"{size}_percent": _index(left[size], right[size]) for size in _SIZES},
                "pca_deg": nearest_turn(left["pca_deg"] - right["pca_deg"], 0),
            }
    return differences


def in_step(walk: Walk, diagrams: Sequence[Diagram]) -> dict[Diagram, Figures]:
    """Measure each left-right diagram with the right leg moved by half a stride.

    Legs that move alike then draw a line at 45 degrees.
    """
    found = {}
    for diagram in diagrams:
        if diagram.y == _mirrored(diagram.x):
            loops = [_synchronised(loop) for loop in loops_of(walk, diagram)]
            figures = figures_of(loops, walk.rate_hz)
            found[diagram] = {
                "area": figures["area"],
                "pca_deg": figures["pca_deg"],
                "rms_difference": np.array([np.sqrt(np.mean(np.diff(one) ** 2)) for one in loops]),
            }
    return found


def _mirrored(channel: str) -> str:
    sides = ("_left_", "_right_") if "_left_" in channel else ("_right_", "_left_")
    return channel.replace(*sides)


def _index(left: Floats, right: Floats) -> Floats:
    """Return the difference as a percentage of the mean."""
    return 200 * (left - right) / np.maximum(left + right, 1e-9)


def _synchronised(loop: Floats) -> Floats:
    steps = np.arange(len(loop))
    later = np.interp(steps + len(loop) / 2, steps, loop[:, 1], period=len(loop))
    return np.column_stack([loop[:, 0], later])
