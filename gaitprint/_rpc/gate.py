"""What every call passes through on any transport: tokens, scopes, bounds, the log and metrics.

A transport makes an `Exchange` for the call, gives `Gate.run` its request messages, sends the
responses, and calls `Gate.finish`. If anything raises, it first sends what `Exchange.fail` returns.
"""

from __future__ import annotations

from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing, contextmanager
from typing import TYPE_CHECKING, Any

from gaitprint._call import serving
from gaitprint._rpc.access import Authenticator, Grant
from gaitprint._rpc.exchange import Exchange
from gaitprint._rpc.limits import RateLimit, Slots
from gaitprint._rpc.methods import RpcMethod
from gaitprint._rpc.metrics import Metrics
from gaitprint._rpc.operations import Dispatcher
from gaitprint.plugin import AccessError

if TYPE_CHECKING:
    from gaitprint._engine import AdminEngine

_BUSY = "the server has {limit} %s in progress; try again shortly"


class Gate:
    """Admits and runs the calls of one server. Its bounds are shared by all transports."""

    def __init__(self, engine: AdminEngine, metrics: Metrics) -> None:
        settings = engine.settings
        self._engine, self._metrics = engine, metrics
        self._dispatcher = Dispatcher(engine, settings.max_upload_bytes)
        self._authenticator = Authenticator(engine)
        self._rate = RateLimit(settings.max_token_calls_per_minute)
        self._calls = Slots(settings.max_calls, _BUSY % "calls", "SERVER_BUSY")
        self._fits = Slots(settings.max_fitting_calls, _BUSY % "fitting calls", "SERVER_BUSY")
        self._token_calls = Slots(
            settings.max_token_calls, _BUSY % "calls of this token", "TOO_MANY_CALLS"
        )
        metrics.active_calls.set_function(self._calls.count)

    def run(self, exchange: Exchange, method: RpcMethod, requests: Iterator[Any]) -> Generator[Any]:
        """Admit a call, run it and yield its responses. No request is read before it is admitted.

        The generator holds the call's slots and sets the current `Call`, so read it to its end, or
        close it, on one thread.
        """
        grant = self.authenticate(exchange)
        with serving(exchange.call), self._admitting(method, grant):
            if method.streams_responses:
                requests = self._while_authenticated(exchange, requests)
            with closing(self._dispatcher.run(method, requests, grant)) as responses:
                yield from map(self._metrics.count_decision, responses)

    def authenticate(self, exchange: Exchange) -> Grant:
        """Return what the caller may do, and note who they are."""
        grant = self._authenticator.grant(exchange.authorization)
        exchange.actor = grant.token_id or exchange.actor
        return grant

    def finish(self, exchange: Exchange, *, log_success: bool = True) -> None:
        """Count a call that has ended, and log it."""
        self._metrics.count_call(exchange)
        if log_success or exchange.reason:
            exchange.log()

    def await_calls(self, timeout_s: float) -> bool:
        """Wait until no guarded call is in progress, and say whether that happened in time."""
        return self._calls.await_empty(timeout_s)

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
