"""Picks the sensor for a file, and holds it to its contract."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import ExitStack, suppress
from functools import partial
from numbers import Real
from pathlib import PurePosixPath
from typing import BinaryIO

from gaitprint._api.inputs import Source
from gaitprint._reading.checks import check_samples, range_warnings
from gaitprint._reading.containers import HEAD_BYTES, open_content, peek
from gaitprint._reading.gyroscope import with_gyroscope
from gaitprint._reading.kinds import CanonicalTable, derive_channels
from gaitprint._registry import Registry, blaming
from gaitprint.plugin import (
    InputError,
    LimitError,
    Limits,
    ReadOptions,
    Recording,
    Sensor,
)
from gaitprint.tables import TableSensor
from gaitprint.tables._fit import reads_any

_RATES_HZ = (1, 100_000)


def read_recording(
    source: Source,
    registry: Registry,
    options: ReadOptions | None = None,
    limits: Limits | None = None,
) -> tuple[str, Recording]:
    """Read a file with the sensor that knows it best, or check sample arrays.

    Args:
        source: A path, a file open in binary mode, or sample arrays.
        registry: The installed sensors.
        options: What the user says about the file.
        limits: The most that it may hold.

    Returns:
        The sensor's name, which is `samples` for arrays, and the recording.

    Raises:
        InputError: The source cannot be read; the message gives the cause and the cure.
        LimitError: It is past a limit.
        PluginError: The sensor broke its contract.
    """
    options, limits = options or ReadOptions(), limits or Limits()
    _check_options(options)
    if isinstance(source, Recording):
        derived = derive_channels(_within(limits, source), registry)
        return "samples", check_samples(derived, options.unit)
    sensors = _candidates(registry, options)
    parsers = {name: s for name, s in sensors.items() if not isinstance(s, TableSensor)}
    with ExitStack() as stack:
        file, notes, open_gyroscope = open_content(
            source, limits, partial(_sureness, sensors), stack, partial(_sureness, parsers)
        )
        names = [options.sensor] if options.sensor else _ranked(sensors, peek(file, HEAD_BYTES))
        name, recording = _read({name: sensors[name] for name in names}, file, options, limits)
        if open_gyroscope and name not in parsers and not options.columns:
            read = partial(sensors[name].read, options=options, limits=limits)
            with blaming(f"the sensor {name}"):
                recording = with_gyroscope(recording, file, open_gyroscope, read)
    recording = derive_channels(_within(limits, recording), registry)
    warnings = (*notes, *recording.warnings, *range_warnings(recording))
    if warnings != recording.warnings:
        recording = Recording(recording.time_s, recording.channels, warnings=warnings)
    return name, recording


def _read(
    sensors: Mapping[str, Sensor], file: BinaryIO, options: ReadOptions, limits: Limits
) -> tuple[str, Recording]:
    """Try each sensor until one takes the file for its own."""
    refusals = []
    for name, sensor in sensors.items():
        file.seek(0)
        try:
            with blaming(f"the sensor {name}"):
                recording = sensor.read(file, options, limits)
                if not isinstance(recording, Recording):
                    raise TypeError(f"read returned {type(recording).__name__}, not a Recording")
        except InputError as error:
            refusals.append(error)
            if error.code != "WRONG_SENSOR":
                break
        else:
            return name, recording
    # A sensor that finds nothing of its own knows less about the file than the first did.
    raise refusals[0 if refusals[-1].code in ("WRONG_SENSOR", "COLUMNS_NEEDED") else -1]


def _check_options(options: ReadOptions) -> None:
    rate_hz = options.rate_hz
    if rate_hz is not None and not (
        isinstance(rate_hz, Real) and _RATES_HZ[0] <= rate_hz <= _RATES_HZ[1]
    ):
        raise InputError(f"--rate is {rate_hz}; give samples per second, from 1 to 100000")
    if options.side not in (None, "left", "right"):
        raise InputError(f"--side is {options.side!r}; give left or right")


def _candidates(registry: Registry, options: ReadOptions) -> dict[str, Sensor]:
    installed = registry.sensors.classes()
    own = (
        {} if CanonicalTable.name in installed else {CanonicalTable.name: CanonicalTable(registry)}
    )
    if options.sensor:
        return {options.sensor: own.get(options.sensor) or registry.sensors.create(options.sensor)}
    sensors = {name: registry.sensors.create(name) for name in installed} | own
    if not options.columns:
        return sensors
    # Channels that are mapped by hand say which sensor a table is from.
    tables = {name: s for name, s in sensors.items() if isinstance(s, TableSensor)}
    others = {name for name, s in tables.items() if not reads_any(s.profiles, options.columns)}
    return (
        sensors if others == set(tables) else {n: s for n, s in sensors.items() if n not in others}
    )


def _scores(sensors: Mapping[str, Sensor], head: bytes) -> dict[str, float]:
    """Ask each sensor. One that fails to answer must not keep the others from their files."""
    scores = {}
    for name, sensor in sensors.items():
        with suppress(Exception):
            if (score := float(sensor.recognise(head))) > 0:
                scores[name] = score
    return scores


def _sureness(sensors: Mapping[str, Sensor], name: str, head: bytes) -> tuple[float, bool]:
    """Rank a part of an archive by its content, and then by whether it is named for its sensor."""
    stem = PurePosixPath(name).stem.lower()
    ranks = [(score, sensor == stem) for sensor, score in _scores(sensors, head).items()]
    return max(ranks, default=(0, False))


def _ranked(sensors: Mapping[str, Sensor], head: bytes) -> list[str]:
    if scores := _scores(sensors, head):
        return sorted(scores, key=scores.__getitem__, reverse=True)
    raise InputError(
        f"the file holds no samples that a sensor knows ({', '.join(sensors)}); "
        "export the recording as a table of numbers, or install a plugin for its format",
        code="UNKNOWN_FORMAT",
    )


def _within(limits: Limits, recording: Recording) -> Recording:
    for noun, count, most in (
        ("samples", len(recording.time_s), limits.max_samples),
        ("columns", len(recording.channels), limits.max_columns),
    ):
        if count > most:
            raise LimitError(
                f"the recording has more than {most:,} {noun}; "
                f"give fewer, or raise the max_{noun} setting",
                code=f"TOO_MANY_{noun.upper()}",
            )
    return recording
