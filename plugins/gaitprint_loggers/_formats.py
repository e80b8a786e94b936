"""How each logger's file is recognised, checked and copied for its decoder."""

from __future__ import annotations

import io
import re
import shutil
import struct
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from typing import IO, BinaryIO

from gaitprint.plugin import InputError, LimitError, Limits

_CWA_HEADER_BYTES, _CWA_SECTOR_BYTES = 1024, 512
_BIN_HEADER_LINES = 59
_BIN_PAGE_BYTES, _BIN_PAGE_SAMPLES = 4000, 300  # a page takes at most this many bytes
_BIN_CALIBRATION = [
    *(f"{axis} {term}".encode() for axis in "xyz" for term in ("gain", "offset")),
    b"Volts",
    b"Lux",
]
_CHUNK_BYTES = 1 << 16


@dataclass(frozen=True)
class Format:
    """One maker's file.

    Attributes:
        name: For messages.
        signature: Matches the start of such a file.
        library: The decoder, as `_decode.py` names it.
        copy: Checks a file against the limits, copies it for the decoder and returns warnings.
    """

    name: str
    signature: re.Pattern[bytes]
    library: str
    copy: Callable[[BinaryIO, IO[bytes], Limits], list[str]]


def too_many_samples(limits: Limits) -> LimitError:
    """Return the error for a recording past `max_samples`."""
    return LimitError(
        f"the file has more than {limits.max_samples:,} samples; "
        "export a shorter part with the maker's software, or raise the max_samples setting",
        code="TOO_MANY_SAMPLES",
    )


def damaged(name: str) -> InputError:
    """Return the error for a file that cannot be decoded. It quotes nothing of the file."""
    return InputError(
        f"the {name} file is truncated or damaged; download it from the device again",
        code="DAMAGED_FILE",
    )


def _copy_cwa(file: BinaryIO, copy: IO[bytes], limits: Limits) -> list[str]:
    """Leave out the header's annotation, where the wearer's details are kept."""
    sectors, rest = divmod(file.seek(0, io.SEEK_END) - _CWA_HEADER_BYTES, _CWA_SECTOR_BYTES)
    file.seek(0)
    header, first = file.read(_CWA_HEADER_BYTES), file.read(_CWA_SECTOR_BYTES)
    if len(first) == _CWA_SECTOR_BYTES:
        (per_sector,) = struct.unpack_from("<H", first, 28)
        # The last sectors may be empty, so the decoder's own count settles a close case.
        if (sectors - 2) * min(max(per_sector, 25), 120) > limits.max_samples:
            raise too_many_samples(limits)
    copy.write(header[:64].ljust(_CWA_HEADER_BYTES) + first)
    shutil.copyfileobj(file, copy)
    return ["dropped the last block, which is cut short: the file may be truncated"] * bool(rest)


def _copy_bin(file: BinaryIO, copy: IO[bytes], limits: Limits) -> list[str]:
    """Replace the header by one that has only the calibration.

    That drops the wearer's details, and the notes and code pages that actfast cannot parse.
    """
    size = file.seek(0, io.SEEK_END)
    file.seek(0)
    header, found, _ = file.read(_CHUNK_BYTES).partition(b"\nRecorded Data")
    if (size - len(header)) // _BIN_PAGE_BYTES * _BIN_PAGE_SAMPLES > limits.max_samples:
        raise too_many_samples(limits)
    values = dict(re.findall(rb"^(\w+(?: \w+)?): *(-?\d{1,9})\s*$", header, re.MULTILINE))
    if not (found and values.keys() >= set(_BIN_CALIBRATION)):
        raise damaged("GENEActiv .bin")
    lines = [b"Device Identity", b"Calibration Data"]
    lines += [key + b":" + values[key] for key in _BIN_CALIBRATION]
    lines += [b"Memory Status", b"Number of Pages:1"]
    copy.write(b"\n".join(lines) + b"\n" * (_BIN_HEADER_LINES + 1 - len(lines)))
    file.seek(len(header) + 1)
    while chunk := file.read(_CHUNK_BYTES):
        copy.write(chunk.replace(b",", b"."))  # the software writes its locale's decimal mark
    return []


def _copy_gt3x(file: BinaryIO, copy: IO[bytes], limits: Limits) -> list[str]:
    try:
        with zipfile.ZipFile(file) as archive:
            size = sum(member.file_size for member in archive.infolist())
    except (zipfile.BadZipFile, NotImplementedError, OSError, ValueError):
        raise damaged("ActiGraph .gt3x") from None
    if size > limits.max_file_bytes:
        raise LimitError(
            f"the file holds more than {limits.max_file_bytes:,} bytes, once unpacked; "
            "export a shorter part, or raise the max_file_bytes setting",
            code="TOO_LARGE",
        )
    file.seek(0)
    shutil.copyfileobj(file, copy)
    return []


# A .gt3x is a zip archive with log.bin, or with activity.bin in the first version of the format.
_GT3X = rb"(?=PK\x03\x04).*?PK\x03\x04.{22}(?:\x07\0..log|\x0c\0..activity)\.bin"
_BIN = rb".{0,8}Device Identity\r?\n|(?:[^\n]*+\n){1,100}?Recorded Data\r?\nDevice Unique"

FORMATS = (
    Format("Axivity .cwa", re.compile(rb"MD\xfc\x03"), "actfast", _copy_cwa),
    Format("GENEActiv .bin", re.compile(_BIN, re.DOTALL), "actfast", _copy_bin),
    Format("ActiGraph .gt3x", re.compile(_GT3X, re.DOTALL), "pygt3x", _copy_gt3x),
)
