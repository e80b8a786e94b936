"""Turns a model's output into whole phases that follow each other in order."""

from __future__ import annotations

import numpy as np

from gaitprint.plugin import Floats
from gaitprint_seven_phases._rules import PHASE_EVENTS

_PHASES = np.arange(1.0, len(PHASE_EVENTS) + 1)
_PREVIOUS = np.roll(np.arange(len(_PHASES)), 1)


def supervise(estimates: Floats) -> Floats:
    """Return the nearest sequence that at each sample keeps its phase or takes the next.

    This is Viterbi's algorithm, with squared differences as the costs.
    """
    costs = np.subtract.outer(estimates.clip(_PHASES[0], _PHASES[-1]), _PHASES) ** 2
    advanced = np.empty(costs.shape, dtype=bool)
    totals = np.zeros(len(_PHASES))
    for sample, cost in enumerate(costs):
        arriving = totals[_PREVIOUS]
        advanced[sample] = arriving < totals
        totals = np.minimum(arriving, totals) + cost
    places, place = [], int(totals.argmin())
    for moves in advanced[::-1].tolist():
        places.append(place)
        place = (place - moves[place]) % len(_PHASES)
    return _PHASES[places[::-1]]
