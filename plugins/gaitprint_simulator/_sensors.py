"""What each kind of sensor records of a simulated walker."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from gaitprint.plugin import Floats, InputError, Recording
from gaitprint_simulator._walker import SIDES, Walker

_GRAVITY_MPS2 = 9.81
_DURATIONS_S = (0.1, 7200.0)


def check_request(sensor: str, duration_s: float, *, gyroscope: bool) -> None:
    """Raise `InputError` for what cannot be simulated."""
    if sensor not in _SENSORS:
        raise InputError(f"cannot simulate {sensor!r}; choose one of {', '.join(_SENSORS)}")
    if gyroscope and sensor != "accelerometer":
        raise InputError(f"the simulated {sensor} has no gyroscope; use the sensor accelerometer")
    shortest_s, longest_s = _DURATIONS_S
    if not shortest_s <= duration_s <= longest_s:
        raise InputError(
            f"cannot simulate {duration_s:g} s; give a duration of {shortest_s} to {longest_s:g} s"
        )


def record(
    person: int, walk: int, sensor: str, duration_s: float, *, gyroscope: bool = False
) -> Recording:
    """Simulate one recording."""
    check_request(sensor, duration_s, gyroscope=gyroscope)
    if person < 0 or walk < 0:
        raise InputError("people and walks are numbered from 0; give no negative number")
    rate_hz, measure = _SENSORS[sensor]
    time_s = np.arange(round(duration_s * rate_hz), dtype=np.float64) / rate_hz
    walker = Walker(person, walk, time_s)
    return Recording(time_s, _phone(walker, gyroscope=True) if gyroscope else measure(walker))


def _goniometer(walker: Walker) -> dict[str, Floats]:
    return _angles(walker, ("thigh", "knee"), noise_deg=0.3) | _switches(walker)


def _suit(walker: Walker) -> dict[str, Floats]:
    angles = _angles(walker, ("thigh", "knee", "ankle"), noise_deg=0.1)
    pelvis = walker.signal("pelvis", "right")
    hips = {f"hip_{side}_deg": angles[f"thigh_{side}_deg"] + pelvis for side in SIDES}
    return angles | hips | _switches(walker)


def _phone(walker: Walker, *, gyroscope: bool = False) -> dict[str, Floats]:
    """Measure with a phone in the right trouser pocket, which lies differently on each walk."""
    pitch = np.radians(walker.signal("thigh", "right") + walker.chance.normal(0, 4))
    x, z = _turn(
        walker.signal("forward", "right"), walker.signal("upward", "right") + _GRAVITY_MPS2, -pitch
    )
    sideways, yaw = walker.signal("sideways", "right"), np.radians(walker.chance.normal(0, 8))
    x, y = _turn(x, sideways, yaw)
    channels = _triad(walker, "acc_{}_mps2", (x, y, z), noise=0.15)
    if gyroscope:
        # With x forward, y left and z up, flexing the thigh is a negative rotation about y.
        rate_dps = -np.degrees(np.gradient(pitch, walker.time_s))
        still = np.zeros_like(rate_dps)
        channels |= _triad(walker, "gyr_{}_dps", (*_turn(still, rate_dps, yaw), still), noise=1.0)
    return channels


def _triad(
    walker: Walker, name: str, axes: tuple[Floats, Floats, Floats], *, noise: float
) -> dict[str, Floats]:
    return {
        name.format(axis): values + walker.chance.normal(0, noise, len(values))
        for axis, values in zip("xyz", axes, strict=True)
    }


def _angles(walker: Walker, joints: tuple[str, ...], *, noise_deg: float) -> dict[str, Floats]:
    channels = {}
    for side in SIDES:
        for joint in joints:
            angle = walker.signal(joint, side)
            mounting_deg = walker.chance.normal(0, 1.5)
            error_deg = walker.chance.normal(mounting_deg, noise_deg, len(angle))
            channels[f"{joint}_{side}_deg"] = angle + error_deg
    return channels


def _switches(walker: Walker) -> dict[str, Floats]:
    return {
        f"{part}_{side}": contact
        for side in SIDES
        for part, contact in zip(("heel", "toe"), walker.contacts(side), strict=True)
    }


def _turn(x: Floats, y: Floats, radians: Floats | float) -> tuple[Floats, Floats]:
    cos, sin = np.cos(radians), np.sin(radians)
    return cos * x - sin * y, sin * x + cos * y


# Each sensor's rate in Hz, and what it measures.
_SENSORS: dict[str, tuple[float, Callable[[Walker], dict[str, Floats]]]] = {
    "goniometer": (100.0, _goniometer),
    "accelerometer": (100.0, _phone),
    "xsens-mvnx": (60.0, _suit),
}
