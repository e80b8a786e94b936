"""The route of each RPC, as its `http` option in the .proto declares it."""

from __future__ import annotations

import re
from dataclasses import dataclass

from gaitprint._rpc.methods import METHODS, RpcMethod


@dataclass(frozen=True)
class HttpRoute:
    """One RPC over HTTP. Each `{name}` in `path` is the request's field of that name."""

    verb: str
    path: str
    method: RpcMethod

    @property
    def path_fields(self) -> list[str]:
        """The fields that the path gives."""
        return re.findall(r"\{(\w+)\}", self.path)

    @property
    def is_live(self) -> bool:
        """Whether it is a WebSocket."""
        return self.method.takes("piece")

    @property
    def upload_field(self) -> str | None:
        """The field that takes recordings, if there is one."""
        return next(filter(self.method.takes, ("source", "sources")), None)

    @property
    def is_bulk(self) -> bool:
        """Whether its body holds many subjects."""
        return self.method.takes("item")

    @property
    def has_body(self) -> bool:
        """Whether its requests can have a body."""
        return self.verb in ("POST", "PATCH")

    @property
    def names_probe(self) -> bool:
        """Whether its answer starts with `probe`, as on the command line."""
        return self.method.operation in ("identify", "verify")

    @property
    def list_name(self) -> str | None:
        """The field of the answer that holds all of the RPC's responses, if it streams them."""
        if self.method.streams_responses and not self.is_live:
            return f"{self.method.response.fields[0].name}s"
        return None


def _route(method: RpcMethod) -> HttpRoute:
    verb, path = method.http.split()
    return HttpRoute(verb, path, method)


ROUTES = tuple(map(_route, METHODS.values()))
