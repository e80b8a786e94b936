"""Mark the same point of every gait cycle, by template matching and dynamic programming.

The template is one of the walk's own strides. The marks are chosen as beats are in music: strong
matches, with a cost on the squared logarithm of each departure from the usual interval.
"""

from __future__ import annotations

import math

import numpy as np

from gaitprint._walking.series import TINY, Ints, Mask, kernel, moving_mean, power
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
    return max(0, int(merit.argmax()) - period // 2)


def mark_cycles(swing: Floats, template: int, period: int) -> tuple[Floats, Floats]:
    """Return the places of one point of each cycle, and how well the template matches there."""
    match = _match(np.ascontiguousarray(swing), template, period)
    before, here, after = match[:-2], match[1:-1], match[2:]
    (peaks,) = ((here > before) & (here >= after) & (here > _WEAKEST_MARK)).nonzero()
    peaks = peaks[_best_chain(peaks, here[peaks], period)]
    before, here, after = before[peaks], here[peaks], after[peaks]
    summits = (after - before) / (2 * ((here - before) + (here - after)))  # of a parabola
    return peaks + 1 + summits, here


@kernel
def _match(swing: Floats, template: int, period: int) -> Floats:
    """Return the likeness of the template to the stretch centred on each sample."""
    length, channels = swing.shape
    flat, match = swing.reshape(-1), np.empty(length)
    for centre in range(length):
        # At either end only a part of the template overlaps the walk.
        start = centre - period // 2
        first, stop = max(0, -start), min(period, length - start, length - template)
        own = flat[(start + first) * channels : (start + stop) * channels]
        stride = flat[(template + first) * channels : (template + stop) * channels]
        products, energy = 0.0, TINY
        for k in range(min(len(own), len(stride))):
            products += own[k] * stride[k]
            energy += own[k] * own[k] + stride[k] * stride[k]
        match[centre] = 2 * products / energy
    return match


@kernel
def _best_chain(places: Ints, matches: Floats, period: int) -> Mask:
    """Tell which peaks form the chain that matches best, about a period apart."""
    totals = np.empty(len(places))  # of the best chain that ends at each peak
    links = np.empty(len(places), np.int64)  # the peak before it in that chain
    distant, near, last = -1, 0, -1  # `distant` is the best peak too far back to set the tempo
    for peak in range(len(places)):
        while places[peak] - places[near] > TEMPO_RANGE * period:
            if distant < 0 or totals[near] >= totals[distant]:
                distant = near
            near += 1
        best, links[peak] = 0.0, -1
        if distant >= 0 and totals[distant] >= _RESTART_COST:
            best, links[peak] = totals[distant] - _RESTART_COST, distant
        for previous in range(near, peak):
            cost = _TEMPO_COST * math.log((places[peak] - places[previous]) / period) ** 2
            if totals[previous] - cost >= best:
                best, links[peak] = totals[previous] - cost, previous
        totals[peak] = best + matches[peak]
        if last < 0 or totals[peak] > totals[last]:
            last = peak
    chosen = np.zeros(len(places), np.bool_)
    while last >= 0:
        chosen[last] = True
        last = links[last]
    return chosen
