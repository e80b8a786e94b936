"""The gRPC transport: handlers that carry calls to the gate, and its answers back.

gRPC is told that each method streams both ways, which is the same on the wire as a unary method.
So it reads no request before the caller is admitted, and one wrapper serves all four kinds.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from typing import Any, cast

import grpc
from google.protobuf.message import DecodeError
from google.protobuf.message_factory import GetMessageClass

from gaitprint._call import serving, stop_if_cancelled
from gaitprint._rpc.exchange import REQUEST_ID_METADATA, Exchange
from gaitprint._rpc.gate import Gate
from gaitprint._rpc.limits import IdleWatch
from gaitprint._rpc.methods import RpcMethod
from gaitprint._rpc.status import send_error
from gaitprint.plugin import CancelledError, InputError

_MAX_IDLE_TOKENLESS_CALLS = 64
_CLOCK_SLACK_S = 0.05  # a client reaches its deadline, and cancels, just before the server does

_Subscribe = Callable[[Iterator[Any], Callable[[Any], None]], Callable[[], None]]


class _GrpcExchange(Exchange):
    """A call with its gRPC streams. It is cancelled if the client keeps it waiting."""

    def __init__(self, method: str, context: grpc.ServicerContext, idle: IdleWatch) -> None:
        metadata = dict(context.invocation_metadata())
        super().__init__(method, metadata, context.peer(), context.is_active)
        self._context, self._idle = context, idle
        self._was_idle = False
        context.set_trailing_metadata(((REQUEST_ID_METADATA, self.id),))

    def receive(self, wire: Iterator[bytes], descriptor: Any) -> Iterator[Any]:
        """Yield the requests."""
        while (data := self._next(wire)) is not None:
            self.received_bytes += len(data)
            try:
                request = GetMessageClass(descriptor).FromString(data)
            except DecodeError:
                raise InputError(
                    f"a request is not a valid {descriptor.name}; build the client from proto/",
                    code="MALFORMED_REQUEST",
                ) from None
            yield request
        # gRPC can end a cancelled stream as if it were whole, and learn better a moment later.
        # Reading again waits for that, so that a part of an upload is never taken for all of it.
        self._next(wire)
        stop_if_cancelled()

    def send(self, responses: Iterable[Any]) -> Iterator[bytes]:
        """Yield the responses for gRPC to send."""
        for response in responses:
            with self._idle.waiting(self._give_up):
                yield response.SerializeToString()

    def abort(self, cause: BaseException) -> None:
        """End the call with an error."""
        if isinstance(cause, CancelledError | GeneratorExit):
            cause = self._cancellation()
        send_error(self._context, self.fail(cause), (REQUEST_ID_METADATA, self.id))

    def _next(self, wire: Iterator[bytes]) -> bytes | None:
        with self._idle.waiting(self._give_up):
            try:
                return next(wire, None)
            except grpc.RpcError:
                raise CancelledError("the caller went away") from None

    def _give_up(self) -> None:
        self._was_idle = True
        self._context.cancel()

    def _cancellation(self) -> CancelledError:
        if self._was_idle:
            return CancelledError("the call was idle too long", code="IDLE_TIMEOUT")
        remaining_s = self._context.time_remaining()
        if remaining_s is not None and remaining_s < _CLOCK_SLACK_S:
            return CancelledError("the deadline passed", code="DEADLINE_EXCEEDED")
        return CancelledError("the call was cancelled")


_Handler = Callable[[_GrpcExchange, Iterator[bytes]], Iterator[bytes]]


class Handlers:
    """Makes the gRPC handlers of one server."""

    def __init__(self, gate: Gate, idle_timeout_s: float) -> None:
        self._gate = gate
        self._idle = IdleWatch(idle_timeout_s)
        self._tokenless_idle = IdleWatch(idle_timeout_s, _MAX_IDLE_TOKENLESS_CALLS)

    def guarded(self, method: RpcMethod) -> grpc.RpcMethodHandler[bytes, bytes]:
        """Return the handler of one of the service's methods."""

        def handle(exchange: _GrpcExchange, wire: Iterator[bytes]) -> Iterator[bytes]:
            requests = exchange.receive(wire, method.request)
            with closing(self._gate.run(exchange, method, requests)) as responses:
                yield from exchange.send(responses)

        return self._handler(method.name, handle, self._idle, log_success=True)

    def unguarded(
        self, rpc: Any, answer: Callable[[Iterator[Any]], Iterator[Any]], pool: ThreadPoolExecutor
    ) -> grpc.RpcMethodHandler[bytes, bytes]:
        """Return the handler of a method that needs no token. It runs on `pool`."""

        def handle(exchange: _GrpcExchange, wire: Iterator[bytes]) -> Iterator[bytes]:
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
            exchange = _GrpcExchange(rpc.name, context, self._tokenless_idle)

            def send(response: Any) -> None:
                for data in [None] if response is None else exchange.send([response]):
                    write(data)

            try:
                unsubscribe = subscribe(exchange.receive(wire, rpc.input_type), send)
                if not context.add_callback(unsubscribe):
                    unsubscribe()
            except Exception as error:
                exchange.abort(error)
                write(None)
            self._gate.finish(exchange, log_success=False)

        vars(behaviour).update(experimental_non_blocking=True, experimental_thread_pool=pool)
        return grpc.stream_stream_rpc_method_handler(cast("Any", behaviour))

    def close(self) -> None:
        """Stop watching for idle calls."""
        self._idle.close()
        self._tokenless_idle.close()

    def _handler(
        self, name: str, handle: _Handler, idle: IdleWatch, *, log_success: bool
    ) -> grpc.RpcMethodHandler[bytes, bytes]:
        def behaviour(wire: Iterator[bytes], context: grpc.ServicerContext) -> Iterator[bytes]:
            exchange = _GrpcExchange(name, context, idle)
            try:
                yield from handle(exchange, wire)
            except BaseException as error:  # a plugin's SystemExit, or gRPC's GeneratorExit, too
                exchange.abort(error)
            self._gate.finish(exchange, log_success=log_success)

        return grpc.stream_stream_rpc_method_handler(behaviour)
