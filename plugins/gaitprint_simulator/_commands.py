"""The `demo` and `simulate` commands."""

from __future__ import annotations

import csv
from pathlib import Path
from typing import Annotated

import typer

from gaitprint.commands import print_text, progress
from gaitprint.plugin import InputError


def demo(
    console: Annotated[
        bool, typer.Option("--console", help="Serve the console on them until Ctrl-C.")
    ] = False,
) -> None:
    """Enrol and identify simulated walkers on a real server.

    The server and its store are temporary. Your own store and settings are not used.
    """
    from gaitprint_simulator._console import run_console
    from gaitprint_simulator._demo import run_demo

    if console:
        run_console()
    else:
        run_demo()


def simulate(
    folder: Annotated[Path, typer.Argument(help="A new or empty folder.")],
    people: Annotated[int, typer.Option(min=1, metavar="N", help="How many people.")] = 10,
    walks: Annotated[
        int, typer.Option(min=1, metavar="N", help="How many walks of each person.")
    ] = 4,
    sensor: Annotated[
        str, typer.Option(metavar="NAME", help="goniometer, accelerometer or xsens-mvnx.")
    ] = "goniometer",
    duration: Annotated[
        float, typer.Option(metavar="SECONDS", help="How long a walk lasts.")
    ] = 20.0,
    gyroscope: Annotated[
        bool, typer.Option("--gyroscope", help="Add a gyroscope to the accelerometer.")
    ] = False,
) -> None:
    """Write simulated walks, and a manifest of them.

    The first half of each person's walks have the role enrol, and the rest the role probe.
    """
    from gaitprint_simulator._files import save_walk, walker_name
    from gaitprint_simulator._sensors import check_request

    check_request(sensor, duration, gyroscope=gyroscope)
    if folder.exists() and not (folder.is_dir() and not any(folder.iterdir())):
        raise InputError(f"{folder} is in use; name a new or empty folder")
    (folder / "walks").mkdir(parents=True)
    rows = [("path", "subject", "session", "role", "sensor")]
    for person in progress(range(1, people + 1), "Simulating"):
        for walk in range(1, walks + 1):
            path = save_walk(folder / "walks", person, walk, sensor, duration, gyroscope=gyroscope)
            role = "enrol" if 2 * walk <= walks + 1 else "probe"
            rows.append((f"walks/{path.name}", walker_name(person), str(walk), role, sensor))
    manifest = folder / "manifest.csv"
    with manifest.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, lineterminator="\n").writerows(rows)
    print_text(f"Wrote simulated walks, {people * walks} in all, and listed them in {manifest}")
