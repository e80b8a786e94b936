"""Reading files on this machine, with the user's plugins and limits."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from gaitprint.commands._invocation import current
from gaitprint.plugin import GaitprintError, InputError, LimitError, ReadOptions

if TYPE_CHECKING:
    from gaitprint.plugin import Recording, Walk


@contextmanager
def naming(path: str | os.PathLike[str]) -> Iterator[None]:
    """Put a file's name before the message of any refusal of it."""
    try:
        yield
    except GaitprintError as error:
        if not isinstance(error, InputError | LimitError):
            raise
        raise type(error)(f"{os.fspath(path)}: {error.message}", code=error.code) from None


def read_with_sensor(
    path: str | os.PathLike[str], options: ReadOptions | None
) -> tuple[str, Recording]:
    """Return the name of the sensor that reads a file, and the recording."""
    from gaitprint import _reading

    run = current()
    registry, limits = run.registry, run.settings.limits
    with naming(path):
        return _reading.read_recording(path, registry, options, limits)


def read_recording(path: str | os.PathLike[str], options: ReadOptions | None = None) -> Recording:
    """Read a device file. Its `warnings` are the caller's to print."""
    return read_with_sensor(path, options)[1]


def read_walk(path: str | os.PathLike[str], options: ReadOptions | None = None) -> Walk:
    """Read a device file and find its steady walking, or raise `UnusableWalkError`."""
    from gaitprint._walking import find_walk

    recording = read_recording(path, options)
    with naming(path):
        return find_walk(recording)
