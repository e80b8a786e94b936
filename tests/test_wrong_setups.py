"""Mistakes that a new user makes, on real walks. None may open the door, or shut it in silence."""

import csv
from dataclasses import dataclass

import pytest

from gaitprint import Engine, EnrolItem, Recording
from gaitprint._reading import read_recording

pytestmark = pytest.mark.slow


@dataclass
class Corpus:
    walks: dict
    probes: list

    def enrol(self, engine, people, gallery):
        items = [EnrolItem(subject=name, sources=self.walks[name]) for name in people]
        return [outcome.enrolment for outcome in engine.bulk_enrol(items, gallery=gallery)]

    def first_probes(self):
        return dict(reversed(self.probes))


@pytest.fixture(scope="module")
def corpus(real_data):
    def read(name):
        folder, found = real_data / "corpora" / name, Corpus({}, [])
        with (folder / "manifest.csv").open(newline="") as file:
            for row in csv.DictReader(file):
                if row["role"] == "enrol":
                    found.walks.setdefault(row["subject"], []).append(folder / row["path"])
                else:
                    found.probes.append((row["subject"], folder / row["path"]))
        return found

    return read


@pytest.fixture(scope="module")
def engine(corpus, tmp_path_factory):
    """Has the galleries `pocket` and `leg`, with 12 people each."""
    with Engine(tmp_path_factory.mktemp("setups")) as engine:
        for gallery, source in (("pocket", corpus("pocket")), ("leg", corpus("leg-two-days"))):
            source.enrol(engine, sorted(source.walks)[:12], gallery)
        yield engine


def admitted(engine, gallery, probes):
    answers = [engine.identify(probe, gallery=gallery) for probe in probes]
    return [answer.candidates[0].subject for answer in answers if answer.decision == "match"]


def has(result, words):
    return any(words in warning for warning in result.warnings)


def test_a_cohort_from_another_placement_is_not_used(engine, corpus):
    pocket = corpus("pocket")
    for owner in sorted(pocket.walks)[:3]:
        engine.create_gallery(owner, cohort="leg")
        (enrolment,) = pocket.enrol(engine, [owner], owner)
        strangers = pocket.first_probes()
        answer = engine.identify(strangers.pop(owner), gallery=owner)
        assert answer.decision == "match"
        assert has(enrolment, "cohort gallery 'leg' is not used")
        assert has(answer, "cohort gallery 'leg' is not used")
        assert len(admitted(engine, owner, strangers.values())) <= 1


@pytest.mark.parametrize("other", ["leg-two-days", "lower-back", "waist-speed-change", "wrist"])
def test_one_person_from_another_placement_admits_no_strangers(engine, corpus, other):
    source = corpus(other)
    intruder, *strangers = sorted(source.first_probes())[:16]
    enrolment = engine.enrol("intruder", source.walks[intruder], gallery="pocket")
    try:
        assert has(enrolment, "unlike the gallery's walks")
        assert admitted(engine, "pocket", map(source.first_probes().get, strangers)) == []
    finally:
        engine.erase_subject("intruder", gallery="pocket")


def test_a_walk_from_another_placement_is_no_reason_to_merge(engine, corpus):
    waist, subject = corpus("waist-speed-change"), min(corpus("pocket").walks)
    first, *others = sorted(waist.walks)[:10]
    added = engine.add_walk(subject, waist.walks[first][0], gallery="pocket")
    try:
        assert has(added, "from another place on the body")
        assert has(added, "does not match the subject's earlier walks")
        assert not has(added, "merge")
        assert admitted(engine, "pocket", [waist.walks[name][0] for name in others]) == []
        assert admitted(engine, "pocket", [corpus("pocket").first_probes()[subject]]) == [subject]
    finally:
        engine.remove_walk(subject, added.walk_ids[0], gallery="pocket")


@pytest.mark.parametrize(("gallery", "name"), [("pocket", "pocket"), ("leg", "leg-two-days")])
def test_the_same_person_matches_from_ios_and_android(engine, corpus, gallery, name):
    enrolled = sorted(corpus(name).walks)[:12]
    paths = [path for subject, path in corpus(name).probes if subject in enrolled][::3]
    android = [read_recording(path, engine._workspace.registry)[1] for path in paths]
    ios = [Recording(one.time_s, {k: -v for k, v in one.channels.items()}) for one in android]
    usual = len(admitted(engine, gallery, android))
    assert usual >= 0.8 * len(paths)
    assert len(admitted(engine, gallery, ios)) >= usual - 1


def test_somebody_who_is_enrolled_twice_is_not_locked_out(engine, corpus):
    leg = corpus("leg-two-days")
    subject = sorted(leg.walks)[1]
    again, *probes = [path for name, path in leg.probes if name == subject]
    enrolment = engine.enrol("twin", again, gallery="leg")
    try:
        assert has(enrolment, f"matches the subject {subject!r}")
        for probe in probes:
            answer = engine.identify(probe, gallery="leg")
            assert answer.decision == "match"
            assert has(answer, "one person")
    finally:
        engine.erase_subject("twin", gallery="leg")


def test_a_quick_walk_helps_at_that_pace_and_costs_nothing_at_the_usual_one(engine, real_data):
    folder = real_data / "corpora" / "pocket-two-speeds"
    with (folder / "manifest.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    groups = {}
    for row in rows:
        kind = "enrol" if row["role"] == "enrol" else row["session"].partition("-")[0]
        groups.setdefault(kind, {}).setdefault(row["subject"], []).append(folder / row["path"])

    def rightly(pace):
        found = [(s, admitted(engine, "paces", paths[-2:])) for s, paths in groups[pace].items()]
        return sum(names.count(subject) for subject, names in found)

    Corpus(groups["enrol"], []).enrol(engine, groups["enrol"], "paces")
    before = rightly("normal"), rightly("fast")
    for subject, paths in groups["fast"].items():
        engine.add_walk(subject, paths[0], gallery="paces")
    assert rightly("normal") >= before[0] >= 18
    assert rightly("fast") >= before[1] + 4
