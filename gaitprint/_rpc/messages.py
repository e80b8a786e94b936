"""Converts between the API's Python values and protobuf messages, by name.

A message stands for the dataclass of the same name. Any other message is a wrapper that stands
for its first field, or for None if it has no fields. An unset field that has presence is None, a
repeated field is a tuple, and the enum value DECISION_NO_MATCH is the text "no_match".
"""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Mapping
from datetime import UTC, datetime
from functools import cache
from typing import Any, NamedTuple

from google.protobuf.descriptor import Descriptor, EnumDescriptor
from google.protobuf.message_factory import GetMessageClass

from gaitprint._api import inputs, results
from gaitprint.plugin import InputError

_Convert = Callable[[Any], Any]


@dataclasses.dataclass(frozen=True, kw_only=True)
class GalleryPage:
    """Some of the galleries. `Service.list_galleries` has no pages; the wire does."""

    galleries: tuple[results.Gallery, ...]
    next_page_token: str | None


_DATACLASSES: dict[str, Any] = {
    **{
        name: cls
        for name, cls in (vars(inputs) | vars(results)).items()
        if dataclasses.is_dataclass(cls)
    },
    "ListGalleriesResponse": GalleryPage,
    "ListSubjectsResponse": results.SubjectPage,
    "ListDecisionsResponse": results.DecisionPage,
    "ListAuditEntriesResponse": results.AuditPage,
}


def dataclass_of(descriptor: Descriptor) -> Any:
    """Return the dataclass that a message stands for, or None if it has none."""
    return _DATACLASSES.get(descriptor.name)


@cache
def enum_texts(enum: EnumDescriptor) -> dict[int, str]:
    """Return the text of each value of an enum but the unspecified one."""
    return {value.number: value.name.split("_", 1)[1].lower() for value in enum.values[1:]}


class _Codec(NamedTuple):
    encode: _Convert
    decode: _Convert


def to_message(descriptor: Descriptor, value: Any) -> Any:
    """Make the message that stands for `value`."""
    fields = _field_codecs(descriptor)
    if descriptor.name in _DATACLASSES:
        return from_fields(descriptor, {name: getattr(value, name) for name in fields})
    return from_fields(descriptor, dict(zip(fields, [value], strict=False)))


def from_message(message: Any) -> Any:
    """Return the value that `message` stands for."""
    descriptor = message.DESCRIPTOR
    values = {field.name: _read(message, field) for field in descriptor.fields}
    if cls := _DATACLASSES.get(descriptor.name):
        return cls(**values)
    return next(iter(values.values()), None)


def from_fields(descriptor: Descriptor, values: Mapping[str, Any]) -> Any:
    """Make a message from Python values by field name. None leaves a field unset."""
    codecs = _field_codecs(descriptor)
    fields = {
        name: codecs[name].encode(value) for name, value in values.items() if value is not None
    }
    return GetMessageClass(descriptor)(**fields)


def set_fields(message: Any, *, skip: tuple[str, ...]) -> dict[str, Any]:
    """Return the Python values of the fields that are set."""
    fields = [field for field, _ in message.ListFields() if field.name not in skip]
    return {field.name: _read(message, field) for field in fields}


def _read(message: Any, field: Any) -> Any:
    if field.has_presence and not message.HasField(field.name):
        return None
    return _field_codecs(message.DESCRIPTOR)[field.name].decode(getattr(message, field.name))


@cache
def _field_codecs(descriptor: Descriptor) -> dict[str, _Codec]:
    return {field.name: _field_codec(field) for field in descriptor.fields}


def _field_codec(field: Any) -> _Codec:
    if field.message_type and field.message_type.GetOptions().map_entry:
        encode, decode = _element_codec(field.message_type.fields_by_name["value"])
        return _Codec(
            lambda values: {key: encode(value) for key, value in values.items()},
            lambda values: {key: decode(values[key]) for key in sorted(values)},
        )
    encode, decode = _element_codec(field)
    if field.is_repeated:
        return _Codec(
            lambda values: list(map(encode, _not_text(values))),
            lambda values: tuple(map(decode, values)),
        )
    return _Codec(encode, decode)


def _element_codec(field: Any) -> _Codec:
    if field.enum_type:
        return _enum_codec(field.enum_type)
    if not field.message_type:
        return _Codec(bool if field.type == field.TYPE_BOOL else _same, _same)
    if field.message_type.full_name == "google.protobuf.Timestamp":
        return _Codec(_zoned, _to_datetime)
    return _Codec(lambda value: to_message(field.message_type, value), from_message)


def _enum_codec(enum: EnumDescriptor) -> _Codec:
    texts = enum_texts(enum)

    def look_up(table: Mapping[Any, Any], key: object) -> Any:
        if key not in table:
            choices = " or ".join(texts.values())
            raise InputError(f"{enum.name.lower()} is {key!r}; choose {choices}")
        return table[key]

    numbers = {text: number for number, text in texts.items()}
    return _Codec(lambda text: look_up(numbers, text), lambda number: look_up(texts, number))


def _same(value: Any) -> Any:
    return value


def _not_text(values: Any) -> Any:
    if isinstance(values, str):
        raise InputError("one piece of text was given for a list of names; put it in a list")
    return values


def _zoned(moment: datetime) -> datetime:
    if moment.utcoffset() is None:
        raise InputError("a time has no time zone; give one, such as UTC")
    return moment


def _to_datetime(timestamp: Any) -> Any:
    try:
        return timestamp.ToDatetime(UTC)
    except (ValueError, OverflowError):
        raise InputError("a time is outside the years 1 to 9999; count it in seconds") from None
