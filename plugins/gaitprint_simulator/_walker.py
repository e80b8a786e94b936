"""The movement of a simulated person.

Each signal is a Fourier series over the gait cycle, which starts at heel strike. Its coefficients
are those of a typical adult, disturbed once for the person, once more for each of their legs,
and again for each walk. Tempo and vigour then wander from stride to stride.
"""

from __future__ import annotations

from typing import Literal, TypeAlias

import numpy as np

from gaitprint.plugin import Floats

Side: TypeAlias = Literal["left", "right"]
SIDES: tuple[Side, ...] = ("left", "right")

_HARMONICS = np.arange(1, 11)
_STRIDE_S = 1.1

# A typical cycle is a level plus bumps of (height, place in the cycle, width), in deg or m/s².
_TYPICAL = {
    "thigh": (4.0, [(19, 0.87, 0.11), (13, 0.1, 0.11), (-20, 0.52, 0.12)]),
    "knee": (2.0, [(15, 0.15, 0.07), (58, 0.72, 0.105)]),
    "ankle": (1.0, [(-7, 0.07, 0.04), (11, 0.44, 0.11), (-19, 0.64, 0.05)]),
    "pelvis": (9.0, [(2, 0.4, 0.1), (2, 0.9, 0.1)]),
    "forward": (0.0, [(-5, 0.05, 0.035), (2, 0.2, 0.06), (4, 0.58, 0.06), (-2, 0.88, 0.06)]),
    "sideways": (0.0, [(2, 0.06, 0.03), (-1.5, 0.18, 0.07), (1.2, 0.62, 0.06)]),
    "upward": (-1.3, [(7, 0.06, 0.035), (-1.5, 0.3, 0.07), (4.5, 0.58, 0.06)]),
}

# Standard deviations of the disturbances, as shares of each coefficient.
_BETWEEN_PEOPLE = 0.11
_BETWEEN_LEGS = 0.035
_BETWEEN_WALKS = 0.03


class Walker:
    """One walk of one person, sampled at `time_s`."""

    def __init__(self, person: int, walk: int, time_s: Floats) -> None:
        traits = np.random.default_rng([0, person])
        self.chance = np.random.default_rng([1, person, walk])
        self.time_s = time_s

        stride_s = _STRIDE_S * np.exp(traits.normal(0, 0.06) + self.chance.normal(0, 0.02))
        tempo = (1 + self._wander(0.015)) / stride_s
        cycles = self.chance.random() + np.cumsum(tempo * np.gradient(time_s))
        self._cycles = {"right": cycles, "left": cycles + traits.normal(0.5, 0.008)}
        self._stance = traits.normal(0.61, 0.012)
        self._waves = {
            side: np.exp(2j * np.pi * np.outer(self._cycles[side], _HARMONICS)) for side in SIDES
        }
        self._disturbances = {}
        for signal in _TYPICAL:
            shared = _disturbance(traits, _BETWEEN_PEOPLE)
            for side in SIDES:
                own = _disturbance(traits, _BETWEEN_LEGS)
                today = _disturbance(self.chance, _BETWEEN_WALKS)
                self._disturbances[signal, side] = shared + own + today

    def signal(self, name: str, side: Side) -> Floats:
        """Return an angle in degrees, or the thigh's acceleration along a world axis in m/s²."""
        level, bumps = _TYPICAL[name]
        height, place, width = np.array(bumps).T[:, :, None]
        area = height * width * np.sqrt(2 * np.pi)
        spread = np.exp(-2 * (np.pi * _HARMONICS * width) ** 2)
        typical = 2 * (area * spread * np.exp(-2j * np.pi * _HARMONICS * place)).sum(axis=0)
        gain, shift = self._disturbances[name, side]
        swing = (self._waves[side] @ (typical * np.exp(gain + 1j * shift))).real
        values: Floats = level + area.sum() + swing * (1 + self._wander(0.025))
        return values

    def contacts(self, side: Side) -> tuple[Floats, Floats]:
        """Return whether the heel and whether the toe is on the ground, as 0 or 1."""
        place = self._cycles[side] % 1
        heel, toe = place < 0.42, (place > 0.1) & (place < self._stance)
        return heel.astype(np.float64), toe.astype(np.float64)

    def _wander(self, deviation: float) -> Floats:
        knots_s = np.arange(0, self.time_s[-1] + 1, 0.7)
        return np.interp(self.time_s, knots_s, self.chance.normal(0, deviation, len(knots_s)))


def _disturbance(random: np.random.Generator, deviation: float) -> Floats:
    """Draw a log gain and a phase shift for each harmonic. The higher ones vary more."""
    return random.normal(0, deviation, (2, len(_HARMONICS))) * np.sqrt(_HARMONICS) * [[0.8], [0.6]]
