"""The server: starting safely, and stopping without losing a call."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol

import grpc
from grpc_health.v1 import health_pb2
from grpc_reflection.v1alpha import reflection, reflection_pb2

from gaitprint._rpc.access import MAX_UNVERIFIED_CALLS
from gaitprint._rpc.address import Address
from gaitprint._rpc.gate import Gate
from gaitprint._rpc.handlers import Handlers
from gaitprint._rpc.health import Health
from gaitprint._rpc.methods import MAX_MESSAGE_BYTES, METHODS, SERVICE
from gaitprint._rpc.metrics import Metrics
from gaitprint._rpc.tls import server_credentials
from gaitprint.plugin import StateError, UnavailableError

if TYPE_CHECKING:
    from gaitprint._engine import AdminEngine

_log = logging.getLogger("gaitprint.server")

_HEALTH = health_pb2.DESCRIPTOR.services_by_name["Health"]
_REFLECTION = reflection_pb2.DESCRIPTOR.services_by_name["ServerReflection"]
_REFLECTION_V1 = "grpc.reflection.v1.ServerReflection"  # the same on the wire as v1alpha

_MAX_QUEUED_CALLS = 10_000  # room for every client to reconnect at once
_OPTIONS = [
    ("grpc.so_reuseport", 0),  # or a second server would silently share the port
    ("grpc.max_receive_message_length", MAX_MESSAGE_BYTES),
    ("grpc.server.max_pending_requests", _MAX_QUEUED_CALLS),
    ("grpc.server.max_pending_requests_hard_limit", _MAX_QUEUED_CALLS),
    # Accept clients' keepalive pings at any rate, and ping them to drop those that have vanished.
    ("grpc.keepalive_permit_without_calls", 1),
    ("grpc.http2.max_ping_strikes", 0),
    ("grpc.keepalive_time_ms", 60_000),
]
_TOKENLESS_THREADS = 256
_SPARE_THREADS = MAX_UNVERIFIED_CALLS + 64  # for checking tokens and refusing calls
_FLUSH_S = 1.0  # for the last responses to reach their clients


@dataclass(frozen=True)
class Listening:
    """Where a running server listens. The ports are the bound ones."""

    address: Address
    metrics_address: Address | None
    health_address: Address | None
    http_address: Address | None


class Transport(Protocol):
    """A server beside gRPC's, which passes its calls through the same gate."""

    address: Address

    def start(self) -> None:
        """Start answering."""

    def stop(self) -> None:
        """Stop taking calls, without waiting for those in progress."""

    def close(self) -> None:
        """Stop, and wait for that."""


_MakeTransport = Callable[["AdminEngine", Gate, Address, ThreadPoolExecutor], Transport]


@contextmanager
def run_server(engine: AdminEngine, make_http: _MakeTransport | None = None) -> Iterator[Listening]:
    """Serve `engine` as its settings say. On leaving, let the calls in progress finish.

    `make_http` makes the HTTP server, if the setting `http_listen` asks for one.
    """
    settings = engine.settings
    address, credentials = Address.parse(settings.listen), _credentials(engine)
    _refuse_exposure(engine, address, has_tls=credentials is not None)
    http_address = Address.parse_port(settings.http_listen) if settings.http_listen else None
    if http_address:
        _refuse_exposure(engine, http_address, has_tls=credentials is not None)
    health = Health(engine.health)
    metrics = Metrics(health.is_serving)
    with ExitStack() as stack:
        gate = Gate(engine, metrics)
        handlers = stack.enter_context(closing(Handlers(gate, settings.idle_timeout_s)))
        stack.callback(health.stop)
        services = _services(handlers, health, _new_pool(stack, _TOKENLESS_THREADS))
        metrics_address = health_address = None
        if settings.metrics_listen:
            exposing = metrics.exposing(Address.parse_port(settings.metrics_listen))
            metrics_address = stack.enter_context(exposing)
        server = _new_server(services, _new_pool(stack, settings.max_calls + _SPARE_THREADS))
        address = _bind(server, address, credentials)
        http = None
        if http_address and make_http:
            pool = _new_pool(stack, settings.max_calls + _SPARE_THREADS)
            http = stack.enter_context(closing(make_http(engine, gate, http_address, pool)))
        engine.warm()
        if settings.health_listen:
            pool = _new_pool(stack, _TOKENLESS_THREADS)
            probed = _new_server(_health_service(handlers, health, pool), pool)
            health_address = _bind(probed, Address.parse_port(settings.health_listen), None)
            probed.start()
            stack.callback(probed.stop, None)
        server.start()
        stack.callback(_drain, server, gate, health, settings.drain_s)
        if http:
            http.start()
            stack.callback(http.stop)
        http_address = http.address if http else None
        listening = Listening(address, metrics_address, health_address, http_address)
        fields = {name: str(bound) for name, bound in vars(listening).items() if bound}
        guards = {"tls": credentials is not None, "tokens": engine.tokens.any()}
        _log.info("started", extra={"fields": fields | guards})
        yield listening


def _refuse_exposure(engine: AdminEngine, address: Address, *, has_tls: bool) -> None:
    """Raise if other machines could reach the store without TLS or without a token."""
    cures = {
        "give --tls-cert and --tls-key": has_tls,
        "run `gaitprint token create`": engine.tokens.any(),
    }
    missing = [cure for cure, is_done in cures.items() if not is_done]
    if address.is_loopback or not missing:
        return
    if not engine.settings.allow_insecure:
        raise StateError(
            f"serving on {address}, off loopback, needs TLS and a token; "
            f"{' and '.join(missing)}, or take the risk with --allow-insecure",
            code="INSECURE_LISTEN",
        )
    _log.warning("serving off loopback without TLS or without a token")


def _credentials(engine: AdminEngine) -> grpc.ServerCredentials | None:
    settings = engine.settings
    files = settings.tls_cert, settings.tls_key, settings.tls_client_ca
    return server_credentials(*files) if any(files) else None


def _services(handlers: Handlers, health: Health, tokenless: ThreadPoolExecutor) -> dict[str, Any]:
    """Return the handlers by service and method. Those that need no token run on `tokenless`."""
    reflector: Any = reflection.ReflectionServicer(
        [SERVICE.full_name, _HEALTH.full_name, _REFLECTION.full_name]
    )
    reflect = handlers.unguarded(
        _REFLECTION.methods_by_name["ServerReflectionInfo"],
        lambda requests: reflector.ServerReflectionInfo(requests, None),
        tokenless,
    )
    return {
        SERVICE.full_name: {method.name: handlers.guarded(method) for method in METHODS.values()},
        **_health_service(handlers, health, tokenless),
        _REFLECTION.full_name: {"ServerReflectionInfo": reflect},
        _REFLECTION_V1: {"ServerReflectionInfo": reflect},
    }


def _health_service(handlers: Handlers, health: Health, pool: ThreadPoolExecutor) -> dict[str, Any]:
    return {
        _HEALTH.full_name: {
            "Check": handlers.unguarded(_HEALTH.methods_by_name["Check"], health.check, pool),
            "Watch": handlers.subscription(_HEALTH.methods_by_name["Watch"], health.watch, pool),
        }
    }


def _new_pool(stack: ExitStack, threads: int) -> ThreadPoolExecutor:
    return stack.enter_context(ThreadPoolExecutor(threads, "gaitprint-call"))


def _new_server(services: dict[str, Any], pool: ThreadPoolExecutor) -> grpc.Server:
    handlers = [grpc.method_handlers_generic_handler(*service) for service in services.items()]
    return grpc.server(pool, handlers, options=_OPTIONS, maximum_concurrent_rpcs=_MAX_QUEUED_CALLS)


def _bind(
    server: grpc.Server, address: Address, credentials: grpc.ServerCredentials | None
) -> Address:
    try:
        if credentials:
            return Address(address.host, server.add_secure_port(str(address), credentials))
        return Address(address.host, server.add_insecure_port(str(address)))
    except RuntimeError:
        raise UnavailableError(
            f"cannot listen on {address}, which is in use or not this machine's; "
            "choose another address",
            code="ADDRESS_UNAVAILABLE",
        ) from None


def _drain(server: grpc.Server, gate: Gate, health: Health, drain_s: float) -> None:
    _log.info("draining")
    server.stop(drain_s + _FLUSH_S)
    health.stop()
    finished = gate.await_calls(drain_s)
    # Open health and reflection streams must not hold the server for the rest of the time.
    server.stop(_FLUSH_S if finished else 0).wait()
    _log.info("stopped", extra={"fields": {"cancelled_calls": not finished}})
