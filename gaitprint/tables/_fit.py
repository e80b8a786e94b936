"""Finds the profile that fits a table, and the columns that have canonical names."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from gaitprint.plugin import _channels
from gaitprint.plugin._channels import ACCELERATION, BUILT_IN, OTHER, ChannelKind
from gaitprint.tables._headings import COUNTS, TIME, Column, parse_column
from gaitprint.tables._layout import Layout
from gaitprint.tables._profile import Profile, search

CLOCK = "time_s"
ANY_TABLE = Profile(name="a table")

_MOST_SEARCHED = 16
_FIRST_LINE = re.compile(rb"time_s,([a-z0-9_,]+)\r?\n")


@dataclass(frozen=True)
class Fit:
    """A profile that fits a table, and the columns that could be each of its channels."""

    profile: Profile
    columns: Sequence[Column]
    candidates: Mapping[str, Sequence[Column]]


def find_fit(profiles: Sequence[Profile], layout: Layout, *, is_named: bool = False) -> Fit | None:
    """Return the first profile that fits, with canonical columns in place of its own finds.

    Bare numbers could be anyone's, so they fit only if the user has named the sensor. Columns of
    raw counts fit only if no others do.
    """
    fit = _first_fit(profiles, layout, is_named)
    if fit or not any(column.unit == COUNTS for column in layout.columns):
        return fit
    bare = [replace(c, unit=None) if c.unit == COUNTS else c for c in layout.columns]
    fit = _first_fit(
        [p for p in profiles if not p.headings], replace(layout, columns=bare), is_named
    )
    if fit is None:
        return None
    own = {name: [layout.columns[c.index] for c in found] for name, found in fit.candidates.items()}
    return Fit(fit.profile, layout.columns, own)


def _first_fit(profiles: Sequence[Profile], layout: Layout, is_named: bool) -> Fit | None:
    if not (layout.heading_count or is_named):
        profiles = [profile for profile in profiles if profile.banner]
    canonical = _canonical(layout.columns)
    is_plain = canonical and all(c.as_channel in (CLOCK, *canonical) for c in layout.columns)
    for profile in () if is_plain else profiles:
        if not search(profile.banner, layout.banner):
            continue
        columns = _described(profile.headings, layout) if profile.headings else layout.columns
        found = {
            channel: matches
            for channel, key in profile.columns.items()
            if (matches := _keyed(layout, profile, columns, key, kind_of(channel)))
        }
        if profile.refusal or _is_enough(found, profile):
            return Fit(profile, columns, found | canonical)
    is_read = reads_any(profiles, canonical) or (canonical and ANY_TABLE in profiles)
    return Fit(ANY_TABLE, layout.columns, canonical) if is_read else None


def reads_any(profiles: Sequence[Profile], channels: Iterable[str]) -> bool:
    """Tell whether the profiles have one of these channels, among those that show the walk."""
    names = list(channels)
    return any(name in names for profile in profiles for name in _main_channels(profile))


def _main_channels(profile: Profile) -> list[str]:
    """Return a profile's signals or, if it has none, its other channels, such as a gyroscope's."""
    channels = [name for name in profile.columns if name != CLOCK]
    return [name for name in channels if is_signal(name)] or channels


def canonical_headings(head: bytes) -> list[str]:
    """Return the channels of a file that starts exactly as a canonical table does."""
    match = _FIRST_LINE.match(head)
    names = match[1].decode().split(",") if match else []
    return names if all(map(_is_canonical, names)) else []


def _is_canonical(heading: str) -> bool:
    kind = kind_of(heading)
    # The patterns of the built-in kinds are too wide to take a heading at its word.
    return heading in kind.names or kind not in (*BUILT_IN, OTHER, TIME)


def kind_of(channel: str) -> ChannelKind:
    """Return the kind of a channel, or of the clock."""
    return TIME if channel == CLOCK else _channels.kind_of(channel)


def matching(columns: Sequence[Column], pattern: str, kind: ChannelKind) -> list[Column]:
    """Return the columns that a pattern names and whose unit suits `kind`."""
    fits = re.compile(pattern, re.IGNORECASE).fullmatch
    named = [c for c in columns if fits(c.name) or (c.unit and fits(f"{c.name}({c.unit})"))]
    return [column for column in named if column.can_hold(kind)]


def _keyed(
    layout: Layout, profile: Profile, columns: Sequence[Column], key: str | int, kind: ChannelKind
) -> list[Column]:
    if isinstance(key, str):
        return matching(columns, key, kind)
    if layout.heading_count:
        return []
    numbered = columns[key - 1 : key]
    is_searched = kind is ACCELERATION and not profile.banner and layout.width > 4
    if is_searched and len(likely_clocks(layout, columns[:_MOST_SEARCHED])) == 1:
        return list(numbered)  # `locate` checks these, and finds the clock
    # With no heading to go by, the values must show that a clock is one and a signal is not.
    return [column for column in numbered if layout.is_clocklike(column) == (kind is TIME)]


def likely_clocks(layout: Layout, columns: Sequence[Column]) -> list[Column]:
    """Return the columns that rise as a clock does. Row numbers count only if no other does."""
    clocks = [column for column in columns if layout.is_clocklike(column)]
    if len(clocks) < 2:
        return clocks
    return [c for c in clocks if not (np.diff(layout.series([c])) == 1).all()] or clocks


def _described(pattern: str, layout: Layout) -> list[Column]:
    matches = re.finditer(pattern, layout.banner, re.IGNORECASE | re.MULTILINE)
    return [parse_column(i, m["name"].strip(), m["unit"] or "") for i, m in enumerate(matches)]


def is_signal(channel: str) -> bool:
    """Tell whether a channel shows the walk, as a clock, contact or gyroscope does not."""
    return kind_of(channel).finds_strides


def _canonical(columns: Sequence[Column]) -> dict[str, list[Column]]:
    found: dict[str, list[Column]] = {}
    for column in columns:
        if _is_canonical(column.as_channel):
            found.setdefault(column.as_channel, []).append(column)
    return found


def _is_enough(found: Mapping[str, object], profile: Profile) -> bool:
    kinds = {name: kind_of(name) for name in profile.columns}
    needed = [n for n, k in kinds.items() if k is TIME or (k.is_vector and not k.is_optional)]
    has_signal = any(name in found for name in _main_channels(profile))
    return has_signal and all(name in found for name in needed)
