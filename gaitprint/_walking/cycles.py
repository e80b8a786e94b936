"""Follow the gait cycle through an episode, and keep what resembles its typical stride.

The stride that best resembles its successor is matched along the episode, which marks the same
point of every cycle. With the marks, time is warped so that all cycles are equally long and can
be averaged. Standing, starts, stops and turns are where the movement departs from that average.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from gaitprint._walking.rhythm import whiten
from gaitprint._walking.series import (
    TINY,
    Mask,
    blur,
    likeness,
    moving_mean,
    power,
    runs,
    sample_at,
    weighted_median,
)
from gaitprint.plugin import Floats

FEWEST_CYCLES = 1.4

_POINTS = 48  # to a cycle
_WEAKEST_MARK = 0.2
_TEMPO_COST = 10.0
_RESTART_COST = 0.8
_TEMPO_RANGE = 1.3
_MISFIT_RANGE = (0.3, 0.9)
_MISFIT_FACTOR = 4.0
_LEAST_VIGOUR = 0.4
_TIMING_SLACK = 1.2
_MISFIT_WINDOW = _POINTS * 3 // 4
_LONGEST_LAPSE = _POINTS


@dataclass(frozen=True)
class Gait:
    """The steady walking of one episode. Places are fractional indices into its samples.

    Attributes:
        bouts: For each bout, where it starts, where its strides start and end, and where it ends.
        cycles: The length of all bouts, in strides.
        regularity: The likeness of each stride to the next.
        typical: The average stride: (points, channels).
    """

    bouts: list[Floats]
    cycles: float
    regularity: float
    typical: Floats


def follow_gait(motion: Floats, recorded: Mask, period: float) -> Gait | None:
    """Find the steady walking in an episode whose strides take about `period` samples."""
    swing = (motion - moving_mean(motion, round(period))) * recorded[:, None]
    marks, matches = _mark_cycles(whiten(swing), round(period))
    if not len(marks):
        return None
    places = _warp(marks, period, len(swing))
    warped = sample_at(swing, places)
    trust = np.interp(places, marks, matches) ** 2
    steady = _steady(warped, trust) & _on_tempo(places, period) & recorded[places.round().astype(np.int64)]
    spans = [(a, b) for a, b in runs(steady).tolist() if b - a >= FEWEST_CYCLES * _POINTS]
    if not spans:
        return None
    earlier = np.concatenate([warped[a : b - _POINTS] for a, b in spans])
    later = np.concatenate([warped[a + _POINTS : b] for a, b in spans])
    return Gait(
        bouts=[_divide(places[a:b]) for a, b in spans],
        cycles=sum(b - a for a, b in spans) / _POINTS,
        regularity=likeness(earlier, later),
        typical=_typical(warped, trust * steady),
    )


def _mark_cycles(swing: Floats, period: int) -> tuple[Floats, Floats]:
    """Return the places of one point of each cycle, and how well the stride around each matches."""
    energy = power(swing)
    repeating = np.einsum("tc,tc->t", swing[:-period], swing[period:])
    # Cap the vigour that counts, or a stumble would outbid every ordinary stride.
    vigour = moving_mean(energy[:-period] + energy[period:], period)
    merit = moving_mean(repeating, period) / (vigour + vigour.mean() / 2 + TINY)
    start = max(0, int(np.argmax(merit)) - period // 2)
    stride = swing[start : start + period]

    products = sum(np.correlate(a, b, "same") for a, b in zip(swing.T, stride.T, strict=True))
    own = np.correlate(energy, np.ones(period), "same")
    overlapping = np.correlate(np.ones(len(swing)), power(stride), "same")
    match = 2 * products / (own + overlapping + TINY)

    before, here, after = match[:-2], match[1:-1], match[2:]
    peaks = np.flatnonzero((here > before) & (here >= after) & (here > _WEAKEST_MARK))
    peaks = peaks[_best_chain(peaks.tolist(), here[peaks].tolist(), period)]
    before, here, after = before[peaks], here[peaks], after[peaks]
    return peaks + 1 + (after - before) / (2 * (2 * here - before - after)), here


def _best_chain(places: list[int], matches: list[float], period: int) -> list[int]:
    """Choose the peaks that match well and lie about a period apart, by dynamic programming."""
    chains = [(0.0, -1)] * len(places)  # the best total that ends at a peak, and the peak before
    distant = (0.0, -1)  # the best of those that lie too far back to set the tempo
    near = 0
    for peak, place in enumerate(places):
        while place - places[near] > _TEMPO_RANGE * period:
            distant = max(distant, (chains[near][0], near))
            near += 1
        best = max((0.0, -1), (distant[0] - _RESTART_COST, distant[1]))
        for previous in range(near, peak):
            cost = _TEMPO_COST * math.log((place - places[previous]) / period) ** 2
            best = max(best, (chains[previous][0] - cost, previous))
        chains[peak] = (best[0] + matches[peak], best[1])
    chain = []
    peak = max(range(len(places)), key=lambda end: chains[end][0], default=-1)
    while peak >= 0:
        chain.append(peak)
        peak = chains[peak][1]
    return chain[::-1]


def _warp(marks: Floats, period: float, length: int) -> Floats:
    """Return places in the episode that divide each cycle evenly into `_POINTS`."""
    cycles = np.cumsum(np.maximum(1, np.round(np.diff(marks, prepend=marks[0]) / period)))
    first = cycles[0] - marks[0] / period
    last = cycles[-1] + (length - 1 - marks[-1]) / period
    points = np.linspace(first, last, round((last - first) * _POINTS) + 1)
    return np.interp(points, [first, *cycles, last], [0, *marks, length - 1])


def _on_tempo(places: Floats, period: float) -> Mask:
    tempo = np.gradient(places) * _POINTS / period
    return (tempo > 1 / _TEMPO_RANGE) & (tempo < _TEMPO_RANGE)


def _typical(warped: Floats, trust: Floats) -> Floats:
    """Average the cycles, point by point."""
    point = np.arange(len(warped)) % _POINTS
    sums = [np.bincount(point, trust * channel, _POINTS) for channel in warped.T]
    return np.column_stack(sums) / (np.bincount(point, trust, _POINTS)[:, None] + TINY)


def _steady(warped: Floats, trust: Floats) -> Mask:
    """Tell which points keep close to the typical stride, by the walker's own standard."""
    vigour = moving_mean(power(warped), _POINTS)
    vigorous = vigour > _LEAST_VIGOUR * weighted_median(vigour, trust)
    shape = blur(warped, _TIMING_SLACK)
    typical = _typical(shape, trust * vigorous)
    expected = np.resize(typical, shape.shape)
    misfit = moving_mean(power(shape - expected), _MISFIT_WINDOW) / (power(typical).mean() + TINY)
    usual = weighted_median(misfit, trust * vigorous)
    alike = misfit < np.clip(_MISFIT_FACTOR * usual, *_MISFIT_RANGE)
    for start, stop in runs(~alike).tolist():
        if start > 0 and stop < len(alike) and stop - start <= _LONGEST_LAPSE:
            alike[start:stop] = True
    return alike & vigorous


def _divide(places: Floats) -> Floats:
    """Return a bout's start, the bounds of the whole strides in its middle, and its end."""
    spare = (len(places) - 1) % _POINTS
    return np.concatenate([places[:1], places[spare // 2 :: _POINTS], places[-1:]])
