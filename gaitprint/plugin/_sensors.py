"""The contract of a sensor: bytes in, a `Recording` out."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import BinaryIO, ClassVar

from gaitprint.plugin._signals import Recording


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """What a file cannot say about itself.

    Attributes:
        sensor: The sensor's name, where the content does not tell.
        rate_hz: The sampling rate, for a file with no usable clock.
        unit: `g`, `m/s2`, `deg` or `rad`.
        side: `left` or `right`, for a joint angle that names no leg.
        columns: Canonical channel name to the file's column, by heading or by number from 1.
    """

    sensor: str | None = None
    rate_hz: float | None = None
    unit: str | None = None
    side: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Limits:
    """The most that one file may hold. Past a limit, a sensor raises `LimitError`."""

    max_file_bytes: int = 2 * 1024**3
    max_samples: int = 20_000_000
    max_columns: int = 2048
    max_xml_depth: int = 32


class Sensor(ABC):
    """Reads one family of files.

    Subclass it as a frozen dataclass, whose fields are the sensor's settings and have defaults.
    One instance serves many threads.
    """

    name: ClassVar[str]

    @abstractmethod
    def recognise(self, head: bytes) -> float:
        """Say from 0 to 1 how surely a file that starts with `head` is this sensor's.

        `head` is the first 64 KiB, after decompression. The surest sensor reads the file.
        """

    @abstractmethod
    def read(self, file: BinaryIO, options: ReadOptions, limits: Limits) -> Recording:
        """Read a seekable file from its start, or raise `InputError` with the cause and cure."""
