"""Signals as they flow through gaitprint: a `Recording` as read, a `Walk` as modelled."""

from __future__ import annotations

import dataclasses
import re
import statistics
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gaitprint.plugin._errors import InputError

Floats: TypeAlias = NDArray[np.float64]

CHANNEL_NAME = re.compile(r"[a-z][a-z0-9_]{0,63}")


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Recording:
    """Everything that a sensor recorded, on its own clock and in canonical units.

    The arrays are copied, and the copies are read-only.

    Args:
        time_s: Strictly increasing. Steps may be uneven, and a gap is a long step.
        channels: Finite values by canonical name, such as `acc_x_mps2` or `knee_left_deg`.
        warnings: Whatever the reader inferred or dropped, a sentence each.

    Raises:
        InputError: If there are fewer than two samples (`NO_SAMPLES`), time does not increase,
            a name is no channel name, or a channel is not one finite number for each time.

    Examples:
        >>> Recording([0.0, 0.5, 1.0], {"knee_left_deg": [5.0, 60.0, 5.0]})
        Recording(1.00 s of knee_left_deg)
    """

    time_s: Floats
    channels: Mapping[str, Floats]
    warnings: tuple[str, ...]

    def __init__(
        self,
        time_s: ArrayLike,
        channels: Mapping[str, ArrayLike],
        *,
        warnings: Sequence[str] = (),
    ) -> None:
        clock = _series("time_s", time_s)
        if len(clock) < 2:
            raise InputError(
                "the recording has fewer than two samples; record a few seconds of walking",
                code="NO_SAMPLES",
            )
        if not (clock[1:] > clock[:-1]).all():
            raise InputError("time_s does not rise at every sample; sort it and drop repeats")
        if not channels:
            raise InputError("the recording has no channels; give one, such as knee_right_deg")
        series = {name: _series(name, values) for name, values in channels.items()}
        for name, values in series.items():
            if name == "time_s" or not CHANNEL_NAME.fullmatch(name):
                raise InputError(f"{name!r} is no channel name; use one like knee_right_deg")
            if len(values) != len(clock):
                raise InputError(
                    f"{name} has {len(values)} samples and time_s has {len(clock)}; "
                    "give one value for each time"
                )
        object.__setattr__(self, "time_s", clock)
        object.__setattr__(self, "channels", series)
        object.__setattr__(self, "warnings", tuple(warnings))

    @property
    def duration_s(self) -> float:
        """Time from the first sample to the last."""
        return float(self.time_s[-1] - self.time_s[0])

    @cached_property
    def rate_hz(self) -> float:
        """The mean sampling rate, gaps left out."""
        steps = np.diff(self.time_s)
        if steps.max() > 2.5 * steps.min():  # else no step can be a gap, and sorting is slow
            steps = steps[steps <= 2.5 * np.percentile(steps, 90)]
        return float(1 / steps.mean())

    def __repr__(self) -> str:
        return f"Recording({self.duration_s:.2f} s of {', '.join(self.channels)})"


def _series(name: str, values: ArrayLike) -> Floats:
    try:
        array = np.array(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{name} holds something other than numbers; give numbers") from None
    if array.ndim != 1:
        raise InputError(f"{name} has shape {array.shape}; give one flat row of numbers")
    if not np.isfinite(array).all():
        raise InputError(f"{name} holds NaN or infinity; drop those samples from every channel")
    array.flags.writeable = False
    return array


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Walk:
    """A recording resampled to an even rate, with its steady walking marked.

    Attributes:
        channels: The name of each column of `samples`.
        samples: The recording, standing and turns included: (samples, channels). Of a recording
            over ten minutes long, only the parts around its walking.
        rate_hz: The same for every walk that gaitprint makes.
        bouts: The start and stop sample of each stretch of steady walking: (bouts, 2).
        strides: The start and stop sample of each whole stride, each within a bout: (strides, 2).
            Strides of one bout start at the same point of the gait cycle, which can be any point.
        start_s: The time of the first sample on the recording's clock.
        cuts: Where parts of a long recording were left out, as the sample that follows and the
            number of samples missing before it: (cuts, 2). No bout spans a cut.
        warnings: Doubts about the walking, such as that it looks like running. They are not stored.
    """

    channels: tuple[str, ...]
    samples: Floats
    rate_hz: float
    bouts: NDArray[np.int64]
    strides: NDArray[np.int64]
    start_s: float = 0.0
    cuts: NDArray[np.int64] = dataclasses.field(default_factory=lambda: np.empty((0, 2), np.int64))
    warnings: tuple[str, ...] = ()

    @property
    def time_s(self) -> Floats:
        """The time of each sample on the recording's clock."""
        ticks = np.arange(len(self.samples), dtype=np.float64)
        for sample, left_out in self.cuts:
            ticks[sample:] += left_out
        return self.start_s + ticks / self.rate_hz

    @property
    def stride_s(self) -> float:
        """The median stride time. A stride is two steps."""
        lengths = (self.strides[:, 1] - self.strides[:, 0]).tolist()
        return float(statistics.median(lengths) if lengths else np.nan) / self.rate_hz

    def bout_samples(self) -> list[Floats]:
        """Cut the samples into bouts.

        Returns:
            For each bout, a view of `samples` with the shape (samples, channels).
        """
        return [self.samples[start:stop] for start, stop in self.bouts]

    def select(self, channels: Sequence[str]) -> Walk:
        """Keep some of the channels.

        Args:
            channels: The names to keep, in the order wanted.

        Returns:
            A walk with those channels, and the same bouts and strides.

        Raises:
            InputError: With the code `CHANNEL_MISMATCH`, if the walk lacks one of them.
        """
        if not set(channels) <= set(self.channels):
            raise InputError(
                f"the walk has {', '.join(self.channels)}, but {', '.join(channels)} are needed; "
                "use a recording that has them",
                code="CHANNEL_MISMATCH",
            )
        columns = [self.channels.index(name) for name in channels]
        samples = np.ascontiguousarray(self.samples[:, columns])
        return dataclasses.replace(self, channels=tuple(channels), samples=samples)

    def __repr__(self) -> str:
        return f"Walk({len(self.strides)} strides of {', '.join(self.channels)})"
