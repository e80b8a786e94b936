"""The client's requests: arguments, and recordings cut into parts."""

from __future__ import annotations

import io
import itertools
import json
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import Any, BinaryIO

from gaitprint._api.inputs import EnrolItem, ModelSettings, Source, Sources, each_source
from gaitprint._api.paths import open_path
from gaitprint._api.results import EnrolOutcome
from gaitprint._rpc.bulk import refusal
from gaitprint._rpc.messages import from_fields
from gaitprint._rpc.methods import RpcMethod
from gaitprint.plugin import InputError, Recording
from gaitprint.v1 import recordings_pb2, subjects_pb2

_PART_BYTES = 1024**2


def first_request(method: RpcMethod, arguments: Mapping[str, Any]) -> Any:
    """Make the request that holds a call's arguments."""
    if arguments.get("gallery") == "":  # which on the wire means the default gallery
        raise InputError("the gallery's name is empty; give one", code="INVALID_NAME")
    with _checking_types():
        if settings := arguments.get("settings"):
            arguments = {**arguments, "settings": _as_text(settings)}
        return from_fields(method.request, arguments)


def upload_requests(first: Any, sources: Sources) -> Iterator[Any]:
    """Yield `first` with the first part of the sources, then a request for each further part."""
    request = first
    with ExitStack() as files:
        opened = [_open(source, files) for source in each_source(sources)]
        if not opened:
            yield first
        for part in itertools.chain.from_iterable(map(_parts, opened)):
            if "source" in request.DESCRIPTOR.fields_by_name:
                request.source.CopyFrom(part)
            else:
                request.sources.append(part)
            yield request
            request = type(first)()


def live_requests(first: Any, pieces: Iterable[Recording]) -> Iterator[Any]:
    """Yield the requests of a live call: its arguments, then the samples."""
    yield first
    for piece in pieces:
        for samples in _samples(piece):
            yield type(first)(piece=samples)


def item_requests(item: EnrolItem) -> Iterator[Any] | EnrolOutcome:
    """Return the requests of one bulk item, or its outcome if it cannot be sent."""
    descriptor = subjects_pb2.EnrolItem.DESCRIPTOR
    try:
        with _checking_types():
            fields = {name: getattr(item, name) for name in descriptor.fields_by_name}
            first = subjects_pb2.BulkEnrolRequest(item=from_fields(descriptor, fields))
        requests = upload_requests(first, item.sources)
        return itertools.chain([next(requests)], requests)
    except InputError as error:
        return refusal(item.subject, error)


def can_resend(sources: Sources) -> bool:
    """Say whether the sources can be read a second time, which a pipe cannot."""
    return all(
        isinstance(source, str | os.PathLike | Recording)
        or (isinstance(source, io.IOBase) and not source.closed and source.seekable())
        for source in each_source(sources)
    )


def _open(source: Source, files: ExitStack) -> BinaryIO | Recording:
    if isinstance(source, str | os.PathLike):
        with _reading():
            return files.enter_context(open_path(source))
    if not (isinstance(source, Recording) or hasattr(source, "read")):
        raise InputError(
            f"a {type(source).__name__} is no source; give a path, a binary file or a Recording"
        )
    return source


def _parts(source: BinaryIO | Recording) -> Iterator[recordings_pb2.Source]:
    if isinstance(source, Recording):
        parts = (recordings_pb2.Source(samples=samples) for samples in _samples(source))
    else:
        parts = (recordings_pb2.Source(data=data) for data in _chunks(source))
    part = next(parts, recordings_pb2.Source(data=b""))
    for following in parts:
        part.continues = True
        yield part
        part = following
    yield part


def _chunks(file: BinaryIO) -> Iterator[bytes]:
    with _reading():
        if isinstance(file, io.IOBase) and file.seekable():
            file.seek(0)  # as the engine does, so that a retry sends the same
        while data := file.read(_PART_BYTES):
            if not isinstance(data, bytes):
                raise InputError('the file is open as text; open it with "rb"')
            yield data


def _samples(recording: Recording) -> Iterator[recordings_pb2.Samples]:
    rows = max(1, _PART_BYTES // (8 * (len(recording.channels) + 1)))
    for start in range(0, len(recording.time_s), rows):
        part = slice(start, start + rows)
        samples = recordings_pb2.Samples(time_s=recording.time_s[part].tolist())
        for name, values in recording.channels.items():
            samples.channels.add(name=name, values=values[part].tolist())
        yield samples


def _as_text(settings: ModelSettings) -> ModelSettings:
    return {
        model: {
            name: value if isinstance(value, str) else json.dumps(value)
            for name, value in values.items()
        }
        for model, values in settings.items()
    }


@contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        message = f"cannot read the file ({cause}); check its path"
        raise InputError(message, code="UNREADABLE_FILE") from None


@contextmanager
def _checking_types() -> Iterator[None]:
    try:
        yield
    except (TypeError, ValueError, AttributeError) as error:
        raise InputError(f"an argument cannot be sent ({error}); check its type") from None
