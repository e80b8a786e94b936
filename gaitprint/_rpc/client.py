"""The typed client. It imports nothing of the engine."""

from __future__ import annotations

import abc
import functools
import itertools
from collections.abc import Callable, Iterator
from inspect import signature
from typing import Any

from gaitprint._api.results import Gallery
from gaitprint._api.service import Service
from gaitprint._rpc import sending
from gaitprint._rpc.address import Address
from gaitprint._rpc.bulk import enrol_in_order
from gaitprint._rpc.connection import Connection
from gaitprint._rpc.methods import METHODS, RpcMethod
from gaitprint._rpc.tls import PemFile, client_credentials, unsupported_key
from gaitprint.plugin import InputError

_Arguments = dict[str, Any]


def _invoke(connection: Connection, method: RpcMethod, arguments: _Arguments) -> Any:
    """Run an operation on the server. The request's fields determine how it is sent."""
    if method.takes("item"):
        return _bulk(connection, method, arguments)
    if method.takes("piece"):
        pieces = arguments.pop("pieces")
        first = sending.first_request(method, arguments)
        return connection.stream(method, first, sending.live_requests(first, pieces))

    sources = [arguments.pop("source")] if method.takes("source") else arguments.pop("sources", [])
    is_idempotent = method.read_only or bool(arguments.get("request_id"))
    return connection.call(
        method,
        lambda: sending.upload_requests(sending.first_request(method, arguments), sources),
        retry=is_idempotent and sending.can_resend(sources),
    )


def _bulk(connection: Connection, method: RpcMethod, arguments: _Arguments) -> Any:
    items = map(sending.item_requests, arguments.pop("items"))
    first = sending.first_request(method, arguments)

    def enrol(valid: Iterator[Iterator[Any]]) -> Iterator[Any]:
        requests = itertools.chain([first], itertools.chain.from_iterable(valid))
        return connection.stream(method, first, requests)

    return enrol_in_order(items, enrol)


def _remote(method: RpcMethod) -> Callable[..., Any]:
    """Make the client's method for an RPC, with the signature and docstring of `Service`'s."""
    operation = getattr(Service, method.operation)
    parameters = signature(operation)

    @functools.wraps(operation, updated=())  # the copy is not abstract
    def call(*args: Any, **kwargs: Any) -> Any:
        arguments = parameters.bind(*args, **kwargs).arguments
        return _invoke(arguments.pop("self")._connection, method, arguments)

    return call


def _with_remote_methods(cls: type[Client]) -> type[Client]:
    """Add a method for each RPC that the class does not define itself."""
    for name, method in METHODS.items():
        if name not in vars(cls):
            setattr(cls, name, _remote(method))
    return abc.update_abstractmethods(cls)


@_with_remote_methods
class Client(Service):
    """The operations of `Engine`, run on a server. It raises the errors that the server raised.

    It connects on first use and is safe to share between threads. Keepalive pings detect a
    vanished server within a minute. When the connection fails, read-only calls and writes that have
    a `request_id` are retried for up to two seconds, within `timeout_s`. It never retries a live or
    bulk stream, a source that cannot be read twice, or an error that the server sent. It reads no
    environment variable.

    An argument that an older server would ignore is refused with the reason `SERVER_TOO_OLD`.

    Args:
        server: HOST:PORT.
        token: A secret from `gaitprint token create`.
        tls: Use TLS, trusting the public authorities. Each other TLS argument implies it.
        tls_ca: A PEM file of the authority to trust instead.
        tls_cert: This client's certificate, for mutual TLS.
        tls_key: That certificate's key.
        timeout_s: The deadline of each call, retries included; None for no deadline.

    Raises:
        InputError: The address, the timeout or a TLS file is invalid.
        AccessError: The token is malformed.
    """

    def __init__(
        self,
        server: str,
        *,
        token: str | None = None,
        tls: bool = False,
        tls_ca: PemFile = None,
        tls_cert: PemFile = None,
        tls_key: PemFile = None,
        timeout_s: float | None = None,
    ) -> None:
        secure = tls or tls_ca or tls_cert or tls_key
        credentials = client_credentials(tls_ca, tls_cert, tls_key) if secure else None
        # Such a key is not refused: a proxy may accept it, or the server may not ask for it.
        self._connection = Connection(
            Address.parse(server), credentials, token, timeout_s, unsupported_key(tls_cert)
        )

    def close(self) -> None:
        """Disconnect."""
        self._connection.close()

    @functools.wraps(Service.update_gallery, updated=())
    def update_gallery(self, gallery: str, **arguments: Any) -> Any:
        """Encode the cohort: on the wire, a request that sets nothing removes it."""
        signature(Service.update_gallery).bind(self, gallery, **arguments)
        cohort = arguments.pop("cohort", ...)
        has_options = any(v not in (None, {}) for k, v in arguments.items() if k != "request_id")
        if cohort == "":
            raise InputError("the cohort's name is empty; give one", code="INVALID_NAME")
        if cohort is not ...:
            arguments["cohort"] = "" if cohort is None and has_options else cohort
        elif not has_options:
            return self.get_gallery(gallery)
        arguments["gallery"] = gallery
        return _invoke(self._connection, METHODS["update_gallery"], arguments)

    def list_galleries(self) -> tuple[Gallery, ...]:
        """List, by name, the galleries that the token may use.

        Returns:
            The galleries of all pages.
        """
        galleries: list[Gallery] = []
        token = None
        while True:
            page = _invoke(self._connection, METHODS["list_galleries"], {"page_token": token})
            galleries += page.galleries
            if not (token := page.next_page_token):
                return tuple(galleries)
