"""What every call passes through: authentication, bounds, errors, the log and metrics.

gRPC is told that each method streams both ways, which is the same on the wire as a unary method.
So it reads no request before the caller is admitted, and one wrapper serves all four kinds.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from typing import TYPE_CHECKING, Any, cast

import grpc

from gaitprint._call import serving
from gaitprint._rpc.access import Authenticator, Grant
from gaitprint._rpc.exchange import Exchange
from gaitprint._rpc.limits import IdleWatch, RateLimit, Slots
from gaitprint._rpc.methods import RpcMethod
from gaitprint._rpc.metrics import Metrics
from gaitprint._rpc.operations import Dispatcher
from gaitprint.plugin import AccessError

if TYPE_CHECKING:
    from gaitprint._engine import AdminEngine

_MAX_IDLE_TOKENLESS_CALLS = 64
_BUSY = "the server has {limit} %s in progress; try again shortly"

_Handler = Callable[[Exchange, Iterator[bytes]], Iterator[bytes]]
_Subscribe = Callable[[Iterator[Any], Callable[[Any], None]], Callable[[], None]]


class Gate:
    """Makes the gRPC handlers of one server."""

    def __init__(self, engine: AdminEngine, metrics: Metrics) -> None:
        settings = engine.settings
        self._engine, self._metrics = engine, metrics
        self._dispatcher = Dispatcher(engine, settings.max_upload_bytes)
        self._authenticator = Authenticator(engine)
        self._idle = IdleWatch(settings.idle_timeout_s)
        self._tokenless_idle = IdleWatch(settings.idle_timeout_s, _MAX_IDLE_TOKENLESS_CALLS)
        self._rate = RateLimit(settings.max_token_calls_per_minute)
        self._calls = Slots(settings.max_calls, _BUSY % "calls", "SERVER_BUSY")
        self._fits = Slots(settings.max_fitting_calls, _BUSY % "fitting calls", "SERVER_BUSY")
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
                with closing(self._dispatcher.run(method, requests, grant)) as responses:
                    yield from exchange.send(map(self._metrics.count_decision, responses))

        return self._handler(method.name, handle, self._idle, log_success=True)

    def unguarded(
        self, rpc: Any, answer: Callable[[Iterator[Any]], Iterator[Any]], pool: ThreadPoolExecutor
    ) -> grpc.RpcMethodHandler[bytes, bytes]:
        """Return the handler of a method that needs no token. It runs on `pool`."""

        def handle(exchange: Exchange, wire: Iterator[bytes]) -> Iterator[bytes]:
            with serving(exchange.call):
                yield from exchange.send(answer(exchange.receive(wire, rpc.input_type)))

        handler: Any = self._handler(rpc.name, handle, self._tokenless_idle, log_success=False)
        handler.stream_stream.experimental_thread_pool = pool
        return cast("grpc.RpcMethodHandler[bytes, bytes]", handler)

    def subscription(
        self, rpc: Any, subscribe: _Subscribe, pool: ThreadPoolExecutor
    ) -> grpc.RpcMethodHandler[bytes, bytes]:
        """Return the handler of a tokenless response stream that holds no thread while it is open.

        `subscribe` takes the requests and a function that sends a response, or ends the stream when
        given None. It returns the function that unsubscribes. gRPC's own health servicer uses the
        same non-blocking mode.
        """

        def behaviour(wire: Iterator[bytes], context: grpc.ServicerContext, write: Any) -> None:
            exchange = Exchange(rpc.name, context, self._tokenless_idle)

            def send(response: Any) -> None:
                for data in [None] if response is None else exchange.send([response]):
                    write(data)

            try:
                unsubscribe = subscribe(exchange.receive(wire, rpc.input_type), send)
                if not context.add_callback(unsubscribe):
                    unsubscribe()
            except Exception as error:
                exchange.fail(error)
                exchange.log()
                write(None)
            self._metrics.count_call(exchange)

        vars(behaviour).update(experimental_non_blocking=True, experimental_thread_pool=pool)
        return grpc.stream_stream_rpc_method_handler(cast("Any", behaviour))

    def await_calls(self, timeout_s: float) -> bool:
        """Wait until no guarded call is in progress, and say whether that happened in time."""
        return self._calls.await_empty(timeout_s)

    def close(self) -> None:
        """Stop watching for idle calls."""
        self._idle.close()
        self._tokenless_idle.close()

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
                if method.expensive:
                    slots.enter_context(self._fits.holding())
                yield
            except AccessError as error:
                self._engine.record_refusal(method.operation, error.code)
                raise

    def _handler(
        self, name: str, handle: _Handler, idle: IdleWatch, *, log_success: bool
    ) -> grpc.RpcMethodHandler[bytes, bytes]:
        def behaviour(wire: Iterator[bytes], context: grpc.ServicerContext) -> Iterator[bytes]:
            exchange = Exchange(name, context, idle)
            try:
                yield from handle(exchange, wire)
            except BaseException as error:  # a plugin's SystemExit, or gRPC's GeneratorExit, too
                exchange.fail(error)
            self._metrics.count_call(exchange)
            if log_success or exchange.reason:
                exchange.log()

        return grpc.stream_stream_rpc_method_handler(behaviour)
