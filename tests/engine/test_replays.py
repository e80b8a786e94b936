from datetime import timedelta

import pytest

from gaitprint import UnavailableError
from gaitprint._call import Call, serving
from gaitprint._engine.operations import replays
from gaitprint._engine.operations.enrolled_digests import _GalleryDigests
from tests.engine.helpers import enrol_people, names, standing, walk
from tests.rpc.calls import eventually
from tests.signals import cut, disguised, joined


@pytest.fixture
def door(engine):
    engine.update_gallery("default", reject_replays=True)
    return engine


def digests(engine, name):
    store = engine._workspace.store
    key = store.subjects.get(store.galleries.get("default"), name).key
    return store.probe_digests.read([key])[key]


def test_a_replay_is_flagged_and_still_matches_by_default(engine):
    for answer in engine.identify(disguised(walk(2))), engine.verify("p2", walk(2)):
        assert (answer.decision, answer.replay) == ("match", True)
    assert not engine.verify("p2", walk(2, 1)).replay
    assert engine.identify(disguised(walk(2, 1))).replay
    assert not engine.identify(walk(2, 2)).replay
    assert len(digests(engine, "p2")) == 2


def test_a_rejected_replay_has_its_own_reason_and_is_audited(door):
    assert door.verify("p2", walk(2, 1)).decision == "match"
    answer = door.verify("p2", disguised(walk(2, 1)))
    assert (answer.decision, answer.replay) == ("no_match", True)
    assert answer.reason.startswith("replay:")
    assert door.verify("p2", walk(3, 1)).decision == "no_match"
    audit = door.sql("select decision, reason from audit where action = 'verify' order by time")
    assert audit.rows == (("match", None), ("no_match", "REPLAY"), ("no_match", None))
    kept = door.sql("select replay from identifications where action = 'verify' order by time")
    assert kept.rows == ((False,), (True,), (False,))


def test_the_audit_log_names_whom_a_search_matched_until_they_are_erased(engine):
    engine.identify(walk(2, 1))
    list(engine.identify_live([joined(walk(3, 1), walk(2, 2))]))
    engine.identify(walk(40))
    query = "select subject from audit where action like 'identify%' order by time"
    assert engine.sql(query).rows[-3:] == (("p2",), ("p3",), (None,))
    engine.erase_subject("p2")
    assert engine.sql(query).rows[-3:] == ((None,), ("p3",), (None,))


@pytest.mark.parametrize("top", [1, 5])
def test_a_copy_of_a_runner_up_is_a_replay(door, top):
    door.enrol("twin", [walk(2, 2), walk(2, 3)])
    first, second = names(door.identify(walk(2, 1), fpir=1e-200))[:2]
    assert {first, second} == {"p2", "twin"}
    assert door.verify(second, walk(2, 1)).decision == "match"
    answer = door.identify(walk(2, 1), top=top)
    assert (names(answer)[0], len(answer.candidates), answer.replay) == (first, top, True)
    assert list(door.identify_live([walk(2, 1)], top=top))[-1].replay


def test_a_server_checks_a_first_search_without_the_lake(engine, monkeypatch):
    workspace = engine._workspace

    def are_held(*names):
        gallery = workspace.store.galleries.get("default")
        subjects = workspace.store.subjects.by_names(gallery, names).values()
        cache = _GalleryDigests.of(workspace, gallery)
        workspace.background.request_upkeep()  # as the server's timer does
        return all(cache.get((subject.key, subject.revision)) for subject in subjects)

    engine.warm()
    eventually(lambda: are_held("p0", "p7"))
    engine.erase_subject("p0")
    engine.enrol("ada", walk(20))
    eventually(lambda: are_held("p7", "ada"))
    monkeypatch.setattr(_GalleryDigests, "add", None)
    assert engine.verify("ada", walk(20)).replay


def test_a_probe_that_was_not_accepted_may_be_sent_again(door):
    assert door.verify("p2", walk(2, 1), fmr=1e-200).decision == "no_match"
    assert door.verify("p2", walk(2, 1)).decision == "match"


def test_a_walk_enrolled_later_is_known_at_once(door):
    assert door.verify("p2", walk(2, 1)).decision == "match"
    door.enrol("p2", walk(2, 2))
    assert door.verify("p2", walk(2, 2)).replay


def test_one_file_twice_in_a_probe_is_a_replay(door):
    assert door.identify([walk(2, 1), walk(2, 1)]).replay
    assert not door.identify([walk(2, 1), walk(2, 2)]).replay


def test_a_retry_is_no_replay_but_its_key_excuses_nothing_else(door, monkeypatch):
    with serving(Call(retry_key="first")):
        assert [door.identify(walk(2, 1)).decision for _ in range(3)] == ["match"] * 3
        assert len(digests(door, "p2")) == 1
        assert door.identify(disguised(walk(2, 1))).replay
    with serving(Call(retry_key="second")):
        assert door.identify(walk(2, 1)).replay
    monkeypatch.setattr(replays, "_RETRIES_WITHIN", timedelta())
    with serving(Call(retry_key="first")):
        assert door.identify(walk(2, 1)).replay


def test_servers_share_what_they_accept_until_an_erasure(door, open_engine):
    other = open_engine()
    assert door.identify(walk(2, 1)).decision == "match"
    door._workspace.store.probe_digests._backlog.flush()  # in case the upkeep had the write lock
    assert other.identify(walk(2, 1)).replay
    door.erase_subject("p2")
    door.enrol("p2", walk(2, 2))
    assert [other.identify(walk(2, take)).replay for take in (0, 1)] == [False, False]


def test_no_probe_is_remembered_if_results_are_not_retained(engine, open_engine):
    forgetful = open_engine(results_retention_days=0)
    assert [forgetful.identify(walk(2, 1)).replay for _ in range(2)] == [False, False]
    assert forgetful.identify(walk(2)).replay


def test_without_the_lake_only_a_gallery_that_rejects_replays_fails(engine, monkeypatch):
    def unreachable(*_):
        raise UnavailableError("the lake is down")

    monkeypatch.setattr(replays, "enrolled_digests", unreachable)
    assert "would go unnoticed" in engine.identify(walk(2, 1)).warnings[-1]
    engine.update_gallery("default", reject_replays=True)
    with pytest.raises(UnavailableError):
        engine.identify(walk(2, 2))


def test_the_setting_makes_only_new_galleries_reject_replays(engine, open_engine):
    strict = open_engine(reject_replays=True)
    assert strict.create_gallery("made").reject_replays
    enrol_people(strict, [0], gallery="implied")
    assert engine.identify(walk(0), gallery="implied").decision == "no_match"
    assert not strict.get_gallery().reject_replays


def test_servers_know_each_others_streams(door, open_engine):
    one, other = door, open_engine()
    *_, matched, stopped = one.verify_live("p2", [joined(walk(2, 1), standing())])
    assert (matched.decision, matched.replay, stopped.decision) == ("match", False, "no_match")
    one._workspace.store.probe_digests._backlog.flush()
    assert "match" not in {answer.decision for answer in other.identify_live([walk(2, 1)])}
    assert list(other.identify_live([walk(2, 2)]))[-1].decision == "match"
    other.erase_subject("p2")
    assert "p2" not in names(list(one.identify_live([walk(2, 3)]))[-1])


def test_a_streamed_enrolment_walk_never_matches(door):
    answers = list(door.identify_live([disguised(walk(2))]))
    assert answers[-1].replay
    assert {answer.decision for answer in answers} == {"no_match"}
    audit = door.sql("select decision, reason from audit where action = 'identify_live'")
    assert audit.rows == (("no_match", "REPLAY"),)


def test_a_stream_waits_until_a_replay_could_be_told(door):
    answers = list(door.identify_live([walk(2, 1)], fpir=0.5))
    assert "too short to rule out" in answers[0].reason
    assert 3.5 < next(a.end_s for a in answers if a.decision == "match") <= 6


def test_a_looped_stream_matches_only_on_its_first_turn(door):
    answers = list(door.verify_live("p2", [joined(*[walk(2, 1, duration_s=15.0)] * 3)]))
    matched = [answer.end_s for answer in answers if answer.decision == "match"]
    assert len(matched) > 8
    assert max(matched) < 20
    assert answers[-1].replay


def test_streams_and_files_know_each_other(door):
    long = walk(2, 1, duration_s=45.0)
    assert not any(answer.replay for answer in door.identify_live([long]))
    assert len(digests(door, "p2")) == 3
    assert all(door.identify(cut(long, start_s, start_s + 8)).replay for start_s in (0, 29, 37))
    assert door.identify(walk(2, 2)).decision == "match"
    assert "match" not in {answer.decision for answer in door.identify_live([walk(2, 2)])}


def test_an_abandoned_stream_is_remembered(door):
    long = walk(2, 1, duration_s=45.0)
    answers = door.identify_live([long])
    next(answer for answer in answers if answer.end_s > 20)
    answers.close()
    assert door.identify(cut(long, 12, 20)).replay
