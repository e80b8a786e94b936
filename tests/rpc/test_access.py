"""Tokens: every method of the descriptor is walked, so a new one cannot be forgotten."""

import dataclasses
import queue

import pytest
from google.protobuf.message_factory import GetMessageClass

from gaitprint import AccessError, Recording
from gaitprint._rpc.methods import METHODS, SERVICE
from gaitprint_simulator import simulate
from tests.rpc.calls import bearer, eventually, logged, open_stream, outcome, refused
from tests.servers import serving

SHARED = {"Inspect", "TraceRecording", "FindPhases", "ListPlugins", "GetGallery", "ListGalleries"}
ALLOWED = {
    "identify": SHARED | {"Identify", "IdentifyLive", "Verify", "VerifyLive"},
    "enrol": SHARED | {"Enrol", "BulkEnrol", "AddWalk", "GetSubject", "UpdateSubject"},
    "admin": set(SERVICE.methods_by_name),
}


@pytest.fixture(scope="module")
def locked(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("locked") / "store") as server:
        server.engine.tokens.create("first", ["admin"])
        server.engine.create_gallery("mine")
        server.engine.create_gallery("theirs")
        yield server


def statuses(server, metadata, **fields):
    """Call each method that has these fields, and return the statuses by method."""
    channel, found = server.channel(), {}
    for rpc in SERVICE.methods:
        if fields.keys() <= set(rpc.input_type.fields_by_name):
            request = GetMessageClass(rpc.input_type)(**fields).SerializeToString()
            call = channel.stream_stream(f"/{SERVICE.full_name}/{rpc.name}")
            found[rpc.name], _ = outcome(call, iter([request]), metadata=metadata)
    return found


@pytest.mark.parametrize(
    "metadata", [[], bearer(""), bearer("gp_wrong"), [("authorization", "Basic YTpi")]]
)
def test_no_method_answers_without_a_valid_token(locked, metadata):
    assert statuses(locked, metadata) == dict.fromkeys(ALLOWED["admin"], "UNAUTHENTICATED")


@pytest.mark.parametrize("scope", ALLOWED)
def test_a_scope_allows_just_its_methods(locked, scope):
    found = statuses(locked, bearer(locked.engine.tokens.create(scope, [scope])))
    assert {name for name, status in found.items() if status != "PERMISSION_DENIED"} == ALLOWED[
        scope
    ]
    assert not {"UNAUTHENTICATED", "INTERNAL", "UNKNOWN"}.intersection(found.values())


def test_a_method_that_declares_no_scope_is_denied_to_all(start, monkeypatch):
    forgotten = dataclasses.replace(METHODS["list_plugins"], scopes=frozenset())
    monkeypatch.setitem(METHODS, "list_plugins", forgotten)
    server = start()
    assert isinstance(refused(server.client().list_plugins), AccessError)
    admin = server.client(token=server.engine.tokens.create("admin", ["admin"]))
    assert isinstance(refused(admin.list_plugins), AccessError)


def test_tokens_are_required_from_the_first_on_and_for_ever(server):
    anyone = server.client()
    assert anyone.list_galleries() == ()
    holder = server.client(token=server.engine.tokens.create("door", ["identify"]))
    assert holder.list_galleries() == ()
    assert refused(anyone.list_galleries).code == "UNAUTHENTICATED"

    server.engine.tokens.revoke("door")
    assert refused(holder.list_galleries).code == "UNAUTHENTICATED"
    assert refused(anyone.list_galleries).code == "UNAUTHENTICATED"


def test_revoking_a_token_ends_its_open_streams(server):
    server.engine.enrol("a", simulate(0))
    client = server.client(token=server.engine.tokens.create("door", ["identify"]))
    pieces = queue.SimpleQueue()
    pieces.put(simulate(0, 1))
    rankings = client.identify_live(iter(pieces.get, None))
    next(rankings)
    server.engine.tokens.revoke("door")
    later = simulate(0, 2)
    pieces.put(Recording(later.time_s + 100, later.channels))
    pieces.put(None)
    assert refused(list, rankings).code == "UNAUTHENTICATED"


@pytest.mark.parametrize("gallery", ["theirs", "absent", "", "MINE", "mine "])
def test_a_limited_token_reaches_no_other_gallery(locked, gallery):
    secret = locked.engine.tokens.create(f"not {gallery!r}", ["admin"], ["mine"])
    found = statuses(locked, bearer(secret), gallery=gallery)
    assert set(found.values()) == {"PERMISSION_DENIED"}
    assert ALLOWED["admin"] - found.keys() == SHARED - {"GetGallery"}


def test_a_limited_token_neither_lists_nor_borrows_other_galleries(locked):
    secret = locked.engine.tokens.create("limited", ["admin"], ["mine", "new"])
    client = locked.client(token=secret)
    assert [gallery.name for gallery in client.list_galleries()] == ["mine"]
    assert client.get_gallery("mine").name == "mine"
    found = statuses(locked, bearer(secret), gallery="mine", cohort="theirs")
    assert found == dict.fromkeys(["CreateGallery", "UpdateGallery"], "PERMISSION_DENIED")
    assert client.create_gallery("new", cohort="mine").cohort == "mine"


def test_a_request_id_fetches_nothing_from_another_gallery(server):
    server.engine.enrol("a", simulate(0), gallery="theirs", request_id="known")
    client = server.client(token=server.engine.tokens.create("limited", ["enrol"], ["mine"]))
    error = refused(client.enrol, "a", simulate(0), gallery="mine", request_id="known")
    assert "theirs" not in error.message


def test_the_audit_log_names_the_token_and_records_refusals(server):
    client = server.client(token=server.engine.tokens.create("desk", ["enrol"]))
    client.enrol("a", simulate(0))
    refused(client.erase_subject, "a")
    (token,) = server.engine.tokens.list()
    rows = server.engine.sql(f"select action, outcome from audit where actor = '{token.id}'").rows
    assert ("erase_subject", "PERMISSION_DENIED") in map(tuple, rows)
    assert "enrol" in [action for action, _ in rows]


def test_an_abandoned_stream_is_audited_under_its_token(server, caplog):
    server.engine.enrol("a", simulate(0))
    client = server.client(token=server.engine.tokens.create("door", ["identify"]))
    with open_stream(simulate(0, 1)) as pieces:
        rankings = client.identify_live(pieces)
        next(rankings)
        rankings.close()
        eventually(lambda: logged(caplog, method="IdentifyLive"))
    (token,) = server.engine.tokens.list()
    rows = server.engine.sql("select actor, outcome from audit where action = 'identify_live'").rows
    assert list(map(tuple, rows)) == [(token.id, "CANCELLED")]


def test_a_malformed_token_is_not_sent(locked):
    assert refused(locked.client, token="gp_é\nx").code == "UNAUTHENTICATED"
