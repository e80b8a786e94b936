"""Writes the stores that are pinned here. Everybody in them is simulated.

| Archive | Written by | With |
|---|---|---|
| format-1.tar.xz | 0.1.0 | `write_basics` |
| site-0.1.0.tar.xz | 0.1.0, running this file as a script | `write_site` |
| store-VERSION.tar.xz | That release, through pin.py | Both, and `add_newer_data` |
"""

import json
import shutil
import sys
from datetime import UTC, datetime
from pathlib import Path

from gaitprint import Consent
from gaitprint._cli import main
from gaitprint._engine import AdminEngine
from gaitprint_simulator import simulate, write_walk

SENSORS = ["goniometer", "accelerometer"]
NAMES = ["sim-0", "sim-1", "sim/2", "sim 3", "σιμ-4"]
CONSENT = Consent(reference="form 7", expire_time=datetime(2999, 1, 1, tzinfo=UTC))
# The stored results and audit rows must outlast the default retention.
FOR_EVER = {"audit_retention_days": 36_500, "results_retention_days": 36_500}

STAFF = {"ann": 0, "bo": 1, "cy": 2}
VOLUNTEERS = range(10, 16)
ERASED, STRANGER = 20, 21
OPTIONAL_MODEL = "gffsm-3"
WEIGHTS = {"fuzzy-narx": 0.125}


def walk(person, number, sensor="accelerometer", **options):
    return simulate(person, number, sensor=sensor, duration_s=10, **options)


def write_basics(folder):
    """Write a gallery for each sensor, a token and a phase model."""
    with AdminEngine(folder / "store") as engine:
        for sensor in SENSORS:
            for person, subject in enumerate(NAMES):
                engine.enrol(
                    subject,
                    walk(person, 0, sensor),
                    gallery=sensor,
                    attributes={"person": str(person)},
                    consent=CONSENT,
                )
        engine.identify(walk(0, 1, SENSORS[0]), gallery=SENSORS[0])
        engine.tokens.create("door", ["identify"], SENSORS[:1])
        engine.compact()
    labelled = write_walk(folder / "walk.csv", 0, sensor="accelerometer", duration_s=10)
    main(["phases", "train", "--model", "gffsm-3", "--out", f"{folder}/phases.npz", str(labelled)])
    main(["phases", "predict", f"{folder}/phases.npz", str(labelled), f"{folder}/phases.csv"])


def write_site(folder, **options):
    """Write a gallery with a named cohort and an optional model, and tokens.json with secrets."""
    with AdminEngine(folder / "store", keep_probes=True) as engine:
        engine.create_gallery("volunteers", models=[OPTIONAL_MODEL])
        for person in VOLUNTEERS:
            engine.enrol(f"sim-{person}", walk(person, 0, **options), gallery="volunteers")
        engine.create_gallery("staff", models=[OPTIONAL_MODEL], cohort="volunteers")
        for name, person in {**STAFF, "gone": ERASED}.items():
            engine.enrol(name, walk(person, 0, **options), gallery="staff", request_id=name)
        engine.erase_subject("gone", gallery="staff")
        engine.enrol("ann again", walk(STAFF["ann"], 3, **options), gallery="staff")
        engine.merge_subjects("ann again", "ann", gallery="staff")
        engine.verify("bo", walk(STAFF["bo"], 1, **options), gallery="staff")
        secrets = {
            "gate": engine.tokens.create("gate", ["identify"], ["staff"]),
            "office": engine.tokens.create("office", ["admin"]),
            "lost": engine.tokens.create("lost", ["admin"]),
        }
        engine.tokens.revoke("lost")
    (folder / "tokens.json").write_text(json.dumps(secrets))


def add_newer_data(folder):
    """Add what 0.1.0 could not store. accepted.csv is a probe whose digest the store has."""
    from tests.plugins.insole.feet import forces

    probe = folder / "accepted.csv"
    write_walk(probe, STAFF["cy"], 1, sensor="accelerometer", duration_s=10, gyroscope=True)
    with AdminEngine(folder / "store") as engine:
        for name, person in STAFF.items():
            engine.enrol(name, forces(person), gallery="insoles")
        engine.update_gallery("staff", reject_duplicates=True, reject_replays=True, weights=WEIGHTS)
        decisions = [engine.identify(probe, gallery="staff").decision for _ in range(2)]
        assert decisions == ["match", "no_match"]
        engine.compact()


def archive(folder, path):
    shutil.make_archive(
        str(path).removesuffix(".tar.xz"), "xztar", folder, owner="root", group="root"
    )


if __name__ == "__main__":
    scratch, path = map(Path, sys.argv[1:])
    write_site(scratch)
    archive(scratch, path)
