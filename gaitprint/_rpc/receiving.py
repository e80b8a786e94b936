"""Puts uploaded parts together again, into the sources that the engine takes."""

from __future__ import annotations

import copy
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, BinaryIO, Self, cast

import numpy as np

from gaitprint._api.inputs import Source
from gaitprint._stream import make_piece
from gaitprint.plugin import Floats, InputError, LimitError, Recording
from gaitprint.v1 import recordings_pb2

_IN_MEMORY_BYTES = 1024**2
_MAX_RECORDINGS = 256


class Upload:
    """The recordings of one call, or of one item of a bulk enrolment.

    A large file goes to a temporary file that has no name, so that even a killed server leaves
    nothing behind.
    """

    def __init__(self, max_bytes: int) -> None:
        self._max_bytes = max_bytes
        self._bytes = 0
        self._recordings: list[BinaryIO | list[recordings_pb2.Samples]] = []
        self._continues = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Discard what was uploaded."""
        while self._recordings:
            if not isinstance(recording := self._recordings.pop(), list):
                recording.close()

    def receive(self, requests: Iterable[Any]) -> list[Source]:
        """Read the sources of all these requests."""
        for request in requests:
            for part in _parts_of(request):
                self._add(part)
        if self._continues:
            raise _malformed(
                "the upload ends within a recording; unset `continues` on its last part"
            )
        for recording in self._recordings:
            if not isinstance(recording, list):
                recording.seek(0)
        return [join_samples(r) if isinstance(r, list) else r for r in self._recordings]

    def _add(self, part: recordings_pb2.Source) -> None:
        is_samples = part.HasField("samples")
        data = part.data
        self._count(part.samples.ByteSize() if is_samples else len(data))
        if not self._continues:
            self._start([] if is_samples else _spool())
        self._continues = part.continues
        recording = self._recordings[-1]
        if part.WhichOneof("content") and is_samples != isinstance(recording, list):
            raise _malformed("a recording mixes file bytes and samples; send one kind")
        if not isinstance(recording, list):
            _write(recording, data)
        elif is_samples:
            # A part would keep its whole request in memory, of which only it was counted.
            recording.append(copy.deepcopy(part.samples))

    def _count(self, size: int) -> None:
        self._bytes += size
        if self._bytes > self._max_bytes:
            raise LimitError(
                f"the upload is over {self._max_bytes:,} bytes; send a shorter or gzipped file, "
                "or raise the server's max_upload_bytes",
                code="UPLOAD_TOO_LARGE",
            )

    def _start(self, recording: BinaryIO | list[recordings_pb2.Samples]) -> None:
        self._recordings.append(recording)
        if len(self._recordings) > _MAX_RECORDINGS:
            raise LimitError(
                f"the upload has over {_MAX_RECORDINGS} recordings; send them in several calls, "
                "and set `continues` on the parts of one",
                code="UPLOAD_TOO_LARGE",
            )


def live_pieces(requests: Iterable[Any]) -> Iterator[Recording]:
    """Yield the samples of each request. A lone sample waits for the next: a recording has two."""
    held: list[recordings_pb2.Samples] = []
    for request in requests:
        if request.piece.ByteSize():
            _check_lengths(request.piece)
        if request.piece.time_s:
            held.append(request.piece)
        if sum(len(samples.time_s) for samples in held) >= 2:
            yield make_piece(*_joined(held))
            held = []


def join_samples(parts: Sequence[recordings_pb2.Samples]) -> Recording:
    """Make one recording of successive samples."""
    return Recording(*_joined(parts))


def _joined(parts: Sequence[recordings_pb2.Samples]) -> tuple[Floats, dict[str, Floats]]:
    names = [channel.name for channel in parts[0].channels]
    for part in parts:
        _check_lengths(part)
        if [channel.name for channel in part.channels] != names or len(set(names)) < len(names):
            raise _malformed("the channels change or repeat; send each once, always in one order")
    return (
        np.concatenate([part.time_s for part in parts]),
        {
            name: np.concatenate([part.channels[index].values for part in parts])
            for index, name in enumerate(names)
        },
    )


def _check_lengths(samples: recordings_pb2.Samples) -> None:
    if any(len(channel.values) != len(samples.time_s) for channel in samples.channels):
        raise _malformed("a channel and time_s differ in length; give one value for each time")


def _parts_of(request: Any) -> Iterable[recordings_pb2.Source]:
    if "source" in request.DESCRIPTOR.fields_by_name:
        return [request.source] if request.HasField("source") else []
    return list(request.sources)


def _spool() -> BinaryIO:
    return cast("BinaryIO", tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES))


def _write(file: BinaryIO, data: bytes) -> None:
    try:
        file.write(data)
        file.flush()
    except OSError as error:
        raise LimitError(
            f"the server cannot hold the upload ({error.strerror}); make room in its TMPDIR",
            code="UPLOAD_TOO_LARGE",
        ) from None


def _malformed(message: str) -> InputError:
    return InputError(message, code="MALFORMED_REQUEST")
