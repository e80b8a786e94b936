"""Adds the gyroscope that phyphox and Sensor Logger export as a table of its own."""

from __future__ import annotations

import re
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from itertools import zip_longest
from typing import BinaryIO, cast

import numpy as np

from gaitprint._call import stop_if_cancelled
from gaitprint.plugin import InputError, LimitError, Recording
from gaitprint.plugin._channels import ACCELERATION, ANGULAR_RATE

PART_NAME = re.compile(r"(?:.*[/. ])?gyro(?:scope|skop)?(?:\.csv|\.json)?", re.IGNORECASE)

_BARE_AXIS = re.compile(rb"(?<![^,;\t])(\"?)(?=[xyz]\"?(?:[,;\t]|$))", re.IGNORECASE)
_LINE_BYTES = 1 << 16


def with_gyroscope(
    recording: Recording,
    file: BinaryIO,
    open_gyroscope: Callable[[], BinaryIO],
    read: Callable[[BinaryIO], Recording],
) -> Recording:
    """Return `recording` with the angular rate from another table, or a warning if that fails.

    The two tables are put side by side and read again, so that each keeps its own clock.

    Args:
        recording: What `read` gave for `file`.
        file: The accelerometer's table.
        open_gyroscope: Unpacks the gyroscope's table.
        read: Reads a table.
    """
    if ANGULAR_RATE.among(recording.channels) or not ACCELERATION.among(recording.channels):
        return recording
    rates, notes = {}, [f"left out the {ANGULAR_RATE.name}, since its table cannot be matched"]
    with suppress(InputError, LimitError), tempfile.TemporaryFile() as joined:
        joined.writelines(_side_by_side(file, open_gyroscope()))
        joined.seek(0)
        both = read(cast("BinaryIO", joined))
        if np.array_equal(both.time_s, recording.time_s):
            rates = {name: both.channels[name] for name in ANGULAR_RATE.among(both.channels)}
            told = [warning for warning in both.warnings if ANGULAR_RATE.name in warning]
            notes = ["added the gyroscope from its own table", *told] if rates else told or notes
    return Recording(
        recording.time_s, {**recording.channels, **rates}, warnings=[*recording.warnings, *notes]
    )


def _side_by_side(left: BinaryIO, right: BinaryIO) -> Iterator[bytes]:
    lefts, rights = _lines(left), _lines(right)
    headings = next(lefts, b""), _BARE_AXIS.sub(rb"\1gyro ", next(rights, b""))
    separator = max((b"\t", b";", b","), key=headings[0].count)
    blanks = [separator * heading.count(separator) for heading in headings]
    yield separator.join(headings) + b"\n"
    for number, (first, second) in enumerate(zip_longest(lefts, rights)):
        if not number % 10_000:
            stop_if_cancelled()
        yield (first or blanks[0]) + separator + (second or blanks[1]) + b"\n"


def _lines(file: BinaryIO) -> Iterator[bytes]:
    file.seek(0)
    lines = iter(partial(file.readline, _LINE_BYTES), b"")
    return (line.rstrip(b"\r\n") for line in lines if not line.startswith(b"#"))
