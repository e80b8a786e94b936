from __future__ import annotations

import io
import os
from pathlib import Path

from gaitprint._api.inputs import Source
from gaitprint._registry import Registry
from gaitprint.plugin import InputError, Limits, ReadOptions, Recording


def read_recording(
    source: Source,
    registry: Registry,
    options: ReadOptions | None = None,
    limits: Limits | None = None,
) -> tuple[str, Recording]:
    """Return the name of the sensor that read `source`, and the recording."""
    if isinstance(source, Recording):
        return "samples", source
    options, limits = options or ReadOptions(), limits or Limits()
    try:
        data = Path(source).read_bytes() if isinstance(source, str | os.PathLike) else source.read()
    except OSError as error:
        raise InputError(f"{error.strerror}; check the path", code="UNREADABLE_FILE") from None
    if not data:
        raise InputError("the file is empty; export the recording again", code="EMPTY_FILE")
    scores = {n: c().recognise(data[:65536]) for n, c in registry.sensors.classes().items()}
    name = options.sensor or max(scores, key=scores.__getitem__)
    if not options.sensor and not scores[name]:
        raise InputError("no sensor knows this file; give --sensor", code="UNKNOWN_FORMAT")
    return name, registry.sensors.create(name).read(io.BytesIO(data), options, limits)
