"""The sections of a Vicon Nexus export: tables of devices, model outputs and trajectories."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import partial
from typing import BinaryIO

from gaitprint._call import stop_if_cancelled
from gaitprint._reading.parts import MAX_PARTS, Parts

_TITLE = re.compile(
    rb'^(?:\xef\xbb\xbf)?"?(trajectories|devices|model outputs|joints|segments|events'
    rb'|gait cycle parameters)"?[,;\t \r]*$',
    re.IGNORECASE | re.MULTILINE,
)
_CHUNK_BYTES = 1 << 16


def has_sections(head: bytes) -> bool:
    """Tell whether a file starts with the title of a section."""
    return bool(_TITLE.match(head.lstrip()))


def sections(file: BinaryIO) -> Parts:
    """Return the sections by title, each with its title and its rate."""
    starts: list[tuple[str, int]] = []
    offset = file.seek(0)
    while len(starts) <= MAX_PARTS and (lines := file.read(_CHUNK_BYTES) + file.readline(1 << 20)):
        stop_if_cancelled()
        starts += [(title[1].decode(), offset + title.start()) for title in _TITLE.finditer(lines)]
        offset += len(lines)
    parts: Parts = {}
    for (title, start), (_, stop) in zip(starts, [*starts[1:], ("", offset)], strict=False):
        name = f"{title} {len(parts) + 1}" if title in parts else title
        parts[name] = partial(_between, file, start, stop)
    return parts


def _between(file: BinaryIO, start: int, stop: int) -> Iterator[bytes]:
    for offset in range(start, stop, _CHUNK_BYTES):
        file.seek(offset)
        yield file.read(min(_CHUNK_BYTES, stop - offset))
