"""Follow the gait cycle through an episode, and keep what resembles its typical stride.

Time is warped piecewise linearly, so that all cycles are equally long and can be averaged.
Standing, starts, stops and turns are where the movement is weaker than that ensemble average, or
of another shape.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gaitprint._walking.marks import TEMPO_RANGE, choose_template, mark_cycles
from gaitprint._walking.motion import Criteria, Motion
from gaitprint._walking.rhythm import Episode, whiten
from gaitprint._walking.series import (
    TINY,
    Mask,
    blur,
    kernel,
    likeness,
    moving_mean,
    power,
    runs,
    sample_at,
    weighted_median,
)
from gaitprint.plugin import Floats

_POINTS = 48  # to a cycle
_SHORTEST_BOUT = round(1.4 * _POINTS)
_JOLT = 10.0  # times the power that only 2% of samples pass

_LEAST_VIGOUR = 0.55  # of the usual power
_TIMING_SLACK = 1.2  # points
_MISFIT_WINDOW = _POINTS * 3 // 4
_MISFIT_FACTOR = 4.0
_MISFIT_RANGE = (0.2, 0.9)
_LONGEST_LAPSE = _POINTS
_WORST_LAPSE = 2.0  # times the limit of misfit

_LEAST_REGULARITY = 0.5
_LEAST_REGULARITY_OF_ONE_CHANNEL = 0.75
_PURE_TONE = 0.999


@dataclass(frozen=True)
class Gait:
    """The steady part of one episode. Places and periods are in samples of the motion.

    Attributes:
        bouts: For each bout, where it starts, where its strides start and end, and where it ends.
        cycles: The length of all bouts, in strides.
        regularity: The likeness of each stride to the next.
        harmonics: Each harmonic's share of the typical stride's power, from the first.
    """

    bouts: list[Floats]
    period: int
    cycles: float
    regularity: float
    harmonics: Floats
    channels: int

    def meets(self, criteria: Criteria) -> bool:
        """Tell whether this counts as walking."""
        long_enough = self.cycles >= criteria.cycles
        return long_enough and self.repeats(criteria.evidence) and not self.mechanical

    def repeats(self, evidence: float) -> bool:
        """Tell whether the strides are more alike than stretches of random movement chance to be.

        This is Fisher's z: a short or a plain movement has to repeat more exactly.
        """
        freedom = (self.cycles - len(self.bouts)) / (np.sum(self.harmonics**2) + TINY)
        least = _LEAST_REGULARITY if self.channels > 1 else _LEAST_REGULARITY_OF_ONE_CHANNEL
        return bool(self.regularity >= max(least, np.tanh(evidence / np.sqrt(freedom))))

    @property
    def mechanical(self) -> bool:
        """Whether it is a pure tone, or a vibration with nothing at the pace of a step."""
        return bool(max(self.harmonics.max(), self.harmonics[2:].sum()) > _PURE_TONE)


def follow_gait(
    motion: Motion, recorded: Mask, plausible: Mask, episode: Episode
) -> tuple[Gait | None, int]:
    """Return the steady part of an episode, if it has one, and where its template starts."""
    part, period = slice(episode.start, episode.stop), episode.period
    values = motion.values[part]
    swing = (values - moving_mean(values, period)) * recorded[part, None]
    calm = whiten(_without_jolts(swing)) if motion.whitened else _without_jolts(swing)
    template = choose_template(calm, period)
    marks, matches = mark_cycles(calm, template, period)
    gait = _steady_part(swing, (recorded & plausible)[part], marks, matches, episode)
    return gait, episode.start + template


def _steady_part(
    swing: Floats, usable: Mask, marks: Floats, matches: Floats, episode: Episode
) -> Gait | None:
    if not len(marks):
        return None
    period = episode.period
    places = _warp(marks, period, len(swing))
    warped = sample_at(swing, places)
    trust = np.interp(places, marks, matches) ** 2
    steady = _steady(warped, trust) & _on_tempo(places, period)
    steady &= usable[places.round().astype(np.int64)]
    spans = [(a, b) for a, b in runs(steady).tolist() if b - a >= _SHORTEST_BOUT]
    if not spans:
        return None
    earlier = np.concatenate([warped[a : b - _POINTS] for a, b in spans])
    later = np.concatenate([warped[a + _POINTS : b] for a, b in spans])
    harmonics = power(np.abs(np.fft.rfft(_typical(warped, trust * steady), axis=0)))[1:]
    return Gait(
        bouts=[episode.start + _divide(places[a:b]) for a, b in spans],
        period=period,
        cycles=sum(b - a for a, b in spans) / _POINTS,
        regularity=likeness(earlier, later),
        harmonics=harmonics / (harmonics.sum() + TINY),
        channels=swing.shape[1],
    )


def _without_jolts(swing: Floats) -> Floats:
    """Shrink the few samples of a knock or a glitch, which would outweigh all the strides."""
    energy = power(swing) + TINY
    ceiling = _JOLT * np.sort(energy)[len(energy) * 98 // 100]
    calm: Floats = swing * np.sqrt(np.minimum(1, ceiling / energy))[:, None]
    return calm


def _warp(marks: Floats, period: int, length: int) -> Floats:
    """Return places in the episode that divide each cycle evenly into `_POINTS`."""
    cycles = np.ones(len(marks))
    cycles[1:] += np.maximum(1, np.rint((marks[1:] - marks[:-1]) / period)).cumsum()
    first = cycles[0] - marks[0] / period
    last = cycles[-1] + (length - 1 - marks[-1]) / period
    points = np.linspace(first, last, round((last - first) * _POINTS) + 1)
    places: Floats = np.interp(points, [first, *cycles, last], [0, *marks, length - 1])
    return places


def _on_tempo(places: Floats, period: int) -> Mask:
    tempo = np.empty(len(places))  # central differences, as `np.gradient` but quicker
    tempo[1:-1] = (places[2:] - places[:-2]) / 2
    tempo[0], tempo[-1] = places[1] - places[0], places[-1] - places[-2]
    tempo *= _POINTS / period
    return (tempo > 1 / TEMPO_RANGE) & (tempo < TEMPO_RANGE)


@kernel
def _typical(warped: Floats, trust: Floats) -> Floats:
    """Average the cycles, point by point."""
    typical = np.empty((_POINTS, warped.shape[1]))
    for point in range(_POINTS):
        for column in range(warped.shape[1]):
            total, weight = 0.0, TINY
            for row in range(point, len(warped), _POINTS):
                total += trust[row] * warped[row, column]
                weight += trust[row]
            typical[point, column] = total / weight
    return typical


def _steady(warped: Floats, trust: Floats) -> Mask:
    """Tell which points keep close to the typical stride, by the walker's own standard."""
    vigour = moving_mean(power(warped), _POINTS)
    vigorous = vigour > _LEAST_VIGOUR * weighted_median(vigour, trust)
    shape = blur(warped, _TIMING_SLACK)
    typical = _typical(shape, trust * vigorous)
    expected = typical.take(np.arange(len(shape)), axis=0, mode="wrap")
    misfit = moving_mean(power(shape - expected), _MISFIT_WINDOW) / (power(typical).mean() + TINY)
    usual = weighted_median(misfit, trust * vigorous)
    misfit /= min(max(_MISFIT_FACTOR * usual, _MISFIT_RANGE[0]), _MISFIT_RANGE[1])
    alike = misfit < 1
    for start, stop in runs(~alike).tolist():
        if start > 0 and stop < len(alike) and stop - start <= _LONGEST_LAPSE:
            alike[start:stop] = misfit[start:stop].max() < _WORST_LAPSE
    steady: Mask = alike & vigorous
    return steady


def _divide(places: Floats) -> Floats:
    """Return a bout's start, the bounds of the whole strides in its middle, and its end."""
    spare = (len(places) - 1) % _POINTS
    return np.concatenate([places[:1], places[spare // 2 :: _POINTS], places[-1:]])
