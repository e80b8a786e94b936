"""Finds the profile that fits a table, and the columns that have canonical names."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from gaitprint.plugin import channel_kind
from gaitprint.tables._headings import Column, parse_column
from gaitprint.tables._layout import Layout
from gaitprint.tables._profile import Profile, search

CLOCK = "time_s"
ANY_TABLE = Profile(name="a table")

_CANONICAL = re.compile(
    r"acc_[xyz]_mps2|(thigh|hip|knee|ankle)_(left|right)_deg|(heel|toe)_(left|right)"
)
_CANONICAL_LINE = re.compile(rf"time_s((?:,(?:{_CANONICAL.pattern}))+)\r?\n".encode())


@dataclass(frozen=True)
class Fit:
    """A profile that fits a table, and the columns that could be each of its channels."""

    profile: Profile
    columns: Sequence[Column]
    candidates: Mapping[str, Sequence[Column]]


def find_fit(profiles: Sequence[Profile], layout: Layout, *, is_named: bool = False) -> Fit | None:
    """Return the first profile that fits, with canonical columns in place of its own finds.

    Bare numbers could be anyone's, so they fit only if the user has named the sensor.
    """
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
            if (matches := _keyed(layout, columns, key, kind_of(channel)))
        }
        if profile.refusal or _is_enough(found, profile):
            return Fit(profile, columns, found | canonical)
    return Fit(ANY_TABLE, layout.columns, canonical) if reads_any(profiles, canonical) else None


def reads_any(profiles: Sequence[Profile], channels: Iterable[str]) -> bool:
    """Tell whether the profiles have one of these channels, other than a clock or a contact."""
    signals = [name for name in channels if is_signal(name)]
    return any(name in profile.columns for profile in profiles for name in signals)


def canonical_headings(head: bytes) -> list[str]:
    """Return the channels of a file that starts exactly as a canonical table does."""
    match = _CANONICAL_LINE.match(head)
    return match[1].decode().split(",")[1:] if match else []


def kind_of(channel: str) -> str:
    """Tell what a channel, or the clock, measures."""
    return "time" if channel == CLOCK else channel_kind(channel)


def matching(columns: Sequence[Column], pattern: str, kind: str) -> list[Column]:
    """Return the columns that a pattern names and whose unit suits `kind`."""
    fits = re.compile(pattern, re.IGNORECASE).fullmatch
    named = [c for c in columns if fits(c.name) or (c.unit and fits(f"{c.name}({c.unit})"))]
    return [column for column in named if column.can_hold(kind)]


def _keyed(layout: Layout, columns: Sequence[Column], key: str | int, kind: str) -> list[Column]:
    if isinstance(key, str):
        return matching(columns, key, kind)
    if layout.heading_count:
        return []
    # With no heading to go by, the values must show that a clock is one and a signal is not.
    numbered = columns[key - 1 : key]
    return [column for column in numbered if layout.is_clocklike(column) == (kind == "time")]


def _described(pattern: str, layout: Layout) -> list[Column]:
    matches = re.finditer(pattern, layout.banner, re.IGNORECASE | re.MULTILINE)
    return [parse_column(i, m["name"].strip(), m["unit"] or "") for i, m in enumerate(matches)]


def is_signal(channel: str) -> bool:
    """Tell whether a channel shows the walk, as a clock or a contact alone does not."""
    return kind_of(channel) not in ("time", "contact")


def _canonical(columns: Sequence[Column]) -> dict[str, list[Column]]:
    found: dict[str, list[Column]] = {}
    for column in columns:
        if _CANONICAL.fullmatch(column.as_channel):
            found.setdefault(column.as_channel, []).append(column)
    return found


def _is_enough(found: Mapping[str, object], profile: Profile) -> bool:
    needed = [name for name in profile.columns if kind_of(name) in ("time", "acceleration")]
    return any(map(is_signal, found)) and all(name in found for name in needed)
