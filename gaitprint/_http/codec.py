"""Converts between JSON and the API's protobuf messages, by their descriptors.

The JSON is that of `--json` on the command line, and not protobuf's own: fields keep their names,
an unset one is null, DECISION_NO_MATCH is "no_match", and a wrapper message is its only field.
"""

from __future__ import annotations

import base64
import json
import math
import re
from collections.abc import Iterable
from datetime import UTC, datetime
from typing import Any

from google.protobuf.message_factory import GetMessageClass

from gaitprint._rpc.messages import dataclass_of, enum_texts
from gaitprint.plugin import InputError

_INT32 = range(-(2**31), 2**31)
_QUERY_KEY = re.compile(r"(?P<path>[^\[]*)(?:\[(?P<key>.*)\])?", re.S)


def is_map(field: Any) -> bool:
    """Say whether a field is a map."""
    return bool(field.message_type and field.message_type.GetOptions().map_entry)


def is_timestamp(descriptor: Any) -> bool:
    """Say whether a message is a time."""
    return bool(descriptor.full_name == "google.protobuf.Timestamp")


def wrapped_field(descriptor: Any) -> Any:
    """Return the field that a message stands for, or None if it is an object.

    A request is always an object. So is a response that is a list, to leave room for more fields.
    """
    if len(descriptor.fields) != 1 or dataclass_of(descriptor):
        return None
    (field,) = descriptor.fields
    is_list = descriptor.name.endswith("Response") and field.is_repeated
    return None if is_list or descriptor.name.endswith("Request") else field


def to_json(message: Any) -> Any:
    """Return a message as values that `json` can write."""
    descriptor = message.DESCRIPTOR
    if is_timestamp(descriptor):
        return message.ToDatetime(UTC).isoformat()
    if field := wrapped_field(descriptor):
        return _field_to_json(message, field)
    return {field.name: _field_to_json(message, field) for field in descriptor.fields}


def _field_to_json(message: Any, field: Any) -> Any:
    if field.has_presence and not message.HasField(field.name):
        return None
    value = getattr(message, field.name)
    if is_map(field):
        element = field.message_type.fields_by_name["value"]
        return {key: _element_to_json(element, value[key]) for key in sorted(value)}
    if field.is_repeated:
        return [_element_to_json(field, one) for one in value]
    return _element_to_json(field, value)


def _element_to_json(field: Any, value: Any) -> Any:
    if field.message_type:
        return to_json(value)
    if field.enum_type:
        return enum_texts(field.enum_type).get(value)
    return None if isinstance(value, float) and not math.isfinite(value) else value


def parse_object(text: str | bytes, what: str) -> dict[str, Any]:
    """Parse a JSON object. `what` names it in an error."""
    try:
        value = json.loads(text)
    except (ValueError, RecursionError):
        raise malformed(
            f"{what} is not valid JSON; correct it, or send a device file as "
            "application/octet-stream"
        ) from None
    if not isinstance(value, dict):
        raise malformed(
            f"{what} is not a JSON object; give the arguments by name, or send a device file as "
            "application/octet-stream"
        )
    return value


def from_json(descriptor: Any, value: Any, path: str = "") -> Any:
    """Make the message that a JSON value stands for. `path` is its place, for errors."""
    if is_timestamp(descriptor):
        return _timestamp(descriptor, value, path)
    if field := wrapped_field(descriptor):
        return GetMessageClass(descriptor)(**{field.name: _field_from_json(field, value, path)})
    _require(isinstance(value, dict), path, "an object")
    fields = {}
    for name, item in value.items():
        place = f"{path}.{name}" if path else name
        field = _field_named(descriptor, name, place)
        if item is not None:
            fields[name] = _field_from_json(field, item, place)
    for oneof in descriptor.oneofs:
        if len(given := [field.name for field in oneof.fields if field.name in fields]) > 1:
            raise malformed(f"{path} has both {' and '.join(given)}; give one")
    return GetMessageClass(descriptor)(**fields)


def _field_from_json(field: Any, value: Any, path: str) -> Any:
    if is_map(field):
        _require(isinstance(value, dict), path, "an object")
        element = field.message_type.fields_by_name["value"]
        return {
            _text(key, path): _element_from_json(element, item, f"a value of {path}")
            for key, item in value.items()
        }
    if field.is_repeated:
        _require(isinstance(value, list), path, "a list")
        place = f"{path}[]"
        return [_element_from_json(field, item, place) for item in value]
    return _element_from_json(field, value, path)


def _element_from_json(field: Any, value: Any, path: str) -> Any:
    if field.type == field.TYPE_DOUBLE:
        _require(type(value) in (int, float) and abs(value) < 1e308, path, "a finite number")
        return float(value)
    if field.message_type:
        return from_json(field.message_type, value, path)
    if field.enum_type:
        numbers = {text: number for number, text in enum_texts(field.enum_type).items()}
        _require(isinstance(value, str) and value in numbers, path, " or ".join(numbers))
        return numbers[value]
    if field.type == field.TYPE_BOOL:
        _require(isinstance(value, bool), path, "true or false")
        return value
    if field.type == field.TYPE_INT32:
        is_whole = type(value) is int or (type(value) is float and value.is_integer())
        _require(is_whole and int(value) in _INT32, path, "a whole number of 32 bits")
        return int(value)
    if field.type == field.TYPE_BYTES:
        try:
            return base64.b64decode(_text(value, path), validate=True)
        except ValueError:
            raise _must_be(path, "base64") from None
    return _text(value, path)


def _text(value: Any, path: str) -> str:
    _require(isinstance(value, str), path, "text")
    try:
        value.encode()
    except UnicodeEncodeError:
        raise _must_be(path, "valid Unicode") from None
    return str(value)


def _timestamp(descriptor: Any, value: Any, path: str) -> Any:
    message: Any = GetMessageClass(descriptor)()
    try:
        moment = datetime.fromisoformat(_text(value, path).upper())
        if moment.tzinfo:
            message.FromDatetime(moment.astimezone(UTC))
            return message
    except (ValueError, OverflowError):
        pass
    raise _must_be(path, "a time with its zone, such as 2030-01-31T12:00:00Z")


def from_query(descriptor: Any, parameters: Iterable[tuple[str, str]]) -> dict[str, Any]:
    """Return a query string's arguments as JSON values.

    A field of a field is `options.unit=g`, an entry of a map is `attributes[team]=red`, and a list
    repeats its name.
    """
    arguments: dict[str, Any] = {}
    for parameter, text in parameters:
        found = _QUERY_KEY.fullmatch(parameter)
        *parents, name = (found["path"] if found else parameter).split(".")
        owner, values = descriptor, arguments
        for parent in parents:
            field = _field_named(owner, parent, parameter)
            _require(is_plain_object(field), parent, "given whole, with no dot")
            owner, values = field.message_type, values.setdefault(parent, {})
        field = unwrapped(_field_named(owner, name, parameter))
        key = found["key"] if found else None
        if is_plain_object(field) or is_map(field) != (key is not None):
            raise malformed(f"the query cannot give {parameter!r}; /openapi.json lists what it can")
        if is_map(field):
            values.setdefault(name, {})[key] = text
        elif field.is_repeated:
            values.setdefault(name, []).append(text)
        else:
            _require(name not in values, parameter, "given once")
            values[name] = _scalar_from_text(field, text)
    return arguments


def unwrapped(field: Any) -> Any:
    """Return the field that gives a field its JSON type: itself, or the one that it wraps."""
    return (field.message_type and not field.is_repeated and wrapped_field(field.message_type)) or (
        field
    )


def is_plain_object(field: Any) -> bool:
    """Say whether a field is one object with fixed fields."""
    field = unwrapped(field)
    return bool(field.message_type and not (field.is_repeated or is_timestamp(field.message_type)))


def _scalar_from_text(field: Any, text: str) -> Any:
    """Read a number or a truth value. What is neither stays text, for `from_json` to refuse."""
    if field.type == field.TYPE_BOOL:
        return {"true": True, "false": False}.get(text.lower(), text)
    if field.type in (field.TYPE_INT32, field.TYPE_DOUBLE):
        try:
            return float(text)
        except ValueError:
            return text
    return text


def _field_named(descriptor: Any, name: str, path: str) -> Any:
    for field in descriptor.fields:
        if field.name == name:
            return field
    known = ", ".join(field.name for field in descriptor.fields)
    cure = f"choose from {known}" if known else "the operation takes none"
    # Messages name the command line's flags, such as --rate, which are fields of `options` here.
    if name and (options := descriptor.fields_by_name.get("options")) and options.message_type:
        meant = (field.name for field in options.message_type.fields if field.name.startswith(name))
        cure = next((f"give options.{one}" for one in meant), cure)
    raise malformed(f"{path[:100]!r} is not an argument; {cure}")


def _require(holds: bool, path: str, expected: str) -> None:
    if not holds:
        raise _must_be(path, expected)


def _must_be(path: str, expected: str) -> InputError:
    return malformed(f"{path} must be {expected}")


def malformed(message: str) -> InputError:
    """Return the error for a request that does not have the form of the API."""
    return InputError(message, code="MALFORMED_REQUEST")
