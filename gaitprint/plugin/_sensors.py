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
        unit: `g`, `mg`, `m/s2`, `deg`, `rad`, `deg/s` or `rad/s`, or several, as in `g,rad/s`.
            For raw counts, a unit over the counts in it, as in `g/8192`.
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
    """The most that one file may hold. Past a limit, a sensor raises `LimitError`.

    Attributes:
        max_file_bytes: The size of the file, both before and after unpacking.
        max_samples: The number of rows or frames.
        max_columns: The number of columns or channels.
        max_xml_depth: How deeply XML elements may nest.
    """

    max_file_bytes: int = 2 * 1024**3
    max_samples: int = 20_000_000
    max_columns: int = 2048
    max_xml_depth: int = 32


class Sensor(ABC):
    """Reads one family of files.

    Subclass it as a frozen dataclass, whose fields are the sensor's settings and have defaults.
    One instance serves many threads.

    Attributes:
        name: What users give to `--sensor`.
    """

    name: ClassVar[str]

    @abstractmethod
    def recognise(self, head: bytes) -> float:
        """Rate how likely a file is to be this sensor's. The highest score reads the file.

        Args:
            head: The first 64 KiB of the file, after decompression.

        Returns:
            A score from 0, for a file that is not this sensor's, to 1, for one that surely is.
        """

    @abstractmethod
    def read(self, file: BinaryIO, options: ReadOptions, limits: Limits) -> Recording:
        """Read a file.

        Args:
            file: Seekable, decompressed and at its start.
            options: What the user says about the file.
            limits: The most that the file may hold.

        Returns:
            Every sample in canonical units, with a warning for all that was inferred or dropped.

        Raises:
            InputError: If the file cannot be read; the message gives the cause and the cure. The
                code `WRONG_SENSOR` passes the file on to the sensor with the next highest score.
            LimitError: If the file exceeds one of `limits`.
        """
