"""Carries a `GaitprintError` over the wire, as a gRPC status with a `google.rpc.ErrorInfo`."""

from __future__ import annotations

import grpc
from google.rpc import error_details_pb2, status_pb2
from grpc import StatusCode
from grpc_status import rpc_status

from gaitprint import plugin
from gaitprint.plugin import GaitprintError

_DOMAIN = "gaitprint"
_REASON_TRAILER = "gaitprint-reason"
# Trailers hold 8 KiB, and the message is in them twice, once escaped to up to three times its size.
_MAX_TEXT_BYTES = 1500

_STATUS_OF_CLASS: dict[type[GaitprintError], StatusCode] = {
    plugin.GaitprintError: StatusCode.INTERNAL,
    plugin.InputError: StatusCode.INVALID_ARGUMENT,
    plugin.UnusableWalkError: StatusCode.INVALID_ARGUMENT,
    plugin.LimitError: StatusCode.RESOURCE_EXHAUSTED,
    plugin.NotFoundError: StatusCode.NOT_FOUND,
    plugin.AlreadyExistsError: StatusCode.ALREADY_EXISTS,
    plugin.StateError: StatusCode.FAILED_PRECONDITION,
    plugin.AccessError: StatusCode.PERMISSION_DENIED,
    plugin.CancelledError: StatusCode.CANCELLED,
    plugin.UnavailableError: StatusCode.UNAVAILABLE,
    plugin.StoreError: StatusCode.INTERNAL,
    plugin.PluginError: StatusCode.INTERNAL,
}
_STATUS_OF_CODE = {
    "UNAUTHENTICATED": StatusCode.UNAUTHENTICATED,
    "DEADLINE_EXCEEDED": StatusCode.DEADLINE_EXCEEDED,
}
_CLASSES = {cls.__name__: cls for cls in _STATUS_OF_CLASS}


def status_of(error: GaitprintError) -> StatusCode:
    """Return the gRPC status of an error."""
    return _STATUS_OF_CODE.get(error.code) or _STATUS_OF_CLASS[_public_class(error)]


def send_error(
    context: grpc.ServicerContext, error: GaitprintError, trailer: tuple[str, str]
) -> None:
    """Make `error` the outcome of a call, with one more trailer."""
    text = error.message.encode(errors="replace")[:_MAX_TEXT_BYTES].decode(errors="ignore")
    kind = _public_class(error).__name__
    status = status_pb2.Status(code=status_of(error).value[0], message=text)
    status.details.add().Pack(
        error_details_pb2.ErrorInfo(reason=error.code, domain=_DOMAIN, metadata={"kind": kind})
    )
    wire = rpc_status.to_status(status)
    context.set_code(wire.code)
    context.set_details(wire.details)
    context.set_trailing_metadata((*wire.trailing_metadata, (_REASON_TRAILER, error.code), trailer))


def sent_error(call: grpc.Call) -> GaitprintError | None:
    """Return the error that the server raised, or None if the call failed on the way."""
    status = rpc_status.from_call(call)
    info = error_details_pb2.ErrorInfo()
    for detail in status.details if status else ():
        if detail.Unpack(info) and info.domain == _DOMAIN:
            cls = _CLASSES.get(info.metadata["kind"], GaitprintError)
            return cls(call.details(), code=info.reason)
    return None


def _public_class(error: GaitprintError) -> type[GaitprintError]:
    return next(cls for cls in type(error).__mro__ if cls in _STATUS_OF_CLASS)
