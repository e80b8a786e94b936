"""The tests that every kind of channel must pass."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import ClassVar

import numpy as np

from gaitprint._reading import derive_channels, read_recording, write_table
from gaitprint._registry import Registry
from gaitprint._walking import find_walk
from gaitprint.plugin import Arrays, ChannelKind, Recording, kind_of
from gaitprint.testing._harness import are_same, check_in_threads, may_refuse, private_engine


class ChannelKindConformance:
    """The pytest tests that every kind of channel must pass.

    Inherit it in a class named `Test...`, set `kind`, and define the fixture `recordings`. That
    fixture gives two or more `Recording`s of usable walks, as a caller would send them. Each has
    channels of the kind, or others from which they are derived.

    Attributes:
        kind: The kind to test.
    """

    kind: ClassVar[ChannelKind]

    def test_is_registered(self) -> None:
        """An installed plugin declares it, and no other kind takes its channels."""
        registry, name = Registry(), self.kind.name
        plugins = registry.describe()
        faults = [plugin.error for plugin in plugins if repr(name) in (plugin.error or "")]
        assert not faults, faults[0]
        assert any(name in plugin.channel_kinds for plugin in plugins), (
            f"no plugin declares {name}; install it, and see `gaitprint plugins`"
        )

    def test_walks_are_within_its_range(self, recordings: Sequence[Recording]) -> None:
        """The recordings have the kind, and keep to its plausible range."""
        for recording in map(_completed, recordings):
            names = self._channels(recording)
            assert names, f"{recording} has no channel of the kind {self.kind.name}"
            for name in names:
                lowest, highest = self.kind.plausible_range(name)
                least, most = np.percentile(recording.channels[name], [1, 99])
                assert lowest <= least <= most <= highest, (
                    f"{name} spans {least:g} to {most:g}; widen `plausible`, or check the unit"
                )

    def test_shows_strides_if_it_says_so(self, recordings: Sequence[Recording]) -> None:
        """With `finds_strides`, its channels alone give the walk's stride time."""
        for recording in map(_completed, recordings if self.kind.finds_strides else ()):
            own = {name: recording.channels[name] for name in self._channels(recording)}
            alone = find_walk(Recording(recording.time_s, own)).stride_s
            assert abs(alone / find_walk(recording).stride_s - 1) < 0.1, (
                f"it gives a stride of {alone:.2f} s, unlike the other channels"
            )

    def test_derive_leaves_its_result_alone(self, recordings: Sequence[Recording]) -> None:
        """A recording that is completed again stays the same."""
        for once in map(_completed, recordings):
            assert are_same(_arrays(once), _arrays(_completed(once))), (
                "`derive` changes its own result; return a completed recording as it is"
            )

    def test_derive_copes_with_part_of_a_walk(self, recordings: Sequence[Recording]) -> None:
        """The start of a stream, a lone channel and dead channels are completed or refused."""
        time_s, channels = recordings[0].time_s, recordings[0].channels
        first = next(iter(channels))
        parts = {
            "two samples": Recording(time_s[:2], {n: own[:2] for n, own in channels.items()}),
            "a lone channel": Recording(time_s, {first: channels[first]}),
            "channels of zeros": Recording(time_s, dict.fromkeys(channels, 0 * time_s)),
        }
        for what, part in parts.items():
            with may_refuse(what):
                _completed(part)

    def test_is_thread_safe(self, recordings: Sequence[Recording]) -> None:
        """Several recordings are completed at once."""
        assert len(recordings) >= 2, "give two or more different recordings"
        registry = Registry()
        check_in_threads(lambda one: _arrays(derive_channels(one, registry)), recordings)

    def test_round_trip_through_the_canonical_table(
        self, recordings: Sequence[Recording], tmp_path: Path
    ) -> None:
        """What `convert` writes is read back, with every channel of the kind."""
        written = _completed(recordings[0])
        write_table(written, tmp_path / "walk.csv")
        _, found = read_recording(tmp_path / "walk.csv", Registry())
        for name in self._channels(written):
            assert name in found.channels, f"{name} is lost: {'; '.join(found.warnings)}"
            assert np.allclose(found.channels[name], written.channels[name]), f"{name} changes"

    def test_a_gallery_takes_it(self, recordings: Sequence[Recording], tmp_path: Path) -> None:
        """An engine enrols a recording with its default models, and finds the subject again."""
        with private_engine(tmp_path) as engine:
            engine.enrol("one", recordings[0])
            assert engine.identify(recordings[1]).candidates[0].subject == "one"
            (gallery,) = engine.list_galleries()
        is_required = self.kind.identifies and not self.kind.is_optional
        own = self._channels(_completed(recordings[0]))
        assert not is_required or set(own) & set(gallery.channels), "the gallery left it out"

    def _channels(self, recording: Recording) -> list[str]:
        return [name for name in recording.channels if kind_of(name).name == self.kind.name]


def _completed(recording: Recording) -> Recording:
    return derive_channels(recording, Registry())


def _arrays(recording: Recording) -> Arrays:
    return {"time_s": recording.time_s, **recording.channels}
