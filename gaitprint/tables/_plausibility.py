"""Judges signals by their size: the unit that they show, and whether a body can give them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import numpy as np

from gaitprint.numerics import has_gravity
from gaitprint.plugin import Floats
from gaitprint.plugin._channels import (
    ACCELERATION,
    ANGLE,
    ANGULAR_RATE,
    GRAVITY_MPS2,
    ChannelKind,
)

_GRAVITY_WINDOW_S = 2.0
_UNITS_SHOWN_BY_GRAVITY = ("m/s2", "g", "mg")  # mm/s² looks like 8,192 raw counts to a g
_STANCE_S = 0.08
# A walker's angular rate in deg/s, over the acceleration in m/s² (standard deviations). It is
# about 5 on the head and 35 on a wrist, so rad/s, 57 times smaller, lies below this range.
_RATE_PER_ACCELERATION = (2.0, 100.0)
_MOVING_MPS2 = 0.7


def shown_unit(
    kind: ChannelKind, values: Floats, duration_s: float, beside: Mapping[str, Floats]
) -> str | None:
    """Return the unit that the values point to, if they do.

    Args:
        kind: What the values measure.
        values: As the file has them: (channels, samples).
        duration_s: The time that they span.
        beside: The recording's other channels, in canonical units.
    """
    if kind is ANGLE:
        return _unit_of_angles(values)
    if kind is ACCELERATION:
        return _unit_of_gravity(values, duration_s) or _unit_in_stance(values, duration_s)
    if kind is ANGULAR_RATE and (motion := _motion_mps2(beside)):
        low, high = _RATE_PER_ACCELERATION
        ratio = _spread(values) / motion
        return next((u for u in ("deg/s", "rad/s") if low < ratio * kind.scales[u] < high), None)
    return None


def doubt_about(
    kind: ChannelKind, channels: Mapping[str, Floats], beside: Mapping[str, Floats]
) -> str | None:
    """Say why optional channels, in canonical units, are not to be trusted, if they are not."""
    values = np.array(list(channels.values()))
    if flat := [name for name, series in channels.items() if not np.ptp(series)]:
        return f"{flat[0]} never changes"
    largest = np.abs(values).max()
    if largest > kind.max_magnitude or np.mean(np.abs(values) > kind.plausible[1]) > 0.05:
        return f"it reaches {largest:.4g} {kind.unit}, which no body can"
    if kind is ANGULAR_RATE and (motion := _motion_mps2(beside)) > _MOVING_MPS2:
        low, high = _RATE_PER_ACCELERATION
        if not low / 2 < _spread(values) / motion < high * 2:
            return "its size does not suit the acceleration; check its unit"
        if np.linalg.norm(values.mean(axis=1)) > 1.5 * _spread(values):
            return "it keeps one direction, as gravity or a magnetic field does"
    return None


def _motion_mps2(signals: Mapping[str, Floats]) -> float:
    axes = np.array([signals[name] for name in ACCELERATION.among(signals)], ndmin=2)
    return _spread(axes[:, axes.any(axis=0)]) if axes.any() else 0.0  # zeros are no samples


def _spread(values: Floats) -> float:
    return float(np.sqrt(values.var(axis=1).sum()))


def _unit_of_angles(values: Floats) -> str | None:
    sizes = np.abs(values)
    if np.mean(sizes > 3.3) > 0.02:
        # Radians pass that size if they wrap at a full turn, or if a straight joint is half of one.
        wraps = np.abs(np.diff(values)).max() > 5.5
        is_half_turn = abs(np.median(sizes) - np.pi) < 0.6 and np.ptp(sizes) < 2
        if sizes.max() > 6.3 or not (wraps or is_half_turn):
            return "deg"
    return "rad" if values.std(axis=1).max() > 0.1 else None


def _unit_in_stance(values: Floats, duration_s: float) -> str | None:
    """Find gravity in the calmest moments. A foot's swing hides it, but its stance does not."""
    length = max(3, round(_STANCE_S * values.shape[1] / max(duration_s, _STANCE_S)))
    count = min(values.shape[1] // length, 10_000)
    if len(values) != 3 or count < 20:
        return None
    windows = values[:, : count * length].reshape(3, count, length)
    unrest = np.sqrt(windows.var(axis=2).sum(axis=0))
    calmest = np.argsort(unrest)[: count // 8]
    size = float(np.linalg.norm(np.median(windows[:, calmest].mean(axis=2), axis=1)))
    magnitudes = np.linalg.norm(windows, axis=0)
    # Without gravity, what is left in stance is an offset, far below the swing and often passed.
    if np.mean(magnitudes < size / 2) > 0.05 or _root_mean_square(values) > 4.5 * size:
        return None
    if np.median(unrest[calmest]) >= size / 5:
        return None
    return _unit_with_gravity([windows[:, calmest]], size, most_g=1.15)


def _unit_of_gravity(values: Floats, duration_s: float) -> str | None:
    steady = _steady_part(values, duration_s) or 1e-9
    # A moving foot has a mean vector even without gravity, but it is then at zero in stance.
    spread = _root_mean_square(values) / steady
    is_often_zero = np.mean((values**2).sum(axis=0) < (steady / 2) ** 2) > 0.1
    if len(values) != 3 or spread >= (1.45 if is_often_zero else 2.5):
        return None
    windows = _windows(values, duration_s).swapaxes(0, 1)
    return _unit_with_gravity(windows[:: len(windows) // 200 + 1], steady, most_g=1.5)


def _unit_with_gravity(stretches: Iterable[Floats], size: float, *, most_g: float) -> str | None:
    """Return the unit in which the stretches hold gravity, and `size` is not far above it."""
    for unit in _UNITS_SHOWN_BY_GRAVITY:
        scale = ACCELERATION.scales[unit]
        in_mps2 = (stretch.T * scale for stretch in stretches)
        if size * scale < most_g * GRAVITY_MPS2 and has_gravity(*in_mps2):
            return unit
    return None


def is_too_large_for_g(values: Floats, duration_s: float) -> bool:
    """Tell acceleration without gravity that can only be in m/s²."""
    return 2 < _root_mean_square(values) < 40 and _steady_part(values, duration_s) < 2


def is_field(values_mps2: Floats, duration_s: float) -> bool:
    """Tell a steady vector far above gravity, such as a magnetic field or raw counts."""
    steady = _steady_part(values_mps2, duration_s)
    return steady > 2 * GRAVITY_MPS2 and _root_mean_square(values_mps2) < 1.2 * steady


def _steady_part(values: Floats, duration_s: float) -> float:
    """Return the size of the mean vector over a couple of seconds: gravity, if it is there."""
    sizes = np.sort(np.linalg.norm(_windows(values, duration_s).mean(axis=2), axis=0))
    return float(sizes[len(sizes) // 2])


def _windows(values: Floats, duration_s: float) -> Floats:
    """Cut (channels, samples) into (channels, windows, samples), a couple of seconds each."""
    count = int(np.clip(duration_s / _GRAVITY_WINDOW_S, 1, values.shape[1]))
    length = values.shape[1] // count
    return values[:, : count * length].reshape(len(values), count, length)


def _root_mean_square(values: Floats) -> float:
    """Return the usual magnitude. It is clipped, so that a few wild values do not decide."""
    squares = (values**2).sum(axis=0)
    place = int(0.95 * (len(squares) - 1))
    return float(np.sqrt(np.minimum(squares, np.partition(squares, place)[place]).mean()))
