"""The gRPC service and its HTTP routes, with the comments of the .proto files."""

import textwrap
from functools import cache
from typing import Any

from google.protobuf.descriptor_pb2 import FieldDescriptorProto, FileDescriptorSet

from gaitprint._http.routes import ROUTES
from gaitprint._rpc.methods import SERVICE
from tools.reference.markdown import link
from tools.reference.source import ROOT

__all__ = ["ROUTES", "SERVICE", "comment", "shared_types", "type_of"]


@cache
def _comments() -> dict[str, str]:
    """Return the comments by the full name of what they describe."""
    image = FileDescriptorSet.FromString((ROOT / "gaitprint/v1/descriptors.binpb").read_bytes())
    comments = {}
    for file in image.file:
        for location in file.source_code_info.location:
            path = location.path  # pairs of a field's number and an index in that field
            if location.leading_comments and len(path) % 2 == 0:
                node: Any = file
                names = [file.package]
                for number, index in zip(path[::2], path[1::2], strict=True):
                    node = getattr(node, node.DESCRIPTOR.fields_by_number[number].name)[index]
                    names.append(node.name)
                comments[".".join(names)] = textwrap.dedent(location.leading_comments).strip()
    return comments


def comment(descriptor: Any, member: str = "") -> str:
    """Return the comment on a service, a message or an enum, or on one of its members."""
    return _comments()[f"{descriptor.full_name}.{member}".removesuffix(".")]


def shared_types() -> list[Any]:
    """Return the messages and enums that are no RPC's request or response, by name."""
    own = {one for rpc in SERVICE.methods for one in (rpc.input_type, rpc.output_type)}
    files = [file for file in SERVICE.file.dependencies if file.package == SERVICE.file.package]
    types = [
        one
        for file in files
        for one in (*file.message_types_by_name.values(), *file.enum_types_by_name.values())
    ]
    return sorted((one for one in types if one not in own), key=lambda one: one.name)


def type_of(field: Any) -> str:
    """Write a field's type, with links to the messages and enums in it."""
    named = field.message_type or field.enum_type
    if field.message_type and named.GetOptions().map_entry:
        return f"map to {type_of(named.fields_by_name['value'])}"
    if not named:
        name = f"`{FieldDescriptorProto.Type.Name(field.type).removeprefix('TYPE_').lower()}`"
    else:
        name = link(named.name) if named in shared_types() else f"`{named.name}`"
    is_optional = field.has_presence and not field.message_type
    return f"{'repeated ' * field.is_repeated}{'optional ' * is_optional}{name}"
