"""One call's traffic: its requests, its responses and how it ended."""

from __future__ import annotations

import hashlib
import logging
import secrets
import time
from collections.abc import Iterable, Iterator
from typing import Any

import grpc
from google.protobuf.message import DecodeError
from google.protobuf.message_factory import GetMessageClass

from gaitprint._call import Call, stop_if_cancelled
from gaitprint._rpc.limits import IdleWatch
from gaitprint._rpc.methods import RETRY_KEY_METADATA
from gaitprint._rpc.status import send_error, status_of
from gaitprint.plugin import CancelledError, GaitprintError, InputError

_log = logging.getLogger("gaitprint.calls")

_ID_KEY = "x-request-id"
_CLOCK_SLACK_S = 0.05  # a client reaches its deadline, and cancels, just before the server does
_SERVER_FAULTS = ("INTERNAL", "UNAVAILABLE")


class Exchange:
    """One call on the server.

    Attributes:
        id: Made here and never by the caller, so that no name reaches the logs through it.
        actor: The id of the caller's token, once that is known.
        status: The name of the gRPC status.
        reason: The code of the error, if there was one.
    """

    def __init__(self, method: str, context: grpc.ServicerContext, idle: IdleWatch) -> None:
        metadata = dict(context.invocation_metadata())
        self.method = method
        self.id = secrets.token_hex(8)
        self.authorization = str(metadata.get("authorization", ""))
        self._retry_key = metadata.get(RETRY_KEY_METADATA)
        self.actor = "anonymous"
        self.received_bytes = 0
        self.status = "OK"
        self.reason: str | None = None
        self._context, self._idle = context, idle
        self._was_idle = False
        self._start = time.monotonic()
        context.set_trailing_metadata(((_ID_KEY, self.id),))

    @property
    def call(self) -> Call:
        """The call as the engine sees it."""
        key = None
        if self._retry_key:
            # Hashed, so that no caller's text is stored and two tokens never share a key.
            key = hashlib.sha256(f"{self.actor} {self._retry_key!s}".encode()).hexdigest()[:32]
        return Call(actor=self.actor, id=self.id, is_wanted=self._context.is_active, retry_key=key)

    @property
    def elapsed_s(self) -> float:
        """The time since the call came in."""
        return time.monotonic() - self._start

    def receive(self, wire: Iterator[bytes], descriptor: Any) -> Iterator[Any]:
        """Yield the requests."""
        while (data := self._next(wire)) is not None:
            self.received_bytes += len(data)
            try:
                request = GetMessageClass(descriptor).FromString(data)
            except DecodeError:
                raise InputError(
                    f"a request is no {descriptor.name}; build the client from proto/",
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

    def fail(self, cause: BaseException) -> None:
        """End the call with an error."""
        error = self._explain(cause)
        self.status, self.reason = status_of(error).name, error.code
        send_error(self._context, error, (_ID_KEY, self.id))

    def log(self) -> None:
        """Log the outcome. An error's message is left out, as it can quote a name or a file."""
        fields = {
            "request_id": self.id,
            "method": self.method,
            "status": self.status,
            "reason": self.reason,
            "actor": self.actor,
            "peer": self._context.peer(),
            "duration_ms": round(1000 * self.elapsed_s, 1),
            "received_bytes": self.received_bytes,
        }
        level = logging.WARNING if self.reason else logging.INFO
        _log.log(
            logging.ERROR if self.status in _SERVER_FAULTS else level,
            "call",
            extra={"fields": fields},
        )

    def _next(self, wire: Iterator[bytes]) -> bytes | None:
        with self._idle.waiting(self._give_up):
            try:
                return next(wire, None)
            except grpc.RpcError:
                raise CancelledError("the caller went away") from None

    def _give_up(self) -> None:
        self._was_idle = True
        self._context.cancel()

    def _explain(self, cause: BaseException) -> GaitprintError:
        if isinstance(cause, CancelledError | GeneratorExit):
            if self._was_idle:
                return CancelledError("the call was idle too long", code="IDLE_TIMEOUT")
            remaining_s = self._context.time_remaining()
            if remaining_s is not None and remaining_s < _CLOCK_SLACK_S:
                return CancelledError("the deadline passed", code="DEADLINE_EXCEEDED")
            return CancelledError("the call was cancelled")
        if isinstance(cause, GaitprintError):
            return cause
        _log.error("unexpected error", exc_info=cause, extra={"fields": {"request_id": self.id}})
        return GaitprintError(f"the server failed; its log has more under the request id {self.id}")
