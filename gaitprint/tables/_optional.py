"""Channels of an optional kind, such as a gyroscope's. A fault costs them, and never the file."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from gaitprint.plugin import Floats, InputError
from gaitprint.plugin._channels import ChannelKind, kind_of
from gaitprint.tables._headings import Column
from gaitprint.tables._plausibility import doubt_about
from gaitprint.tables._text import counted
from gaitprint.tables._units import Unit, to_canonical_units

_LONGEST_HOLE_S = 0.25


def is_optional(channel: str) -> bool:
    """Tell whether a recording is whole without this channel."""
    return kind_of(channel).is_optional


def on_clock(cells: Mapping[str, Floats], own: Floats, wanted: Floats) -> dict[str, Floats]:
    """Interpolate channels from their `own` clock to the counts `wanted`, or NaN in a hole."""
    is_known = np.isfinite([own, *cells.values()]).all(axis=0) & (np.abs(own) < 1e20)
    rows = np.flatnonzero(is_known)
    rows = rows[np.diff(np.maximum.accumulate(own[rows]), prepend=-np.inf) > 0]
    if len(rows) < 2:
        return {name: np.full(len(wanted), np.nan) for name in cells}
    stamps = own[rows]
    following = stamps[np.searchsorted(stamps, wanted).clip(max=len(stamps) - 1)]
    is_near = np.abs(following - wanted) <= 3 * np.median(np.diff(stamps))
    return {
        name: np.where(is_near, np.interp(wanted, stamps, values[rows]), np.nan)
        for name, values in cells.items()
    }


def optional_channels(
    cells: Mapping[str, Floats],
    columns: Mapping[str, Column],
    kept: NDArray[np.intp],
    time_s: Floats,
    signals: Mapping[str, Floats],
    given: Mapping[ChannelKind, Unit],
    warnings: list[str],
) -> dict[str, Floats]:
    """Return the sound optional channels, in canonical units.

    Args:
        cells: Each optional channel's value in every row of the table, or NaN.
        columns: Each optional channel's column.
        kept: The rows that the recording keeps, in order.
        time_s: The time of each kept row.
        signals: The required channels in those rows, in canonical units.
        given: The units from `--unit`.
        warnings: Gains a sentence for all that is inferred, filled in or left out.
    """
    sound: dict[str, Floats] = {}
    for kind in dict.fromkeys(map(kind_of, cells)):
        notes: list[str] = []
        try:
            filled = _filled(kind, {n: cells[n] for n in kind.among(cells)}, kept, time_s, notes)
            scaled = to_canonical_units(
                filled,
                columns,
                duration_s=time_s[-1] - time_s[0],
                given=given,
                beside=signals,
                warnings=notes,
            )
            doubt = doubt_about(kind, scaled, signals)
        except InputError as error:
            doubt = error.message
        if doubt:
            warnings.append(f"left out the {kind.name}, since {doubt}")
        else:
            sound |= scaled
            warnings += notes
    return sound


def _filled(
    kind: ChannelKind,
    cells: Mapping[str, Floats],
    kept: NDArray[np.intp],
    time_s: Floats,
    notes: list[str],
) -> dict[str, Floats]:
    """Interpolate over short holes, as where each sensor of a device writes rows of its own."""
    values = np.array(list(cells.values()))
    is_known = (np.abs(values) <= kind.max_magnitude / min(kind.scales.values(), default=1)).all(
        axis=0
    )
    is_known &= ~np.isin(np.abs(values), (9999, 99999, 999999)).any(axis=0)
    if is_known[kept].all():
        return dict(zip(cells, values[:, kept], strict=True))
    known = np.flatnonzero(is_known)
    longest = np.diff(known, prepend=kept.min(), append=kept.max()).max()
    row_s = np.median(np.diff(time_s)) * len(kept) / (np.ptp(kept) + 1)
    if len(known) < 2 or longest * row_s > _LONGEST_HOLE_S:
        raise InputError(f"it has no value in {counted((~is_known[kept]).sum(), 'row')}")
    notes.append(f"interpolated the {kind.name} in {counted((~is_known[kept]).sum(), 'row')}")
    return {name: np.interp(kept, known, column[known]) for name, column in cells.items()}
