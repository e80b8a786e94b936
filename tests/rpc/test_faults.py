"""The store's promises, as a client of a running server sees them."""

import pytest

from gaitprint import PluginError, StoreError
from gaitprint_simulator import simulate
from tests.folders import contents_of
from tests.rpc.calls import refused


def stored_bytes(home):
    return b"".join(contents_of(home))


def test_erasure_leaves_no_name_while_the_server_runs(server, tmp_path):
    client = server.client()
    client.enrol("Zebedee", simulate(0), attributes={"badge": "Quokka"}, request_id="Zebedee-1")
    client.enrol("other", simulate(1))
    client.verify("Zebedee", simulate(0, 1))
    assert b"Zebedee" in stored_bytes(tmp_path / "store")

    client.erase_subject("Zebedee")
    left = stored_bytes(tmp_path / "store")
    assert b"Zebedee" not in left
    assert b"Quokka" not in left
    assert [c.subject for c in client.identify(simulate(0, 1)).candidates] == ["other"]


def test_a_damaged_file_is_named_and_the_rest_is_served(server, tmp_path):
    client = server.client()
    client.enrol("a", simulate(0))
    (walks,) = (tmp_path / "store/lake/walks").rglob("*.parquet")
    client.enrol("b", simulate(1))
    walks.write_bytes(b"damaged")

    error = refused(client.add_walk, "a", simulate(0, 1))
    assert isinstance(error, StoreError)
    assert walks.name in error.message
    assert client.identify(simulate(1, 1)).candidates[0].subject == "b"


def test_a_model_that_raises_fails_one_call(server):
    client = server.client()
    model = server.engine.registry.identity_models.classes()["fuzzy-narx"]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(model, "fit", lambda *_: 1 / 0)
        error = refused(client.enrol, "a", simulate(0))
    assert isinstance(error, PluginError)
    assert "fuzzy-narx" in error.message
    assert client.list_subjects().subjects == ()
    assert client.enrol("a", simulate(0)).walk_ids
