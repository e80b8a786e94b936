"""Assembles the ASGI application."""

from __future__ import annotations

import json
from collections import defaultdict
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.middleware.cors import CORSMiddleware
from starlette.requests import HTTPConnection, Request
from starlette.responses import Response
from starlette.routing import BaseRoute, Route, WebSocketRoute
from starlette.types import ASGIApp

from gaitprint._http.calls import Endpoint
from gaitprint._http.guard import Guard, refusal
from gaitprint._http.openapi import document
from gaitprint._http.pages import page_routes
from gaitprint._http.routes import ROUTES, HttpRoute
from gaitprint._rpc.address import Address
from gaitprint._rpc.exchange import REQUEST_ID_METADATA
from gaitprint._rpc.gate import Gate
from gaitprint._rpc.methods import RETRY_KEY_METADATA
from gaitprint._settings import Settings
from gaitprint.plugin import InputError, NotFoundError


def make_app(
    gate: Gate, settings: Settings, pool: Executor, address: Address, *, has_tokens: bool
) -> ASGIApp:
    """Return the application: the API, its description and the console, behind the guard."""
    description = json.dumps(document(), indent=1)

    async def openapi(_: Request) -> Response:
        return Response(description, media_type="application/json")

    async def unrouted(connection: HTTPConnection, failure: Any) -> Any:
        if failure.status_code == 405:
            cure = f"use {failure.headers['Allow']}"
            error = InputError(f"the path has no such method; {cure}", code="METHOD_NOT_ALLOWED")
            response: Any = refusal(gate, connection, error)
            response.headers.update(failure.headers)
            return response
        message = "there is no such path; /openapi.json lists them"
        return refusal(gate, connection, NotFoundError(message, code="PATH_NOT_FOUND"))

    routes = [
        *_api_routes(gate, settings, pool),
        Route("/openapi.json", openapi),
        *page_routes(gate, settings.console_samples),
    ]
    app = Starlette(routes=routes, exception_handlers={HTTPException: unrouted})
    app.router.redirect_slashes = False
    origins = settings.http_origins or ()
    shared = CORSMiddleware(
        app,
        allow_origins=origins,
        allow_methods={route.verb for route in ROUTES},
        allow_headers=["authorization", RETRY_KEY_METADATA],
        expose_headers=[REQUEST_ID_METADATA],
    )
    return Guard(shared, gate, origins, is_loopback=address.is_loopback, has_tokens=has_tokens)


def _api_routes(gate: Gate, settings: Settings, pool: Executor) -> list[BaseRoute]:
    by_path: dict[str, dict[str, HttpRoute]] = defaultdict(dict)
    # A path that ends in `:verb` goes first, or its verb would be taken for a part of a name.
    for route in sorted(ROUTES, key=lambda route: ":" not in route.path):
        by_path[route.path][route.verb] = route
    routes: list[BaseRoute] = []
    for path, by_verb in by_path.items():
        endpoint = Endpoint(by_verb, gate, settings, pool)
        routes.append(Route(path, endpoint, methods=list(by_verb)))
        if any(route.is_live for route in by_verb.values()):
            routes.append(WebSocketRoute(path, endpoint))
        if ":" in path:
            routes.append(Route(path, _WrongMethod(", ".join(by_verb))))
    return routes


@dataclass(frozen=True)
class _WrongMethod:
    """Refuses any other method on a path with a verb, which would else be taken for a name."""

    allowed: str

    async def __call__(self, *_: Any) -> None:
        raise HTTPException(405, headers={"Allow": self.allowed})
