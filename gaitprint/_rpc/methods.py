"""The RPCs of the service, as its descriptor declares them."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

from gaitprint.v1 import service_pb2

SERVICE = service_pb2.DESCRIPTOR.services_by_name["GaitprintService"]

MAX_MESSAGE_BYTES = 4 * 1024**2
RETRY_KEY_METADATA = "gaitprint-retry-key"


@dataclass(frozen=True, kw_only=True)
class RpcMethod:
    """One RPC.

    Attributes:
        operation: The method of `Service` that it stands for.
        request: The descriptor of its request.
        response: The descriptor of its response.
        scopes: A token needs one of them, or `admin`. With none, nobody may call it.
        http: Its verb and path over HTTP.
        read_only: It changes no gallery or subject, so it is always safe to retry.
        expensive: It counts towards `max_fitting_calls`.
    """

    name: str
    operation: str
    request: Any
    response: Any
    streams_responses: bool
    scopes: frozenset[str]
    http: str = ""
    read_only: bool = False
    expensive: bool = False

    @property
    def path(self) -> str:
        """Its name on the wire."""
        return f"/{SERVICE.full_name}/{self.name}"

    def takes(self, field: str) -> bool:
        """Say whether its request has this field."""
        return field in self.request.fields_by_name


def _describe(rpc: Any) -> RpcMethod:
    options = rpc.GetOptions().Extensions
    scopes = map(service_pb2.Scope.Name, options[service_pb2.scopes])
    return RpcMethod(
        name=rpc.name,
        operation=re.sub("(?<=.)(?=[A-Z])", "_", rpc.name).lower(),
        request=rpc.input_type,
        response=rpc.output_type,
        streams_responses=rpc.server_streaming,
        scopes=frozenset(scope.removeprefix("SCOPE_").lower() for scope in scopes),
        http=options[service_pb2.http],
        read_only=options[service_pb2.read_only],
        expensive=options[service_pb2.expensive],
    )


METHODS = {method.operation: method for method in map(_describe, SERVICE.methods)}
