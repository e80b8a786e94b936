"""What each channel is predicted from, and which samples are predicted from which."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from gaitprint.plugin import Floats, UnusableWalkError

Horizon: TypeAlias = int | Literal["free"]
Indices: TypeAlias = NDArray[np.int64]

# Bounds the template, which would otherwise grow with the square of the number of channels.
_MOST_INPUTS = 7


@dataclass(frozen=True, eq=False)
class Runs:
    """Chains of rows a step apart, along which a model is fed its own predictions.

    Attributes:
        rows: The row of the table at each step of each run: (steps, runs).
        scored: Which of those predictions count: (steps, runs).
    """

    rows: Indices
    scored: NDArray[np.bool_]


class Table:
    """A row for each sample of some bouts that has all its lags within its own bout.

    Attributes:
        step: The number of samples in the unit of the lags.
        history: The number of samples at the start of each bout that get no row.
        sources: The channel that each regressor reads: (channels, regressors).
    """

    def __init__(
        self, bouts: Sequence[Floats], lags: Sequence[int], input_lags: Sequence[int], step: int
    ) -> None:
        self.step, self.history = step, step * max((*lags, *input_lags))
        self._samples = np.concatenate(bouts)
        stops = itertools.accumulate(map(len, bouts))
        spans = [(b - len(bout) + self.history, b) for bout, b in zip(bouts, stops, strict=True)]
        self._places = np.concatenate([np.arange(a, b) for a, b in spans])
        if not len(self._places):
            raise _too_short("lags")
        self._lengths = [max(b - a, 0) for a, b in spans]
        channels = self._samples.shape[1]
        self.sources, delays = _regressor_sources(channels, tuple(lags), tuple(input_lags))
        self._offsets = self.sources - step * channels * delays

    def __len__(self) -> int:
        return len(self._places)

    def regressors(self, rows: Indices) -> Floats:
        """Return each channel's own lags, then its inputs': (*rows, channels, regressors)."""
        starts = self._places[rows] * self._samples.shape[1]
        return np.asarray(self._samples.take(starts[..., None, None] + self._offsets))

    def targets(self, rows: Indices) -> Floats:
        """Return the samples to be predicted: (*rows, channels)."""
        return self._samples.take(self._places[rows], axis=0)

    def runs(self, horizon: Horizon, count: int | None = None) -> Runs:
        """Plan the prediction of `count` evenly spread rows, or all, at this horizon.

        A free run predicts every row, each from the start of its bout.
        """
        rows, lengths = np.arange(len(self)), np.array(self._lengths)
        bout_stop = lengths.cumsum().repeat(lengths)
        if horizon == "free":
            starts = rows[rows - bout_stop + lengths.repeat(lengths) < self.step]
            offsets = np.arange(0, lengths.max(), self.step)
            chains, stops = np.add.outer(offsets, starts), bout_stop[starts]
            return Runs(np.minimum(chains, stops - 1), scored=chains < stops)
        starts = rows[rows + (horizon - 1) * self.step < bout_stop]
        if not len(starts):
            raise _too_short("lags and horizon")
        chains = np.add.outer(self.step * np.arange(horizon), spread(starts, count or len(starts)))
        return Runs(chains, scored=chains == chains[-1])


@lru_cache(maxsize=64)
def _regressor_sources(
    channels: int, lags: tuple[int, ...], input_lags: tuple[int, ...]
) -> tuple[Indices, Indices]:
    """Return the channel that each regressor of each channel reads, and each regressor's lag."""
    inputs = range(1, min(channels, _MOST_INPUTS + 1))
    pairs = [(0, lag) for lag in lags] + [(k, lag) for lag in input_lags for k in inputs]
    shifts, delays = np.array(pairs).T
    return np.add.outer(np.arange(channels), shifts) % channels, delays


def spread(rows: Indices, count: int) -> Indices:
    """Pick `count` rows at even intervals, or all if there are no more."""
    count = min(count, len(rows))
    places: Floats = np.rint(np.arange(count) * ((len(rows) - 1) / max(count - 1, 1)))
    return rows[places.astype(np.int64)]


def _too_short(settings: str) -> UnusableWalkError:
    return UnusableWalkError(
        f"no stretch of walking is longer than the {settings} of fuzzy-narx; "
        "record a longer walk, or shorten those settings",
        code="SHORTER_THAN_LAGS",
    )
