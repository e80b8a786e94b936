"""Forecasts strides of a held-out walk by every method, and measures the errors."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from gaitprint.plugin import Floats, UnusableWalkError, Walk
from gaitprint_cyclogram._networks import METHODS, SEGMENT, Example, Forecaster, stride_samples

LAST_STRIDE = "last-stride"
_HOP = 10
_MOST_STARTS = 1000
_MATCHED = 20
_STRIDE_SPREAD = 0.25


@dataclass(frozen=True, eq=False, kw_only=True)
class Backtest:
    """One stride from each of many starting points, as measured and as forecast.

    Attributes:
        start_s: When each forecast starts, on the recording's clock.
        segments: What came just before: (starts, samples, 2).
        measured: (starts, samples, 2).
        forecasts: The same by each method.
    """

    start_s: Floats
    rate_hz: float
    segments: Floats
    measured: Floats
    forecasts: dict[str, Floats]

    def errors(self, method: str) -> dict[str, float]:
        """Return the root mean square error over a stride, averaged over the starting points."""
        squares = ((self.forecasts[method] - self.measured) ** 2).mean(axis=1)
        x, y = np.sqrt(squares).mean(axis=0)
        both = np.sqrt(squares.mean(axis=1)).mean()
        return {"x_rms_deg": float(x), "y_rms_deg": float(y), "rms_deg": float(both)}


def run_backtest(forecaster: Forecaster, example: Example, *, first: int = 0) -> Backtest:
    """Forecast from points, from sample `first` on, that have a stride before and after them."""
    walk = example.walk.select(forecaster.diagram)
    length = stride_samples(walk)
    spans = [
        (start, now)
        for start, stop in walk.bouts
        for now in range(max(start + length + _MATCHED, first), stop - length + 1, _HOP)
    ]
    if not spans:
        raise UnusableWalkError(
            "a forecast is tested on 2.2 unbroken strides, and the walk has fewer; "
            "use a longer one",
            code="TOO_FEW_STRIDES",
        )
    spans = spans[:: math.ceil(len(spans) / _MOST_STARTS)]
    pasts = [walk.samples[start:now] for start, now in spans]
    forecasts = {name: forecaster.forecast(name, pasts, length, example.body) for name in METHODS}
    forecasts[LAST_STRIDE] = np.stack([repeat_last_stride(past, length) for past in pasts])
    return Backtest(
        start_s=walk.time_s[[now for _, now in spans]],
        rate_hz=walk.rate_hz,
        segments=np.stack([past[-SEGMENT:] for past in pasts]),
        measured=np.stack([walk.samples[now : now + length] for _, now in spans]),
        forecasts=forecasts,
    )


def repeat_last_stride(past: Floats, length: int) -> Floats:
    """Forecast by repetition, at the period near `length` that best fits the last samples."""
    spread = round(_STRIDE_SPREAD * length)
    period = min(
        range(length - spread, min(length + spread, len(past) - _MATCHED) + 1),
        key=lambda lag: float(np.sum((past[-lag - _MATCHED : -lag] - past[-_MATCHED:]) ** 2)),
    )
    return past[np.arange(length) % period - period]


def hold_out_end(walk: Walk) -> tuple[Walk, int]:
    """Return the walk without its end, and the sample at which that end starts.

    The end is the last third of the walking, and a stride at least.
    """
    walking = np.concatenate([np.arange(start, stop) for start, stop in walk.bouts])
    first = int(walking[-max(len(walking) // 3, stride_samples(walk))])
    bouts = np.minimum(walk.bouts[walk.bouts[:, 0] < first], first)
    return dataclasses.replace(walk, bouts=bouts), first
