"""What each channel is predicted from, and which samples are predicted from which."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from gaitprint.numerics import lagged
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
    """

    def __init__(
        self, bouts: Sequence[Floats], lags: Sequence[int], input_lags: Sequence[int], step: int
    ) -> None:
        depths = sorted({0, *lags, *input_lags})
        self.step, self.history = step, step * depths[-1]
        parts = [lagged(bout, [step * depth for depth in depths]) for bout in bouts]
        self._values = np.concatenate(parts)
        if not len(self._values):
            raise _too_short("lags")
        lengths = [len(part) for part in parts]
        self._bout_stop = np.repeat(np.cumsum(lengths), lengths)
        self._bout_start = self._bout_stop - np.repeat(lengths, lengths)
        channels = bouts[0].shape[1]
        inputs = range(1, min(channels, _MOST_INPUTS + 1))
        sources = [(lag, 0) for lag in lags] + [(lag, k) for lag in input_lags for k in inputs]
        self._columns = np.array(
            [
                [depths.index(lag) * channels + (channel + k) % channels for lag, k in sources]
                for channel in range(channels)
            ]
        )

    def __len__(self) -> int:
        return len(self._values)

    def regressors(self, rows: Indices) -> Floats:
        """Return each channel's own lags, then its inputs': (*rows, channels, regressors)."""
        return self._values.take(rows, axis=0).take(self._columns, axis=-1)

    def targets(self, rows: Indices) -> Floats:
        """Return the samples to be predicted: (*rows, channels)."""
        return self._values[rows, : len(self._columns)]

    def runs(self, horizon: Horizon, count: int | None = None) -> Runs:
        """Plan the prediction of `count` evenly spread rows, or all, at this horizon.

        A free run predicts every row, each from the start of its bout.
        """
        rows = np.arange(len(self))
        if horizon == "free":
            starts = rows[rows - self._bout_start < self.step]
            offsets = np.arange(0, (self._bout_stop - self._bout_start).max(), self.step)
            chains, stops = np.add.outer(offsets, starts), self._bout_stop[starts]
            return Runs(np.minimum(chains, stops - 1), scored=chains < stops)
        starts = rows[rows + (horizon - 1) * self.step < self._bout_stop]
        if not len(starts):
            raise _too_short("lags and horizon")
        chains = np.add.outer(self.step * np.arange(horizon), spread(starts, count or len(starts)))
        return Runs(chains, scored=chains == chains[-1])


def spread(rows: Indices, count: int) -> Indices:
    """Pick `count` rows at even intervals, or all if there are no more."""
    return rows[np.linspace(0, len(rows) - 1, min(count, len(rows))).round().astype(np.int64)]


def _too_short(settings: str) -> UnusableWalkError:
    return UnusableWalkError(
        f"no stretch of walking is longer than the {settings} of fuzzy-narx; "
        "record a longer walk, or shorten those settings",
        code="SHORTER_THAN_LAGS",
    )
