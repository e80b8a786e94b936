"""The client's channel: makes a call, and turns each way it can fail into one line."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator
from concurrent.futures import Future
from typing import Any

import grpc
from google.protobuf.message_factory import GetMessageClass
from grpc import StatusCode

from gaitprint._rpc.address import Address
from gaitprint._rpc.messages import from_message
from gaitprint._rpc.methods import RpcMethod
from gaitprint._rpc.status import sent_error
from gaitprint.plugin import (
    AccessError,
    CancelledError,
    GaitprintError,
    InputError,
    LimitError,
    UnavailableError,
)

# What gRPC's account of a failed connection holds, and what that means. The first that fits wins.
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
            ("grpc.use_local_subchannel_pool", 1),
            ("grpc.enable_http_proxy", int(not address.is_loopback)),
        ]
        self._address, self._timeout_s, self._is_secure = address, timeout_s, bool(credentials)
        self._metadata = (("authorization", f"Bearer {token}"),) if token else ()
        self._channel = (
            grpc.secure_channel(str(address), credentials, options)
            if credentials
            else grpc.insecure_channel(str(address), options)
        )

    def close(self) -> None:
        """Cancel any calls, and disconnect."""
        self._channel.close()

    def ask(self, method: RpcMethod, requests: Iterator[Any]) -> Any:
        """Return the one answer of a call."""
        head = list(itertools.islice(requests, 2))
        if len(head) > 1:
            (answer,) = self.stream(method, itertools.chain(head, requests))
            return answer
        # A stream of one request is the same on the wire as a unary call, which needs no threads.
        rpc = self._channel.unary_unary(method.path, *_codec(method))
        try:
            return from_message(rpc(head[0], self._timeout_s, self._metadata))
        except grpc.RpcError as failure:
            raise self._explain(failure) from None

    def stream(self, method: RpcMethod, requests: Iterator[Any]) -> Iterator[Any]:
        """Yield the answers of a call. An error in making the requests cancels it and is raised."""
        started: Future[Any] = Future()
        own_errors: list[Exception] = []

        def guarded() -> Iterator[Any]:
            try:
                yield from requests
            except Exception as error:
                own_errors.append(error)
                started.result().cancel()

        rpc = self._channel.stream_stream(method.path, *_codec(method))
        call = rpc(guarded(), self._timeout_s, self._metadata)
        started.set_result(call)
        try:
            yield from map(from_message, call)
        except grpc.RpcError as failure:
            raise own_errors[0] if own_errors else self._explain(failure) from None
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
        if self._is_secure:
            return "it hung up; it may want --tls-cert and --tls-key, not use TLS, or have stopped"
        return "it hung up; it may want TLS (give --tls or --tls-ca), or have stopped"


def _codec(method: RpcMethod) -> tuple[Any, Any]:
    request, response = GetMessageClass(method.request), GetMessageClass(method.response)
    return request.SerializeToString, response.FromString
