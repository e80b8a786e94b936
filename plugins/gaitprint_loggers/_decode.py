"""A script that decodes the logger's file on its standard input.

It runs in a process of its own, so that a crash in a native library ends only that process, and
nothing that a library logs or raises can carry a header's personal details to the server.

Its arguments are the library and the most samples allowed. It writes three .npy arrays to standard
output: the times in seconds, the samples (g, then degrees a second if there is a gyroscope), and
the counts of `damaged blocks` and `unread IMU records`.
"""

from __future__ import annotations

import importlib.util
import json
import re
import resource
import sys
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from types import SimpleNamespace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

TOO_MANY_SAMPLES = 3
NEEDS_PYGT3X = 4

_INPUT = "/dev/fd/0"
_Decoded: TypeAlias = tuple[NDArray[Any], NDArray[Any], list[int]]


def _with_actfast(max_samples: int) -> _Decoded:
    import actfast

    result = actfast.read(_INPUT, lenient=True)
    table = next(one for one in result["timeseries"].values() if "acceleration" in one)
    time_ns, samples = table["datetime"], table["acceleration"]
    if len(time_ns) > max_samples:
        sys.exit(TOO_MANY_SAMPLES)
    if "gyroscope" in table:
        samples = np.hstack([samples, table["gyroscope"]])
    return (time_ns - time_ns[:1]) / 1e9, samples, [len(result["warnings"]), 0]


def _with_pygt3x(max_samples: int) -> _Decoded:
    """Use pygt3x record by record: its `FileReader` fills each idle sleep with made-up samples."""
    if not importlib.util.find_spec("pygt3x"):
        decoded = _with_actfast(max_samples)  # it reads only the records of older devices
        return decoded if len(decoded[0]) else sys.exit(NEEDS_PYGT3X)
    from pygt3x.activity_payload import read_nhanes_payload
    from pygt3x.reader import FileReader

    with zipfile.ZipFile(_INPUT) as archive:
        info, faults = _gt3x_info(archive), [0, 0]
        if "log.bin" not in archive.namelist():
            count = archive.getinfo("activity.bin").file_size * 2 // 9  # 36 bits a sample
            if count > max_samples:
                sys.exit(TOO_MANY_SAMPLES)
            rows = read_nhanes_payload(archive.open("activity.bin"), 0, info.sample_rate)
            return rows[:, 0], rows[:, 1:4], faults
        seconds, count = {}, 0
        for second, samples in _gt3x_seconds(archive, info.sample_rate, faults):
            seconds[second] = samples  # a record may be written twice
            if (count := count + len(samples)) > max_samples:
                sys.exit(TOO_MANY_SAMPLES)
        if not seconds:
            return np.empty(0), np.empty((0, 3)), faults
        reader = FileReader(_INPUT)
        reader.info, reader.calibration = info, None
        if "calibration.json" in archive.namelist():
            reader.calibration = json.loads(archive.read("calibration.json"))
    order = sorted(seconds)
    time_s = [at - order[0] + np.arange(len(seconds[at])) / info.sample_rate for at in order]
    samples = reader.calibrate_acceleration(np.vstack([seconds[at] for at in order]))
    return np.concatenate(time_s), samples, faults


def _gt3x_info(archive: zipfile.ZipFile) -> SimpleNamespace:
    """Return the rate and the counts per g. Early devices state no scale."""
    text = archive.open("info.txt").read(1 << 16).decode("utf-8-sig", "replace")
    fields = dict(re.findall(r"^([\w ]+): *(\S+)", text, re.MULTILINE))
    usual = "341" if fields.get("Serial Number", "").startswith(("NEO", "CLE")) else "256"
    scale = float(fields.get("Acceleration Scale", usual).replace(",", "."))
    return SimpleNamespace(sample_rate=int(fields["Sample Rate"]), acceleration_scale=scale)


def _gt3x_seconds(
    archive: zipfile.ZipFile, rate_hz: int, faults: list[int]
) -> Iterator[tuple[int, NDArray[np.int16]]]:
    """Yield each record of acceleration, in counts, with its time. Count the faults."""
    from pygt3x import Types, activity_payload
    from pygt3x.reader import LogReader

    decoders = {
        Types.Activity.value: activity_payload.read_activity1_payload,
        Types.Activity2.value: activity_payload.read_activity2_payload,
        Types.Activity3.value: activity_payload.read_activity3_payload,
    }
    for record in iter(LogReader(archive.open("log.bin")).read_event, None):
        kind = record.header.event_type
        faults[1] += kind == Types.SensorData.value
        if kind in decoders and len(record.payload) > 1:  # one byte marks a USB connection
            rows = None
            with suppress(ValueError):
                rows = decoders[kind](record.payload, 0, rate_hz)
            if rows is None or not record.is_checksum_valid:
                faults[0] += 1
            else:
                yield record.header.timestamp, rows[:, 1:4].astype(np.int16)


def _confine(max_samples: int) -> None:
    """Bound memory and processor time, and write no core dump, which would hold the header."""
    for resource_id, most in (
        (resource.RLIMIT_CORE, 0),
        (resource.RLIMIT_DATA, 2**30 + 128 * max_samples),
        (resource.RLIMIT_CPU, 30 + max_samples // 200_000),
    ):
        with suppress(ValueError, OverflowError):  # the limit is lower already
            resource.setrlimit(resource_id, (most, most))


def main(library: str, max_samples: int) -> None:
    """Decode standard input to standard output."""
    _confine(max_samples)
    decode = {"actfast": _with_actfast, "pygt3x": _with_pygt3x}[library]
    for array in decode(max_samples):
        np.save(sys.stdout.buffer, array)


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
