"""One call's traffic: its requests, its responses and how it ended."""

from __future__ import annotations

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
from gaitprint._rpc.status import send_error, status_of
from gaitprint.plugin import CancelledError, GaitprintError, InputError

_log = logging.getLogger("gaitprint.calls")

_ID_KEY = "x-request-id"
_SERVER_FAULTS = ("INTERNAL", "UNAVAILABLE")


class Exchange:
    """One call on the server.

    Attributes:
        id: Made here and never by the caller, so that no name reaches the logs through it.
        actor: The id of the caller's token, once that is known.
    """

    def __init__(self, method: str, context: grpc.ServicerContext, idle: IdleWatch) -> None:
        metadata = dict(context.invocation_metadata())
        self.method = method
        self.id = secrets.token_hex(8)
        self.authorization = str(metadata.get("authorization", ""))
        self.actor = "anonymous"
        self.received_bytes = 0
        self.error: GaitprintError | None = None
        self._context, self._idle = context, idle
        self._was_idle = False
        self._start = time.monotonic()
        context.set_trailing_metadata(((_ID_KEY, self.id),))

    @property
    def call(self) -> Call:
        """The call as the engine sees it."""
        return Call(actor=self.actor, id=self.id, is_wanted=self._context.is_active)

    @property
    def status(self) -> str:
        """The name of the gRPC status."""
        return status_of(self.error).name if self.error else "OK"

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
        stop_if_cancelled()  # gRPC can end a cancelled stream as if it were whole

    def send(self, responses: Iterable[Any]) -> Iterator[bytes]:
        """Yield the responses for gRPC to send."""
        for response in responses:
            with self._idle.waiting(self._give_up):
                yield response.SerializeToString()

    def fail(self, cause: BaseException) -> None:
        """End the call with an error."""
        self.error = self._explain(cause)
        send_error(self._context, self.error, (_ID_KEY, self.id))

    def log(self) -> None:
        """Log the outcome. An error's message is left out, as it can quote a name or a file."""
        fields = {
            "request_id": self.id,
            "method": self.method,
            "status": self.status,
            "reason": self.error and self.error.code,
            "actor": self.actor,
            "peer": self._context.peer(),
            "duration_ms": round(1000 * self.elapsed_s, 1),
            "received_bytes": self.received_bytes,
        }
        level = logging.WARNING if self.error else logging.INFO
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
            if self._context.time_remaining() == 0:
                return CancelledError("the deadline passed", code="DEADLINE_EXCEEDED")
            return CancelledError("the call was cancelled")
        if isinstance(cause, GaitprintError):
            return cause
        _log.error("unexpected error", exc_info=cause, extra={"fields": {"request_id": self.id}})
        return GaitprintError(f"the server failed; its log has more under the request id {self.id}")
