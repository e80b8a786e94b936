"""The model. Strides are held as (strides, points, channels)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gaitprint.numerics import accelerometers
from gaitprint.plugin import Arrays, Comparison, Floats, IdentityModel, InputError, Walk


@dataclass(frozen=True, kw_only=True)
class Dtw(IdentityModel):
    """A person is their mean stride.

    Attributes:
        points: The samples in a stride.
        band: How far the warping may stray, as a share of a stride.
    """

    name = "dtw"

    points: int = 50
    band: float = 0.04

    def __post_init__(self) -> None:
        if not 8 <= self.points <= 200:
            raise InputError("points is out of range; give 8 to 200", code="INVALID_SETTING")
        if not 0 <= self.band <= 0.5:
            raise InputError("band is out of range; give 0 to 0.5", code="INVALID_SETTING")

    def fit(self, walks: Sequence[Walk]) -> Arrays:
        return {"stride": self._mean_stride(walks).astype(np.float32)}

    def compare(self, probe: Sequence[Walk], templates: Arrays) -> Comparison:
        theirs = templates["stride"].astype(np.float64)
        ours = _rotated(self._mean_stride(probe)[None], onto=theirs)
        cost = warping_cost(ours, theirs, reach=round(self.band * self.points))
        # The logarithm makes strangers' distances bell-shaped, which suits fusion.
        return Comparison(distance=np.log1p(cost / self.points))

    def _mean_stride(self, walks: Sequence[Walk]) -> Floats:
        strides = np.concatenate([self._strides(walk) for walk in walks])
        first_mean = _rotated(strides, onto=strides[:1]).mean(axis=0, keepdims=True)
        return np.asarray(_rotated(strides, onto=first_mean).mean(axis=0))

    def _strides(self, walk: Walk) -> Floats:
        times = np.linspace(*walk.strides.T, self.points, endpoint=False, axis=1)
        clock = np.arange(len(walk.samples))
        strides = np.stack([np.interp(times, clock, one) for one in _signals(walk)], axis=-1)
        return np.asarray(strides - strides.mean(axis=1, keepdims=True))


def warping_cost(ours: Floats, theirs: Floats, *, reach: int) -> Floats:
    """Return each pair's least sum of distances, over paths within `reach` of the diagonal."""
    pairs, points, _ = theirs.shape
    above = np.full((points + 1, pairs), np.inf)
    above[0] = 0
    for i in range(points):
        row = np.full_like(above, np.inf)
        for j in range(max(0, i - reach), min(points, i + reach + 1)):
            cheapest = np.minimum(np.minimum(above[j], above[j + 1]), row[j])
            row[j + 1] = cheapest + np.linalg.norm(ours[:, i] - theirs[:, j], axis=1)
        above = row
    return np.asarray(above[points])


def _signals(walk: Walk) -> list[Floats]:
    """Return each accelerometer's magnitude, and every other channel."""
    triads = accelerometers(walk.channels).values()
    others = sorted(set(range(len(walk.channels))).difference(*triads))
    magnitudes = [np.linalg.norm(walk.samples[:, triad], axis=1) for triad in triads]
    return [*magnitudes, *walk.samples[:, others].T]


def _rotated(strides: Floats, *, onto: Floats) -> Floats:
    """Start each stride where it agrees best with its partner. Either side may be one for all."""
    points = strides.shape[1]
    products = np.fft.rfft(strides, axis=1) * np.fft.rfft(onto, axis=1).conj()
    starts = np.fft.irfft(products.sum(axis=2), points).argmax(axis=1)
    places = (starts[:, None] + np.arange(points)) % points
    return np.take_along_axis(strides, places[..., None], axis=1)
