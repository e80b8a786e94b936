"""The HTTP and WebSocket transports: they carry calls to the gate, and its answers back."""

from __future__ import annotations

import asyncio
import json
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from contextlib import closing, suppress
from dataclasses import dataclass
from typing import Any

from starlette.requests import HTTPConnection
from starlette.responses import Response
from starlette.types import Receive, Scope, Send

from gaitprint._http.codec import to_json
from gaitprint._http.errors import error_body, error_response, http_status
from gaitprint._http.link import Link
from gaitprint._http.requests import RequestReader
from gaitprint._http.routes import HttpRoute
from gaitprint._rpc.exchange import REQUEST_ID_METADATA
from gaitprint._rpc.gate import Gate
from gaitprint._settings import Settings
from gaitprint.plugin import GaitprintError

SUBPROTOCOL = "gaitprint"
UNNAMED_PROBE = "upload"
_CLOSED_WELL, _CLOSED_BY_ERROR = 1000, 4000


@dataclass(frozen=True)
class Endpoint:
    """The ASGI application of one path. `routes` are by verb. Each call has a thread of `pool`."""

    routes: Mapping[str, HttpRoute]
    gate: Gate
    settings: Settings
    pool: Executor

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        """Serve one call."""
        route = self.routes.get(scope.get("method", "GET")) or self.routes["GET"]  # HEAD too
        connection = HTTPConnection(scope)
        reader = RequestReader(route, connection, self.settings.max_upload_bytes)
        idle_s = self.settings.idle_timeout_s
        with closing(Link(route.method.name, connection, receive, send, idle_s)) as link:
            if scope["type"] == "websocket":
                await receive()
                await self._serve_live(link, reader, send)
            else:
                await (await self._respond(link, reader))(scope, receive, send)

    async def _respond(self, link: Link, reader: RequestReader) -> Response:
        route, exchange = reader.route, link.exchange

        def answer() -> str:
            requests = reader.from_body(link.body())
            with closing(self.gate.run(exchange, route.method, requests)) as responses:
                if route.list_name:
                    items = ",".join(_dumps(to_json(response)) for response in responses)
                    return f'{{"{route.list_name}":[{items}]}}'
                (body,) = map(to_json, responses)
            if route.names_probe:
                body = {"probe": ", ".join(reader.file_names) or UNNAMED_PROBE, **body}
            return _dumps(body)

        outcome = await self._run(link, answer)
        if isinstance(outcome, GaitprintError):
            return error_response(outcome, exchange.id)
        return Response(f"{outcome}\n", 200, {REQUEST_ID_METADATA: exchange.id}, "application/json")

    async def _serve_live(self, link: Link, reader: RequestReader, send: Send) -> None:
        """Accept before the token is checked, as a browser cannot read a refused handshake."""
        exchange = link.exchange

        def stream() -> None:
            requests = reader.from_messages(link.messages())
            with closing(self.gate.run(exchange, reader.route.method, requests)) as responses:
                for response in responses:
                    link.send_text(_dumps(to_json(response)))

        is_offered = SUBPROTOCOL in reader.connection.scope["subprotocols"]
        await send(
            {
                "type": "websocket.accept",
                "subprotocol": SUBPROTOCOL if is_offered else None,
                "headers": [(REQUEST_ID_METADATA.encode(), exchange.id.encode())],
            }
        )
        error = await self._run(link, stream)
        with suppress(OSError, RuntimeError):  # the caller has gone, or does not read
            async with asyncio.timeout(self.settings.idle_timeout_s):
                if error:
                    text = _dumps(error_body(error, exchange.id))
                    await send({"type": "websocket.send", "text": text})
                code = _CLOSED_BY_ERROR + http_status(error) if error else _CLOSED_WELL
                await send({"type": "websocket.close", "code": code})

    async def _run(self, link: Link, work: Callable[[], str | None]) -> Any:
        """Run a call on a thread, and return its result or its error."""

        def run() -> str | GaitprintError | None:
            try:
                return work()
            except BaseException as error:  # a plugin's SystemExit too
                return link.exchange.fail(error)
            finally:
                self.gate.finish(link.exchange)

        return await asyncio.get_running_loop().run_in_executor(self.pool, run)


def _dumps(value: object) -> str:
    return json.dumps(value, ensure_ascii=False, separators=(",", ":"))
