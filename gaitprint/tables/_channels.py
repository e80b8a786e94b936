"""Settles on one column for each channel, or asks for what the table cannot say."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from functools import lru_cache
from statistics import median_high

from gaitprint.plugin import InputError, ReadOptions
from gaitprint.plugin._channels import CONTACT, KINDS, OTHER, ChannelKind
from gaitprint.tables._fit import ANY_TABLE, CLOCK, Fit, find_fit, is_signal, kind_of
from gaitprint.tables._headings import LENGTH, Column
from gaitprint.tables._layout import Layout
from gaitprint.tables._profile import Profile
from gaitprint.tables._unheaded import locate

SIDE = "{side}"

_CHANNEL = re.compile(r"[a-z][a-z0-9]*_\w+")
_REMARK = re.compile(r"^$|label|note|event|comment|mark|activity|tag|annot|status")


def choose_columns(
    profiles: Sequence[Profile], layout: Layout, options: ReadOptions, warnings: list[str]
) -> tuple[Fit, dict[str, Column]]:
    """Return the fit and one column for each channel. A name keeps `SIDE` if no leg is known."""
    fit = find_fit(profiles, layout, is_named=bool(options.sensor))
    if fit and fit.profile.refusal:
        raise InputError(fit.profile.refusal, code="WRONG_EXPORT")
    columns = fit.columns if fit else layout.columns
    chosen = {name: _named(columns, name, key) for name, key in options.columns.items()}
    if set(chosen) - {CLOCK}:
        fit = fit or Fit(ANY_TABLE, columns, {})
    elif fit:
        chosen = _from_fit(fit, layout, options.side, warnings) | chosen
    else:
        raise _nothing_known(layout, options)
    if not (fit.profile.headings or any(str(key).isdigit() for key in options.columns.values())):
        _check_headings_cover_rows(layout)
    _check_distinct(chosen)
    return fit, dict(sorted(chosen.items(), key=lambda item: _rank(item[0])))


def _from_fit(fit: Fit, layout: Layout, side: str | None, warnings: list[str]) -> dict[str, Column]:
    sided = _with_sides(fit.candidates, side, warnings)
    if fit.profile.reads_first_sensor:
        sided = _first_sensor(sided, warnings)
    sided = _without_doubtful(sided, warnings)
    chosen = {name: _only(name, found) for name, found in sided.items()}
    if not (layout.heading_count or fit.profile.banner):
        chosen = locate(layout, chosen, warnings)
    if read_as := [f"{c.label} as {name}" for name, c in chosen.items() if c.as_channel != name]:
        warnings.append(f"read {', '.join(read_as)} ({fit.profile.name})")
    unread = [column for column in fit.columns if column not in chosen.values()]
    is_canonical = not read_as and any(column.heading == CLOCK for column in unread)
    if like_channels := [c for c in unread if _is_like_a_channel(c, is_canonical)]:
        warnings.append(f"left out {_listing(like_channels)}; --column reads any channel")
    if side and any(map(_is_sided, chosen)) and not any(side in name for name in chosen):
        warnings.append(f"the file names the other leg, so --side {side} is not used")
    return chosen


def _first_sensor(
    candidates: dict[str, Sequence[Column]], warnings: list[str]
) -> dict[str, Sequence[Column]]:
    """Keep the columns from the first sensor's first signal up to the second sensor's."""
    signals = [found for name, found in candidates.items() if is_signal(name)]
    if any(len(found) < 2 for found in signals):
        return candidates
    start, stop = (min(found[place].index for found in signals) for place in (0, 1))
    warnings.append(f"read the first of {len(signals[0])} sensors; --column reads another")
    own = {n: [c for c in found if start <= c.index < stop] for n, found in candidates.items()}
    return {
        name: found or candidates[name] for name, found in own.items() if found or is_signal(name)
    }


def _is_like_a_channel(column: Column, is_canonical: bool) -> bool:
    """Tell a signal of a known kind or, in a table such as `convert` writes, any channel."""
    if kind_of(column.as_channel) is OTHER:
        return is_canonical and bool(_CHANNEL.fullmatch(column.heading))
    return is_signal(column.as_channel) or (is_canonical and column.heading != CLOCK)


def _is_sided(channel: str) -> bool:
    return is_signal(channel) and not {"left", "right"}.isdisjoint(channel.split("_"))


def _without_doubtful(
    candidates: Mapping[str, Sequence[Column]], warnings: list[str]
) -> dict[str, Sequence[Column]]:
    """Leave out an optional kind of channel that is ambiguous, or lacks an axis."""
    kept = dict(candidates)
    for kind in KINDS:
        if not (kind.is_optional and (names := kind.among(kept))):
            continue
        others = {column for name in kept if name not in names for column in kept[name]}
        found = [column for name in names for column in kept[name]]
        if len(found) > len(names) or others.intersection(found):
            reason = f"any of {_listing(found)} could hold it"
        elif kind.is_vector and len(names) != 3 * len(kind.vectors(names)):
            reason = "it lacks an axis"
        else:
            continue
        warnings.append(f"left out the {kind.name}, since {reason}; --column reads any channel")
        kept = {name: columns for name, columns in kept.items() if name not in names}
    return kept


def _check_headings_cover_rows(layout: Layout) -> None:
    if 0 < layout.heading_count < layout.width:
        raise InputError(
            f"rows have {layout.width} values under {layout.heading_count} headings, perhaps split "
            "at decimal commas; export with semicolons, or give each --column by number",
            code="BAD_TABLE",
        )
    count = median_high(map(len, layout.examples))
    unfilled = [c for c in layout.columns[count:] if not _REMARK.search(c.name)]
    if layout.separator == " " and unfilled:
        raise InputError(
            f"rows have {count} values under {layout.heading_count} headings, and spaces do not "
            "show which are empty; export with tabs or commas, or give each --column by number",
            code="BAD_TABLE",
        )


def _rank(channel: str) -> tuple[bool, bool, int, str]:
    """Order channels from the clock and the left thigh to the right toe, as the file may not."""
    parts, part = _parts_in_order(tuple(KINDS)), channel.partition("_")[0]
    place = parts.index(part) if part in parts else len(parts)
    return kind_of(channel) is CONTACT, "_right" in channel, place, channel


@lru_cache(maxsize=1)
def _parts_in_order(kinds: tuple[ChannelKind, ...]) -> list[str]:
    return ["time", *(name.partition("_")[0] for kind in kinds for name in kind.names)]


def _with_sides(
    candidates: Mapping[str, Sequence[Column]], side: str | None, warnings: list[str]
) -> dict[str, Sequence[Column]]:
    sided = {name: found for name, found in candidates.items() if SIDE not in name}
    taken = {column for found in sided.values() for column in found}
    has_signal = any(map(is_signal, sided))
    for name, found in candidates.items():
        if name in sided or not (free := [column for column in found if column not in taken]):
            continue
        if side and name.replace(SIDE, side) not in sided:
            sided[name.replace(SIDE, side)] = free
        elif has_signal or not is_signal(name):
            warnings.append(f"left out {free[0].label}, which names no leg")
        else:
            sided[name] = free
    return sided


def _only(channel: str, found: Sequence[Column]) -> Column:
    if len(found) > 1:
        labels = [f"{column.label} (column {column.index + 1})" for column in found[:3]]
        raise InputError(
            f"{' and '.join(labels)} could each be {channel}; "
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
    if kind_of(channel) is OTHER and not _CHANNEL.fullmatch(channel):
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


def _nothing_known(layout: Layout, options: ReadOptions) -> InputError:
    example = "--column acc_x_mps2=2 or --column knee_right_deg=2"
    if not layout.heading_count:
        cure = example if options.sensor else f"--sensor, or each column as in {example}"
        return InputError(f"the table has no headings; give {cure}", code="COLUMNS_NEEDED")
    if sum(column.unit == LENGTH for column in layout.columns) >= 6:
        return InputError(
            "the table holds positions, but no leg's hip, knee and ankle; export those markers, "
            "or joint angles, and leave out --sensor",
            code="NO_LEGS",
        )
    wanted = "acceleration on three axes or joint angle"
    if options.sensor:
        wanted = f"signal of the sensor {options.sensor}"
    return InputError(
        f"found no {wanted} among {_listing(layout.columns)}; "
        f"export one, or name each column, as in {example}",
        code="COLUMNS_NEEDED",
    )


def _listing(columns: Sequence[Column]) -> str:
    return ", ".join(column.label for column in columns[:8]) + (", ..." if len(columns) > 8 else "")
