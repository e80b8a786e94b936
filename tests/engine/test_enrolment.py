from concurrent.futures import ThreadPoolExecutor
from datetime import datetime

import pytest

from gaitprint import Consent, EnrolItem, Recording, UnusableWalkError
from gaitprint._call import Call, serving
from tests.engine.helpers import enrol_people, lake_files, names, only, refused, standing, walk


def test_the_first_enrolment_fixes_the_channels_but_not_foot_contacts(empty):
    empty.enrol("ada", only(walk(0), "knee_left_deg", "heel_left"))
    empty.enrol("bo", walk(1))
    assert empty.get_gallery().channels == ("knee_left_deg",)
    assert names(empty.identify(walk(1, 1)))[0] == "bo"


def test_a_gyroscope_is_not_required_of_later_recordings(empty):
    plain = walk(0, sensor="accelerometer")
    turning = {f"gyr_{axis}_dps": 9 * plain.channels[f"acc_{axis}_mps2"] for axis in "xy"}
    full = Recording(plain.time_s, {**plain.channels, **turning, "gyr_z_dps": 0 * plain.time_s})
    assert empty.enrol("ada", full).warnings == ()
    assert empty.get_gallery().channels == tuple(plain.channels)
    assert names(empty.identify(plain)) == names(empty.identify(full)) == ["ada"]


def test_a_flat_channel_is_left_out_of_a_new_gallery_and_refused_by_one_that_has_it(engine):
    moving = walk(0)
    flat = Recording(moving.time_s, {**moving.channels, "knee_left_deg": 0 * moving.time_s})
    assert "knee_left_deg" in engine.enrol("ada", flat, gallery="new").warnings[0]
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
