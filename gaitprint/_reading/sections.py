"""The sections of a Vicon Nexus export: tables of devices, model outputs and trajectories."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import partial
from typing import BinaryIO

from gaitprint._call import stop_if_cancelled
from gaitprint._reading.parts import MAX_PARTS, Parts
from gaitprint.tables._text import blocks, head_text

_TITLE = re.compile(
    rb'^"?(trajectories|devices|model outputs|joints|segments|events|gait cycle parameters)'
    rb'[",;\t ]*$',
    re.IGNORECASE | re.MULTILINE,
)
_FIRST_TITLE = re.compile(_TITLE.pattern + rb'\n"?(?:\d|subject)', _TITLE.flags)
_CHUNK_BYTES = 1 << 16


def has_sections(head: bytes) -> bool:
    """Tell whether a file has a section's title near its start."""
    return bool(_FIRST_TITLE.search(head_text(head[:1024]).encode(errors="replace")))


def plain_text(file: BinaryIO) -> Iterator[bytes]:
    """Yield a file as UTF-8 with plain line ends."""
    return (block.encode(errors="replace") for block in blocks(file, 0))


def sections(file: BinaryIO) -> Parts:
    """Return the sections of `plain_text` by title, each with its title and its rate."""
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
