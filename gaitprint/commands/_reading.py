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
    """Prefix a file's path to the message of any `InputError` or `LimitError` in the block.

    Args:
        path: The file that the block works on.

    Yields:
        Nothing.

    Examples:
        >>> try:
        ...     with naming("walk.csv"):
        ...         raise InputError("the file is empty")
        ... except InputError as error:
        ...     print(error.message)
        walk.csv: the file is empty
    """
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
    """Read a device file with the user's plugins and limits.

    Args:
        path: The file.
        options: What the file does not state itself, such as its rate or unit.

    Returns:
        The whole recording, at its own rate. The caller prints its `warnings`.

    Raises:
        InputError: The file cannot be read. The message starts with its path.
        LimitError: The file is past a configured limit.
    """
    return read_with_sensor(path, options)[1]


def read_walk(path: str | os.PathLike[str], options: ReadOptions | None = None) -> Walk:
    """Read a device file and find its steady walking.

    Args:
        path: The file.
        options: What the file does not state itself, such as its rate or unit.

    Returns:
        The resampled walk, with its bouts and stride time.

    Raises:
        InputError: The file cannot be read. The message starts with its path.
        LimitError: The file is past a configured limit.
        UnusableWalkError: It holds too little steady walking.

    Examples:
        >>> from gaitprint_simulator import write_walk
        >>> _ = write_walk("walk.csv", person=1)
        >>> 0.8 < read_walk("walk.csv").stride_s < 1.4
        True
    """
    from gaitprint._walking import find_walk

    recording = read_recording(path, options)
    with naming(path):
        return find_walk(recording)
