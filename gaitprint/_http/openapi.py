"""The OpenAPI 3.1 description, made from the .proto's descriptors and comments."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator
from functools import cache
from importlib import metadata, resources
from typing import Any

from google.protobuf.descriptor_pb2 import FileDescriptorSet

from gaitprint._http.calls import SUBPROTOCOL, UNNAMED_PROBE
from gaitprint._http.codec import is_map, is_plain_object, is_timestamp, unwrapped, wrapped_field
from gaitprint._http.routes import ROUTES, HttpRoute
from gaitprint._rpc.messages import dataclass_of, enum_texts
from gaitprint._rpc.methods import SERVICE

_Json = dict[str, Any]

_STREAMED = ("source", "sources", "item", "piece")
_BINARY = {"type": "string", "format": "binary"}
_ERRORS = {
    "400": "An argument or a recording is wrong, or a walk is unusable.",
    "401": "The token is missing, unknown or revoked.",
    "403": "The token, the Host or the Origin is not allowed.",
    "404": "A gallery, subject or walk does not exist.",
    "409": "A name is taken, or the store's state forbids the call.",
    "413": "The request is past a limit of size.",
    "429": "The server or the token is busy. Try again shortly.",
    "default": "Any other failure.",
}
_LIVE = (
    "Open this as a WebSocket. Send JSON messages of the schema {request}, and receive messages of "
    "the schema {response}, or an Error before the socket closes. A browser sends its token by "
    f"offering the subprotocols `{SUBPROTOCOL}` and `bearer.SECRET`."
)


def document() -> _Json:
    """Return the description of every route."""
    schemas = _Schemas()
    paths: dict[str, _Json] = {}
    for route in ROUTES:
        paths.setdefault(route.path, {})[route.verb.lower()] = _operation(route, schemas)
    failure = {
        "code": {"type": "string", "description": "The reason, which never changes."},
        "message": {"type": "string", "description": "The cause and the cure, in one line."},
        "request_id": {"type": "string", "description": "The call's id in the server's log."},
    }
    schemas.named["Error"] = _answer({"error": _answer(failure)})
    return {
        "openapi": "3.1.0",
        "info": {
            "title": "gaitprint",
            "version": metadata.version("gaitprint"),
            "description": "Recognises people by how they walk. Once the server has a token, "
            "every call needs one.",
        },
        "security": [{"token": []}, {}],
        "paths": paths,
        "components": {
            "schemas": dict(sorted(schemas.named.items())),
            "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
        },
    }


def _operation(route: HttpRoute, schemas: _Schemas) -> _Json:
    method = route.method
    text = _comments()[f"{SERVICE.full_name}.{method.name}"]
    scopes = " or ".join(sorted(method.scopes))
    operation: _Json = {
        "operationId": method.operation,
        "summary": text.partition(". ")[0].removesuffix("."),
        "description": f"{text} It needs a token of scope {scopes}.",
        "tags": [method.request.file.name.rpartition("/")[2].removesuffix(".proto")],
        "parameters": list(_parameters(route, schemas)),
    }
    if route.is_live:
        end = {"type": "boolean", "description": "True in the last message."}
        message = schemas.arguments(route)
        message["properties"]["end"] = end
        schemas.named[method.request.name] = message
        schemas.of_message(method.response)
        names = {"request": method.request.name, "response": _answer_name(route)}
        success = {"101": {"description": _LIVE.format(**names)}}
    else:
        success = {"200": _json_response("Done.", _success(route, schemas))}
    if route.has_body:
        operation["requestBody"] = _request_body(route, schemas)
    errors = {status: _json_response(why, _ref("Error")) for status, why in _ERRORS.items()}
    return operation | {"responses": success | errors}


def _answer_name(route: HttpRoute) -> str:
    return str(route.method.response.fields[0].message_type.name)


def _success(route: HttpRoute, schemas: _Schemas) -> _Json:
    schema = schemas.of_message(route.method.response)
    if route.list_name:
        return _answer({route.list_name: {"type": "array", "items": schema}})
    if route.names_probe:
        text = f"The names of a form's files, or else `{UNNAMED_PROBE}`."
        return {"allOf": [_answer({"probe": {"type": "string", "description": text}}), schema]}
    return schema


def _parameters(route: HttpRoute, schemas: _Schemas) -> Iterator[_Json]:
    fields = route.method.request.fields_by_name
    for name in route.path_fields:
        text = f"The {name.replace('_id', '')}'s {'id' if name.endswith('_id') else 'name'}."
        schema = {"type": "string", "minLength": 1}
        yield {"name": name, "in": "path", "required": True, "description": text, "schema": schema}
    if route.upload_field or not route.has_body:
        for name, field in fields.items():
            if name not in (*route.path_fields, *_STREAMED):
                yield from _query_parameters(field, name, schemas)


def _query_parameters(field: Any, name: str, schemas: _Schemas) -> Iterator[_Json]:
    if is_plain_object(field):
        for inner in field.message_type.fields:
            yield from _query_parameters(inner, f"{name}.{inner.name}", schemas)
    else:
        style = {"style": "deepObject", "explode": True} if is_map(unwrapped(field)) else {}
        text, schema = _comments()[field.full_name], schemas.of_field(field)
        yield {"name": name, "in": "query", "description": text, "schema": schema, **style}


def _request_body(route: HttpRoute, schemas: _Schemas) -> _Json:
    name = route.method.request.name
    schemas.named[name] = schemas.arguments(route)
    content: _Json = {"application/json": {"schema": _ref(name)}}
    if not route.upload_field:
        return {"required": bool(schemas.named[name].get("required")), "content": content}
    parts = {"request": _ref(name)}
    text = "A device file, a form with a part `file` for each recording, or JSON."
    if route.is_bulk:
        parts["item"] = {"type": "array", "items": _ref("EnrolItem")}
        text = "JSON, or a form in which each part `item` is followed by its parts `file`."
    else:
        content = {"application/octet-stream": {"schema": _BINARY}} | content
    parts["file"] = {"type": "array", "items": _BINARY}
    content["multipart/form-data"] = {
        "schema": _arguments(parts),
        "encoding": {part: {"contentType": "application/json"} for part in parts if part != "file"},
    }
    return {"required": True, "description": text, "content": content}


class _Schemas:
    """Makes schemas, and collects by name those that others refer to."""

    def __init__(self) -> None:
        self.named: dict[str, _Json] = {}

    def arguments(self, route: HttpRoute) -> _Json:
        """Return the schema of a request's JSON: its fields, but for those of the path."""
        request = route.method.request
        fields = [field for field in request.fields if field.name not in route.path_fields]
        properties = {field.name: self._property(field) for field in fields}
        if route.is_bulk:
            del properties["item"]
            self.named["EnrolItem"]["properties"]["sources"] = properties.pop("sources")
            properties["items"] = {"type": "array", "items": _ref("EnrolItem")}
        required = [f.name for f in fields if _comments()[f.full_name].endswith("Required.")]
        return _arguments(properties) | ({"required": required} if required else {})

    def of_message(self, descriptor: Any) -> _Json:
        """Return a message's schema, or a reference to it."""
        if is_timestamp(descriptor):
            return {"type": "string", "format": "date-time"}
        if field := wrapped_field(descriptor):
            return self.of_field(field)
        if descriptor.name not in self.named:
            properties = {field.name: self._property(field) for field in descriptor.fields}
            schema = _arguments(properties) if descriptor in _inputs() else _answer(properties)
            text = _comments()[descriptor.full_name].partition("\n")[0]
            self.named[descriptor.name] = {"description": text, **schema}
        return _ref(descriptor.name)

    def of_field(self, field: Any) -> _Json:
        """Return the schema of a field that is set."""
        if is_map(field):
            values = self._of_element(field.message_type.fields_by_name["value"])
            return {"type": "object", "additionalProperties": values}
        element = self._of_element(field)
        return {"type": "array", "items": element} if field.is_repeated else element

    def _property(self, field: Any) -> _Json:
        schema = self.of_field(field)
        if _may_be_null(field):
            is_plain = "type" in schema and "enum" not in schema
            nullable = {**schema, "type": [schema.get("type"), "null"]}
            schema = nullable if is_plain else {"anyOf": [schema, {"type": "null"}]}
        return {**schema, "description": _comments()[field.full_name]}

    def _of_element(self, field: Any) -> _Json:
        if field.message_type:
            return self.of_message(field.message_type)
        if field.enum_type:
            return {"type": "string", "enum": list(enum_texts(field.enum_type).values())}
        return {
            field.TYPE_STRING: {"type": "string"},
            field.TYPE_BYTES: {"type": "string", "format": "byte", "contentEncoding": "base64"},
            field.TYPE_BOOL: {"type": "boolean"},
            field.TYPE_INT32: {"type": "integer", "format": "int32"},
            field.TYPE_DOUBLE: {"type": "number", "format": "double"},
        }[field.type]


def _may_be_null(field: Any) -> bool:
    """Say whether a field can be unset. To protobuf any message can, so its dataclass decides."""
    if field.message_type and (cls := dataclass_of(field.containing_type)):
        return any(f.name == field.name and "None" in str(f.type) for f in dataclasses.fields(cls))
    return bool(field.has_presence)


@cache
def _inputs() -> set[Any]:
    """Return the messages that a request can hold."""
    found, waiting = set(), [route.method.request for route in ROUTES]
    while waiting:
        found.add(message := waiting.pop())
        waiting += {field.message_type for field in message.fields} - found - {None}
    return found


@cache
def _comments() -> dict[str, str]:
    """Return the .proto's comments by full name, with a line for each paragraph."""
    content = resources.files("gaitprint.v1").joinpath("descriptors.binpb").read_bytes()
    comments = {}
    for file in FileDescriptorSet.FromString(content).file:
        owners: dict[int, Any] = {
            file.MESSAGE_TYPE_FIELD_NUMBER: (file.message_type, "field"),
            file.SERVICE_FIELD_NUMBER: (file.service, "method"),
        }
        for location in file.source_code_info.location:
            path = location.path
            if location.leading_comments and len(path) in (2, 4) and path[0] in owners:
                candidates, members = owners[path[0]]
                owner = candidates[path[1]]
                names = [file.package, owner.name]
                if len(path) == 4:
                    if path[2] != 2:  # the number of both `field` and `method`
                        continue
                    names.append(getattr(owner, members)[path[3]].name)
                paragraphs = location.leading_comments.split("\n\n")
                comments[".".join(names)] = "\n".join(" ".join(p.split()) for p in paragraphs)
    return comments


def _ref(name: str) -> _Json:
    return {"$ref": f"#/components/schemas/{name}"}


def _arguments(properties: _Json) -> _Json:
    return {"type": "object", "properties": properties, "additionalProperties": False}


def _answer(properties: _Json) -> _Json:
    """Return the schema of an answer, which has all of its fields and may gain more."""
    return {"type": "object", "properties": properties, "required": list(properties)}


def _json_response(text: str, schema: _Json) -> _Json:
    return {"description": text, "content": {"application/json": {"schema": schema}}}
