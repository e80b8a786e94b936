"""Prometheus metrics. No label holds a name that a caller chose."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import prometheus_client as prometheus

from gaitprint._rpc.address import Address
from gaitprint._rpc.exchange import Exchange
from gaitprint.plugin import UnavailableError
from gaitprint.v1.search_pb2 import Decision

_BUCKETS_S = (0.005, 0.01, 0.02, 0.03, 0.05, 0.1, 0.15, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60)
_DECIDING_FIELDS = {"IdentifyResponse": "identification", "VerifyResponse": "verification"}


class Metrics:
    """The metrics of one server."""

    def __init__(self, is_serving: Callable[[], bool]) -> None:
        self._registry = prometheus.CollectorRegistry()
        prometheus.ProcessCollector(registry=self._registry)
        ours: dict[str, Any] = {"namespace": "gaitprint", "registry": self._registry}
        self._calls = prometheus.Counter("calls", "Finished calls", ["method", "status"], **ours)
        self._durations = prometheus.Histogram(
            "call_duration_seconds", "How long calls took", ["method"], buckets=_BUCKETS_S, **ours
        )
        self._received = prometheus.Counter("received_bytes", "Bytes of requests", **ours)
        self._decisions = prometheus.Counter(
            "decisions", "Decisions of Identify and Verify", ["kind", "decision"], **ours
        )
        self.active_calls = prometheus.Gauge("active_calls", "Calls in progress", **ours)
        prometheus.Gauge("healthy", "1 if the store can be used", **ours).set_function(is_serving)

    def count_call(self, exchange: Exchange) -> None:
        """Count a finished call."""
        self._calls.labels(exchange.method, exchange.status).inc()
        self._durations.labels(exchange.method).observe(exchange.elapsed_s)
        self._received.inc(exchange.received_bytes)

    def count_decision(self, response: Any) -> Any:
        """Count a response's decision, if it has one, and return the response."""
        if kind := _DECIDING_FIELDS.get(response.DESCRIPTOR.name):
            decision = Decision.Name(getattr(response, kind).decision)
            self._decisions.labels(kind, decision.removeprefix("DECISION_").lower()).inc()
        return response

    @contextmanager
    def exposing(self, address: Address) -> Iterator[Address]:
        """Serve the metrics over HTTP, and give the bound address."""
        try:
            server, _ = prometheus.start_http_server(address.port, address.host, self._registry)
        except OSError as error:
            raise UnavailableError(
                f"cannot serve metrics on {address} ({error.strerror}); choose another address",
                code="ADDRESS_UNAVAILABLE",
            ) from None
        try:
            yield Address(address.host, server.server_port)
        finally:
            server.shutdown()
            server.server_close()
