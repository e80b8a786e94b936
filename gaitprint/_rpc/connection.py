"""The client's channel: keepalives, retries, and a one-line message for each kind of failure."""

from __future__ import annotations

import itertools
import math
import random
import re
import secrets
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from typing import Any

import grpc
from google.protobuf.message_factory import GetMessageClass
from grpc import StatusCode

from gaitprint._rpc.address import Address
from gaitprint._rpc.compatibility import require_fields
from gaitprint._rpc.messages import from_message
from gaitprint._rpc.methods import RETRY_KEY_METADATA, RpcMethod
from gaitprint._rpc.status import sent_error
from gaitprint.plugin import (
    AccessError,
    CancelledError,
    GaitprintError,
    InputError,
    LimitError,
    UnavailableError,
)

_KEEPALIVE_MS = 30_000
_KEEPALIVE_TIMEOUT_MS = 20_000
_RETRY_DELAYS_S = (0.1, 0.2, 0.4, 0.8)
_RETRY_WINDOW_S = 2.0  # no attempt starts later than this after the first failure
_TLS_MISMATCH = "certificate_verify_failed|peer name|hostname verification|wrong_version_number"

# Patterns in gRPC's error details, and the cause that each indicates. The first match is used.
_CAUSES = {
    "connection refused": "nothing listens there; start `gaitprint serve` or check the address",
    "resolving|dns": "its name is unknown; check the address",
    "certificate_verify_failed": "its certificate is not trusted; give its authority as --tls-ca",
    "peer name|hostname": "its certificate is for another name; use a name that it lists",
    "wrong_version_number": "it does not use TLS; leave out the TLS options",
}


class Connection:
    """A channel to one server. It connects when first used, and again after a failure."""

    def __init__(
        self,
        address: Address,
        credentials: grpc.ChannelCredentials | None,
        token: str | None,
        timeout_s: float | None,
        key_problem: str | None = None,
    ) -> None:
        token = (token or "").strip()
        if not re.fullmatch("[!-~]*", token):
            raise AccessError(
                "the token is malformed; give it as `gaitprint token create` printed it",
                code="UNAUTHENTICATED",
            )
        if timeout_s is not None and not 0 < timeout_s < 1e9:
            raise InputError(f"the timeout is {timeout_s}; give a positive number of seconds")
        options = [
            ("grpc.max_receive_message_length", -1),
            ("grpc.initial_reconnect_backoff_ms", 200),
            ("grpc.max_reconnect_backoff_ms", 2000),
            ("grpc.keepalive_time_ms", _KEEPALIVE_MS),
            ("grpc.keepalive_timeout_ms", _KEEPALIVE_TIMEOUT_MS),
            ("grpc.http2.ping_timeout_ms", _KEEPALIVE_TIMEOUT_MS),
            ("grpc.http2.max_pings_without_data", 0),
            ("grpc.use_local_subchannel_pool", 1),
            ("grpc.enable_http_proxy", int(not address.is_loopback)),
        ]
        self._address, self._timeout_s, self._is_secure = address, timeout_s, bool(credentials)
        self._metadata = (("authorization", f"Bearer {token}"),) if token else ()
        self._key_problem = key_problem
        self._closed = threading.Event()
        self._channel = (
            grpc.secure_channel(str(address), credentials, options)
            if credentials
            else grpc.insecure_channel(str(address), options)
        )

    def close(self) -> None:
        """Cancel any calls, and disconnect."""
        self._closed.set()
        self._channel.close()

    def call(
        self, method: RpcMethod, make_requests: Callable[[], Iterator[Any]], *, retry: bool
    ) -> Any:
        """Return a call's response, or a tuple of them if the method streams its responses.

        With `retry`, a failed connection is tried again with exponential back-off. Errors that the
        server sent are never retried. All attempts share one deadline and one retry key.
        """
        metadata = (*self._metadata, (RETRY_KEY_METADATA, secrets.token_hex(16)))
        deadline = time.monotonic() + (self._timeout_s or math.inf)
        delays = iter(_RETRY_DELAYS_S if retry else ())
        timeout_s, outage, retry_until = self._timeout_s, None, deadline
        while True:
            requests = _Requests(make_requests())
            try:
                return self._attempt(method, requests, timeout_s, metadata)
            except grpc.RpcError as failure:
                error = self._explain(failure)
                if outage and error.code == "DEADLINE_EXCEEDED":
                    raise outage from None  # what the caller would have got without retries
                if not _is_transient(failure):
                    raise error from None
            outage, now = error, time.monotonic()
            retry_until = min(retry_until, now + _RETRY_WINDOW_S)
            delay_s = next(delays, math.inf) * random.uniform(0.8, 1.2)
            if now + 2 * delay_s >= deadline or now + delay_s >= retry_until:
                raise outage
            requests.close()
            if self._closed.wait(delay_s):
                raise outage
            timeout_s = self._timeout_s and deadline - time.monotonic()

    def stream(self, method: RpcMethod, first: Any, requests: Iterator[Any]) -> Iterator[Any]:
        """Yield the responses of a two-way stream, which is never retried.

        `first` is the request that holds the arguments, and the start of `requests`.
        """
        try:
            require_fields(self._channel, method, first, self._timeout_s)
            yield from self._responses(method, requests, self._timeout_s, self._metadata)
        except grpc.RpcError as failure:
            raise self._explain(failure) from None

    def _attempt(
        self, method: RpcMethod, requests: Iterator[Any], timeout_s: float | None, metadata: Any
    ) -> Any:
        head = list(itertools.islice(requests, 2))
        require_fields(self._channel, method, head[0], timeout_s)
        if len(head) == 1 and not method.streams_responses:
            # On the wire a stream of one request is a unary call, which needs no threads.
            rpc = self._channel.unary_unary(method.path, *_codec(method))
            return from_message(rpc(head[0], timeout_s, metadata))
        responses = self._responses(method, itertools.chain(head, requests), timeout_s, metadata)
        if method.streams_responses:
            return tuple(responses)
        (response,) = responses
        return response

    def _responses(
        self, method: RpcMethod, requests: Iterator[Any], timeout_s: float | None, metadata: Any
    ) -> Iterator[Any]:
        """Yield the responses. An error in making the requests cancels the call and is raised."""
        started: Future[Any] = Future()
        own_errors: list[Exception] = []

        def guarded() -> Iterator[Any]:
            try:
                yield from requests
            except Exception as error:
                own_errors.append(error)
                started.result().cancel()

        rpc = self._channel.stream_stream(method.path, *_codec(method))
        call = rpc(guarded(), timeout_s, metadata)
        started.set_result(call)
        try:
            yield from map(from_message, call)
        except grpc.RpcError:
            if own_errors:
                raise own_errors[0] from None
            raise
        finally:
            call.cancel()

    def _explain(self, call: Any) -> GaitprintError:
        if error := sent_error(call):
            return error
        server, details = f"the server at {self._address}", " ".join((call.details() or "").split())
        match call.code():
            case StatusCode.UNAVAILABLE:
                return UnavailableError(f"cannot reach {server}: {self._cause(details)}")
            case StatusCode.DEADLINE_EXCEEDED:
                message = f"{server} did not answer in time; allow a longer timeout"
                return CancelledError(message, code="DEADLINE_EXCEEDED")
            case StatusCode.CANCELLED:
                return CancelledError(f"the call was idle too long, or {server} stopped; try again")
            case StatusCode.RESOURCE_EXHAUSTED:
                return LimitError(f"{server} is past a limit ({details}); send less, or try later")
            case StatusCode.UNIMPLEMENTED:
                message = f"{server} does not have this operation; upgrade it, or check the address"
                return GaitprintError(message, code="UNIMPLEMENTED")
            case status:
                return GaitprintError(
                    f"{server} failed ({details}); check that it is gaitprint, and up to date",
                    code=status.name,
                )

    def _cause(self, details: str) -> str:
        for sign, cause in _CAUSES.items():
            if re.search(sign, details, re.IGNORECASE):
                return cause
        if not re.search("closed|reset|broken pipe|handshake|ssl", details, re.IGNORECASE):
            return f"{details}; check the address and try again"
        if self._key_problem:
            return f"it hung up, probably because {self._key_problem}"
        if self._is_secure:
            return "it hung up; it may want --tls-cert and --tls-key, not use TLS, or have stopped"
        return "it hung up; it may want TLS (give --tls or --tls-ca), or have stopped"


class _Requests(Iterator[Any]):
    """The requests of one attempt. Closing stops gRPC's thread reading a file that is resent."""

    def __init__(self, requests: Iterator[Any]) -> None:
        self._requests = requests
        self._lock = threading.Lock()

    def __next__(self) -> Any:
        with self._lock:
            return next(self._requests)

    def close(self) -> None:
        with self._lock:
            self._requests = iter(())


def _is_transient(call: Any) -> bool:
    """Say whether the connection failed in a way that another attempt may not."""
    return (
        call.code() == StatusCode.UNAVAILABLE
        and sent_error(call) is None
        and not re.search(_TLS_MISMATCH, call.details() or "", re.IGNORECASE)
    )


def _codec(method: RpcMethod) -> tuple[Any, Any]:
    request, response = GetMessageClass(method.request), GetMessageClass(method.response)
    return request.SerializeToString, response.FromString
