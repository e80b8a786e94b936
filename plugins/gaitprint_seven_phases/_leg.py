"""One leg's knee angle and foot switches, and the strides between its heel contacts."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d, median_filter, minimum_filter1d

from gaitprint.plugin import Floats, Walk

Indices: TypeAlias = NDArray[np.int64]

# In strides.
_SCALING_WINDOW = 1.25
_CHATTER = 0.03
_SWING_SPACING = 0.6
_SHORTEST, _LONGEST = 0.6, 1.5

_LEAST_RANGE = 0.2  # of the usual range in walking, so that noise is not amplified
_CLOSING_LOAD = 0.35  # of the stride's peak
_LEAST_SWING = 0.6  # of the knee's range


def leg_channels(side: str) -> tuple[str, str, str]:
    """Name a leg's knee angle, heel switch and toe switch."""
    return f"knee_{side}_deg", f"heel_{side}", f"toe_{side}"


def measured_sides(channels: Sequence[str]) -> list[str]:
    """Return the legs that have all three channels. The first is the one that is labelled."""
    return [side for side in ("right", "left") if set(leg_channels(side)) <= set(channels)]


@dataclass(frozen=True, eq=False, kw_only=True)
class Leg:
    """A leg's signals, min-max normalised over a moving window of 1.25 strides.

    That removes a goniometer's drift and a pressure sensor's gain.

    Attributes:
        stride: The walk's usual stride, in samples.
    """

    knee: Floats
    heel: Floats
    toe: Floats
    stride: float

    @classmethod
    def of(cls, walk: Walk, side: str) -> Leg:
        """Extract a leg. The knee is inverted if it appears flexed while the heel is down."""
        stride = walk.stride_s * walk.rate_hz
        steady = np.concatenate([np.arange(*bout) for bout in walk.bouts])
        knee, heel, toe = walk.select(leg_channels(side)).samples.T
        if (knee[steady] - knee[steady].mean()) @ heel[steady] > 0:
            knee = -knee
        knee, heel, toe = (_scaled(signal, stride, steady) for signal in (knee, heel, toe))
        return cls(knee=knee, heel=heel, toe=toe, stride=stride)

    def switch(self, load: Floats) -> Floats:
        """Return 1 where the heel's or the toe's load would close a switch, and else 0."""
        width = 2 * round(_CHATTER * self.stride) + 1
        return np.asarray(median_filter((load > _CLOSING_LOAD).astype(np.float64), width))

    def strides(self) -> list[tuple[int, int]]:
        """Return the start and stop sample of each stride, from heel contact to heel contact.

        Only the first contact after each swing of the knee counts, for a heel may bounce.
        """
        contacts = np.flatnonzero(np.diff(self.switch(self.heel), prepend=1) > 0)
        highest = maximum_filter1d(self.knee, 2 * round(_SWING_SPACING / 2 * self.stride) + 1)
        swings = np.flatnonzero((self.knee == highest) & (self.knee > _LEAST_SWING))
        first = np.diff(np.searchsorted(swings, contacts), prepend=0) > 0
        return [
            (start, stop)
            for start, stop in pairwise(contacts[first].tolist())
            if _SHORTEST < (stop - start) / self.stride < _LONGEST
        ]


def _scaled(signal: Floats, stride: float, steady: Indices) -> Floats:
    window = round(_SCALING_WINDOW * stride)
    low = minimum_filter1d(signal, window)
    span = maximum_filter1d(signal, window) - low
    least = _LEAST_RANGE * np.median(span[steady])
    return np.asarray((signal - low) / np.maximum(span, least or 1.0))
