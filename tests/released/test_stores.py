"""Whatever a release stored must open in this one, and answer with no command from its operator."""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from gaitprint import AccessError
from gaitprint._cli import main
from gaitprint._engine import AdminEngine
from tests.plugins.insole.feet import forces
from tests.released import stores
from tests.released.stores import CONSENT, FOR_EVER, NAMES, OPTIONAL_MODEL, SENSORS, STAFF, walk
from tests.servers import serving

HERE = Path(__file__).parent
NEWER = sorted(path.name for path in HERE.glob("store-*.tar.xz"))
with_basics = pytest.mark.parametrize("archive", ["format-1.tar.xz", *NEWER])
with_site = pytest.mark.parametrize("archive", ["site-0.1.0.tar.xz", *NEWER])
with_newer_data = pytest.mark.parametrize("archive", NEWER)


@pytest.fixture
def folder(archive, tmp_path):
    shutil.unpack_archive(HERE / archive, tmp_path / "released", filter="data")
    return tmp_path / "released"


@pytest.fixture
def engine(folder):
    with AdminEngine(folder / "store", **FOR_EVER) as engine:
        yield engine


def identified(engine, sensor):
    answers = [engine.identify(walk(p, 2, sensor), gallery=sensor) for p in range(len(NAMES))]
    return [answer.candidates[0].subject for answer in answers]


@with_basics
def test_the_store_opens_whole(engine):
    assert engine.check().problems == ()
    for sensor in SENSORS:
        subjects = {s.name: s for s in engine.list_subjects(gallery=sensor).subjects}
        assert {name: s.attributes["person"] for name, s in subjects.items()} == {
            name: str(person) for person, name in enumerate(NAMES)
        }
        assert {(s.consent, len(s.walks)) for s in subjects.values()} == {(CONSENT, 1)}
        assert len(engine.list_audit_entries(gallery=sensor, action="enrol").entries) == len(NAMES)
    assert "door" in [token.name for token in engine.tokens.list()]
    assert engine.sql("select * from identifications").rows


@with_basics
@pytest.mark.parametrize("sensor", SENSORS)
def test_its_templates_identify_and_its_walks_rebuild_them(engine, sensor):
    assert identified(engine, sensor) == NAMES
    assert engine.rebuild_gallery(sensor).rebuilt == len(NAMES)
    assert identified(engine, sensor) == NAMES


@with_basics
def test_its_phase_model_predicts_what_it_did(folder, tmp_path):
    paths = [folder / "phases.npz", folder / "walk.csv", tmp_path / "phases.csv"]
    assert main(["phases", "predict", *map(str, paths)]) == 0
    then, now = (np.genfromtxt(f / "phases.csv", delimiter=",")[1:] for f in (folder, tmp_path))
    assert np.nanmean(np.abs(now - then)) < 0.01


def assert_the_site_works(server, secrets):
    gate, office = (server.client(token=secrets[name]) for name in ("gate", "office"))
    for name, person in STAFF.items():
        answer = gate.identify(walk(person, 2), gallery="staff")
        assert (answer.decision, answer.candidates[0].subject) == ("match", name)
        assert OPTIONAL_MODEL in answer.candidates[0].distances
    for person in stores.STRANGER, stores.ERASED:
        assert gate.identify(walk(person, 2), gallery="staff").decision == "no_match"
    assert gate.verify("bo", walk(STAFF["bo"], 4), gallery="staff").decision == "match"
    alone = gate.identify(walk(STAFF["ann"], 4), gallery="staff", model=OPTIONAL_MODEL)
    assert (alone.model, len(alone.candidates)) == (OPTIONAL_MODEL, len(STAFF))

    for refused in gate, server.client(token=secrets["lost"]), server.client():
        with pytest.raises(AccessError):
            refused.get_gallery("volunteers")
    assert office.get_gallery("staff").cohort == "volunteers"
    assert office.get_calibration("staff").cohort_size == len(stores.VOLUNTEERS) + len(STAFF)
    assert len(office.get_subject("ann", gallery="staff").walks) == 2
    assert office.list_decisions(gallery="staff", actor="local").entries[-1].subject == "bo"
    office.enrol("di", walk(3, 0), gallery="staff")
    assert gate.identify(walk(3, 2), gallery="staff").candidates[0].subject == "di"
    assert server.engine.sql("select * from probes").rows
    assert server.engine.check().problems == ()


@with_site
def test_a_cohort_tokens_and_an_optional_model_work_at_once(folder):
    with serving(folder / "store", **FOR_EVER) as server:
        assert_the_site_works(server, json.loads((folder / "tokens.json").read_text()))


@pytest.mark.slow
@pytest.mark.parametrize("archive", ["site-0.1.0.tar.xz"])
def test_they_work_on_the_postgres_catalog_that_the_release_wrote(folder, old, catalog_url):
    lake = str(folder / "lake")
    kept = {f"GAITPRINT_{name.upper()}": str(days) for name, days in FOR_EVER.items()}
    copy = ["copy", "--catalog-url", catalog_url, "--lake-url", lake]
    old.gaitprint("--home", folder / "store", *copy, **kept)
    with serving(folder / "empty", catalog_url=catalog_url, lake_url=lake, **FOR_EVER) as server:
        assert_the_site_works(server, json.loads((folder / "tokens.json").read_text()))


@with_newer_data
def test_the_archive_has_something_in_every_table_and_folder(folder):
    with closing(sqlite3.connect(folder / "store/catalog.sqlite")) as catalog:
        tables = [
            name
            for (name,) in catalog.execute("SELECT name FROM sqlite_schema WHERE type = 'table'")
        ]
        empty = {name for name in tables if not catalog.execute(f"SELECT 1 FROM {name}").fetchone()}
    assert empty <= {"journal"}  # it holds log rows only until they reach the lake
    lake = folder / "store/lake"
    filled = {path.relative_to(lake).parts[0] for path in lake.glob("*/**/*.*")}
    assert filled >= {
        "walks",
        "probes",
        "templates",
        "derived",
        "identifications",
        "audit",
        "erasures",
    }


@with_newer_data
def test_options_digests_and_newer_channels_are_kept(engine, folder):
    staff = engine.get_gallery("staff")
    assert (staff.reject_duplicates, staff.reject_replays) == (True, True)
    assert staff.weights == stores.WEIGHTS
    assert (
        engine.list_audit_entries(gallery="staff", action="identify").entries[0].reason == "REPLAY"
    )
    again = engine.identify(folder / "accepted.csv", gallery="staff")
    assert (again.decision, again.replay) == ("no_match", True)

    stored = engine.sql("select distinct channels from walks where gallery = 'staff'").rows
    assert ["gyr_x_dps" in channels for (channels,) in stored] == [True]
    for name, person in STAFF.items():
        turning = engine.identify(walk(person, 2, gyroscope=True), gallery="staff")
        assert (turning.decision, turning.candidates[0].subject) == ("match", name)
        assert engine.identify(forces(person, 1), gallery="insoles").candidates[0].subject == name
