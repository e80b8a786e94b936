"""Streams an XML file through a handler. No tree is built, so memory does not grow with it."""

from __future__ import annotations

import codecs
from collections.abc import Callable, Iterator, Mapping
from typing import Any, BinaryIO, Protocol

from gaitprint.plugin import InputError, LimitError

_CHUNK_BYTES = 1 << 18
_MAX_TEXT = 1 << 20


class Handler(Protocol):
    """Receives elements by their names, without namespaces."""

    def enter(self, name: str, parent: str, attributes: Mapping[str, str]) -> bool:
        """Take note of an element, and say whether its text is wanted."""

    def leave(self, name: str, text: str) -> None:
        """Finish an element whose text was wanted."""


def decoder(head: bytes) -> Callable[[bytes], str]:
    """Return a decoder that goes by the byte-order mark alone, whatever the file declares.

    Labels and paths are often in a code page. They come out garbled, and are never used.
    """
    is_wide = head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return codecs.getincrementaldecoder("utf-16" if is_wide else "utf-8-sig")("replace").decode


def stream(file: BinaryIO, handler: Handler, max_depth: int) -> None:
    """Feed the whole of `file` to `handler`."""
    from lxml import etree

    target: Any = _Target(handler, max_depth)
    parser = etree.XMLParser(
        target=target, encoding="utf-8", resolve_entities=False, load_dtd=False, no_network=True
    )
    try:
        for chunk in _utf8_chunks(file):
            parser.feed(chunk)
    except etree.XMLSyntaxError as error:
        raise InputError(
            f"the XML is damaged at line {error.lineno}; export the recording again",
            code="DAMAGED_FILE",
        ) from None
    try:
        parser.close()
    except etree.XMLSyntaxError:
        raise InputError(
            "the XML is truncated: it ends before its closing tag; copy or export the file again",
            code="TRUNCATED_FILE",
        ) from None


def _utf8_chunks(file: BinaryIO) -> Iterator[bytes]:
    chunk = file.read(_CHUNK_BYTES)
    decode = decoder(chunk)
    yield decode(chunk).lstrip().encode()
    while chunk := file.read(_CHUNK_BYTES):
        yield decode(chunk).encode()


class _Target:
    """The callbacks of lxml's parser."""

    def __init__(self, handler: Handler, max_depth: int) -> None:
        self._handler, self._max_depth = handler, max_depth
        self._names = [""]
        self._wanted: list[bool] = [False]
        self._text = ""

    def doctype(self, *_: object) -> None:
        raise InputError(
            "the XML has a DTD, which is refused with its entities; delete the <!DOCTYPE> element",
            code="DTD_REFUSED",
        )

    def start(self, tag: str, attributes: Mapping[str, str]) -> None:
        if len(self._names) > self._max_depth:
            raise LimitError(
                f"the XML nests deeper than {self._max_depth} levels; "
                "export it again, or raise the max_xml_depth setting",
                code="TOO_DEEP",
            )
        name = tag.rpartition("}")[2]
        self._wanted.append(self._handler.enter(name, self._names[-1], attributes))
        self._names.append(name)
        self._text = ""

    def data(self, text: str) -> None:
        if self._wanted[-1]:
            self._text += text
            if len(self._text) > _MAX_TEXT:
                raise InputError(
                    "an XML element holds far more text than a frame can; export the file again",
                    code="DAMAGED_FILE",
                )

    def end(self, _tag: str) -> None:
        name = self._names.pop()
        if self._wanted.pop():
            self._handler.leave(name, self._text)

    def close(self) -> None:
        """Do nothing: the handler holds the result."""
