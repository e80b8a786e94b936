"""What each kind of sensor records of a simulated walker."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from gaitprint.plugin import Floats, InputError, Recording
from gaitprint_simulator._walker import SIDES, Walker

_GRAVITY_MPS2 = 9.81
_DURATIONS_S = (0.1, 7200.0)


def check_request(sensor: str, duration_s: float) -> None:
    """Refuse what cannot be simulated."""
    if sensor not in _SENSORS:
        raise InputError(f"cannot simulate {sensor!r}; choose one of {', '.join(_SENSORS)}")
    shortest_s, longest_s = _DURATIONS_S
    if not shortest_s <= duration_s <= longest_s:
        raise InputError(
            f"cannot simulate {duration_s:g} s; give a duration of {shortest_s} to {longest_s:g} s"
        )


def record(person: int, walk: int, sensor: str, duration_s: float) -> Recording:
    """Simulate one recording."""
    check_request(sensor, duration_s)
    if person < 0 or walk < 0:
        raise InputError("people and walks are numbered from 0; give no negative number")
    rate_hz, measure = _SENSORS[sensor]
    time_s = np.arange(round(duration_s * rate_hz), dtype=np.float64) / rate_hz
    return Recording(time_s, measure(Walker(person, walk, time_s)))


def _goniometer(walker: Walker) -> dict[str, Floats]:
    return _angles(walker, ("thigh", "knee"), noise_deg=0.3) | _switches(walker)


def _suit(walker: Walker) -> dict[str, Floats]:
    angles = _angles(walker, ("thigh", "knee", "ankle"), noise_deg=0.1)
    pelvis = walker.signal("pelvis", "right")
    hips = {f"hip_{side}_deg": angles[f"thigh_{side}_deg"] + pelvis for side in SIDES}
    return angles | hips | _switches(walker)


def _phone(walker: Walker) -> dict[str, Floats]:
    """A phone in the right trouser pocket, which lies a little differently on each walk."""
    pitch = np.radians(walker.signal("thigh", "right") + walker.chance.normal(0, 4))
    x, z = _turn(
        walker.signal("forward", "right"), walker.signal("upward", "right") + _GRAVITY_MPS2, -pitch
    )
    x, y = _turn(x, walker.signal("sideways", "right"), np.radians(walker.chance.normal(0, 8)))
    return {
        f"acc_{axis}_mps2": values + walker.chance.normal(0, 0.15, len(values))
        for axis, values in zip("xyz", (x, y, z), strict=True)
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
