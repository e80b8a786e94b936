"""Serves the console and the phone page, and the little that they need beside the API."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from urllib.parse import unquote

from starlette.requests import Request
from starlette.responses import FileResponse, JSONResponse, Response
from starlette.routing import Route

from gaitprint._http.errors import error_response
from gaitprint._http.link import new_exchange
from gaitprint._rpc.access import Grant
from gaitprint._rpc.gate import Gate
from gaitprint.plugin import AccessError, InputError, NotFoundError

_FOLDER = Path(__file__).with_name("console")
_PAGES = {"index.html": "/", "phone.html": "/phone"}
_MEDIA_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}


def page_routes(gate: Gate, samples_folder: Path | None) -> list[Route]:
    """Return the routes of the console's files, of `/session` and of the sample walks."""
    samples = _list_samples(samples_folder) if samples_folder else {}

    def as_caller(answer: Callable[[Request, Grant], Response]) -> Callable[[Request], Response]:
        def endpoint(request: Request) -> Response:
            exchange = new_exchange("Console", request)
            try:
                return answer(request, gate.authenticate(exchange))
            except Exception as error:
                # A browser reports every 401 as an error, and being signed out is none.
                is_signed_out = isinstance(error, AccessError) and answer is session
                if is_signed_out and not exchange.authorization:
                    return JSONResponse(None)
                refusal = error_response(exchange.fail(error), exchange.id)
                return JSONResponse(None) if is_signed_out else refusal
            finally:
                gate.finish(exchange, log_success=False)

        return endpoint

    def session(_: Request, grant: Grant) -> Response:
        return JSONResponse(
            {
                "has_token": grant.token_id is not None,
                "scopes": sorted(grant.scopes),
                "galleries": sorted(grant.galleries),
                "samples": list(samples),
            }
        )

    def sample(request: Request, _: Grant) -> Response:
        path = samples.get(unquote(request.path_params["name"]))
        if not (path and path.is_file()):
            raise NotFoundError("there is no such sample walk; reload the console")
        return FileResponse(path, media_type="application/octet-stream")

    return [
        *(_file_route(path) for path in _FOLDER.rglob("*") if path.suffix in _MEDIA_TYPES),
        Route("/session", as_caller(session)),
        Route("/session/samples/{name}", as_caller(sample)),
    ]


def _file_route(path: Path) -> Route:
    name, content = path.relative_to(_FOLDER).as_posix(), path.read_bytes()
    # A browser asks for the icon again at every change of page.
    headers = {"cache-control": "max-age=86400"} if path.suffix == ".svg" else None

    async def endpoint(_: Request) -> Response:
        return Response(content, headers=headers, media_type=_MEDIA_TYPES[path.suffix])

    return Route(_PAGES.get(name, f"/console/{name}"), endpoint)


def _list_samples(folder: Path) -> dict[str, Path]:
    try:
        paths = sorted(folder.iterdir())
    except OSError as error:
        raise InputError(
            f"cannot read console_samples, {folder} ({error.strerror}); name a folder of walks",
            code="INVALID_SETTING",
        ) from None
    return {path.name: path for path in paths if path.is_file() and path.name[0] != "."}
