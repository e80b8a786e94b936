from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import datetime, timedelta

import pytest

from gaitprint import Consent, EnrolItem, Recording, UnusableWalkError
from gaitprint._call import Call, serving
from gaitprint._engine.operations.advice import advise
from gaitprint._engine.operations.enrol import PendingEnrolment
from gaitprint._engine.operations.operation import audited
from tests.engine.helpers import (
    PEOPLE,
    enrol_people,
    lake_files,
    names,
    only,
    refused,
    standing,
    walk,
)


def test_the_first_enrolment_fixes_the_channels_but_not_foot_contacts(empty):
    empty.enrol("ada", only(walk(0), "knee_left_deg", "heel_left"))
    empty.enrol("bo", walk(1))
    assert empty.get_gallery().channels == ("knee_left_deg",)
    assert names(empty.identify(walk(1, 1)))[0] == "bo"


def test_a_gyroscope_is_not_required_of_later_recordings(empty):
    plain = walk(0, sensor="accelerometer")
    full = walk(0, sensor="accelerometer", gyroscope=True)
    assert empty.enrol("ada", full).warnings == ()
    assert empty.get_gallery().channels == tuple(plain.channels)
    assert names(empty.identify(plain)) == names(empty.identify(full)) == ["ada"]
    assert empty.enrol("ada", plain).walk_ids == (), "it is the same walk"


def test_an_enrolment_says_that_it_created_a_gallery(empty):
    assert "'dor' did not exist" in empty.enrol("ada", walk(0), gallery="dor").warnings[0]
    assert empty.enrol("bo", walk(1), gallery="dor").warnings == ()


def test_an_enrolment_points_out_a_name_that_looks_like_another(empty):
    empty.enrol("Ann Lee", walk(0))
    again = empty.enrol("Ann\u00a0Lee ", walk(0, 1))
    assert (again.subject.name, len(again.subject.walks)) == ("Ann Lee", 2)
    assert "looks the same as that of the subject 'Ann Lee'" in again.warnings[0]
    assert "differs only in case" in empty.enrol("ann lee", walk(1)).warnings[0]


def test_drafts_fitted_before_their_gallery_existed_get_the_same_warnings(empty):
    with audited(empty._workspace, "enrol") as operation:
        items = EnrolItem(subject="Ann", sources=walk(0)), EnrolItem(subject="ann", sources=walk(1))
        pending = [PendingEnrolment(operation, item, "dor") for item in items]
        for one in pending:
            one.fit_ahead()
        (first,), (second,) = (one.commit().warnings for one in pending)
    assert "has been created" in first
    assert "differs only in case" in second


def test_advice_names_what_the_subjects_walks_lack(empty):
    def lacking(enrolment):
        return [w for w in ("strides", "day", "pace") if any(w in a for a in enrolment.advice)]

    assert lacking(empty.enrol("ada", walk(0))) == ["strides", "day", "pace"]
    assert lacking(empty.add_walk("ada", walk(0, 1, duration_s=30))) == ["day", "pace"]
    quick = Recording(walk(0, 2).time_s / 1.2, walk(0, 2).channels)
    enrolment = empty.add_walk("ada", quick)
    assert lacking(enrolment) == ["day"]
    *earlier, last = enrolment.subject.walks
    assert advise([*earlier, replace(last, create_time=last.create_time + timedelta(1))]) == ()


def test_a_gallery_can_refuse_somebody_who_is_enrolled_already(engine):
    engine.update_gallery("default", reject_duplicates=True)
    with refused("DUPLICATE_SUBJECT", "matches the subject 'p3'"):
        engine.enrol("again", walk(3, 1))
    with refused("DUPLICATE_SUBJECT", "matches the subject 'p3'"):
        engine.add_walk("p4", walk(3, 1))
    items = [EnrolItem(subject=name, sources=walk(20, n)) for n, name in enumerate(["ada", "eda"])]
    first, second = engine.bulk_enrol(items)
    assert (first.error, second.error.code) == (None, "DUPLICATE_SUBJECT")
    assert len(engine.add_walk("p3", walk(3, 1)).subject.walks) == 2
    assert engine.get_gallery().subject_count == PEOPLE + 1


def test_somebody_who_is_enrolled_twice_still_matches_and_the_answer_says_so(engine):
    engine.enrol("again", walk(3, 1))
    answer = engine.identify(walk(3, 2), top=1)
    assert answer.decision == "match"
    (warning,) = answer.warnings
    assert all(part in warning for part in ("'p3'", "'again'", "one person"))


def test_a_flat_channel_is_left_out_of_a_new_gallery_and_refused_by_one_that_has_it(engine):
    moving = walk(0)
    flat = Recording(moving.time_s, {**moving.channels, "knee_left_deg": 0 * moving.time_s})
    assert "knee_left_deg" in engine.enrol("ada", flat, gallery="new").warnings[-1]
    assert len(engine.get_gallery("new").channels) == 3
    with refused("FLAT_CHANNEL", "knee_left_deg"):
        engine.identify(flat)


def test_other_channels_are_refused_naming_both_sets(engine):
    probe = walk(0, sensor="accelerometer")
    with refused("CHANNEL_MISMATCH", "acc_x_mps2.*knee_left_deg"):
        engine.enrol("new", probe)
    with refused("CHANNEL_MISMATCH", "acc_x_mps2.*knee_left_deg"):
        engine.identify(probe)


def test_a_refused_enrolment_stores_nothing(empty):
    with pytest.raises(UnusableWalkError, match="recording 2 of 2"):
        empty.enrol("ada", [walk(0), standing()])
    assert empty.list_galleries() == ()
    assert lake_files(empty, "walks") == []


@pytest.mark.parametrize("name", ["../../x", "a/b\\c", "'; DROP TABLE x; --", "李 ‏אב", "%s {0}"])
def test_any_name_is_safe(empty, name):
    empty.enrol(name, walk(0), gallery=name)
    assert empty.get_subject(name, gallery=name).name == name
    assert not any(name in str(path) for path in empty.settings.home.parent.rglob("*"))


@pytest.mark.parametrize("name", ["", " ", "a\0b", "a\x1b[2J", "\ud800", "x" * 257, None])
def test_what_is_no_name_is_refused(empty, name):
    with refused("INVALID_NAME"):
        empty.enrol(name, walk(0))


@pytest.mark.parametrize(
    "details",
    [
        {"attributes": {"age": 3}},
        {"attributes": {"note": "x" * 5000}},
        {"consent": Consent(expire_time=datetime(2030, 1, 1))},
        {"models": "signature"},
    ],
)
def test_bad_details_are_refused(empty, details):
    with refused("INVALID_ARGUMENT"):
        empty.enrol("ada", walk(0), **details)


def test_a_walk_is_kept_once(empty):
    first = empty.enrol("ada", [walk(0), walk(0)], attributes={"door": "1"})
    again = empty.enrol("ada", walk(0), attributes={})
    assert (len(first.walk_ids), again.walk_ids) == (1, ())
    assert again.subject == first.subject
    assert "already has" in again.warnings[0]


def test_a_request_takes_effect_once_even_after_an_erasure(empty):
    first = empty.enrol("ada", walk(0), request_id="r")
    assert empty.enrol("ada", walk(0), request_id="r") == first
    for other in [{"sources": walk(1)}, {"sources": walk(0), "gallery": "other"}]:
        with refused("REQUEST_ID_REUSED"):
            empty.enrol("ada", request_id="r", **other)
    empty.erase_subject("ada")
    with refused("SUBJECT_NOT_FOUND", "since been erased"):
        empty.enrol("ada", walk(0), request_id="r")
    assert empty.get_gallery().subject_count == 0


def test_concurrent_enrolments_of_one_subject_lose_no_walk(open_engine):
    engines = [open_engine(), open_engine()]
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda take: engines[take % 2].enrol("ada", walk(0, take)), range(4)))
    assert len(engines[0].get_subject("ada").walks) == 4
    before = engines[0].verify("ada", walk(0, 9))
    engines[0].rebuild_gallery()
    assert engines[0].verify("ada", walk(0, 9)).vaf == before.vaf


def test_adding_a_walk_needs_the_subject(engine):
    with refused("SUBJECT_NOT_FOUND"):
        engine.add_walk("nobody", walk(0, 1))


def test_enrolment_warns_of_a_match_with_another_subject(engine):
    (warning,) = engine.enrol("alias", walk(3)).warnings
    assert "matches the subject 'p3'" in warning
    assert engine.enrol("new", walk(30)).warnings == ()


def test_a_double_is_noticed_even_when_a_matcher_has_to_be_learnt(engine):
    engine.erase_subject("p0")
    assert "matches the subject 'p4'" in engine.enrol("alias", walk(4, 1)).warnings[0]


def test_enrolment_warns_of_a_walk_unlike_the_earlier_ones(engine):
    assert engine.add_walk("p1", walk(1, 1)).warnings == ()
    assert "earlier walks" in engine.add_walk("p2", walk(31)).warnings[-1]


def test_enrolment_seldom_learns(engine, open_engine, learnings):
    for person in (20, 21):
        open_engine().enrol(f"p{person}", walk(person))
    assert learnings == []


def test_bulk_enrolment_keeps_order_survives_refusals_and_resumes(empty):
    sources = [("a", walk(0)), ("bad", standing()), ("b", walk(1)), ("b", walk(1, 1))]
    items = [EnrolItem(subject=name, sources=source) for name, source in sources]
    outcomes = list(empty.bulk_enrol(items))
    assert [(o.subject, o.error is None) for o in outcomes] == [
        ("a", True),
        ("bad", False),
        ("b", True),
        ("b", True),
    ]
    list(empty.bulk_enrol(items))
    subjects = empty.list_subjects().subjects
    assert [(subject.name, len(subject.walks)) for subject in subjects] == [("a", 1), ("b", 2)]


def test_bulk_enrolment_reports_what_it_did_before_its_input_failed(empty):
    def items():
        yield EnrolItem(subject="a", sources=walk(0))
        raise OSError("the manifest went away")

    outcomes = empty.bulk_enrol(items())
    assert next(outcomes).enrolment.subject.name == "a"
    with pytest.raises(OSError, match="went away"):
        next(outcomes)


def test_cancellation_stops_a_bulk_enrolment(empty):
    call = Call(is_wanted=lambda: not empty._workspace.store.galleries.find("default"))
    with serving(call), refused("CANCELLED"):
        enrol_people(empty, range(200))
    assert empty.get_gallery().subject_count == 1
