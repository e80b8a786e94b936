"""Brings signals to canonical units: as stated, as given, or as their size shows."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from gaitprint.plugin import Floats, InputError, channel_kind
from gaitprint.tables._headings import GRAVITY_MPS2, SCALES, Column, parse_unit

_CURES = {"acceleration": "--unit g or --unit m/s2", "angle": "--unit deg or --unit rad"}
_GRAVITY_WINDOW_S = 2.0


def to_canonical_units(
    signals: Mapping[str, Floats],
    columns: Mapping[str, Column],
    *,
    duration_s: float,
    given: str | None,
    usual: str | None,
    warnings: list[str],
) -> dict[str, Floats]:
    """Scale the signals. `given` is `--unit`, and `usual` is the profile's unit."""
    kinds = [kind for kind in _CURES if any(channel_kind(name) == kind for name in signals)]
    option = parse_unit(given) if given else None
    if given and not any(option in SCALES[kind] for kind in kinds):
        cures = ", or ".join(_CURES[kind] for kind in kinds) or "no --unit"
        raise InputError(f"--unit {given} does not suit this table; give {cures}")
    scaled = dict(signals)
    for kind in kinds:
        scales = SCALES[kind]
        groups: dict[str | None, list[str]] = {}
        for name in signals:
            if channel_kind(name) == kind:
                groups.setdefault(columns[name].unit, []).append(name)
        for stated, names in groups.items():
            values = np.array([signals[name] for name in names])
            if option and option in scales:
                unit = option
                if stated not in (None, option):
                    warnings.append(f"used --unit {option} in place of the stated {stated}")
            elif stated is None:
                unit = _infer(kind, values, duration_s, columns[names[0]], usual, warnings)
            else:
                unit = _believe(kind, values, duration_s, columns[names[0]], warnings)
            scaled.update(zip(names, values * scales[unit], strict=True))
    return scaled


def _believe(
    kind: str, values: Floats, duration_s: float, column: Column, warnings: list[str]
) -> str:
    if column.unit is None or column.unit not in SCALES[kind]:
        raise InputError(
            f"{column.label} states a unit that is no {kind}; choose another --column, "
            f"or give {_CURES[kind]}",
            code="UNIT_NEEDED",
        )
    if (shown := _shown_unit(kind, values, duration_s)) not in (None, column.unit):
        warnings.append(
            f"read as the stated {column.unit}, though the values look like {shown}; "
            f"if they are, give --unit {shown}"
        )
    return column.unit


def _infer(
    kind: str,
    values: Floats,
    duration_s: float,
    column: Column,
    usual: str | None,
    warnings: list[str],
) -> str:
    is_named = len(column.name) > 1  # a bare x could be anything
    shown = _shown_unit(kind, values, duration_s)
    usual = usual if usual in SCALES[kind] else None
    if kind == "angle" and usual:  # a still joint in degrees has the size of a walk in radians
        unit, reason = usual, "as the file's header says"
    elif kind == "angle":
        unit, reason = shown or "rad", "from its size"
    elif shown:
        unit, reason = shown, "from the size of gravity"
    elif usual and not _is_field(values * SCALES[kind][usual], duration_s):
        unit, reason = usual, "as this device writes it"
    elif is_named and _is_too_large_for_g(values, duration_s):
        unit, reason = "m/s2", "without gravity, from its size"
    else:
        raise InputError(
            f"the file states no unit, and gravity does not show in it; give {_CURES[kind]}",
            code="UNIT_NEEDED",
        )
    warnings.append(f"took the {kind} to be in {unit}, {reason}")
    return unit


def _shown_unit(kind: str, values: Floats, duration_s: float) -> str | None:
    """Return the unit that the values point to, if they do."""
    if kind == "angle":
        if np.mean(np.abs(values) > 3.3) > 0.02:
            return "deg"
        return "rad" if values.std(axis=1).max() > 0.1 else None
    steady = _steady_part(values, duration_s) or 1e-9
    # A moving foot has a mean vector even without gravity, but it is then at zero in stance.
    spread = _root_mean_square(values) / steady
    is_often_zero = np.mean((values**2).sum(axis=0) < (steady / 2) ** 2) > 0.1
    if len(values) == 3 and spread < (1.45 if is_often_zero else 2.5):
        for unit, scale in SCALES[kind].items():
            if 0.7 < steady * scale / GRAVITY_MPS2 < 1.5:
                return unit
    return None


def _is_too_large_for_g(values: Floats, duration_s: float) -> bool:
    return 2 < _root_mean_square(values) < 40 and _steady_part(values, duration_s) < 2


def _is_field(values: Floats, duration_s: float) -> bool:
    """Tell a steady vector far above gravity, such as a magnetic field or raw counts."""
    steady = _steady_part(values, duration_s)
    return steady > 2 * GRAVITY_MPS2 and _root_mean_square(values) < 1.2 * steady


def _steady_part(values: Floats, duration_s: float) -> float:
    """Return the size of the mean vector over a couple of seconds: gravity, if it is there."""
    count = int(np.clip(duration_s / _GRAVITY_WINDOW_S, 1, values.shape[1]))
    length = values.shape[1] // count
    means = values[:, : count * length].reshape(len(values), count, length).mean(axis=2)
    return float(np.sort(np.linalg.norm(means, axis=0))[count // 2])


def _root_mean_square(values: Floats) -> float:
    """Return the usual magnitude. It is clipped, so that a few wild values do not decide."""
    squares = (values**2).sum(axis=0)
    place = int(0.95 * (len(squares) - 1))
    return float(np.sqrt(np.minimum(squares, np.partition(squares, place)[place]).mean()))
