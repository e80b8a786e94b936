"""Keeps other web sites out, and gives every response the security headers.

A page on another site can make the operator's browser call a server on loopback. A direct call
has a foreign `Origin` or `Sec-Fetch-Site`. One by DNS rebinding has a foreign `Host`.
"""

from __future__ import annotations

import ipaddress
import re
from collections.abc import Collection
from dataclasses import dataclass

from starlette.requests import HTTPConnection
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from gaitprint._http.errors import error_response
from gaitprint._http.link import new_exchange
from gaitprint._rpc.gate import Gate
from gaitprint.plugin import AccessError, GaitprintError

UNROUTED = "Http"
"""The method, in the log and the metrics, of a request that reached no operation."""

_HOST = re.compile(r"(?:\[(?P<ipv6>[0-9a-f:.]+)\]|(?P<name>[a-z0-9_.-]+))(?::[0-9]{1,5})?")
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
    "require-trusted-types-for 'script'"
)
_HEADERS = [
    (b"content-security-policy", _POLICY.encode()),
    (b"x-content-type-options", b"nosniff"),
    (b"referrer-policy", b"no-referrer"),
    (b"cross-origin-resource-policy", b"same-origin"),
    (b"cache-control", b"no-store"),
]


@dataclass(frozen=True)
class Guard:
    """ASGI middleware. It also leaves the path percent-encoded, as a name may hold a slash.

    Attributes:
        origins: The other origins that may call, whose hosts are also accepted as this server's.
        is_loopback: Whether the server listens on loopback, where no other address is its own.
        has_tokens: Whether calls need a token, which a page on another site does not have.
    """

    app: ASGIApp
    gate: Gate
    origins: Collection[str]
    is_loopback: bool
    has_tokens: bool

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        """Refuse a request, or pass it on."""

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                own = dict(message["headers"])
                message["headers"] = [
                    *message["headers"],
                    *(h for h in _HEADERS if h[0] not in own),
                ]
            await send(message)

        scope = {**scope, "path": scope["raw_path"].decode("latin-1")}
        connection = HTTPConnection(scope)
        error = self._foreign_host(connection) or self._foreign_origin(connection)
        app = refusal(self.gate, connection, error) if error else self.app
        await app(scope, receive, send_with_headers)

    def _foreign_host(self, connection: HTTPConnection) -> AccessError | None:
        host = _host_name(connection.headers.get("host", ""))
        allowed = {
            "localhost",
            *(_host_name(origin.partition("://")[2]) for origin in self.origins),
        }
        if host and (host in allowed or self._may_be_own(host)):
            return None
        return AccessError(
            "the Host header does not name this server; use its address, "
            "or add this one to the setting http_origins",
            code="HOST_NOT_ALLOWED",
        )

    def _may_be_own(self, host: str) -> bool:
        try:
            return ipaddress.ip_address(host).is_loopback or not self.is_loopback
        except ValueError:
            return self.has_tokens and not self.is_loopback

    def _foreign_origin(self, connection: HTTPConnection) -> AccessError | None:
        headers = connection.headers
        if origin := headers.get("origin", "").lower():
            # A proxy may have ended TLS, so https is this server's own scheme in any case.
            schemes = (
                ["https"] if connection.scope["scheme"] in ("https", "wss") else ["http", "https"]
            )
            own = [f"{scheme}://{headers['host'].lower()}" for scheme in schemes]
            is_allowed = origin in own or origin in self.origins
        else:
            # An image or a link on another site sends no Origin. A link may open a page.
            is_foreign = headers.get("sec-fetch-site") in ("cross-site", "same-site")
            is_allowed = not (
                is_foreign and connection.scope["path"].startswith(("/v1", "/session"))
            )
        if is_allowed:
            return None
        return AccessError(
            "a page on another site may not call this server; "
            "add its origin to the setting http_origins",
            code="ORIGIN_NOT_ALLOWED",
        )


def refusal(gate: Gate, connection: HTTPConnection, error: GaitprintError) -> ASGIApp:
    """Log and count a request that reaches no operation, and return its response."""
    exchange = new_exchange(UNROUTED, connection)
    exchange.fail(error)
    gate.finish(exchange)
    return error_response(error, exchange.id)


def _host_name(authority: str) -> str | None:
    found = _HOST.fullmatch(authority.lower())
    return (found["ipv6"] or found["name"]) if found else None
