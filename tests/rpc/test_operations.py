"""Each operation, through the client and a real socket."""

import io
import queue
from datetime import UTC, datetime

import pytest

from gaitprint import Consent, EnrolItem, InputError, ReadOptions, Recording
from gaitprint._rpc import operations
from gaitprint.v1 import galleries_pb2
from gaitprint_simulator import simulate, write_walk
from tests.rpc.calls import PATIENCE_S, refused, stub

PROBE = simulate(2, 1)
CLOSED = io.BytesIO()
CLOSED.close()
QUESTIONS = {
    "inspect": lambda service: service.inspect(PROBE),
    "find_phases": lambda service: service.find_phases(simulate(0, sensor="accelerometer")),
    "list_plugins": lambda service: service.list_plugins(),
    "get_gallery": lambda service: service.get_gallery(),
    "get_subject": lambda service: service.get_subject("p1"),
    "list_subjects": lambda service: service.list_subjects(page_size=3),
    "identify": lambda service: service.identify(PROBE),
    "identify two": lambda service: service.identify([PROBE, simulate(2, 2)], top=2, fpir=0.2),
    "identify among": lambda service: service.identify(PROBE, subjects=["p0", "p3"]),
    "identify by mae": lambda service: service.identify(PROBE, model="fuzzy-narx", metric="mae"),
    "identify_live": lambda service: list(service.identify_live([PROBE], top=1)),
    "identify_live among": lambda service: list(service.identify_live([PROBE], subjects=["p2"])),
    "verify_live": lambda service: list(service.verify_live("p2", [PROBE])),
    "verify": lambda service: service.verify("p2", PROBE, fmr=0.1),
    "find_duplicates": lambda service: service.find_duplicates(fpir=0.9),
    "cross_table": lambda service: service.cross_table(subjects=["p0", "p1"]),
}
MISTAKES = {
    "no subject": lambda service: service.verify("nobody", PROBE),
    "no gallery": lambda service: service.identify(PROBE, gallery="nowhere"),
    "no name": lambda service: service.enrol("", PROBE),
    "no gallery's name": lambda service: service.identify(PROBE, gallery=""),
    "no sources": lambda service: service.identify([]),
    "closed file": lambda service: service.identify(CLOSED),
    "no file": lambda service: service.identify("no/such/file.csv"),
    "nobody to search": lambda service: service.identify(PROBE, subjects=[]),
    "empty file": lambda service: service.enrol("x", io.BytesIO()),
    "wrong kind": lambda service: service.enrol("x", io.BytesIO(b"\x89PNG\r\n\x1a\n\0\0\0")),
    "truncated": lambda service: service.enrol("x", io.BytesIO(b'<mvnx version="4"><subj')),
    "standing": lambda service: service.identify(
        Recording(PROBE.time_s, {name: 0 * v for name, v in PROBE.channels.items()})
    ),
    "other channels": lambda service: service.identify(simulate(0, sensor="accelerometer")),
    "top of zero": lambda service: service.identify(PROBE, top=0),
    "rate of zero": lambda service: service.identify(PROBE, fpir=0),
    "unknown metric": lambda service: service.identify(PROBE, metric="rmse"),
    "name for list": lambda service: service.identify(PROBE, subjects="p0"),
    "name taken": lambda service: service.create_gallery("default"),
    "not empty": lambda service: service.delete_gallery("default"),
    "no zone": lambda service: service.update_subject(
        "p0", consent=Consent(expire_time=datetime(2040, 1, 1))
    ),
}


@pytest.mark.parametrize("question", QUESTIONS.values(), ids=QUESTIONS)
def test_the_client_answers_as_the_engine_does(peopled, question):
    assert question(peopled.client()) == question(peopled.engine)


@pytest.mark.parametrize("mistake", MISTAKES.values(), ids=MISTAKES)
def test_the_client_refuses_as_the_engine_does(peopled, mistake):
    remote, local = refused(mistake, peopled.client()), refused(mistake, peopled.engine)
    assert (type(remote), remote.code) == (type(local), local.code)
    assert peopled.engine.get_gallery().subject_count == 5


def test_a_subject_from_enrolment_to_erasure(server, tmp_path):
    client, name = server.client(), '../Zoë "李" O\'Neil; --'
    consent = Consent(reference="form 7", expire_time=datetime(2999, 1, 2, 3, 4, 5, tzinfo=UTC))
    first = client.enrol(
        name, write_walk(tmp_path / "walk.csv", 0), attributes={"a": "1"}, consent=consent
    )
    assert (first.subject.name, first.subject.consent) == (name, consent)

    (added,) = client.add_walk(name, simulate(0, 1)).walk_ids
    assert [w.id for w in client.remove_walk(name, first.walk_ids[0]).walks] == [added]
    assert client.update_subject(name, consent=Consent()).attributes == {"a": "1"}
    assert client.update_subject(name, attributes={}).attributes == {}

    client.enrol("twin", simulate(0, 2))
    assert len(client.merge_subjects("twin", name).walks) == 2
    assert client.rename_subject(name, "zoe").id == first.subject.id
    assert client.identify(simulate(0, 3)).candidates[0].subject == "zoe"
    assert client.erase_subject("zoe") is None
    assert client.list_subjects().subjects == ()
    assert type(refused(client.identify, PROBE)).__name__ == "StateError"


def test_a_gallery_from_creation_to_deletion(server):
    client = server.client()
    client.create_gallery("others")
    made = client.create_gallery("site", settings={"fuzzy-narx": {"rules": 3}}, cohort="others")
    assert {m.name: m.settings for m in made.models}["fuzzy-narx"]["rules"] == "3"
    assert made.cohort == "others"
    assert client.update_gallery("site", cohort=None).cohort is None

    client.enrol("a", simulate(0), gallery="site")
    assert client.rebuild_gallery("site", settings={"fuzzy-narx": {"rules": "2"}}).rebuilt == 1
    client.delete_gallery("site", force=True)
    assert [gallery.name for gallery in client.list_galleries()] == ["others"]


def test_a_retry_enrols_once(server, tmp_path):
    client = server.client()
    with write_walk(tmp_path / "walk.csv", 0).open("rb") as file:
        first, again = (client.enrol("a", file, request_id="once") for _ in range(2))
    assert again.walk_ids == first.walk_ids != ()
    assert client.get_gallery().walk_count == 1


def test_read_options_reach_the_sensor(peopled):
    rows = "\n".join(f"{angle:.3f}" for angle in PROBE.channels["knee_left_deg"])
    options = ReadOptions(
        sensor="goniometer", rate_hz=80, unit="deg", columns={"knee_right_deg": "1"}
    )
    found = peopled.client().inspect(io.BytesIO(rows.encode()), options=options)
    assert (found.channels, round(found.rate_hz)) == (("knee_right_deg",), 80)


def test_galleries_come_in_pages(server, monkeypatch):
    monkeypatch.setattr(operations, "_MAX_GALLERIES_A_PAGE", 2)
    for name in "edcba":
        server.engine.create_gallery(name)
    page = stub(server).ListGalleries(galleries_pb2.ListGalleriesRequest(page_size=1))
    assert ([gallery.name for gallery in page.galleries], bool(page.next_page_token)) == (
        ["a"],
        True,
    )
    assert [gallery.name for gallery in server.client().list_galleries()] == list("abcde")


def test_the_candidates_of_one_answer_are_bounded(peopled, monkeypatch):
    monkeypatch.setattr(operations, "_MAX_TOP", 2)
    assert len(peopled.client().identify(PROBE, top=10**6).candidates) == 2


def test_a_page_of_subjects_shrinks_to_fit_a_message(peopled, monkeypatch):
    monkeypatch.setattr(operations, "MAX_MESSAGE_BYTES", 1)
    client = peopled.client()
    first = client.list_subjects()
    second = client.list_subjects(page_token=first.next_page_token)
    assert [subject.name for subject in first.subjects + second.subjects] == ["p0", "p1"]


def test_bulk_outcomes_keep_their_order_wherever_an_item_fails(start):
    client = start(max_upload_bytes=500_000).client()
    sources = {
        "unread": "no/such/file.csv",
        "one": simulate(0),
        "large": io.BytesIO(bytes(3_000_000)),
        "empty": io.BytesIO(),
        "two": [simulate(1), simulate(1, 1)],
        "unread too": [simulate(2), "no/such/file.csv"],
    }
    items = [EnrolItem(subject=name, sources=source) for name, source in sources.items()]
    outcomes = list(client.bulk_enrol(items, gallery="site"))
    assert [outcome.subject for outcome in outcomes] == list(sources)
    assert [o.error.code if o.error else len(o.enrolment.walk_ids) for o in outcomes] == [
        *("UNREADABLE_FILE", 1, "UPLOAD_TOO_LARGE", "EMPTY_FILE", 2, "UNREADABLE_FILE")
    ]
    assert client.get_gallery("site").subject_count == 2
    assert list(client.bulk_enrol([])) == []


def test_live_rankings_come_while_samples_are_still_being_sent(peopled):
    pieces = queue.SimpleQueue()
    for start in range(0, 1500, 100):
        part = slice(start, start + 100)
        pieces.put(Recording(PROBE.time_s[part], {n: v[part] for n, v in PROBE.channels.items()}))
    rankings = peopled.client(timeout_s=PATIENCE_S).identify_live(iter(pieces.get, None))
    first = next(rankings)
    pieces.put(None)
    *_, last = rankings
    assert last.strides > first.strides
    assert last.candidates[0].subject == "p2"


def test_an_error_in_the_callers_iterator_reaches_the_caller(peopled):
    def pieces():
        yield PROBE
        raise KeyError("the device went away")

    with pytest.raises(KeyError, match="went away"):
        list(peopled.client().identify_live(pieces()))


@pytest.mark.parametrize(
    "call",
    [
        lambda client: client.identify(PROBE, top="three"),
        lambda client: client.identify(3.5),
        lambda client: client.identify(io.StringIO("text")),
        lambda client: client.get_subject("\ud800"),
    ],
)
def test_an_argument_that_cannot_be_sent_is_bad_input(peopled, call):
    assert isinstance(refused(call, peopled.client()), InputError)


def test_a_real_mvnx_walk_finds_its_person_on_another_day(server, real_data):
    client, devices = server.client(), real_data / "devices"
    client.enrol("real", next(devices.rglob("mvnx-v4-walk-day1.mvnx")))
    client.enrol("simulated", simulate(0, sensor="xsens-mvnx"))
    found = client.identify(next(devices.rglob("mvnx-v4-walk-day2.mvnx")))
    assert found.candidates[0].subject == "real"


@pytest.mark.parametrize("remote", [True, False])
def test_gallery_options_change_apart_from_the_cohort(start, remote):
    server = start()
    service = server.client() if remote else server.engine

    def state(gallery):
        return gallery.cohort, gallery.reject_duplicates, gallery.reject_replays

    def update(**changes):
        return state(service.update_gallery("site", **changes))

    assert state(service.create_gallery("others")) == (None, False, False)
    created = service.create_gallery("site", cohort="others", reject_replays=True)
    assert state(created) == update() == ("others", False, True)
    assert update(reject_duplicates=True, request_id="a") == ("others", True, True)
    assert update(cohort=None, reject_replays=False) == (None, True, False)
    assert update(cohort="others") == update(weights={"signature": 2}) == ("others", True, False)
    assert service.get_gallery("site").weights == {"signature": 2}
    assert update(cohort=None) == state(service.get_gallery("site")) == (None, True, False)
    reused = refused(service.update_gallery, "site", reject_duplicates=False, request_id="a")
    assert "request" in reused.message
