from itertools import pairwise

import numpy as np
import pytest

from gaitprint import Recording, UnusableWalkError
from tests.engine.helpers import names, only, part, refused, standing, walk
from tests.signals import joined


def pieces(recording, size=50):
    return [part(recording, start, start + size) for start in range(0, len(recording.time_s), size)]


def matches(answers, subject):
    return [a for a in answers if a.decision == "match" and names(a)[0] == subject]


def test_each_second_has_an_answer_that_names_its_stretch(engine):
    answers = list(engine.identify_live(pieces(walk(2, 1, duration_s=25.0))))
    assert matches(answers, "p2")[0].end_s <= 6
    assert len(matches(answers, "p2")) >= 19
    assert all(0 < b.end_s - a.end_s < 1.02 for a, b in pairwise(answers))
    assert all(1.5 < answer.end_s - answer.start_s < 10.01 for answer in answers)
    assert not any(answer.replay for answer in answers)
    assert answers[0].threshold > engine.identify(walk(2, 2)).threshold


def test_answers_do_not_depend_on_the_size_of_the_pieces(engine):
    recording = walk(2, 1)
    assert list(engine.identify_live([recording])) == list(
        engine.identify_live(pieces(recording, 30))
    )


def test_a_stop_is_announced_once_with_candidates(engine):
    *_, before, last = engine.identify_live(pieces(joined(walk(2, 1), standing())))
    assert (before.decision, last.decision, names(last)[0]) == ("match", "no_match", "p2")
    assert last.reason.startswith("no fresh walking")
    assert 12 < last.end_s <= 16


def test_a_gap_in_the_stream_ends_a_match(engine):
    first, later = walk(2, 1), walk(2, 2)
    stream = [first, Recording(later.time_s + 3600, later.channels)]
    after = [answer for answer in engine.identify_live(stream) if answer.end_s >= 3600]
    assert (after[0].decision, after[0].end_s) == ("no_match", 3600)
    assert after[-1].decision == "match"


@pytest.mark.parametrize("other", [3, 5, 40])
def test_another_walker_ends_the_match_and_is_searched_for_alone(engine, other):
    answers = list(engine.identify_live(pieces(joined(walk(2, 1), walk(other, 1)))))
    assert 11 <= matches(answers, "p2")[-1].end_s <= 15
    assert answers[-1].start_s >= 11
    assert bool(matches(answers, f"p{other}")) == (other != 40)


def test_live_verification(engine):
    answers = list(engine.verify_live("p2", pieces(joined(walk(2, 1), walk(3, 1)))))
    assert {answer.subject for answer in answers} == {"p2"}
    assert {a.decision for a in answers if 6 <= a.end_s <= 12} == {"match"}
    assert {a.decision for a in answers if a.end_s >= 16} == {"no_match"}
    rows = engine.sql("select decision, outcome from audit where action = 'verify_live'").rows
    assert rows == (("match", "OK"),)
    with refused("SUBJECT_NOT_FOUND"):
        next(engine.verify_live("nobody", []))


def test_only_the_named_subjects_are_searched(engine):
    answers = list(engine.identify_live([walk(2, 1)], subjects=["p1", "p3"]))
    assert {(a.decision, a.searched) for a in answers} == {("no_match", 2)}
    with refused("SUBJECT_NOT_FOUND"):
        next(engine.identify_live([], subjects=["nobody"]))


def test_an_erased_subject_leaves_the_stream_at_once(engine):
    answers = engine.identify_live(pieces(joined(walk(2, 1), standing())))
    next(answer for answer in answers if answer.end_s > 12)
    engine.erase_subject("p2")
    later = list(answers)
    assert later
    assert all("p2" not in names(answer) for answer in later)


def test_pieces_may_overlap_repeat_or_be_slightly_late(engine):
    recording = walk(2, 1)
    stream = [part(recording, start, start + 21) for start in range(0, 1180, 20)]
    stream[30], stream[31] = stream[31], stream[30]
    stream.insert(10, stream[9])
    *_, last = engine.identify_live(stream)
    *_, clean = engine.identify_live([part(recording, 0, 1181)])
    assert (last.decision, last.candidates) == ("match", clean.candidates)


def test_a_stream_without_walking_is_refused(engine):
    with pytest.raises(UnusableWalkError):
        list(engine.identify_live(pieces(standing())))
    with refused("NO_SAMPLES"):
        list(engine.identify_live([]))


def test_another_clock_other_channels_and_another_unit_are_refused(engine):
    first, second, *_, last = pieces(walk(2, 1))
    with refused("INVALID_ARGUMENT", "in order"):
        list(engine.identify_live([last, first]))
    with refused("CHANNEL_MISMATCH"):
        list(engine.identify_live([first, only(second, "knee_left_deg")]))
    huge = {name: 1000 * np.abs(values) for name, values in walk(2, 1).channels.items()}
    with refused("IMPOSSIBLE_VALUES"):
        list(engine.identify_live([Recording(walk(2, 1).time_s, huge)]))
