"""The tests that every sensor must pass."""

from __future__ import annotations

import io
import random
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import ClassVar, TypeAlias

import numpy as np

from gaitprint._engine.intake import Reading, find_walks, identity_channels
from gaitprint._reading import derive_channels
from gaitprint._reading.containers import HEAD_BYTES
from gaitprint._registry import Registry
from gaitprint.numerics import accelerometers
from gaitprint.plugin import (
    Arrays,
    Floats,
    LimitError,
    Limits,
    ReadOptions,
    Recording,
    Sensor,
    channel_kind,
    kind_of,
)
from gaitprint.plugin._channels import BUILT_IN, OTHER
from gaitprint.testing._harness import (
    are_same,
    check_in_threads,
    check_registered,
    declare_kinds,
    may_refuse,
    private_engine,
    stored_settings,
)

_Examples: TypeAlias = Sequence[tuple[bytes, Recording]]

_CLOCK_TOLERANCE_S = 0.002
_NEEDS_UNIT = re.compile(r"acc_[xyz]|(thigh|hip|knee|ankle)_(left|right)")
_FOREIGN_FILES = {
    "an empty file": b"",
    "a file of zeros": bytes(4096),
    "a file of random bytes": random.Random(0).randbytes(4096),
    "a file of prose": b"This is a letter, and holds no samples.\n" * 100,
    "a web page": b"<html><body><p>Not found</p></body></html>",
    "an empty JSON object": b"{}",
}


class SensorConformance:
    """The pytest tests that every sensor must pass.

    Inherit it in a class named `Test...`, set `sensor`, and define the fixture `examples`. That
    fixture gives two or more pairs: the bytes of a file that holds a usable walk, and the
    `Recording` that the file must be read as. pytest supplies the arguments of the tests.

    Attributes:
        sensor: An instance of the sensor to test.
        options: What the files do not state themselves, such as their rate or unit.
        tolerance: How far a value may be from the expected one, in its channel's unit.
    """

    sensor: ClassVar[Sensor]
    options: ClassVar[ReadOptions] = ReadOptions()
    tolerance: ClassVar[float] = 0.01

    def test_is_registered(self) -> None:
        """An installed plugin offers it, and its settings survive as JSON."""
        check_registered(self.sensor)

    def test_recognises_only_its_own_files(self, examples: _Examples) -> None:
        """`recognise` claims the examples, unless `options` names the sensor, and nothing else."""
        sensors = Registry().sensors
        rivals = [sensors.create(name) for name in sensors.classes() if name != self.sensor.name]
        for head in (content[:HEAD_BYTES] for content, _ in examples):
            confidence = self.sensor.recognise(head)
            assert 0 <= confidence <= 1, f"recognise gave {confidence}; give from 0 to 1"
            if not self.options.sensor:
                assert confidence, "recognise gave 0 for an example"
                tied = [rival.name for rival in rivals if rival.recognise(head) >= confidence]
                assert not tied, f"{tied[0]} claims an example as confidently; score it higher"
        for what, content in _FOREIGN_FILES.items():
            assert 0 <= self.sensor.recognise(content) < 0.5, f"recognise claims {what}"

    def test_reads_the_expected_values(self, examples: _Examples) -> None:
        """Channels, times and values are those of the examples."""
        for content, expected in examples:
            found = self._read(content)
            assert found.channels.keys() == expected.channels.keys(), f"{found} is not {expected}"
            times_s = [one.time_s - one.time_s[0] for one in (found, expected)]
            _check_close("time_s", times_s[0], times_s[1], _CLOCK_TOLERANCE_S)
            for name, values in expected.channels.items():
                _check_close(name, found.channels[name], values, self.tolerance)

    def test_units_and_signs_are_canonical(self, examples: _Examples) -> None:
        """The values are those of a walking person, whatever the examples expect."""
        for content, _ in examples:
            faults = list(_implausibilities(self._read(content)))
            assert not faults, "; ".join(faults)

    def test_refuses_foreign_files(self) -> None:
        """A file with no recording in it raises `InputError`."""
        for what, content in _FOREIGN_FILES.items():
            with may_refuse(what):
                raise AssertionError(f"{what} was read as {self._read(content)}; refuse it")

    def test_survives_damaged_files(self, examples: _Examples) -> None:
        """A file that is cut short or overwritten in part is read, or properly refused."""
        content = examples[0][0]
        for place in (3, 40, len(content) // 2, len(content) - 9):
            with may_refuse(f"a file cut at byte {place}"):
                self._read(content[:place])
            with may_refuse(f"a file overwritten at byte {place}"):
                self._read(content[:place] + b"\xff?\n\x00" + content[place + 4 :])

    def test_keeps_to_the_limit_on_samples(self, examples: _Examples) -> None:
        """A file past `max_samples` raises `LimitError`."""
        declare_kinds()
        content, expected = examples[0]
        limits = Limits(max_samples=len(expected.time_s) // 2)
        try:
            self.sensor.read(io.BytesIO(content), self.options, limits)
        except LimitError:
            return
        raise AssertionError("a file past limits.max_samples was read; raise LimitError")

    def test_is_deterministic(self, examples: _Examples) -> None:
        """A file reads the same after others have been read."""
        first, again = ([self._arrays(content) for content, _ in examples] for _ in range(2))
        assert all(map(are_same, first, again)), "a second reading differs from the first"

    def test_is_thread_safe(self, examples: _Examples) -> None:
        """One instance reads several files at once."""
        assert len(examples) >= 2, "give two or more different examples"
        check_in_threads(self._arrays, [content for content, _ in examples])

    def test_round_trip_through_the_lake(self, examples: _Examples, tmp_path: Path) -> None:
        """An engine enrols a file, and keeps the walk as it was read."""
        name, content = self.sensor.name, examples[0][0]
        with private_engine(tmp_path, sensors={name: stored_settings(self.sensor)}) as engine:
            engine.enrol("one", io.BytesIO(content), options=self.options)
        with private_engine(tmp_path) as engine:
            ((kept,),) = engine.sql("SELECT samples FROM walks").rows
        recording = derive_channels(self._read(content), Registry())
        (walk,) = find_walks([Reading(name, recording)], identity_channels(recording))
        assert np.array_equal(kept, walk.samples.T), "the lake holds other samples than were read"

    def _read(self, content: bytes) -> Recording:
        declare_kinds()
        recording = self.sensor.read(io.BytesIO(content), self.options, Limits())
        assert isinstance(recording, Recording), f"read gave {type(recording)}, not a Recording"
        return recording

    def _arrays(self, content: bytes) -> Arrays:
        recording = self._read(content)
        return {"time_s": recording.time_s, **recording.channels}


def _check_close(name: str, found: Floats, expected: Floats, tolerance: float) -> None:
    assert len(found) == len(expected), f"{name} has {len(found)} samples, not {len(expected)}"
    worst = int(np.argmax(np.abs(found - expected)))
    assert abs(found[worst] - expected[worst]) <= tolerance, (
        f"{name} is {found[worst]:g} at sample {worst}, not {expected[worst]:g}"
    )


def _implausibilities(recording: Recording) -> Iterator[str]:
    """Yield a message for each sign that units or directions are not canonical."""
    if not 10 <= recording.rate_hz <= 20_000:
        yield f"the rate is {recording.rate_hz:g} Hz; give time_s in seconds"
    for name, values in recording.channels.items():
        kind, declared = channel_kind(name), kind_of(name)
        lowest, highest = declared.plausible
        if declared not in BUILT_IN and np.mean((values < lowest) | (values > highest)) > 0.05:
            yield f"{name} leaves the range of {declared.name}; give {declared.unit}"
        if declared is OTHER and _NEEDS_UNIT.match(name):
            yield f"{name} is not in a canonical unit; give _deg or _mps2"
        if kind == "angle" and _NEEDS_UNIT.match(name) and not 3 < np.ptp(values) < 200:
            yield f"{name} spans {np.ptp(values):.3g}; give degrees"
        if kind == "angle" and name.startswith("knee_") and not _is_flexion(values):
            yield f"{name} looks inverted; give flexion as positive, from a straight leg"
    signals = np.column_stack(list(recording.channels.values()))
    for columns in accelerometers(list(recording.channels)).values():
        axes = signals[:, columns]
        is_one_g = 0.8 < np.linalg.norm(axes.mean(axis=0)) < 1.25 and axes.std(axis=0).max() < 1
        if is_one_g or np.linalg.norm(axes, axis=1).mean() > 50:
            yield "the acceleration looks to be in g or mg; give m/s²"


def _is_flexion(knee_deg: Floats) -> bool:
    """A walking knee is nearly straight for most of a stride, and bends once, far."""
    least, usual, most = np.percentile(knee_deg, [2, 50, 98])
    return bool(most - usual > 0.75 * (usual - least) and least < 60)
