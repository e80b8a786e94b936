"""The operations behind the console: subject search, calibration, signals and the history."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from gaitprint import Consent, InputError, Recording, StateError
from gaitprint._engine import AdminEngine
from gaitprint._store.repositories import history, log_pages, subject_search
from gaitprint_simulator import simulate

NAMES = ["Zoë Ames", "ZOE B", 'Al "Ace"  Cole', "Dana", "李雷"]


@pytest.fixture(scope="module")
def peopled(tmp_path_factory):
    with AdminEngine(tmp_path_factory.mktemp("browsing") / "store") as engine:
        for person, name in enumerate(NAMES):
            engine.enrol(name, simulate(person), attributes={"team": f"unit {person % 2}"})
        yield engine


@pytest.fixture
def engine(tmp_path):
    with AdminEngine(tmp_path / "store") as engine:
        yield engine


def every_page(list_page, field, **arguments):
    found, token = [], None
    while True:
        page = list_page(page_token=token, **arguments)
        found += getattr(page, field)
        if not (token := page.next_page_token):
            return found


@pytest.mark.parametrize("scanned", [2, 100])
@pytest.mark.parametrize(
    ("search", "people"),
    [
        ("zoe", [0, 1]),
        ("Ë a", [0]),
        ('ace" c', [2]),
        ("雷", [4]),
        ("T 1", [1, 3]),
        ("team", []),
        ("DAN", [3]),
        ("d_na", []),
        ("%", []),
    ],
)
def test_searching_subjects(peopled, monkeypatch, scanned, search, people):
    monkeypatch.setattr(subject_search, "_MAX_SCANNED", scanned)
    found = every_page(peopled.list_subjects, "subjects", search=search, page_size=1)
    assert [subject.name for subject in found] == [NAMES[person] for person in people]


def test_the_calibration_has_the_threshold_of_a_search(peopled):
    calibration = peopled.get_calibration(fpir=0.05)
    found = peopled.identify(simulate(1, 1), fpir=0.05)
    assert (calibration.threshold, calibration.reason) == (found.threshold, found.reason)
    assert (calibration.cohort_size, calibration.searched, calibration.warnings) == (5, 5, ())


def test_the_calibration_says_what_is_amiss(engine):
    engine.create_gallery("default")
    assert engine.get_calibration().threshold is None
    for person in range(6):
        engine.enrol(f"p{person}", simulate(person))
    engine.enrol("twin", simulate(0, 1))
    engine.update_subject("p5", consent=Consent(expire_time=datetime(2001, 1, 1, tzinfo=UTC)))
    expired, twice = engine.get_calibration().warnings
    assert expired.startswith("1 subject is not searched")
    assert twice.startswith("'p0' and 'twin' seem to be one person")
    with pytest.raises(StateError, match="consent"):
        engine.predict_walk("p5", simulate(5))


def test_a_trace_is_thinned_and_keeps_its_peaks(peopled):
    walk = simulate(0, sensor="accelerometer", duration_s=61)
    trace = peopled.trace_recording(walk)
    assert trace.inspection == peopled.inspect(walk)
    for signal in trace.signals:
        values = walk.channels[signal.channel]
        assert 1000 < len(signal.measured) <= 2000
        assert (min(signal.measured), max(signal.measured)) == (values.min(), values.max())
        assert signal.measured == tuple(values[np.searchsorted(walk.time_s, signal.time_s)])
        assert (signal.quantity, signal.unit) == ("acceleration", "m/s2")


def test_a_subjects_own_model_predicts_their_walk_best(peopled):
    walk = simulate(3, 1)
    walk = Recording(walk.time_s + 500, walk.channels)

    def error(name):
        signals = peopled.predict_walk(name, walk).signals
        assert all(500 <= s.time_s[0] < s.time_s[-1] <= 520 for s in signals)
        return np.mean([np.abs(np.subtract(s.measured, s.predicted)).mean() for s in signals])

    assert min(NAMES, key=error) == "Dana"


@pytest.mark.slow
def test_the_queries_on_postgresql(tmp_path, catalog_url):
    with AdminEngine(tmp_path, catalog_url=catalog_url) as engine:
        test_the_history_is_filtered_and_follows_merges_and_erasures(engine)
        assert [subject.name for subject in engine.list_subjects(search="Y").subjects] == ["cy"]
        engine.enrol("Zoë", simulate(5))
        for search, count in (("zoe", 1), ("_", 0)):
            assert len(engine.list_subjects(search=search).subjects) == count


def test_the_history_is_filtered_and_follows_merges_and_erasures(engine):
    for person, name in enumerate(["ann", "bo", "cy"]):
        engine.enrol(name, simulate(person))
    first = engine.identify(simulate(0, 1))
    between = datetime.now(UTC)
    engine.verify("bo", simulate(2, 1))
    with pytest.raises(InputError):
        engine.identify(simulate(0, duration_s=1))

    def subjects(**filters):
        return [entry.subject for entry in engine.list_decisions(**filters).entries]

    assert subjects() == ["bo", "ann"]
    assert subjects(decision="match") == subjects(end_time=between) == subjects(subject="ann")
    assert subjects(action="verify") == subjects(start_time=between) == ["bo"]
    assert subjects(actor="nobody") == []
    entry = engine.list_decisions(gallery="default", actor="local").entries[1]
    assert (entry.score, entry.threshold) == (first.candidates[0].score, first.threshold)
    (failure,) = engine.list_audit_entries(failed_only=True).entries
    assert (failure.action, failure.outcome) == ("identify", "TOO_FEW_STRIDES")

    engine.merge_subjects("bo", "cy")
    engine.erase_subject("ann")
    assert (subjects(), subjects(subject="cy")) == (["cy", None], ["cy"])
    assert "ann" not in repr(engine.list_audit_entries())


@pytest.mark.parametrize("rows_read", [1, 1000])
@pytest.mark.parametrize("has_newest_time", [True, False])
def test_pages_hold_each_entry_once_across_files_and_ties(
    engine, monkeypatch, rows_read, has_newest_time
):
    log, start = engine._workspace.store.history, datetime.now(UTC) - timedelta(hours=1)
    if not has_newest_time:  # as in release 0.1.0
        new_file = history.NewFile
        monkeypatch.setattr(history, "NewFile", lambda **f: replace(new_file(**f), details={}))
    seconds = np.random.default_rng(0).integers(0, 12, 40).tolist()
    with monkeypatch.context() as patch:
        for number, second in enumerate(seconds):
            patch.setattr(history, "now", lambda s=second: start + timedelta(seconds=s))
            log.audit("knock", "OK", actor="local", call_id=str(number))
            if number % 9 == 8:
                log.flush(older_than=timedelta(days=-1))
    monkeypatch.setattr(log_pages, "_MAX_ROWS_READ", rows_read)
    found = every_page(engine.list_audit_entries, "entries", action="knock", page_size=2)
    assert sorted(int(entry.call_id) for entry in found) == list(range(40))
    assert [(entry.time - start).seconds for entry in found] == sorted(seconds, reverse=True)


@pytest.mark.parametrize(
    "wrong", [{"page_token": "x"}, {"start_time": datetime(2030, 1, 1)}, {"decision": "yes"}]
)
def test_a_wrong_filter_is_refused(peopled, wrong):
    with pytest.raises(InputError):
        peopled.list_decisions(**wrong)
