from contextlib import ExitStack

import pytest

from gaitprint_simulator import simulate
from tests.http.web import serving_http


@pytest.fixture
def start(tmp_path):
    """Start a server on an empty store, with these settings."""
    with ExitStack() as servers:
        yield lambda **settings: servers.enter_context(serving_http(tmp_path / "store", **settings))


@pytest.fixture
def server(start):
    return start()


@pytest.fixture(scope="session")
def peopled(tmp_path_factory):
    """A server with the subjects p0 to p4 in its default gallery. Leave that gallery as it is."""
    with serving_http(tmp_path_factory.mktemp("peopled") / "store") as server:
        for person in range(5):
            server.engine.enrol(f"p{person}", simulate(person))
        yield server
