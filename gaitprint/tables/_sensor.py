"""The steps from a file to a `Recording`."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import BinaryIO, ClassVar

import numpy as np

from gaitprint.plugin import (
    InputError,
    LimitError,
    Limits,
    ReadOptions,
    Recording,
    Sensor,
)
from gaitprint.tables._channels import SIDE, choose_columns
from gaitprint.tables._clock import seconds
from gaitprint.tables._clock_columns import ClockSource, find_clock
from gaitprint.tables._faults import (
    check_whole,
    complete_rows,
    drop_empty_channels,
    filled_rows,
    possible_rows,
)
from gaitprint.tables._fit import ANY_TABLE, CLOCK, canonical_headings, find_fit, reads_any
from gaitprint.tables._headings import Column
from gaitprint.tables._layout import Layout, find_layout
from gaitprint.tables._optional import is_optional, on_clock, optional_channels
from gaitprint.tables._profile import Profile
from gaitprint.tables._rows import read_rows
from gaitprint.tables._text import HEAD_BYTES, head_text
from gaitprint.tables._units import given_units, to_canonical_units


class TableSensor(Sensor):
    """A sensor whose files are tables. Set `name` and `profiles`; the first that fits is used.

    Columns with canonical names are always read, and taken at their word.

    Attributes:
        profiles: The kinds of table that the sensor reads, the most specific first.
    """

    profiles: ClassVar[Sequence[Profile]]

    def recognise(self, head: bytes) -> float:
        """Rate how well the start of a file fits one of the profiles.

        Args:
            head: The first 64 KiB of the file, after decompression.

        Returns:
            0.9 if a profile's banner and columns fit, 0.7 if only its columns do, 0.05 for any
            other table, and 0 for a file that is no table.
        """
        channels: Collection[str] = canonical_headings(head)
        if not channels:
            layout = find_layout(head_text(head))
            if layout is None:
                return 0.0
            is_narrow = len(layout.columns) <= Limits.max_columns
            if fit := find_fit(self.profiles, layout) if is_narrow else None:
                if fit.profile is not ANY_TABLE:
                    return 0.9 if fit.profile.banner else 0.7
                channels = fit.candidates
        # A sensor for one maker's files leaves canonical tables to the general ones.
        general = [profile for profile in self.profiles if not profile.banner]
        return 0.7 if reads_any(general, channels) else 0.05

    def read(self, file: BinaryIO, options: ReadOptions, limits: Limits) -> Recording:
        """Read a table with the first profile that fits it.

        Args:
            file: Seekable, decompressed and at its start.
            options: What the user says about the file.
            limits: The most that the file may hold.

        Returns:
            The samples in canonical units, with a warning for all that was inferred or dropped.

        Raises:
            InputError: If the table is damaged, or needs an option, which the message names.
            LimitError: If the table exceeds one of `limits`.
        """
        layout = _read_layout(file, limits)
        warnings: list[str] = []
        fit, chosen = choose_columns(self.profiles, layout, options, warnings)
        columns = {name: column for name, column in chosen.items() if name != CLOCK}
        optional = {n: c for n, c in columns.items() if is_optional(n) and n not in options.columns}
        if len(optional) == len(columns):  # they are all that the table has
            optional = {}
        columns = {name: column for name, column in columns.items() if name not in optional}
        is_canonical = all(column.as_channel == name for name, column in columns.items())
        clock, *others = (
            find_clock(layout, fit, chosen, next(iter(group.values())), options.rate_hz)
            for group in (columns, optional)
            if group
        )
        _ask_for_side(columns, clock)

        wanted = [*columns.values(), *filter(None, [clock.column])]
        own_clock = next(
            (o.column for o in others if clock.column and o.column != clock.column), None
        )
        rows = read_rows(
            file, layout, wanted, limits, [*optional.values(), *filter(None, [own_clock])]
        )
        check_whole(rows, fit.profile, layout, is_canonical, warnings)
        values = rows.values[: len(wanted), : filled_rows(rows.values[: len(wanted)])]
        counts = values[-1] if clock.column else np.full(values.shape[1], np.nan)
        time_s = seconds(clock, counts, values[: len(columns)], warnings)
        signals = drop_empty_channels(dict(zip(columns, values, strict=False)), warnings)
        time_s, kept = complete_rows(time_s, signals, rows.first_fault, warnings)
        given = given_units(options.unit, chosen)
        signals = to_canonical_units(
            {name: values[kept] for name, values in signals.items()},
            columns,
            duration_s=time_s[-1] - time_s[0],
            given=given,
            usual=fit.profile.unit,
            named=options.columns,
            warnings=warnings,
        )
        if not (possible := possible_rows(signals, warnings)).all():
            time_s, kept = time_s[possible], kept[possible]
            signals = {name: values[possible] for name, values in signals.items()}
        cells = dict(zip(optional, rows.values[len(wanted) :], strict=False))
        if own_clock:
            cells = on_clock(cells, rows.values[-1], counts)
        signals |= optional_channels(cells, optional, kept, time_s, signals, given, warnings)
        channels = {name: signals[name] for name in chosen if name in signals}
        recording = Recording(time_s, channels, warnings=warnings)
        return self.adjust(recording, is_canonical=is_canonical)

    def adjust(self, recording: Recording, *, is_canonical: bool) -> Recording:
        """Correct what only the sensor knows of, such as a sign. By default this does nothing.

        Args:
            recording: The table as read, in canonical units.
            is_canonical: Whether the signals had canonical headings. Such a table should keep its
                values, though it may get a warning.

        Returns:
            The recording to use, with a warning added for each change.

        Raises:
            InputError: If the values show that the table is not what the sensor reads.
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


def _ask_for_side(columns: Mapping[str, Column], clock: ClockSource) -> None:
    if unsided := [column for name, column in columns.items() if SIDE in name]:
        also = "" if clock.column or clock.rate_hz else ", and the sampling rate with --rate"
        raise InputError(
            f"{unsided[0].label} names no leg; give --side left or --side right{also}",
            code="SIDE_NEEDED",
        )
