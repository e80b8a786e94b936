"""Picks the sensor for a file, and holds it to its contract."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from numbers import Real

from gaitprint._api.inputs import Source
from gaitprint._reading.containers import HEAD_BYTES, open_content, peek
from gaitprint._registry import Registry
from gaitprint.plugin import (
    GaitprintError,
    InputError,
    LimitError,
    Limits,
    PluginError,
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
    """Return the name of the sensor that read `source`, and the recording."""
    options, limits = options or ReadOptions(), limits or Limits()
    _check_options(options)
    if isinstance(source, Recording):
        return "samples", _within(limits, source)
    sensors = _candidates(registry, options)
    with ExitStack() as stack:
        file, notes = open_content(
            source, limits, lambda head: max(_scores(sensors, head).values(), default=0), stack
        )
        name = options.sensor or _surest(sensors, peek(file, HEAD_BYTES))
        with _blaming(name):
            recording = sensors[name].read(file, options, limits)
            if not isinstance(recording, Recording):
                raise TypeError(f"read returned {type(recording).__name__}, not a Recording")
    if notes:
        warnings = [*notes, *recording.warnings]
        recording = Recording(recording.time_s, recording.channels, warnings=warnings)
    return name, _within(limits, recording)


def _check_options(options: ReadOptions) -> None:
    rate_hz = options.rate_hz
    if rate_hz is not None and not (
        isinstance(rate_hz, Real) and _RATES_HZ[0] <= rate_hz <= _RATES_HZ[1]
    ):
        raise InputError(f"--rate is {rate_hz}; give samples per second, from 1 to 100000")
    if options.side not in (None, "left", "right"):
        raise InputError(f"--side is {options.side!r}; give left or right")


def _candidates(registry: Registry, options: ReadOptions) -> dict[str, Sensor]:
    if options.sensor:
        return {options.sensor: registry.sensors.create(options.sensor)}
    sensors = {name: registry.sensors.create(name) for name in registry.sensors.classes()}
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


def _surest(sensors: Mapping[str, Sensor], head: bytes) -> str:
    if scores := _scores(sensors, head):
        return max(scores, key=scores.__getitem__)
    raise InputError(
        f"the file holds no samples that a sensor knows ({', '.join(sensors)}); "
        "export the recording as a table of numbers, or install a plugin for its format",
        code="UNKNOWN_FORMAT",
    )


@contextmanager
def _blaming(sensor: str) -> Iterator[None]:
    try:
        yield
    except GaitprintError:
        raise
    except (Exception, SystemExit) as error:
        cause = " ".join(f"{type(error).__name__}: {error}".split())[:200]
        raise PluginError(
            f"the sensor {sensor} failed ({cause}); report it to the plugin's author"
        ) from error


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
