"""Decides which column is which channel: by hand, by canonical name, or by a profile."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from gaitprint.plugin import InputError, ReadOptions, channel_kind
from gaitprint.tables._headings import Column, parse_column
from gaitprint.tables._layout import Layout
from gaitprint.tables._profile import Profile, search

CLOCK = "time_s"
SIDE = "{side}"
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
    signals = [name for name in channels if _is_signal(name)]
    return any(name in profile.columns for profile in profiles for name in signals)


def canonical_headings(head: bytes) -> list[str]:
    """Return the channels of a file that starts exactly as a canonical table does."""
    match = _CANONICAL_LINE.match(head)
    return match[1].decode().split(",")[1:] if match else []


def choose_columns(
    profiles: Sequence[Profile], layout: Layout, options: ReadOptions, warnings: list[str]
) -> tuple[Fit, dict[str, Column]]:
    """Return the fit and one column for each channel. A name keeps `SIDE` if no leg is known."""
    fit = find_fit(profiles, layout, is_named=bool(options.sensor))
    if fit and fit.profile.refusal:
        raise InputError(fit.profile.refusal, code="WRONG_EXPORT")
    columns = fit.columns if fit else layout.columns
    by_hand = {name: _named(columns, name, key) for name, key in options.columns.items()}
    if set(by_hand) - {CLOCK}:
        fit = fit or Fit(ANY_TABLE, columns, {})
        _check_distinct(by_hand)
        return fit, by_hand
    if not fit:
        raise _nothing_known(profiles, layout, options)
    if 0 < layout.heading_count < layout.width and not fit.profile.headings:
        raise InputError(
            f"rows have {layout.width} values under {layout.heading_count} headings, perhaps split "
            "at decimal commas; export with semicolons, or give each --column by number",
            code="BAD_TABLE",
        )
    sided = _with_sides(fit.candidates, options.side, warnings)
    chosen = {name: _only(name, found) for name, found in sided.items() if name not in by_hand}
    chosen = dict(sorted(chosen.items(), key=lambda item: _rank(item[0])))
    if read_as := [f"{c.label} as {name}" for name, c in chosen.items() if c.as_channel != name]:
        warnings.append(f"read {', '.join(read_as)} ({fit.profile.name})")
    _check_distinct(chosen | by_hand)
    return fit, chosen | by_hand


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


def _is_signal(channel: str) -> bool:
    return kind_of(channel) not in ("time", "contact")


def _canonical(columns: Sequence[Column]) -> dict[str, list[Column]]:
    found: dict[str, list[Column]] = {}
    for column in columns:
        if _CANONICAL.fullmatch(column.as_channel):
            found.setdefault(column.as_channel, []).append(column)
    return found


def _is_enough(found: Mapping[str, object], profile: Profile) -> bool:
    needed = [name for name in profile.columns if kind_of(name) in ("time", "acceleration")]
    return any(map(_is_signal, found)) and all(name in found for name in needed)


def _rank(channel: str) -> tuple[bool, bool, int, str]:
    """Order channels from the clock and the left thigh to the right toe, as the file may not."""
    parts = ["time", "acc", "thigh", "hip", "knee", "ankle", "heel", "toe"]
    part = channel.partition("_")[0]
    place = parts.index(part) if part in parts else len(parts)
    return kind_of(channel) == "contact", "_right" in channel, place, channel


def _with_sides(
    candidates: Mapping[str, Sequence[Column]], side: str | None, warnings: list[str]
) -> dict[str, Sequence[Column]]:
    sided = {name: found for name, found in candidates.items() if SIDE not in name}
    taken = {column for found in sided.values() for column in found}
    has_signal = any(map(_is_signal, sided))
    for name, found in candidates.items():
        if name in sided or not (free := [column for column in found if column not in taken]):
            continue
        if side and name.replace(SIDE, side) not in sided:
            sided[name.replace(SIDE, side)] = free
        elif has_signal or kind_of(name) == "contact":
            warnings.append(f"left out {free[0].label}, which names no leg")
        else:
            sided[name] = free
    return sided


def _only(channel: str, found: Sequence[Column]) -> Column:
    if len(found) > 1:
        raise InputError(
            f"{' and '.join(column.label for column in found[:3])} could each be {channel}; "
            f"name every column to read, as in --column {channel}={found[0].index + 1}",
            code="COLUMNS_NEEDED",
        )
    return found[0]


def _named(columns: Sequence[Column], channel: str, key: str) -> Column:
    wanted = str(key).strip().casefold()
    found = [column for column in columns if column.heading.casefold() == wanted]
    found = found or [column for column in columns if str(column.index + 1) == wanted]
    if not found:
        raise InputError(
            f"--column names {key!r}, but the table has {_listing(columns)}; "
            "give one of those, or its number from 1",
            code="NO_SUCH_COLUMN",
        )
    if kind_of(channel) == "other" and not re.fullmatch(r"[a-z][a-z0-9]*_\w+", channel):
        raise InputError(f"{channel!r} is no channel name; use one like knee_right_deg or time_s")
    return _only(channel, found)


def _check_distinct(chosen: Mapping[str, Column]) -> None:
    owners: dict[int, str] = {}
    for channel, column in chosen.items():
        if (owner := owners.setdefault(column.index, channel)) != channel:
            raise InputError(
                f"{column.label} cannot be both {owner} and {channel}; give each its own --column",
                code="COLUMNS_NEEDED",
            )


def _nothing_known(profiles: Sequence[Profile], layout: Layout, options: ReadOptions) -> InputError:
    channels = [name for profile in profiles for name in profile.columns if _is_signal(name)]
    example = f"--column {channels[0] if channels else 'CHANNEL'}=2".replace(SIDE, "right")
    if not layout.heading_count:
        cure = example if options.sensor else f"--sensor, or each column as in {example}"
        return InputError(f"the table has no headings; give {cure}", code="COLUMNS_NEEDED")
    wanted = "acceleration on three axes or joint angle"
    if options.sensor:
        wanted = f"signal of the sensor {options.sensor}"
    return InputError(
        f"found no {wanted} among {_listing(layout.columns)}; "
        f"export one, or name each column as in {example}",
        code="COLUMNS_NEEDED",
    )


def _listing(columns: Sequence[Column]) -> str:
    return ", ".join(column.label for column in columns[:8]) + (", ..." if len(columns) > 8 else "")
