"""The gate does its whole job without gRPC, for any transport."""

import pytest

from gaitprint import AccessError
from gaitprint._engine import AdminEngine
from gaitprint._rpc.exchange import Exchange
from gaitprint._rpc.gate import Gate
from gaitprint._rpc.methods import METHODS
from gaitprint._rpc.metrics import Metrics
from gaitprint.v1.galleries_pb2 import CreateGalleryRequest
from tests.rpc.calls import logged


def test_tokens_scopes_and_the_log_need_no_transport(tmp_path, caplog):
    with AdminEngine(tmp_path) as engine:
        admin = engine.tokens.create("desk", ["admin"])
        door = engine.tokens.create("door", ["identify"])
        gate, method = Gate(engine, Metrics(lambda: True)), METHODS["create_gallery"]

        def call(secret):
            metadata = {"authorization": f"Bearer {secret}"}
            exchange = Exchange(method.name, metadata, "here", lambda: True)
            return exchange, gate.run(exchange, method, iter([CreateGalleryRequest(gallery="a")]))

        for secret, reason in ("wrong", "UNAUTHENTICATED"), (door, "PERMISSION_DENIED"):
            exchange, responses = call(secret)
            with pytest.raises(AccessError) as refusal:
                next(responses)
            assert exchange.fail(refusal.value).code == reason
            gate.finish(exchange)
            assert logged(caplog, reason=reason, peer="here")
        (response,) = call(admin)[1]
        assert response.gallery.name == "a"
        assert gate.await_calls(0)
