"""Uploads as a client built from proto/ alone makes them."""

import io
import os
import tempfile

import numpy as np
import pytest

from gaitprint import Recording
from gaitprint._rpc.methods import METHODS
from gaitprint.v1.recordings_pb2 import InspectRequest, Samples, Source
from gaitprint.v1.search_pb2 import IdentifyLiveRequest, IdentifyRequest
from gaitprint.v1.subjects_pb2 import BulkEnrolRequest, EnrolRequest, UpdateSubjectRequest
from gaitprint_simulator import simulate, write_walk
from tests.rpc.calls import eventually, logged, open_stream, outcome, refused, samples, stub

WALK = simulate(1, 1)
MALFORMED = ("INVALID_ARGUMENT", "MALFORMED_REQUEST")


def test_plain_samples_fit_in_one_request(peopled):
    request = IdentifyRequest(sources=[Source(samples=samples(WALK))])
    found = stub(peopled).Identify(iter([request])).identification
    assert found.candidates[0].subject == "p1"


def test_a_file_may_be_cut_anywhere(peopled, tmp_path):
    data = write_walk(tmp_path / "walk.csv", 1).read_bytes()
    parts = [Source(data=data[at : at + 9973], continues=True) for at in range(0, len(data), 9973)]
    requests = [InspectRequest(), *(InspectRequest(source=part) for part in [*parts, Source()])]
    found = stub(peopled).Inspect(iter(requests)).inspection
    assert found.strides == peopled.engine.inspect(io.BytesIO(data)).strides > 0


def test_a_large_file_arrives_whole_in_a_file_with_no_name(server, monkeypatch, tmp_path):
    (spool := tmp_path / "spool").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(spool))
    data, seen = np.random.default_rng(0).bytes(9_000_000), []

    def look(source):
        seen.extend([source.read() == data, os.fstat(source.fileno()).st_nlink, source])

    monkeypatch.setattr(server.engine, "inspect", look)
    server.client().inspect(io.BytesIO(data))
    assert seen[:2] == [True, 0]
    assert seen[2].closed
    assert not list(spool.iterdir())


def test_long_sample_arrays_arrive_whole(server, monkeypatch):
    sent = Recording(
        np.arange(300_000) / 100, {"z_deg": np.arange(300_000), "a_deg": np.ones(300_000)}
    )
    seen = []
    monkeypatch.setattr(server.engine, "inspect", lambda source: seen.append(source))
    server.client().inspect(sent)
    assert list(seen[0].channels) == ["z_deg", "a_deg"]
    assert np.array_equal(seen[0].channels["z_deg"], sent.channels["z_deg"])
    assert np.array_equal(seen[0].time_s, sent.time_s)


def test_live_samples_may_come_one_at_a_time(peopled):
    requests = (IdentifyLiveRequest(piece=samples(WALK, slice(i, i + 1))) for i in range(801))
    *_, last = stub(peopled).IdentifyLive(requests)
    assert last.identification.candidates[0].subject == "p1"


def knee(*values, name="knee_left_deg"):
    return {"name": name, "values": values}


@pytest.mark.parametrize(
    "sources",
    [
        [Source(samples=samples(WALK), continues=True)],
        [Source(data=b"time_s", continues=True), Source(samples=samples(WALK))],
        [Source(samples=samples(WALK), continues=True), Source(data=b"1,2")],
        [Source(samples=Samples(time_s=[0, 1, 2], channels=[knee(1, 2)]))],
        [Source(samples=Samples(time_s=[0, 1], channels=[knee(1, 2), knee(3, 4)]))],
        [
            Source(samples=Samples(time_s=[0], channels=[knee(1)]), continues=True),
            Source(samples=Samples(time_s=[1], channels=[knee(1, name="hip_left_deg")])),
        ],
    ],
    ids=["unfinished", "bytes first", "samples first", "ragged", "repeated", "changing"],
)
def test_a_malformed_upload_stores_nothing(peopled, sources):
    request = EnrolRequest(subject="x", sources=sources, gallery="malformed")
    assert outcome(stub(peopled).Enrol, iter([request])) == MALFORMED
    assert "malformed" not in [gallery.name for gallery in peopled.engine.list_galleries()]


def test_other_malformed_calls(peopled):
    service, whole = stub(peopled), Source(samples=samples(WALK))
    garbage = peopled.channel().unary_unary(METHODS["get_subject"].path)
    assert outcome(garbage, b"\xff\xff\xff") == MALFORMED
    assert outcome(service.Identify, iter([])) == MALFORMED
    assert outcome(service.Inspect, iter([InspectRequest(source=whole)] * 2)) == MALFORMED
    assert outcome(service.BulkEnrol, iter([BulkEnrolRequest(sources=[whole])])) == MALFORMED
    unknown_metric = IdentifyRequest(sources=[whole], metric=9)
    assert outcome(service.Identify, iter([unknown_metric]))[0] == "INVALID_ARGUMENT"
    far = UpdateSubjectRequest(subject="p0", consent={"expire_time": {"seconds": 2**60}})
    assert outcome(service.UpdateSubject, far)[0] == "INVALID_ARGUMENT"


def test_an_upload_is_bounded(start):
    server = start(max_upload_bytes=2_000_000)
    error = refused(server.client().enrol, "x", [io.BytesIO(bytes(1_500_000)) for _ in range(4)])
    assert (type(error).__name__, error.code) == ("LimitError", "UPLOAD_TOO_LARGE")

    many = IdentifyRequest(sources=[Source(data=b"x")] * 300)
    assert outcome(stub(server).Identify, iter([many])) == ("RESOURCE_EXHAUSTED", error.code)


def test_a_request_is_bounded(peopled):
    request = IdentifyRequest(sources=[Source(data=bytes(5_000_000))])
    assert outcome(stub(peopled).Identify, iter([request]))[0] == "RESOURCE_EXHAUSTED"


def test_a_cancelled_upload_stores_nothing(server, caplog, monkeypatch):
    asked = []
    monkeypatch.setattr(type(server.engine.tokens), "any", lambda _: asked.append(True))
    request = EnrolRequest(subject="x", sources=[Source(samples=samples(WALK))])
    with open_stream(request) as requests:
        call = stub(server).Enrol.future(requests)
        eventually(lambda: asked)
        call.cancel()
        eventually(lambda: logged(caplog, method="Enrol", status="CANCELLED"))
    assert server.engine.list_galleries() == ()
