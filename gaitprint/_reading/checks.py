"""The checks that every recording gets, whether a sensor read it or a caller gave its samples."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from gaitprint.plugin import Floats, InputError, Recording
from gaitprint.plugin._channels import KINDS, ChannelKind, kind_of
from gaitprint.tables._faults import possible_rows
from gaitprint.tables._headings import parse_unit
from gaitprint.tables._plausibility import doubt_about, shown_unit
from gaitprint.tables._text import counted


def check_samples(recording: Recording, unit: str | None = None) -> Recording:
    """Give sample arrays the checks that a canonical table gets.

    Args:
        recording: The caller's samples.
        unit: `ReadOptions.unit`. It is used only if the values show it, since the same options
            may serve files in that unit and arrays in the canonical one.

    Returns:
        The recording, less rows with an impossible value and a broken gyroscope, and with a
        warning for each of those and for values that look to be in another unit.

    Raises:
        InputError: With the code `IMPOSSIBLE_VALUES`, if no body gives such values, as when
            acceleration is in milli-g.
    """
    channels, warnings = dict(recording.channels), []
    for kind in KINDS:
        if kind.is_optional or not (shown := _other_unit(kind, recording)):
            continue
        if unit and parse_unit(unit) == shown:
            channels |= {name: channels[name] * kind.scales[shown] for name in kind.among(channels)}
            continue
        doubt = _unit_message(kind, shown)
        try:
            possible_rows({name: channels[name] for name in kind.among(channels)}, [])
        except InputError as error:
            raise InputError(doubt, code=error.code) from None
        warnings.append(doubt)
    optional = {n for kind in KINDS if kind.is_optional for n in kind.among(channels)}
    required = {name: values for name, values in channels.items() if name not in optional}
    keep = possible_rows(required or channels, warnings)
    channels = {name: values[keep] for name, values in channels.items()}
    for kind in KINDS:
        if required and kind.is_optional and keep.any() and (names := kind.among(channels)):
            own = {name: channels[name] for name in names}
            if reason := doubt_about(kind, own, channels):
                warnings.append(f"left out the {kind.name}, since {reason}")
                channels = {name: values for name, values in channels.items() if name not in own}
    warnings += _range_warnings(channels, recording.warnings)
    warnings = list(dict.fromkeys([*recording.warnings, *warnings]))
    if not unit and len(warnings) == len(recording.warnings) and keep.all():
        return recording
    return Recording(recording.time_s[keep], channels, warnings=warnings)


def range_warnings(recording: Recording) -> list[str]:
    """Name each channel that leaves its plausible range, unless its sensor has done so."""
    return _range_warnings(recording.channels, recording.warnings)


def _range_warnings(channels: Mapping[str, Floats], earlier: Sequence[str]) -> list[str]:
    warnings = []
    for name, values in channels.items():
        kind = kind_of(name)
        lowest, highest = kind.plausible_range(name)
        # An impact takes one axis of a vector past its range, and that is no fault.
        if kind.is_vector or any(warning.startswith(f"{name} spans") for warning in earlier):
            continue
        if count := np.count_nonzero((values < lowest) | (values > highest)):
            warnings.append(
                f"{name} spans {values.min():.0f} to {values.max():.0f} {kind.unit}, and is "
                f"outside the possible {lowest:g} to {highest:g} in {counted(count, 'sample')}; "
                "check its zero, its sign and the tracking"
            )
    return warnings


def unit_doubt(recording: Recording) -> str | None:
    """Say that a recording looks to be in another unit, if it does. This explains many refusals."""
    doubts = ((kind, _other_unit(kind, recording)) for kind in KINDS if not kind.is_optional)
    return next((_unit_message(kind, shown) for kind, shown in doubts if shown), None)


def _other_unit(kind: ChannelKind, recording: Recording) -> str | None:
    if not (kind.scales and (names := kind.among(recording.channels))):
        return None
    values = np.array([recording.channels[name] for name in names])
    shown = shown_unit(kind, values, recording.duration_s, {})
    return None if shown == kind.unit else shown


def _unit_message(kind: ChannelKind, shown: str) -> str:
    return (
        f"the {kind.name} looks to be in {shown}, not {kind.unit}; "
        f"multiply it by {kind.scales[shown]:.6g}, or give --unit {shown}"
    )
