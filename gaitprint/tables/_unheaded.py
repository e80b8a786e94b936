"""Finds the acceleration and the clock in a table without headings, from their values."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from gaitprint.plugin import InputError
from gaitprint.plugin._channels import ACCELERATION
from gaitprint.tables._fit import CLOCK, likely_clocks
from gaitprint.tables._headings import Column
from gaitprint.tables._layout import Layout
from gaitprint.tables._plausibility import shown_unit

_MOST_COLUMNS = 64
_MOST_SPREAD_RATIO = 50


def locate(layout: Layout, usual: dict[str, Column], warnings: list[str]) -> dict[str, Column]:
    """Check the columns that a profile expects, and look elsewhere if they are no acceleration.

    Raises:
        InputError: With the code `COLUMNS_NEEDED`, if no three columns, or several, could be it.
    """
    names = ACCELERATION.among(usual)
    if len(names) != 3 or layout.width <= len(usual):
        return usual
    expected = [usual[name] for name in names]
    columns = layout.columns[:_MOST_COLUMNS]
    clocks = [column for column in columns if layout.is_clocklike(column)]
    triples = [list(columns[first : first + 3]) for first in range(len(columns) - 2)]
    vectors = [axes for axes in triples if not set(axes) & set(clocks) and _is_vector(layout, axes)]
    found = [axes for axes in vectors if _shows_gravity(layout, axes)]
    found = [axes for axes in found if _are_written_alike(layout, axes)] or found
    likely = likely_clocks(layout, clocks)
    clock = {CLOCK: likely[0]} if len(likely) == 1 else {}
    if expected in found or (not found and expected in vectors):
        if rivals := [axes for axes in found if not set(axes) & set(expected)]:
            warnings.append(
                f"columns {rivals[0][0].index + 1} to {rivals[0][2].index + 1} could be the "
                "acceleration too; if they are, name each with --column"
            )
        return usual | clock if CLOCK in usual else usual
    found = [axes for axes in found if (axes[0].index - expected[0].index) % 3 == 0] or found
    if len(found) != 1:
        first = (found or vectors or [expected])[0][0].index + 1
        cure = " ".join(f"--column {name}={first + place}" for place, name in enumerate(names))
        raise InputError(
            f"the table has no headings, and {'several sets of' if found else 'no'} three columns "
            f"look like acceleration with gravity; name them, as in {cure}",
            code="COLUMNS_NEEDED",
        )
    return usual | clock | dict(zip(names, found[0], strict=True))


def _is_vector(layout: Layout, axes: Sequence[Column]) -> bool:
    """Tell axes of one sensor, which all vary and by like amounts, from a mixture of quantities."""
    values = layout.series(axes)
    if values.shape[1] < 2:
        return False
    spreads = values.std(axis=1)
    return bool(np.ptp(values, axis=1).all() and spreads.max() < _MOST_SPREAD_RATIO * spreads.min())


def _shows_gravity(layout: Layout, axes: Sequence[Column]) -> bool:
    values = layout.series(axes)
    return shown_unit(ACCELERATION, values, values.shape[1] / 100, {}) is not None


def _are_written_alike(layout: Layout, axes: Sequence[Column]) -> bool:
    """Tell whether the columns have about as many decimals, as one sensor's have."""
    places = [
        max(len(cell.replace(",", ".").partition(".")[2]) for cell in ["", *layout.cells(column)])
        for column in axes
    ]
    return min(places) > 5 or max(places) == min(places)
