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
    person: int, walk: int = 0, *, sensor: str = "goniometer", duration_s: float = 20.0
) -> Recording:
    """Simulate a walk as a `goniometer`, an `accelerometer` or an `xsens-mvnx` suit records it."""
    from gaitprint_simulator._sensors import record

    return record(person, walk, sensor, duration_s)


def write_walk(
    path: Path, person: int, walk: int = 0, *, sensor: str = "goniometer", duration_s: float = 20.0
) -> Path:
    """Write a simulated walk as that sensor's file, and return `path`."""
    from gaitprint_simulator._files import write

    return write(simulate(person, walk, sensor=sensor, duration_s=duration_s), sensor, path)


@hookimpl
def register_commands(app: typer.Typer) -> None:
    """Add `demo` and `simulate`."""
    from gaitprint_simulator import _commands

    app.command()(_commands.demo)
    app.command()(_commands.simulate)
