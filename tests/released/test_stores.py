"""Whatever a release stored must open in this one. Never rewrite an archive: add another.

`python -m tests.released.test_stores NAME` writes NAME.tar.xz with this version. Everybody in it
is simulated.
"""

import os
import shutil
import sys
import tempfile
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest

from gaitprint import Consent
from gaitprint._cli import main
from gaitprint._engine import AdminEngine
from gaitprint_simulator import simulate, write_walk

HERE = Path(__file__).parent
ARCHIVES = sorted(HERE.glob("*.tar.xz"))
SENSORS = ["goniometer", "accelerometer"]
NAMES = ["sim-0", "sim-1", "sim/2", "sim 3", "σιμ-4"]
CONSENT = Consent(reference="form 7", expire_time=datetime(2999, 1, 1, tzinfo=UTC))
# The stored results and audit rows must outlast the default retention.
FOR_EVER = {"audit_retention_days": 36_500, "results_retention_days": 36_500}


def walk(person, number, sensor):
    return simulate(person, number, sensor=sensor, duration_s=10)


def write_archive(name, folder):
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
    shutil.make_archive(HERE / name, "xztar", folder, owner="root", group="root")


@pytest.fixture(scope="module", params=ARCHIVES, ids=lambda path: path.name)
def folder(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    shutil.unpack_archive(request.param, folder, filter="data")
    return folder


@pytest.fixture
def engine(folder, tmp_path):
    with AdminEngine(shutil.copytree(folder / "store", tmp_path / "store"), **FOR_EVER) as engine:
        yield engine


def identified(engine, sensor):
    answers = [engine.identify(walk(p, 2, sensor), gallery=sensor) for p in range(len(NAMES))]
    return [answer.candidates[0].subject for answer in answers]


def test_there_is_a_store_to_open():
    assert ARCHIVES


def test_the_store_opens_whole(engine):
    assert engine.check().problems == ()
    for sensor in SENSORS:
        subjects = {s.name: s for s in engine.list_subjects(gallery=sensor).subjects}
        assert {name: s.attributes["person"] for name, s in subjects.items()} == {
            name: str(person) for person, name in enumerate(NAMES)
        }
        assert {(s.consent, len(s.walks)) for s in subjects.values()} == {(CONSENT, 1)}
    assert [token.name for token in engine.tokens.list()] == ["door"]
    enrolments = engine.sql("select * from audit where action = 'enrol'").rows
    assert len(enrolments) == len(SENSORS) * len(NAMES)
    assert engine.sql("select * from identifications").rows


@pytest.mark.parametrize("sensor", SENSORS)
def test_its_templates_identify_and_its_walks_rebuild_them(engine, sensor):
    assert identified(engine, sensor) == NAMES
    assert engine.rebuild_gallery(sensor).rebuilt == len(NAMES)
    assert identified(engine, sensor) == NAMES


def test_its_phase_model_predicts_what_it_did(folder, tmp_path):
    paths = [folder / "phases.npz", folder / "walk.csv", tmp_path / "phases.csv"]
    assert main(["phases", "predict", *map(str, paths)]) == 0
    then, now = (np.genfromtxt(f / "phases.csv", delimiter=",")[1:] for f in (folder, tmp_path))
    assert np.nanmean(np.abs(now - then)) < 0.01


if __name__ == "__main__":
    os.umask(0o077)
    with tempfile.TemporaryDirectory() as scratch:
        write_archive(sys.argv[1], Path(scratch))
