"""The record of one call on the server: who made it, and how it ended."""

from __future__ import annotations

import hashlib
import logging
import secrets
import time
from collections.abc import Callable, Mapping

from gaitprint._call import Call
from gaitprint._rpc.methods import RETRY_KEY_METADATA
from gaitprint._rpc.status import status_of
from gaitprint.plugin import CancelledError, GaitprintError

_log = logging.getLogger("gaitprint.calls")

REQUEST_ID_METADATA = "x-request-id"
_SERVER_FAULTS = ("INTERNAL", "UNAVAILABLE")


class Exchange:
    """One call on the server, on any transport.

    Args:
        method: The RPC's name.
        metadata: The call's metadata or headers, with lower-case keys.
        peer: The caller's address, for the log.
        is_wanted: Turns false when the caller has gone.

    Attributes:
        id: Made here and never by the caller, so that no name reaches the logs through it.
        actor: The id of the caller's token, once that is known.
        status: The name of the gRPC status.
        reason: The code of the error, if there was one.
    """

    def __init__(
        self, method: str, metadata: Mapping[str, object], peer: str, is_wanted: Callable[[], bool]
    ) -> None:
        self.method = method
        self.id = secrets.token_hex(8)
        self.authorization = str(metadata.get("authorization", ""))
        self._retry_key = metadata.get(RETRY_KEY_METADATA)
        self.actor = "anonymous"
        self.received_bytes = 0
        self.status = "OK"
        self.reason: str | None = None
        self._peer, self._is_wanted = peer, is_wanted
        self._start = time.monotonic()

    @property
    def call(self) -> Call:
        """The call as the engine sees it."""
        key = None
        if self._retry_key:
            # Hashed, so that no caller's text is stored and two tokens never share a key.
            key = hashlib.sha256(f"{self.actor} {self._retry_key!s}".encode()).hexdigest()[:32]
        return Call(actor=self.actor, id=self.id, is_wanted=self._is_wanted, retry_key=key)

    @property
    def elapsed_s(self) -> float:
        """The time since the call came in."""
        return time.monotonic() - self._start

    def fail(self, cause: BaseException) -> GaitprintError:
        """Record a failure, and return the error to send. Unexpected errors go only to the log."""
        if isinstance(cause, GaitprintError):
            error = cause
        elif isinstance(cause, GeneratorExit):
            error = CancelledError("the call was cancelled")
        else:
            _log.error(
                "unexpected error", exc_info=cause, extra={"fields": {"request_id": self.id}}
            )
            error = GaitprintError(
                f"the server failed; its log has more under the request id {self.id}"
            )
        self.status, self.reason = status_of(error).name, error.code
        return error

    def log(self) -> None:
        """Log the outcome. An error's message is left out, as it can quote a name or a file."""
        fields = {
            "request_id": self.id,
            "method": self.method,
            "status": self.status,
            "reason": self.reason,
            "actor": self.actor,
            "peer": self._peer,
            "duration_ms": round(1000 * self.elapsed_s, 1),
            "received_bytes": self.received_bytes,
        }
        level = logging.WARNING if self.reason else logging.INFO
        _log.log(
            logging.ERROR if self.status in _SERVER_FAULTS else level,
            "call",
            extra={"fields": fields},
        )
