"""From callers' sources to walks that have a gallery's channels."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from gaitprint._api.inputs import Sources, each_source
from gaitprint._call import stop_if_cancelled
from gaitprint._reading import read_recording, unit_doubt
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
)
from gaitprint.plugin._channels import KINDS, kind_of, required_channels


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
    channels = required_channels(recording.channels)
    if not channels:
        raise InputError(
            "the recording has only foot contacts; use one with angles or acceleration",
            code="CHANNEL_MISMATCH",
        )
    flat = flat_channels(recording)
    return tuple(name for name in channels if name not in flat) or channels


def flat_channels(recording: Recording) -> list[str]:
    """Name the channels that hold only a filler value. The axes of vectors count as one."""
    channels = required_channels(recording.channels)
    flat = [name for name in channels if np.ptp(recording.channels[name]) == 0]
    moving = {kind_of(name) for name in channels if name not in flat}
    return [name for name in flat if not (kind_of(name).is_vector and kind_of(name) in moving)]


def with_optional(channels: Sequence[str], available: Collection[str]) -> tuple[str, ...]:
    """Return a gallery's channels, followed by the optional ones that are `available`."""
    optional = [name for kind in KINDS if kind.is_optional for name in kind.names]
    if set(channels) & set(optional):
        return tuple(channels)
    return (*channels, *(name for name in optional if name in available))


def find_walks(readings: Sequence[Reading], channels: Sequence[str]) -> list[Walk]:
    """Find the walking in each recording. A walk has `channels`, and any optional ones."""
    walks = []
    for index, reading in enumerate(readings):
        stop_if_cancelled()
        with _numbered(index, len(readings)):
            recording = _select(reading.recording, channels)
            walk = _find_walk(recording)
            walks.append(walk.select(with_optional(channels, walk.channels)))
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


def _find_walk(recording: Recording) -> Walk:
    """Find the walking. A wrong unit is the likelier cause of a refusal, so it is named first."""
    try:
        return find_walk(recording)
    except UnusableWalkError as error:
        if doubt := unit_doubt(recording):
            raise UnusableWalkError(f"{doubt} ({error.message})", code=error.code) from error
        raise


def _select(recording: Recording, channels: Sequence[str]) -> Recording:
    if not set(channels) <= recording.channels.keys():
        raise InputError(
            f"the recording has {', '.join(recording.channels)}, but the gallery needs "
            f"{', '.join(channels)}; use a recording that has them, or another gallery",
            code="CHANNEL_MISMATCH",
        )
    kept = with_optional(channels, recording.channels)
    return Recording(recording.time_s, {name: recording.channels[name] for name in kept})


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
