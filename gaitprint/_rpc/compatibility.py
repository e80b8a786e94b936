"""Keeps a client from sending an argument that an older server would silently ignore.

Protocol buffers skip unknown fields. A server of release 0.1.0 would thus create a gallery that
does not reject replays, or read an update of its options as the removal of its cohort. Before a
request that sets a later field, the client asks the server's reflection service if it has it.
"""

from __future__ import annotations

from typing import Any

import grpc
from google.protobuf.descriptor_pb2 import FileDescriptorProto

from gaitprint._rpc.methods import RpcMethod
from gaitprint.plugin import StateError

# By operation, the fields that its request has gained since the operation was first released.
LATER_FIELDS = {
    "create_gallery": {"reject_duplicates", "reject_replays"},
    "update_gallery": {"reject_duplicates", "reject_replays", "weights"},
    "list_subjects": {"search"},
    "identify_live": {"subjects"},
}


def require_fields(
    channel: grpc.Channel, method: RpcMethod, request: Any, timeout_s: float | None
) -> None:
    """Refuse a request that sets a field which the server does not have.

    Raises:
        StateError: The server is too old for the request.
        grpc.RpcError: The server cannot be asked.
    """
    if method.operation not in LATER_FIELDS:
        return
    wanted = LATER_FIELDS[method.operation] & {field.name for field, _ in request.ListFields()}
    known = _served_fields(channel, method.request, timeout_s) if wanted else None
    if known is not None and (unknown := sorted(wanted - known)):
        raise StateError(
            f"the server is too old to know {' or '.join(unknown)}; upgrade it",
            code="SERVER_TOO_OLD",
        )


def _served_fields(channel: grpc.Channel, message: Any, timeout_s: float | None) -> set[str] | None:
    """Return the fields of the server's version of a message, or None if it does not say."""
    from grpc_reflection.v1alpha import reflection_pb2, reflection_pb2_grpc

    question = reflection_pb2.ServerReflectionRequest(file_containing_symbol=message.full_name)
    stub: Any = reflection_pb2_grpc.ServerReflectionStub(channel)
    try:
        answers = list(stub.ServerReflectionInfo(iter([question]), timeout=timeout_s))
    except grpc.RpcError as failure:
        if failure.code() == grpc.StatusCode.UNIMPLEMENTED:  # a proxy may not pass reflection on
            return None
        raise
    files = (file for one in answers for file in one.file_descriptor_response.file_descriptor_proto)
    for file in map(FileDescriptorProto.FromString, files):
        for served in file.message_type:
            if f"{file.package}.{served.name}" == message.full_name:
                return {field.name for field in served.field}
    return None
