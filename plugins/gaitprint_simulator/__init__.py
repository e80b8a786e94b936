"""Simulated walkers, for the demo, for tests and for benchmarks of scale.

A person is a number, and so is each of their walks: the same numbers give the same samples.
Simulated people are easier to tell apart than real ones, so they say nothing about accuracy.
"""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from gaitprint.plugin import Recording, hookimpl

if TYPE_CHECKING:
    import typer

GAITPRINT_API = 1

__all__ = ["simulate", "write_walk"]


def simulate(
    person: int,
    walk: int = 0,
    *,
    sensor: str = "goniometer",
    duration_s: float = 20.0,
    gyroscope: bool = False,
) -> Recording:
    """Simulate a recording of one person's walk.

    Args:
        person: The person's number, from 0.
        walk: The number of this person's walk, from 0.
        sensor: `goniometer`, `accelerometer` (a phone in a pocket) or `xsens-mvnx` (a suit).
        duration_s: The length of the recording, from 0.1 s to two hours.
        gyroscope: Add `gyr_{x,y,z}_dps` on the accelerometer's axes. The acceleration is the same
            with and without them.

    Returns:
        The recording, with canonical channels.

    Raises:
        InputError: If an argument is out of range, or the sensor has no gyroscope.

    Examples:
        >>> simulate(1, sensor="accelerometer", duration_s=5)
        Recording(4.99 s of acc_x_mps2, acc_y_mps2, acc_z_mps2)
    """
    from gaitprint_simulator._sensors import record

    return record(person, walk, sensor, duration_s, gyroscope=gyroscope)


def write_walk(
    path: Path,
    person: int,
    walk: int = 0,
    *,
    sensor: str = "goniometer",
    duration_s: float = 20.0,
    gyroscope: bool = False,
) -> Path:
    """Write a simulated walk as its sensor's file: MVNX for the suit, else the canonical table.

    Args:
        path: The file to write.
        person: As for `simulate`.
        walk: As for `simulate`.
        sensor: As for `simulate`.
        duration_s: As for `simulate`.
        gyroscope: As for `simulate`.

    Returns:
        `path`.

    Raises:
        InputError: If `simulate` refuses the arguments.
        OSError: If the file cannot be written.
    """
    from gaitprint_simulator._files import write

    recording = simulate(person, walk, sensor=sensor, duration_s=duration_s, gyroscope=gyroscope)
    return write(recording, sensor, path)


@hookimpl
def register_commands(app: typer.Typer) -> None:
    """Add `demo` and `simulate`."""
    from gaitprint_simulator import _commands

    app.command()(_commands.demo)
    app.command()(_commands.simulate)
