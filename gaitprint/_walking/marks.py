"""Mark the same point of every gait cycle, by matching one good stride along the walk."""

from __future__ import annotations

import math

import numpy as np

from gaitprint._walking.series import TINY, moving_mean, power
from gaitprint.plugin import Floats

TEMPO_RANGE = 1.3  # how many times longer or shorter than usual a stride may be

_WEAKEST_MARK = 0.2
_TEMPO_COST = 10.0
_RESTART_COST = 0.8


def choose_template(swing: Floats, period: int) -> int:
    """Return the start of the stride that is most like its successor, and not too faint."""
    energy = power(swing)
    repeating = np.einsum("tc,tc->t", swing[:-period], swing[period:])
    vigour = moving_mean(energy[:-period] + energy[period:], period)
    merit = moving_mean(repeating, period) / (vigour + vigour.mean() / 2 + TINY)
    return max(0, int(np.argmax(merit)) - period // 2)


def mark_cycles(swing: Floats, template: int, period: int) -> tuple[Floats, Floats]:
    """Return the places of one point of each cycle, and how well the template matches there."""
    energy, stride = power(swing), swing[template : template + period]

    # At either end only a part of that stride overlaps the walk.
    products = sum(np.correlate(a, b, "same") for a, b in zip(swing.T, stride.T, strict=True))
    own = np.correlate(energy, np.ones(period), "same")
    overlapping = np.correlate(np.ones(len(swing)), power(stride), "same")
    match = 2 * products / (own + overlapping + TINY)

    before, here, after = match[:-2], match[1:-1], match[2:]
    peaks = np.flatnonzero((here > before) & (here >= after) & (here > _WEAKEST_MARK))
    peaks = peaks[_best_chain(peaks.tolist(), here[peaks].tolist(), period)]
    before, here, after = before[peaks], here[peaks], after[peaks]
    summits = (after - before) / (2 * ((here - before) + (here - after)))  # of a parabola
    return peaks + 1 + summits, here


def _best_chain(places: list[int], matches: list[float], period: int) -> list[int]:
    """Choose the peaks that match well and lie about a period apart, by dynamic programming."""
    chains = [(0.0, -1)] * len(places)  # the best total that ends at a peak, and the peak before
    distant = (0.0, -1)  # the best of those that lie too far back to set the tempo
    near = 0
    for peak, place in enumerate(places):
        while place - places[near] > TEMPO_RANGE * period:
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
