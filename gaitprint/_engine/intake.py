"""From callers' sources to walks that have a gallery's channels."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from gaitprint._api.inputs import Sources, each_source
from gaitprint._call import stop_if_cancelled
from gaitprint._reading import read_recording
from gaitprint._registry import Registry
from gaitprint._walking import find_walk
from gaitprint.plugin import (
    GaitprintError,
    InputError,
    Limits,
    ReadOptions,
    Recording,
    UnusableWalkError,
    Walk,
    channel_kind,
)


@dataclass(frozen=True)
class Reading:
    """A recording, and the sensor that read it."""

    sensor: str
    recording: Recording


def read_sources(
    sources: Sources, options: ReadOptions | None, registry: Registry, limits: Limits
) -> list[Reading]:
    """Read one person's sources."""
    listed = each_source(sources)
    if not listed:
        raise InputError("no recording was given; give at least one", code="NO_SAMPLES")
    readings = []
    for index, source in enumerate(listed):
        with _numbered(index, len(listed)):
            stop_if_cancelled()
            readings.append(Reading(*read_recording(source, registry, options, limits)))
    return readings


def identity_channels(recording: Recording) -> tuple[str, ...]:
    """Return the channels that a gallery takes from its first recording, and then requires."""
    channels = _signal_channels(recording)
    if not channels:
        raise InputError(
            "the recording has only foot contacts; use one with angles or acceleration",
            code="CHANNEL_MISMATCH",
        )
    flat = flat_channels(recording)
    return tuple(name for name in channels if name not in flat) or channels


def flat_channels(recording: Recording) -> list[str]:
    """Name the channels that hold only a filler value. Acceleration's axes count as one."""
    signals = _signal_channels(recording)
    flat = [name for name in signals if np.ptp(recording.channels[name]) == 0]
    if any(channel_kind(name) == "acceleration" and name not in flat for name in signals):
        return [name for name in flat if channel_kind(name) != "acceleration"]
    return flat


def _signal_channels(recording: Recording) -> tuple[str, ...]:
    """Leave out foot contacts, and the gyroscope unless it is all that there is."""
    signals = tuple(name for name in recording.channels if channel_kind(name) != "contact")
    return tuple(name for name in signals if not name.startswith("gyr_")) or signals


def find_walks(readings: Sequence[Reading], channels: Sequence[str]) -> list[Walk]:
    """Find the walking in each recording, from just these channels."""
    walks = []
    for index, reading in enumerate(readings):
        stop_if_cancelled()
        with _numbered(index, len(readings)):
            recording = _select(reading.recording, channels)
            walks.append(find_walk(recording).select(channels))
            if flat := flat_channels(recording):
                raise UnusableWalkError(
                    f"the gallery needs {', '.join(flat)}, which never changes in this recording; "
                    "check the sensor and the export",
                    code="FLAT_CHANNEL",
                )
    return walks


def reading_warnings(readings: Sequence[Reading]) -> list[str]:
    """Return what the sensors inferred or dropped, each remark once."""
    return list(dict.fromkeys(w for reading in readings for w in reading.recording.warnings))


def _select(recording: Recording, channels: Sequence[str]) -> Recording:
    if not set(channels) <= recording.channels.keys():
        raise InputError(
            f"the recording has {', '.join(recording.channels)}, but the gallery needs "
            f"{', '.join(channels)}; use a recording that has them, or another gallery",
            code="CHANNEL_MISMATCH",
        )
    return Recording(recording.time_s, {name: recording.channels[name] for name in channels})


@contextmanager
def _numbered(index: int, count: int) -> Iterator[None]:
    """Say which of several recordings an error is about."""
    try:
        yield
    except GaitprintError as error:
        if count == 1:
            raise
        message = f"recording {index + 1} of {count}: {error.message}"
        raise type(error)(message, code=error.code) from error
