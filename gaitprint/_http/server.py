"""The HTTP server: uvicorn, on a thread of the gRPC server's process."""

from __future__ import annotations

import asyncio
import logging
import math
import socket
import threading
from concurrent.futures import Executor
from functools import partial
from typing import TYPE_CHECKING, Any

import uvicorn
from uvicorn.protocols.http.h11_impl import H11Protocol

from gaitprint._http.app import make_app
from gaitprint._rpc.address import Address
from gaitprint._rpc.gate import Gate
from gaitprint._rpc.methods import MAX_MESSAGE_BYTES
from gaitprint._rpc.tls import server_context
from gaitprint.plugin import UnavailableError

if TYPE_CHECKING:
    from gaitprint._engine import AdminEngine

_FLUSH_S = 1.0  # for the last responses to reach their clients


class HttpServer:
    """Serves HTTP at `address`, which it binds at once. Each call runs on a thread of `pool`."""

    def __init__(self, engine: AdminEngine, gate: Gate, address: Address, pool: Executor) -> None:
        settings = engine.settings
        files = settings.tls_cert, settings.tls_key, settings.tls_client_ca
        context = server_context(*files) if any(files) else None
        protocol: Any = partial(_ImpatientProtocol, settings.idle_timeout_s)
        config = uvicorn.Config(
            make_app(gate, settings, pool, address, has_tokens=engine.tokens.any()),
            loop="asyncio",
            http=protocol,
            ws="websockets-sansio",
            ws_max_size=MAX_MESSAGE_BYTES,
            ws_per_message_deflate=False,
            lifespan="off",
            proxy_headers=False,
            server_header=False,
            access_log=False,
            log_config=None,
            # These loggers' lower levels quote paths, which hold names.
            log_level="warning",
            ssl_context_factory=(lambda *_: context) if context else None,
            timeout_graceful_shutdown=math.ceil(settings.drain_s),
        )
        logging.getLogger("python_multipart").setLevel(logging.CRITICAL)
        config.load()
        self._server = _Server(config)
        self._socket = _bind(address)
        self.address = Address(address.host, self._socket.getsockname()[1])
        self._thread = threading.Thread(
            target=self._server.run, args=([self._socket],), name="gaitprint-http", daemon=True
        )

    def start(self) -> None:
        """Start answering."""
        self._thread.start()

    def stop(self) -> None:
        """Stop taking calls, and give those in progress `drain_s` to finish. It does not wait."""
        self._server.should_exit = True

    def close(self) -> None:
        """Stop, and wait for that."""
        self.stop()
        if self._thread.is_alive():
            self._thread.join()
        self._socket.close()


class _Server(uvicorn.Server):
    """Stops once the calls have finished.

    uvicorn would also wait for each TLS peer to confirm the close. An idle browser never does.
    """

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        dropping = asyncio.create_task(self._drop_connections())
        await super().shutdown(sockets)
        dropping.cancel()

    async def _drop_connections(self) -> None:
        while self.server_state.tasks:
            await asyncio.sleep(0.1)
        await asyncio.sleep(_FLUSH_S)
        for connection in list(self.server_state.connections):
            connection.transport.abort()


class _ImpatientProtocol(H11Protocol):
    """Closes a connection that holds back a request's headers, or the rest of a refused body.

    uvicorn times out only the silence between requests.
    """

    def __init__(self, idle_s: float, **arguments: Any) -> None:
        super().__init__(**arguments)
        self._idle_s = idle_s

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._check = self.loop.call_later(self._idle_s, self._close_if_idle, None)

    def connection_lost(self, exc: Exception | None) -> None:
        self._check.cancel()
        super().connection_lost(exc)

    def _close_if_idle(self, answered_before: object) -> None:
        if self not in self.connections:  # it has become a WebSocket
            return
        if self.cycle is None or self.cycle is answered_before:
            self.transport.close()
        else:
            answered = self.cycle if self.cycle.response_complete else None
            self._check = self.loop.call_later(self._idle_s, self._close_if_idle, answered)


def _bind(address: Address) -> socket.socket:
    is_ipv6 = ":" in address.host
    try:
        listener = socket.create_server(
            address,
            family=socket.AF_INET6 if is_ipv6 else socket.AF_INET,
            dualstack_ipv6=address.host == "::",
        )
    except (OSError, ValueError):
        raise UnavailableError(
            f"cannot serve HTTP on {address}, which is in use or not this machine's; "
            "choose another address",
            code="ADDRESS_UNAVAILABLE",
        ) from None
    # Connections inherit this. Without it, a body waits 40 ms for its headers to be acknowledged.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
