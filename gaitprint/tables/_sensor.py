"""The steps from a file to a `Recording`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import BinaryIO, ClassVar

import numpy as np

from gaitprint.plugin import (
    Floats,
    InputError,
    LimitError,
    Limits,
    ReadOptions,
    Recording,
    Sensor,
    channel_kind,
)
from gaitprint.tables._channels import (
    CLOCK,
    SIDE,
    canonical_headings,
    choose_columns,
    find_fit,
    reads_any,
)
from gaitprint.tables._clock import Clock, find_clock, seconds
from gaitprint.tables._headings import Column
from gaitprint.tables._layout import Layout, find_layout
from gaitprint.tables._profile import Profile, search
from gaitprint.tables._rows import Rows, read_rows
from gaitprint.tables._stamps import mend
from gaitprint.tables._text import HEAD_BYTES, head_text
from gaitprint.tables._units import to_canonical_units

# The size that a signal cannot stay above, and the size that it cannot reach.
_BOUNDS = {"acceleration": (150.0, 4000.0), "angle": (360.0, 720.0)}
_LARGEST_CELL = 1e30


class TableSensor(Sensor):
    """A sensor whose files are tables. Set `name` and `profiles`; the first that fits is used.

    Columns with canonical names are always read, and taken at their word.
    """

    profiles: ClassVar[Sequence[Profile]]

    def recognise(self, head: bytes) -> float:
        """Return 0.9 for a banner that fits, 0.7 for headings alone, 0.05 for any other table."""
        if channels := canonical_headings(head):
            return 0.7 if reads_any(self.profiles, channels) else 0.05
        layout = find_layout(head_text(head))
        if layout is None:
            return 0.0
        fit = find_fit(self.profiles, layout) if len(layout.columns) <= Limits.max_columns else None
        if fit is None:
            return 0.05
        return 0.9 if fit.profile.banner else 0.7

    def read(self, file: BinaryIO, options: ReadOptions, limits: Limits) -> Recording:
        """Read the table, and list in the recording's warnings all that was inferred."""
        layout = _read_layout(file, limits)
        warnings: list[str] = []
        fit, chosen = choose_columns(self.profiles, layout, options, warnings)
        clock = find_clock(layout, fit, chosen, options.rate_hz)
        columns = {name: column for name, column in chosen.items() if name != CLOCK}
        is_canonical = all(column.as_channel == name for name, column in columns.items())
        _ask_for_side(columns, clock)

        wanted = [*columns.values(), *filter(None, [clock.column])]
        rows = read_rows(file, layout, wanted, limits)
        _check_whole(rows, fit.profile, layout, is_canonical, warnings)
        counts = rows.values[-1] if clock.column else np.full(rows.values.shape[1], np.nan)
        time_s = seconds(clock, counts, fit.profile.ticks_s, warnings)
        signals = _filled(dict(zip(columns, rows.values, strict=False)), warnings)
        time_s, signals = _complete_rows(time_s, signals, rows.first_fault, warnings)
        signals = to_canonical_units(
            signals,
            columns,
            duration_s=time_s[-1] - time_s[0],
            given=options.unit,
            usual=fit.profile.unit,
            warnings=warnings,
        )
        recording = _possible(time_s, signals, warnings)
        return self.adjust(recording, is_canonical=is_canonical)

    def adjust(self, recording: Recording, *, is_canonical: bool) -> Recording:
        """Override this to correct what only the sensor knows of, such as a sign.

        A canonical table should keep its values, though it may earn a warning.
        """
        return recording


def _read_layout(file: BinaryIO, limits: Limits) -> Layout:
    layout = find_layout(head_text(file.read(HEAD_BYTES)))
    if layout is None:
        raise InputError(
            "the file holds no table of samples; export the recording as CSV", code="NO_SAMPLES"
        )
    if len(layout.columns) > limits.max_columns:
        raise LimitError(
            f"the table has more than {limits.max_columns} columns; "
            "export fewer, or raise the max_columns setting",
            code="TOO_MANY_COLUMNS",
        )
    return layout


def _ask_for_side(columns: Mapping[str, Column], clock: Clock) -> None:
    if unsided := [column for name, column in columns.items() if SIDE in name]:
        also = "" if clock.column or clock.rate_hz else ", and the sampling rate with --rate"
        raise InputError(
            f"{unsided[0].label} names no leg; give --side left or --side right{also}",
            code="SIDE_NEEDED",
        )


def _check_whole(
    rows: Rows, profile: Profile, layout: Layout, is_canonical: bool, warnings: list[str]
) -> None:
    """Refuse a file that was cut off. A logger may be stopped inside a row, so its file is kept."""
    count = rows.values.shape[1]
    stated = search(profile.row_count, layout.banner) if profile.row_count else None
    is_short = stated is not None and count < float(stated[1])
    if (rows.is_cut and is_canonical) or (is_short and not rows.ends_line):
        raise InputError(
            "the file is truncated: it stops inside its last row; copy or export it again",
            code="TRUNCATED_FILE",
        )
    if stated and is_short:
        warnings.append(
            f"the header states {stated[1]} rows and {count} follow: it may be truncated"
        )
    if rows.is_cut:
        warnings.append("dropped the last row, which is cut short: the file may be truncated")
    _check_enough(count)


def _check_enough(count: int) -> None:
    if count < 2:
        raise InputError(
            "the table has fewer than two whole rows of samples; record a few seconds of walking",
            code="NO_SAMPLES",
        )


def _filled(signals: Mapping[str, Floats], warnings: list[str]) -> dict[str, Floats]:
    """Leave out a channel so empty that keeping it would cost the others most of their rows."""
    counts = {name: np.count_nonzero(np.isfinite(values)) for name, values in signals.items()}
    most = max(counts.values())
    for name, count in counts.items():
        if count < most / 2:
            warnings.append(f"left out {name}, which has {count} values in {most} rows")
    return {name: values for name, values in signals.items() if counts[name] >= most / 2}


def _complete_rows(
    time_s: Floats, signals: Mapping[str, Floats], first_fault: str | None, warnings: list[str]
) -> tuple[Floats, dict[str, Floats]]:
    """Keep the rows that have a time and every value, in order of time."""
    values = np.array(list(signals.values()))
    whole = np.isfinite(time_s) & (np.abs(values) < _LARGEST_CELL).all(axis=0)
    if not whole.all():
        example = f" ({first_fault})" if first_fault else ""
        warnings.append(f"dropped {np.count_nonzero(~whole)} rows that lack a value{example}")
        time_s, values = time_s[whole], values[:, whole]
    _check_enough(len(time_s))
    time_s, order = mend(time_s, values[0], warnings)
    _check_enough(len(time_s))
    return time_s, dict(zip(signals, values[:, order], strict=True))


def _possible(time_s: Floats, signals: Mapping[str, Floats], warnings: list[str]) -> Recording:
    """Drop rows with values that no body gives, such as -9999 for a lost sample."""
    keep = np.ones(len(time_s), dtype=bool)
    for name, values in signals.items():
        usual, largest = _BOUNDS.get(channel_kind(name), (_LARGEST_CELL, _LARGEST_CELL))
        if np.count_nonzero(np.abs(values) > usual) > len(values) / 3:
            raise InputError(
                f"{name} reaches {np.abs(values).max():.4g}, which no body can; export calibrated "
                "values, and check --unit and the decimal mark",
                code="IMPOSSIBLE_VALUES",
            )
        keep &= np.abs(values) <= largest
    if not keep.all():
        warnings.append(f"dropped {np.count_nonzero(~keep)} rows with impossible values")
    channels = {name: values[keep] for name, values in signals.items()}
    return Recording(time_s[keep], channels, warnings=warnings)
