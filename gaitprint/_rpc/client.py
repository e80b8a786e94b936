"""The typed client. It imports nothing of the engine."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Iterator
from inspect import signature
from typing import Any, TypeVar, cast

from gaitprint._api.results import Gallery
from gaitprint._api.service import Service
from gaitprint._rpc import sending
from gaitprint._rpc.address import Address
from gaitprint._rpc.bulk import enrol_in_order
from gaitprint._rpc.connection import Connection
from gaitprint._rpc.methods import METHODS, RpcMethod
from gaitprint._rpc.tls import PemFile, client_credentials

_Operation = TypeVar("_Operation", bound=Callable[..., Any])
_Arguments = dict[str, Any]


def _call(connection: Connection, method: RpcMethod, arguments: _Arguments) -> Any:
    request = iter([sending.first_request(method, arguments)])
    if method.streams_responses:
        return tuple(connection.stream(method, request))
    return connection.ask(method, request)


def _upload(connection: Connection, method: RpcMethod, arguments: _Arguments) -> Any:
    sources = [arguments.pop("source")] if method.takes("source") else arguments.pop("sources")
    first = sending.first_request(method, arguments)
    return connection.ask(method, sending.upload_requests(first, sources))


def _live(connection: Connection, method: RpcMethod, arguments: _Arguments) -> Any:
    pieces = arguments.pop("pieces")
    first = sending.first_request(method, arguments)
    return connection.stream(method, sending.live_requests(first, pieces))


def _bulk(connection: Connection, method: RpcMethod, arguments: _Arguments) -> Any:
    items = map(sending.item_requests, arguments.pop("items"))
    first = sending.first_request(method, arguments)

    def enrol(sound: Iterator[Iterator[Any]]) -> Iterator[Any]:
        requests = itertools.chain([first], itertools.chain.from_iterable(sound))
        return connection.stream(method, requests)

    return enrol_in_order(items, enrol)


def _remote(
    operation: _Operation, send: Callable[[Connection, RpcMethod, _Arguments], Any] = _call
) -> _Operation:
    """Make a method with the signature of `operation` that runs it on the server."""
    method, parameters = METHODS[operation.__name__], signature(operation)

    @functools.wraps(operation, updated=())  # the copy is not abstract
    def call(*args: Any, **kwargs: Any) -> Any:
        arguments = parameters.bind(*args, **kwargs).arguments
        return send(arguments.pop("self")._connection, method, arguments)

    return cast("_Operation", call)


class Client(Service):
    """The operations of `Engine`, run on a server. It raises the errors that the server raised.

    Args:
        server: HOST:PORT.
        token: A secret from `gaitprint token create`.
        tls: Use TLS, trusting the public authorities. Each other TLS argument implies it.
        tls_ca: A PEM file of the authority to trust instead.
        tls_cert: This client's certificate, for mutual TLS.
        tls_key: That certificate's key.
        timeout_s: The deadline of each call; None for no deadline.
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
        self._connection = Connection(Address.parse(server), credentials, token, timeout_s)

    def close(self) -> None:
        """Disconnect."""
        self._connection.close()

    def list_galleries(self) -> tuple[Gallery, ...]:
        """List, by name, the galleries that the token may use."""
        galleries: list[Gallery] = []
        token = None
        while True:
            page = _call(self._connection, METHODS["list_galleries"], {"page_token": token})
            galleries += page.galleries
            if not (token := page.next_page_token):
                return tuple(galleries)

    inspect = _remote(Service.inspect, _upload)
    find_phases = _remote(Service.find_phases, _upload)
    list_plugins = _remote(Service.list_plugins)
    create_gallery = _remote(Service.create_gallery)
    get_gallery = _remote(Service.get_gallery)
    update_gallery = _remote(Service.update_gallery)
    delete_gallery = _remote(Service.delete_gallery)
    rebuild_gallery = _remote(Service.rebuild_gallery)
    enrol = _remote(Service.enrol, _upload)
    bulk_enrol = _remote(Service.bulk_enrol, _bulk)
    add_walk = _remote(Service.add_walk, _upload)
    remove_walk = _remote(Service.remove_walk)
    get_subject = _remote(Service.get_subject)
    list_subjects = _remote(Service.list_subjects)
    update_subject = _remote(Service.update_subject)
    rename_subject = _remote(Service.rename_subject)
    merge_subjects = _remote(Service.merge_subjects)
    erase_subject = _remote(Service.erase_subject)
    identify = _remote(Service.identify, _upload)
    identify_live = _remote(Service.identify_live, _live)
    verify = _remote(Service.verify, _upload)
    find_duplicates = _remote(Service.find_duplicates)
    cross_table = _remote(Service.cross_table)
