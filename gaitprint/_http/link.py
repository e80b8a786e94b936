"""Joins a connection on the event loop to the thread that runs its call."""

from __future__ import annotations

import asyncio
import concurrent.futures
from collections.abc import Coroutine, Iterator
from typing import Any, TypeVar

from starlette.requests import HTTPConnection
from starlette.types import Message, Receive, Send

from gaitprint._rpc.exchange import Exchange
from gaitprint.plugin import CancelledError

_T = TypeVar("_T")

_READ_AHEAD = 4
_TOKEN_PROTOCOL = "bearer."
_POLL_S = 0.5


def new_exchange(name: str, connection: HTTPConnection, is_wanted: Any = lambda: True) -> Exchange:
    """Start the record of a call. A browser's WebSocket offers its token as a subprotocol."""
    headers = dict(connection.headers)
    for protocol in connection.scope.get("subprotocols", ()):
        if protocol.startswith(_TOKEN_PROTOCOL):
            headers["authorization"] = f"Bearer {protocol.removeprefix(_TOKEN_PROTOCOL)}"
    client = connection.client
    peer = f"{connection.scope['scheme']}:{client.host}:{client.port}" if client else ""
    return Exchange(name, headers, peer, is_wanted)


class Link:
    """One call's connection. Make and close it on the event loop; use it on the call's thread.

    Nothing is read until the call asks for it, so a refused caller's upload is never taken. From
    then on a task reads a little ahead, which also notices at once when the caller has gone.
    """

    def __init__(
        self, name: str, connection: HTTPConnection, receive: Receive, send: Send, idle_s: float
    ) -> None:
        self._is_open = True
        self.exchange = new_exchange(name, connection, lambda: self._is_open)
        self._receive, self._send, self._idle_s = receive, send, idle_s
        self._loop = asyncio.get_running_loop()
        self._received: asyncio.Queue[Message] = asyncio.Queue(_READ_AHEAD)
        self._reader: asyncio.Task[None] | None = None

    def close(self) -> None:
        """Stop reading, and cancel the call if it is still running."""
        self._is_open = False
        if self._reader:
            self._reader.cancel()

    def body(self) -> Iterator[bytes]:
        """Yield an HTTP request's body as it arrives."""
        while True:
            message = self._next()
            if chunk := message.get("body"):
                self.exchange.received_bytes += len(chunk)
                yield chunk
            if not message.get("more_body"):
                return

    def messages(self) -> Iterator[str | bytes]:
        """Yield a WebSocket's messages as they arrive."""
        while True:
            message = self._next()
            data = message.get("text") or message.get("bytes") or ""
            self.exchange.received_bytes += len(data)
            yield data

    def send_text(self, text: str) -> None:
        """Send a message on a WebSocket."""
        self._wait(self._send_message({"type": "websocket.send", "text": text}))

    def _next(self) -> Message:
        message = self._wait(self._take())
        if message["type"].endswith(".disconnect"):
            raise _gone()
        return message

    def _wait(self, work: Coroutine[Any, Any, _T]) -> _T:
        """Run `work` on the event loop, and give up if the caller keeps it waiting."""
        try:
            future = asyncio.run_coroutine_threadsafe(self._before_idle(work), self._loop)
            # A loop that has stopped would never finish it.
            while not concurrent.futures.wait([future], _POLL_S).done:
                if not self._is_open:
                    future.cancel()
                    break
            return future.result()
        except (RuntimeError, OSError, concurrent.futures.CancelledError):
            raise _gone() from None

    async def _before_idle(self, work: Coroutine[Any, Any, _T]) -> _T:
        try:
            return await asyncio.wait_for(work, self._idle_s)
        except TimeoutError:
            raise CancelledError(
                f"the caller was silent for {self._idle_s:g} s; send without long pauses",
                code="IDLE_TIMEOUT",
            ) from None

    async def _take(self) -> Message:
        self._reader = self._reader or asyncio.create_task(self._read())
        return await self._received.get()

    async def _read(self) -> None:
        while self._is_open:
            message = await self._receive()
            if message["type"].endswith(".disconnect"):
                self._is_open = False
            await self._received.put(message)

    async def _send_message(self, message: Message) -> None:
        await self._send(message)


def _gone() -> CancelledError:
    return CancelledError("the caller went away")
