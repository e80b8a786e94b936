"""What every call passes through: authentication, bounds, errors, the log and metrics.

gRPC is told that each method streams both ways, which is the same on the wire as a unary method.
So it reads no request before the caller is admitted, and one wrapper serves all four kinds.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from typing import TYPE_CHECKING, Any

import grpc

from gaitprint._call import serving
from gaitprint._rpc.access import Authenticator, Grant
from gaitprint._rpc.exchange import Exchange
from gaitprint._rpc.limits import IdleWatch, RateLimit, Slots
from gaitprint._rpc.methods import RpcMethod
from gaitprint._rpc.metrics import Metrics
from gaitprint._rpc.operations import Operations
from gaitprint.plugin import AccessError

if TYPE_CHECKING:
    from gaitprint._engine import AdminEngine

MAX_OPEN_CALLS = 64

# Calls that fit or compare whole galleries. They have a lower bound, to leave room for searches.
_FITTING = {
    "add_walk",
    "bulk_enrol",
    "cross_table",
    "enrol",
    "find_duplicates",
    "merge_subjects",
    "rebuild_gallery",
    "remove_walk",
}
_BUSY = "the server has {limit} %s in progress; try again shortly"

_Handler = Callable[[Exchange, Iterator[bytes]], Iterator[bytes]]


class Gate:
    """Makes the gRPC handlers of one server."""

    def __init__(self, engine: AdminEngine, metrics: Metrics) -> None:
        settings = engine.settings
        self._engine, self._metrics = engine, metrics
        self._operations = Operations(engine, settings.max_upload_bytes)
        self._authenticator = Authenticator(engine)
        self._idle = IdleWatch(settings.idle_timeout_s)
        self._rate = RateLimit(settings.max_token_calls_per_minute)
        self._calls = Slots(settings.max_calls, _BUSY % "calls", "SERVER_BUSY")
        self._fits = Slots(settings.max_fitting_calls, _BUSY % "fitting calls", "SERVER_BUSY")
        self._open_calls = Slots(MAX_OPEN_CALLS, _BUSY % "such calls", "SERVER_BUSY")
        self._token_calls = Slots(
            settings.max_token_calls, _BUSY % "calls of this token", "TOO_MANY_CALLS"
        )
        metrics.active_calls.set_function(self._calls.count)

    def guarded(self, method: RpcMethod) -> grpc.RpcMethodHandler[bytes, bytes]:
        """Return the handler of one of the service's methods."""

        def handle(exchange: Exchange, wire: Iterator[bytes]) -> Iterator[bytes]:
            grant = self._authenticator.grant(exchange.authorization)
            exchange.actor = grant.token_id or exchange.actor
            with serving(exchange.call), self._admitting(method, grant):
                requests = exchange.receive(wire, method.request)
                if method.streams_responses:
                    requests = self._while_authenticated(exchange, requests)
                with closing(self._operations.run(method, requests, grant)) as responses:
                    yield from exchange.send(map(self._metrics.count_decision, responses))

        return self._handler(method.name, handle, log_success=True)

    def unguarded(
        self, rpc: Any, answer: Callable[[Iterator[Any]], Iterator[Any]]
    ) -> grpc.RpcMethodHandler[bytes, bytes]:
        """Return the handler of a method that needs no token, given its descriptor."""

        def handle(exchange: Exchange, wire: Iterator[bytes]) -> Iterator[bytes]:
            with serving(exchange.call), self._open_calls.holding(rpc.name):
                yield from exchange.send(answer(exchange.receive(wire, rpc.input_type)))

        return self._handler(rpc.name, handle, log_success=False)

    def await_calls(self, timeout_s: float) -> bool:
        """Wait until no guarded call is in progress, and say whether that happened in time."""
        return self._calls.await_empty(timeout_s)

    def close(self) -> None:
        """Stop watching for idle calls."""
        self._idle.close()

    def _while_authenticated(self, exchange: Exchange, requests: Iterator[Any]) -> Iterator[Any]:
        """Look the token up again at each request, as a two-way stream can last for ever."""
        for request in requests:
            self._authenticator.grant(exchange.authorization)
            yield request

    @contextmanager
    def _admitting(self, method: RpcMethod, grant: Grant) -> Iterator[None]:
        with ExitStack() as slots:
            if grant.token_id:
                self._rate.spend(grant.token_id)
                slots.enter_context(self._token_calls.holding(grant.token_id))
            slots.enter_context(self._calls.holding())
            try:
                grant.require_scope(method)
                if method.operation in _FITTING:
                    slots.enter_context(self._fits.holding())
                yield
            except AccessError as error:
                self._engine.record_refusal(method.operation, error.code)
                raise

    def _handler(
        self, name: str, handle: _Handler, *, log_success: bool
    ) -> grpc.RpcMethodHandler[bytes, bytes]:
        def behaviour(wire: Iterator[bytes], context: grpc.ServicerContext) -> Iterator[bytes]:
            exchange = Exchange(name, context, self._idle)
            try:
                yield from handle(exchange, wire)
            except BaseException as error:  # a plugin's SystemExit, or gRPC's GeneratorExit, too
                exchange.fail(error)
            self._metrics.count_call(exchange)
            if log_success or exchange.reason:
                exchange.log()

        return grpc.stream_stream_rpc_method_handler(behaviour)
