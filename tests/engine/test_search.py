import time
from datetime import UTC, datetime, timedelta

import pytest

from gaitprint import Consent, Engine, Recording
from tests.engine.helpers import (
    PEOPLE,
    assert_same_ranking,
    enrol_people,
    names,
    only,
    refused,
    scores,
    walk,
)


def test_a_new_walk_finds_its_person(engine):
    answer = engine.identify(walk(2, 1), top=3, fpir=0.05)
    assert (answer.decision, names(answer)[0]) == ("match", "p2")
    assert (answer.search, answer.searched) == ("exhaustive", PEOPLE)
    assert [candidate.rank for candidate in answer.candidates] == [1, 2, 3]
    assert answer.candidates[0].score >= answer.threshold > answer.candidates[1].score
    assert engine.identify(walk(40)).decision == "no_match"


@pytest.mark.parametrize("people", [1, 3])
def test_a_tiny_gallery_decides_and_says_what_the_threshold_rests_on(empty, people):
    enrol_people(empty, range(people))
    answer = empty.identify(walk(0, 1))
    assert (answer.decision, names(answer)[0]) == ("match", "p0")
    assert "rests on the model's own scale" in answer.reason
    assert empty.identify(walk(10)).decision == "no_match"
    assert empty.find_duplicates() == ()


def test_too_few_people_leave_a_model_with_no_scale_undecided(empty):
    enrol_people(empty, range(2))
    empty.rebuild_gallery(drop_models=["signature"])
    answer = empty.identify(walk(1, 1))
    assert (answer.decision, names(answer)) == ("undecided", ["p1", "p0"])
    assert "name a cohort" in answer.reason
    with refused("TOO_FEW_PEOPLE"):
        empty.find_duplicates()


def test_an_empty_or_missing_gallery_is_an_error(empty):
    with refused("GALLERY_EMPTY"):
        empty.identify(walk(0))
    with refused("GALLERY_NOT_FOUND"):
        empty.identify(walk(0), gallery="other")


@pytest.mark.parametrize(
    ("arguments", "code"),
    [
        ({"top": 0}, "INVALID_ARGUMENT"),
        ({"fpir": 1}, "INVALID_ARGUMENT"),
        ({"fpir": float("nan")}, "INVALID_ARGUMENT"),
        ({"metric": "rms"}, "INVALID_ARGUMENT"),
        ({"subjects": []}, "INVALID_ARGUMENT"),
        ({"subjects": ["p1", "nobody"]}, "SUBJECT_NOT_FOUND"),
        ({"model": "other"}, "UNKNOWN_MODEL"),
    ],
)
def test_bad_arguments_are_refused(engine, arguments, code):
    with refused(code):
        engine.identify(walk(0, 1), **arguments)


def test_vaf_and_mae_do_not_depend_on_what_ranked(engine):
    def figures(**arguments):
        answer = engine.identify(walk(2, 1), top=PEOPLE, **arguments)
        return {c.subject: (c.vaf, c.mae, c.channels) for c in answer.candidates}

    by_vaf, by_mae = figures(model="fuzzy-narx", metric="vaf"), figures(metric="mae")
    assert by_vaf == by_mae == figures(model="signature") == figures()
    assert list(by_vaf) == sorted(by_vaf, key=lambda name: -by_vaf[name][0])
    assert list(by_mae) == sorted(by_mae, key=lambda name: by_mae[name][1])


def test_acceleration_without_the_gallerys_gravity_is_warned_of(empty):
    full = walk(0, sensor="accelerometer")
    linear = Recording(full.time_s, {name: v - v.mean() for name, v in full.channels.items()})
    assert empty.enrol("ada", full).warnings == empty.identify(full).warnings == ()
    assert "includes gravity" in empty.identify(linear).warnings[0]
    assert "includes gravity" in empty.enrol("bo", linear).warnings[0]


def test_several_walks_are_one_probe(engine):
    both = engine.identify([walk(2, 1), walk(2, 2)])
    each = [engine.identify(walk(2, take)) for take in (1, 2)]
    assert names(both)[0] == "p2"
    assert both.strides == each[0].strides + each[1].strides


def test_a_list_of_subjects_changes_the_threshold_but_not_the_scores(engine):
    whole = engine.identify(walk(2, 1), top=PEOPLE)
    some = engine.identify(walk(2, 1), subjects=["p5", "p2", "p2"])
    assert scores(some) == pytest.approx({n: scores(whole)[n] for n in ("p2", "p5")}, abs=0.01)
    assert (some.searched, some.threshold < whole.threshold) == (2, True)


def test_the_answer_does_not_depend_on_how_the_gallery_grew(engine, tmp_path):
    with Engine(tmp_path / "other") as other:
        for person in reversed(range(PEOPLE)):
            other.enrol(f"p{person}", walk(person))
            if person == 2:
                other.identify(walk(0, 1))
        assert_same_ranking(other.identify(walk(2, 1)), engine.identify(walk(2, 1)))


def test_a_subject_is_not_searched_once_consent_expires(engine, monkeypatch):
    expiry = datetime.now(UTC) + timedelta(hours=1)
    engine.update_subject("p2", consent=Consent(expire_time=expiry))
    assert names(engine.identify(walk(2, 1)))[0] == "p2"
    with monkeypatch.context() as later:
        later.setattr(time, "time", expiry.timestamp)
        assert "p2" not in names(engine.identify(walk(2, 1), top=PEOPLE))
        with refused("CONSENT_EXPIRED"):
            engine.verify("p2", walk(2, 1))
        engine.update_subject("p2", consent=Consent(reference="renewed"))
        assert names(engine.identify(walk(2, 1)))[0] == "p2"


def test_a_cohort_gallery_calibrates_a_gallery_of_one(engine):
    engine.create_gallery("door", cohort="default")
    engine.enrol("ada", only(walk(20), "knee_left_deg", "thigh_left_deg"), gallery="door")
    assert engine.verify("ada", walk(20, 1), gallery="door", fmr=0.05).decision == "match"
    assert engine.verify("ada", walk(21), gallery="door").decision == "no_match"
    with refused("CHANNEL_MISMATCH"):
        engine.update_gallery("default", cohort="door")
    assert "among 9 people" in engine.verify("ada", walk(20, 1), gallery="door").reason
    engine.update_gallery("door", cohort=None)
    assert "is 1 person" in engine.verify("ada", walk(20, 1), gallery="door").reason


def test_verification_tells_the_subject_from_an_impostor(engine):
    own, other = engine.verify("p2", walk(2, 1), fmr=0.01), engine.verify("p2", walk(3, 1))
    assert (own.decision, other.decision) == ("match", "no_match")
    assert own.score == pytest.approx(scores(engine.identify(walk(2, 1)))["p2"], abs=0.01)


def test_a_stiff_knee_shows_as_a_departure(engine):
    usual = walk(2, 1)
    stiff = {**usual.channels, "knee_left_deg": usual.channels["knee_left_deg"].clip(max=30)}
    before = engine.verify("p2", usual).departure
    after = engine.verify("p2", Recording(usual.time_s, stiff)).departure
    assert max(after.channels, key=lambda one: one.departure).channel == "knee_left_deg"
    assert after.symmetry < before.symmetry
    assert after.usual_symmetry == before.usual_symmetry


def test_the_usual_fit_is_that_of_walking_that_was_held_out(engine):
    answer = engine.verify("p2", walk(2))
    assert [one.usual_vaf < one.vaf for one in answer.departure.channels] == [True] * 4
    assert "from one walk" in answer.warnings[0]


def test_duplicates_are_found_once(engine):
    assert engine.find_duplicates() == ()
    engine.enrol("alias", walk(4, 1))
    found = engine.find_duplicates(fpir=0.05)
    assert [(pair.subject, pair.other) for pair in found] == [("p4", "alias")]


def test_the_cross_table_is_square_and_in_order(engine):
    table = engine.cross_table(subjects=["p5", "p1", "p3"])
    assert [row.subject for row in table] == ["p5", "p1", "p3"]
    for place, row in enumerate(table):
        assert names(row) == ["p5", "p1", "p3"]
        assert row.candidates[place].rank == 1
    assert len(engine.cross_table()) == PEOPLE
