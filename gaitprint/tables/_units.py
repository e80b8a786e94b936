"""Brings signals to canonical units: as given, as stated, or as their size shows."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

import numpy as np

from gaitprint.plugin import Floats, InputError
from gaitprint.plugin._channels import ACCELERATION, ANGLE, KINDS, OTHER, ChannelKind, kind_of
from gaitprint.tables._headings import COUNTS, FOREIGN, Column, parse_unit
from gaitprint.tables._plausibility import is_field, is_too_large_for_g, shown_unit

_COUNTS = re.compile(r"(.+?)/\s*(\d{1,9}(?:\.\d{1,9})?)\s*")


class Unit(NamedTuple):
    """A unit as it is written, and its size in the canonical unit."""

    name: str
    scale: float


def given_units(option: str | None, channels: Iterable[str]) -> dict[ChannelKind, Unit]:
    """Parse `--unit`: a unit for each kind of channel, separated as in `g/8192,rad/s`."""
    present = set(map(_unit_kind, channels))
    kinds = [kind for kind in KINDS if kind.scales and kind in present]
    given: dict[ChannelKind, Unit] = {}
    for text in option.split(",") if option else ():
        if not (found := {kind: unit for kind in kinds if (unit := _unit(text, kind))}):
            cures = ", or ".join(map(_cure, kinds)) or "no --unit"
            raise InputError(f"--unit {option} does not suit this table; give {cures}")
        given |= found
    return given


def _unit(text: str, kind: ChannelKind) -> Unit | None:
    """Parse a unit of this kind, or one over the raw counts in it, as in `g/8192`."""
    counted = _COUNTS.fullmatch(text)
    unit, counts = parse_unit(counted[1] if counted else text), counted[2] if counted else "1"
    if unit is None or unit not in kind.scales or not float(counts):
        return None
    return Unit(f"{unit}/{counts}" if counted else unit, kind.scales[unit] / float(counts))


def to_canonical_units(
    signals: Mapping[str, Floats],
    columns: Mapping[str, Column],
    *,
    duration_s: float,
    given: Mapping[ChannelKind, Unit],
    usual: str | None = None,
    named: Collection[str] = (),
    beside: Mapping[str, Floats] | None = None,
    warnings: list[str],
) -> dict[str, Floats]:
    """Scale the signals.

    Args:
        signals: As the file has them.
        columns: Each signal's column.
        duration_s: The time that the signals span.
        given: The units from `--unit`.
        usual: The profile's unit.
        named: The channels that `--column` names. Their names stand for a unit that nothing shows.
        beside: Other channels of the recording, already in canonical units.
        warnings: Gains a sentence for each unit that is inferred or doubted.
    """
    scaled, known = dict(signals), dict(beside or {})
    for kind in (kind for kind in KINDS if kind.scales):
        groups: dict[str | None, list[str]] = {}
        for name in (name for name in signals if _unit_kind(name) is kind):
            stated = kind.unit if columns[name].as_channel == name else columns[name].unit_in(kind)
            groups.setdefault(stated, []).append(name)
        for stated, names in groups.items():
            values, column = np.array([signals[name] for name in names]), columns[names[0]]
            if kind in given:
                unit, scale = given[kind]
                if stated not in (None, COUNTS, FOREIGN, unit):
                    warnings.append(f"used --unit {unit} in place of the stated {stated}")
            else:
                shown = shown_unit(kind, values, duration_s, known)
                if stated and (stated in kind.scales or kind_of(names[0]) is not OTHER):
                    scale = kind.scales[_believe(kind, stated, shown, column, warnings)]
                elif _is_taken_at_its_name(names[0], named, shown, usual):
                    scale = 1.0
                else:
                    unit, reason = _infer(kind, values, duration_s, column, shown, usual)
                    warnings.append(f"took the {kind.name} to be in {unit}, {reason}")
                    scale = (_unit(unit, kind) or Unit(unit, 1.0)).scale
            known.update(zip(names, values * scale, strict=True))
    return {name: known.get(name, values) for name, values in scaled.items()}


def _unit_kind(channel: str) -> ChannelKind:
    """Return a channel's kind or, for one of no kind such as `shank_x_dps`, that of its unit."""
    if (own := kind_of(channel)) is not OTHER:
        return own
    return next((k for k in KINDS if k.scales and k.suffix and channel.endswith(k.suffix)), OTHER)


def _is_taken_at_its_name(
    channel: str, named: Collection[str], shown: str | None, usual: str | None
) -> bool:
    """Tell whether a column that states no unit is in the one that its channel's name states."""
    kind = _unit_kind(channel)
    if kind in (ACCELERATION, ANGLE) or _unit(usual or "", kind):
        return False
    # Release 0.1.0 read these without a unit, and so they still need none.
    return kind_of(channel) is OTHER or (channel in named and not shown)


def _cure(kind: ChannelKind) -> str:
    return " or ".join(f"--unit {unit}" for unit in list(kind.scales)[:2])


def _believe(
    kind: ChannelKind, stated: str, shown: str | None, column: Column, warnings: list[str]
) -> str:
    if stated == COUNTS:
        example = "g/8192" if kind is ACCELERATION else f"{kind.unit}/16"
        raise InputError(
            f"{column.label} holds raw counts; give the number in one unit, as in --unit {example}",
            code="UNIT_NEEDED",
        )
    if stated not in kind.scales:
        raise InputError(
            f"{column.label} states a unit that is no {kind.name}; choose another --column, "
            f"or give {_cure(kind)}",
            code="UNIT_NEEDED",
        )
    if shown not in (None, stated) and not kind.is_optional:
        warnings.append(
            f"read as the stated {stated}, though the values look like {shown}; "
            f"if they are, give --unit {shown}"
        )
    return stated


def _infer(
    kind: ChannelKind,
    values: Floats,
    duration_s: float,
    column: Column,
    shown: str | None,
    usual: str | None,
) -> tuple[str, str]:
    """Return the unit of values that state none, and the reason for it."""
    device = _unit(usual or "", kind)
    usual = device.name if device else None
    if kind is ANGLE:  # a still joint in degrees has the size of a walk in radians
        return (usual, "as the file's header says") if usual else (shown or "rad", "from its size")
    if kind is not ACCELERATION:
        if unit := usual or shown:
            return unit, "as this device writes it" if usual else "from its size"
        raise InputError(
            f"the file states no unit for the {kind.name}; give {_cure(kind)}", code="UNIT_NEEDED"
        )
    if shown:
        return shown, "from the size of gravity"
    if device and not is_field(values * device.scale, duration_s):
        return device.name, "as this device writes it"
    is_named = len(column.name) > 1  # a bare x could be anything
    if is_named and is_too_large_for_g(values, duration_s):
        return "m/s2", "without gravity, from its size"
    raise InputError(
        f"the file states no unit, and gravity does not show in it; give {_cure(kind)}, "
        "or for raw counts the number in one g, as in --unit g/8192",
        code="UNIT_NEEDED",
    )
