"""Carries a `GaitprintError` over HTTP."""

from __future__ import annotations

from typing import Any

from starlette.responses import JSONResponse

from gaitprint._rpc.exchange import REQUEST_ID_METADATA
from gaitprint._rpc.status import status_of
from gaitprint.plugin import GaitprintError

_HTTP_OF_STATUS = {
    "INVALID_ARGUMENT": 400,
    "UNAUTHENTICATED": 401,
    "PERMISSION_DENIED": 403,
    "NOT_FOUND": 404,
    "ALREADY_EXISTS": 409,
    "FAILED_PRECONDITION": 409,
    "RESOURCE_EXHAUSTED": 413,
    "CANCELLED": 499,
    "INTERNAL": 500,
    "UNAVAILABLE": 503,
    "DEADLINE_EXCEEDED": 504,
}
_HTTP_OF_CODE = {
    "METHOD_NOT_ALLOWED": 405,
    "IDLE_TIMEOUT": 408,
    "RATE_LIMITED": 429,
    "SERVER_BUSY": 429,
    "TOO_MANY_CALLS": 429,
}
_HEADERS = {
    401: {"www-authenticate": "Bearer"},
    408: {"connection": "close"},
    429: {"retry-after": "1"},
}


def http_status(error: GaitprintError) -> int:
    """Return the HTTP status of an error."""
    return _HTTP_OF_CODE.get(error.code) or _HTTP_OF_STATUS[status_of(error).name]


def error_body(error: GaitprintError, request_id: str) -> dict[str, Any]:
    """Return an error as JSON values."""
    message = error.message.encode(errors="replace").decode()
    return {"error": {"code": error.code, "message": message, "request_id": request_id}}


def error_response(error: GaitprintError, request_id: str) -> JSONResponse:
    """Return the response that reports an error."""
    status = http_status(error)
    headers = {REQUEST_ID_METADATA: request_id, **_HEADERS.get(status, {})}
    return JSONResponse(error_body(error, request_id), status, headers)
