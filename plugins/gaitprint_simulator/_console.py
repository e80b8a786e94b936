"""The console's demo: a temporary server with simulated people, and sample walks to try."""

from __future__ import annotations

import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

from gaitprint import Client, Consent, EnrolItem, GaitprintError, Recording
from gaitprint.commands import print_text
from gaitprint_simulator._files import walker_name, write
from gaitprint_simulator._sensors import record
from gaitprint_simulator._server import temporary_server

_GALLERIES = {"legs": "goniometer", "pocket": "accelerometer"}
_PEOPLE = range(1, 11)
_STRANGER = 11
_ENROLLED_TWICE = 4
_TEAMS = ("Front desk", "Laboratory", "Workshop")
_WALK_S = 20.0


def run_console() -> None:
    """Serve the console until Ctrl-C."""
    print_text("Enrolling simulated walkers. Real people are harder to tell apart.")
    with suppress(KeyboardInterrupt), demo_console() as url:
        print_text("Ctrl-C stops the server and removes its store.")
        print_text(f"Open the console at {url}")
        threading.Event().wait()


@contextmanager
def demo_console() -> Iterator[str]:
    """Start the server, enrol the people, and yield the console's address."""
    with tempfile.TemporaryDirectory(prefix="gaitprint-demo-") as name:
        folder = Path(name)
        _write_samples(samples := folder / "samples")
        with temporary_server(folder, samples) as (address, url), Client(address) as client:
            for gallery, sensor in _GALLERIES.items():
                for outcome in client.bulk_enrol(_people(gallery, sensor), gallery=gallery):
                    if outcome.error:
                        raise GaitprintError(outcome.error.message, code=outcome.error.code)
                for person in (2, 7, _STRANGER, 9):
                    client.identify(_walk(person, 5, sensor), gallery=gallery)
            yield url


def _people(gallery: str, sensor: str) -> Iterator[EnrolItem]:
    next_year = datetime.now(UTC) + timedelta(days=365)
    for person in _PEOPLE:
        yield EnrolItem(
            subject=walker_name(person),
            sources=[_walk(person, walk, sensor) for walk in (1, 2)],
            attributes={"team": _TEAMS[person % len(_TEAMS)]},
            consent=Consent(reference="simulated", expire_time=next_year if person % 2 else None),
        )
    if gallery == "pocket":  # for the page of duplicates to find
        twice = f"{walker_name(_ENROLLED_TWICE)}-again"
        yield EnrolItem(subject=twice, sources=[_walk(_ENROLLED_TWICE, w, sensor) for w in (6, 7)])


def _write_samples(folder: Path) -> None:
    folder.mkdir()
    for gallery, sensor in _GALLERIES.items():
        walks = {walker_name(person): _walk(person, 3, sensor) for person in (1, 3, 8)}
        walks["stranger"] = _walk(_STRANGER, 1, sensor)
        walks["stranger-again"] = _walk(_STRANGER, 2, sensor)
        walks["too-short"] = record(1, 4, sensor, 1.0, gyroscope=False)
        for name, recording in walks.items():
            write(recording, sensor, folder / f"{gallery}-{name}.csv")


def _walk(person: int, walk: int, sensor: str) -> Recording:
    return record(person, walk, sensor, _WALK_S, gyroscope=False)
