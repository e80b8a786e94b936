import pytest
from google.rpc import error_details_pb2
from grpc import RpcError
from grpc_status import rpc_status

import gaitprint
from gaitprint import Client, InputError, UnavailableError
from gaitprint.v1.plugins_pb2 import ListPluginsRequest
from tests.rpc.calls import refused, stub
from tests.servers import serving

STATUSES = {
    "AccessError": "PERMISSION_DENIED",
    "AlreadyExistsError": "ALREADY_EXISTS",
    "GaitprintError": "INTERNAL",
    "InputError": "INVALID_ARGUMENT",
    "LimitError": "RESOURCE_EXHAUSTED",
    "NotFoundError": "NOT_FOUND",
    "PluginError": "INTERNAL",
    "StateError": "FAILED_PRECONDITION",
    "StoreError": "INTERNAL",
    "UnavailableError": "UNAVAILABLE",
    "UnusableWalkError": "INVALID_ARGUMENT",
}
# The server words a cancellation itself; test_limits.py has those.
ERRORS = [name for name in gaitprint.__all__ if name.endswith("Error") and "Cancel" not in name]


@pytest.fixture
def raising(peopled, monkeypatch):
    """Make the server raise an error, and return what the client raises."""

    def raise_remotely(error):
        def fail():
            raise error

        monkeypatch.setattr(peopled.engine, "list_plugins", fail)
        return refused(peopled.client().list_plugins)

    return raise_remotely


@pytest.mark.parametrize("name", ERRORS)
def test_an_error_keeps_its_class_code_and_message(peopled, raising, name):
    cls = getattr(gaitprint, name)
    error = raising(cls("Zoë is 100% wrong; mend it", code="SOME_REASON"))
    assert (type(error), error.code, error.message) == (
        cls,
        "SOME_REASON",
        "Zoë is 100% wrong; mend it",
    )

    with pytest.raises(RpcError) as caught:
        stub(peopled).ListPlugins(ListPluginsRequest())
    info = error_details_pb2.ErrorInfo()
    assert rpc_status.from_call(caught.value).details[0].Unpack(info)
    assert caught.value.code().name == STATUSES[name]
    assert (info.reason, info.domain) == ("SOME_REASON", "gaitprint")


def test_a_plugins_own_class_arrives_as_the_public_one(raising):
    class BadFrameError(InputError):
        pass

    assert type(raising(BadFrameError("bad frame"))) is InputError


def test_a_long_message_is_cut_to_fit_the_trailers(raising):
    error = raising(InputError("李" * 20_000, code="LONG"))
    assert (error.code, set(error.message)) == ("LONG", {"李"})


@pytest.mark.parametrize("cause", [KeyError("confidential"), SystemExit("confidential")])
def test_a_fault_tells_the_caller_only_where_to_look(raising, caplog, cause):
    error = raising(cause)
    assert error.code == "INTERNAL"
    assert "confidential" not in error.message
    assert caplog.records[0].fields["request_id"] in error.message


def test_a_server_that_has_gone_is_unavailable(tmp_path):
    with serving(tmp_path / "store") as server:
        address = server.address
    with Client(address) as client:
        error = refused(client.list_galleries)
    assert isinstance(error, UnavailableError)
    assert f"{address}: nothing listens" in error.message


@pytest.mark.parametrize(
    "address", ["", "localhost", "http://localhost:1", "::1:1", "a:70000", "unix:1"]
)
def test_an_address_needs_a_host_and_a_port(address):
    assert refused(Client, address).code == "INVALID_ADDRESS"
