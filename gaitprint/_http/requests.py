"""Turns an HTTP request into the stream of request messages that the gate takes.

The arguments come from the path, the query and JSON. A device file is passed on in parts as it
arrives, and is never held in memory.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import parse_qsl, unquote

from google.protobuf.message_factory import GetMessageClass
from python_multipart import MultipartParser
from python_multipart.exceptions import FormParserError
from python_multipart.multipart import parse_options_header
from starlette.requests import HTTPConnection

from gaitprint._http.codec import from_json, from_query, malformed, parse_object
from gaitprint._http.routes import HttpRoute
from gaitprint.plugin import LimitError

MAX_JSON_BYTES = 16 * 1024**2
# Clients remove the path segments "." and "..", so such a name goes in the query instead.
NAME_IN_QUERY = "-"


@dataclass
class RequestReader:
    """Reads one call.

    Attributes:
        max_bytes: The most that the body may hold.
        file_names: The names of a form's files, once they have been read.
    """

    route: HttpRoute
    connection: HTTPConnection
    max_bytes: int
    file_names: list[str] = field(default_factory=list)

    def from_body(self, chunks: Iterable[bytes]) -> Iterator[Any]:
        """Yield the requests of an HTTP call."""
        if self.route.is_live:
            raise malformed("this operation is live; open it as a WebSocket")
        media_type, options = parse_options_header(self.connection.headers.get("content-type"))
        if not self.route.upload_field or media_type.lower() == b"application/json":
            yield from self._from_json(self._read_json(chunks, "the body"))
        elif media_type.lower() == b"multipart/form-data":
            yield from self._from_form(_form_parts(self._bounded(chunks), options.get(b"boundary")))
        elif self.route.is_bulk:
            raise malformed("the body must be multipart/form-data or application/json")
        else:
            yield self._first({})
            yield from self._file(chunks)

    def from_messages(self, texts: Iterable[str | bytes]) -> Iterator[Any]:
        """Yield the requests of a WebSocket, until the message `{"end": true}`."""
        for count, text in enumerate(texts):
            fields = parse_object(text, "a message")
            is_last = fields.pop("end", False) is True
            yield from_json(self.route.method.request, fields) if count else self._first(fields)
            if is_last:
                return

    def _first(self, body: dict[str, Any]) -> Any:
        """Make the request that holds the arguments."""
        descriptor = self.route.method.request
        try:
            query = self.connection.scope["query_string"].decode()
            parameters = parse_qsl(query, keep_blank_values=True, errors="strict")
            path = {k: unquote(v, errors="strict") for k, v in self.connection.path_params.items()}
        except UnicodeDecodeError:
            raise malformed("the URL is not UTF-8; percent-encode its names as UTF-8") from None
        arguments = from_query(descriptor, parameters)
        path = {k: v for k, v in path.items() if not (v == NAME_IN_QUERY and k in arguments)}
        for name, value in (*path.items(), *body.items()):
            if arguments.setdefault(name, value) != value:
                raise malformed(f"{name} is given twice, in the URL or the body; give it once")
        if self.route.method.operation == "update_gallery":
            _encode_cohort(arguments)
        return from_json(descriptor, arguments)

    def _from_json(self, body: dict[str, Any]) -> Iterator[Any]:
        items = body.pop("items", []) if self.route.is_bulk else []
        if not (isinstance(items, list) and all(isinstance(item, dict) for item in items)):
            raise malformed("items must be a list of objects")
        # Every item is checked before the first one is enrolled.
        yield from [self._first(body), *map(self._item, items)]

    def _from_form(self, parts: Iterator[_Part]) -> Iterator[Any]:
        part = next(parts, None)
        if part and part.name == "request":
            yield from self._from_json(self._read_json(part.chunks, "the part `request`"))
            part = next(parts, None)
        else:
            yield self._first({})
        while part:
            if part.name == "file":
                self.file_names.append(part.file_name or "file")
                yield from self._file(part.chunks)
            elif part.name == "item" and self.route.is_bulk:
                yield self._item(self._read_json(part.chunks, "a part `item`"))
            else:
                raise malformed(
                    f"the form's part {part.name[:100]!r} is unknown or out of place; "
                    "send `request` first, if at all, and name each recording `file`"
                )
            part = next(parts, None)

    def _item(self, item: dict[str, Any]) -> Any:
        sources = item.pop("sources", None)
        return from_json(self.route.method.request, {"item": item, "sources": sources})

    def _file(self, chunks: Iterable[bytes]) -> Iterator[Any]:
        for chunk in chunks:
            yield self._part_of_file(chunk, continues=True)
        yield self._part_of_file(b"", continues=False)

    def _part_of_file(self, data: bytes, *, continues: bool) -> Any:
        source, name = {"data": data, "continues": continues}, self.route.upload_field or ""
        request = GetMessageClass(self.route.method.request)
        return request(**{name: source if name == "source" else [source]})

    def _read_json(self, chunks: Iterable[bytes], what: str) -> dict[str, Any]:
        text, limit = bytearray(), min(MAX_JSON_BYTES, self.max_bytes)
        for chunk in chunks:
            text += chunk
            if len(text) > limit:
                raise _too_large(f"{what} is over {limit:,} bytes of JSON; send files as they are")
        return parse_object(bytes(text), what) if text else {}

    def _bounded(self, chunks: Iterable[bytes]) -> Iterator[bytes]:
        size = 0
        for chunk in chunks:
            size += len(chunk)
            if size > self.max_bytes:
                raise _too_large(
                    f"the form is over {self.max_bytes:,} bytes; send it in several calls, "
                    "or raise the server's max_upload_bytes"
                )
            yield chunk


def _encode_cohort(arguments: dict[str, Any]) -> None:
    """Make a null cohort its removal. To gRPC an empty request means that, so it is refused."""
    if arguments.get("cohort", "") is None:
        arguments["cohort"] = ""
    if {name for name, v in arguments.items() if v is not None} <= {"gallery", "request_id"}:
        raise malformed("the request changes nothing; give `cohort` or an option")


def _too_large(message: str) -> LimitError:
    return LimitError(message, code="UPLOAD_TOO_LARGE")


@dataclass(frozen=True)
class _Part:
    """A part of a form. Its chunks must be read before the next part."""

    name: str
    file_name: str
    chunks: Iterator[bytes]


def _form_parts(chunks: Iterable[bytes], boundary: bytes | None) -> Iterator[_Part]:
    events = _form_events(chunks, boundary)
    for event in events:
        if isinstance(event, dict):
            data = iter(lambda: next(events), None)
            name, file_name = (
                event.get(key, b"").decode(errors="replace") for key in (b"name", b"filename")
            )
            yield _Part(name, file_name, (chunk for chunk in data if isinstance(chunk, bytes)))


def _form_events(
    chunks: Iterable[bytes], boundary: bytes | None
) -> Iterator[dict[bytes, bytes] | bytes | None]:
    """Yield for each part the options of its Content-Disposition, its data, and then None."""
    events: deque[dict[bytes, bytes] | bytes | None] = deque()
    name, value, headers, ended = bytearray(), bytearray(), dict[bytes, bytes](), []

    def end_header() -> None:
        headers[bytes(name).lower()] = bytes(value)
        name.clear()
        value.clear()

    def end_headers() -> None:
        events.append(parse_options_header(headers.get(b"content-disposition"))[1])
        headers.clear()

    try:
        parser = MultipartParser(
            boundary or b"",
            {
                "on_header_field": lambda data, start, end: name.extend(data[start:end]),
                "on_header_value": lambda data, start, end: value.extend(data[start:end]),
                "on_header_end": end_header,
                "on_headers_finished": end_headers,
                "on_part_data": lambda data, start, end: events.append(bytes(data[start:end])),
                "on_part_end": lambda: events.append(None),
                "on_end": lambda: ended.append(True),
            },
        )
        for chunk in chunks:
            parser.write(chunk)
            while events:
                yield events.popleft()
    except FormParserError:
        raise malformed("the body is not valid multipart/form-data; check its boundary") from None
    if not ended:
        raise malformed("the form ends before its last boundary; send all of it")
