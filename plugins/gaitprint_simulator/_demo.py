"""The demo: what an integrator's first program would do, with simulated walkers."""

from __future__ import annotations

import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import TypeVar

from gaitprint import Client, EnrolItem, GaitprintError
from gaitprint.commands import print_table, print_text, progress
from gaitprint_simulator._files import save_walk, walker_name
from gaitprint_simulator._server import temporary_server

_Item = TypeVar("_Item")

_PEOPLE = range(1, 11)
_STRANGER = 11
_ENROLMENT_WALKS = (1, 2)
_NEW_WALK = 3
_WALK_S = 12.0

# Each gallery, and the sensor that its people are enrolled with.
_GALLERIES = {"legs": "goniometer", "pocket": "accelerometer"}
# Each probe's walker, sensor and gallery. A suit records all that a goniometer does, and more.
_PROBES = (
    *((person, "goniometer", "legs") for person in (1, 2, 3, 4)),
    *((person, "xsens-mvnx", "legs") for person in (5, 6, 7)),
    *((person, "accelerometer", "pocket") for person in (8, 9, 10)),
    (_STRANGER, "goniometer", "legs"),
)


def run_demo() -> None:
    """Start a server, enrol, identify, compare everyone with everyone, and clean up."""
    print_text("Every walk in this demo is simulated. Real people are harder to tell apart.")
    with tempfile.TemporaryDirectory(prefix="gaitprint-demo-") as name:
        folder = Path(name)
        with temporary_server(folder) as (address, _), Client(address) as client:
            print_text(f"Started a gRPC server on {address}, with a temporary store.")
            for gallery, sensor in _GALLERIES.items():
                _enrol(client, folder, gallery, sensor)
            _identify(client, folder)
            _cross_table(client, "legs")
    print_text()
    print_text("Stopped the server and removed its store. To go on by yourself:")
    print_text("  gaitprint simulate walks")
    print_text("  gaitprint evaluate walks/manifest.csv --report report.html")


def _enrol(client: Client, folder: Path, gallery: str, sensor: str) -> None:
    items = [
        EnrolItem(
            subject=walker_name(person),
            sources=[save_walk(folder, person, walk, sensor, _WALK_S) for walk in _ENROLMENT_WALKS],
        )
        for person in _PEOPLE
    ]
    for outcome in _with_bar(client.bulk_enrol(items, gallery=gallery), "Enrolling", len(items)):
        if outcome.error:
            raise GaitprintError(outcome.error.message, code=outcome.error.code)
    print_text(f"Enrolled {len(items)} people in the gallery '{gallery}', from {sensor} files.")


def _identify(client: Client, folder: Path) -> None:
    rows = []
    for person, sensor, gallery in _with_bar(_PROBES, "Identifying", len(_PROBES)):
        found = client.identify(
            save_walk(folder, person, _NEW_WALK, sensor, _WALK_S), gallery=gallery
        )
        best = found.candidates[0]
        walker = "stranger" if person == _STRANGER else walker_name(person)
        figures = _figure(best.score), _figure(found.threshold)
        rows.append((walker, sensor, gallery, best.subject, *figures, found.decision))
    print_text()
    headings = ("Walker", "File", "Gallery", "Nearest", "Score", "Needed", "Decision")
    print_table(headings, rows, title="New walks, identified over gRPC")


def _cross_table(client: Client, gallery: str) -> None:
    rows = client.cross_table(gallery=gallery)
    print_text()
    print_table(
        ["Walker", *(row.subject[-2:] for row in rows)],
        [[row.subject, *(_figure(fit.vaf) for fit in row.candidates)] for row in rows],
        title="Cross-person table: VAF in % of each walker's enrolled walks, by each model",
    )


def _with_bar(items: Iterable[_Item], description: str, total: int) -> Iterable[_Item]:
    """Show progress on a terminal only: in a log, each step's own line tells it."""
    return progress(items, description, total) if sys.stderr.isatty() else items


def _figure(value: float | None) -> str | None:
    return None if value is None else f"{value:.1f}"
