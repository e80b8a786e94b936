"""The paper's seven phases: their targets, their fit percentage and their protocols."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np

from gaitprint.numerics import low_pass
from gaitprint.plugin import Event, Floats, Phase, PhaseScheme, Walk
from gaitprint_seven_phases._leg import leg_channels, measured_sides
from gaitprint_seven_phases._rules import PHASE_EVENTS, derive_events

_Fold: TypeAlias = tuple[Sequence[int], Sequence[int]]

_TRAINING_SHARE = 10 / 25  # the paper's, of its strides
_GROUPS_OF_PEOPLE = 4
_DISPLAY_HZ = 12.0


class SevenPhases(PhaseScheme):
    """Perry's phases of one leg, numbered 1 to 7, with terminal stance and pre-swing as one."""

    name = "seven-phases"
    needs = "the knee angle and the heel and toe switches of one leg"
    outputs = ("phase",)
    measure = "fit %"
    lower_is_better = False

    def cycle(self, channels: Sequence[str]) -> Sequence[Phase]:
        """Return the phases of the right leg, or else of the left."""
        sides = measured_sides(channels)[:1]
        return [Phase(*names, side) for side in sides for names in PHASE_EVENTS.items()]

    def signals(self, walk: Walk) -> Mapping[str, Floats]:
        """Return the signals that the paper's experts labelled from."""
        side = measured_sides(walk.channels)[0]
        knee, heel, toe = walk.select(leg_channels(side)).samples.T
        smooth = low_pass(knee, cutoff_hz=_DISPLAY_HZ, rate_hz=walk.rate_hz)
        velocity = np.gradient(smooth) * walk.rate_hz
        return {
            f"{side} knee, °": knee,
            "knee velocity, °/s": velocity,
            "knee acceleration, °/s²": np.gradient(velocity) * walk.rate_hz,
            f"{side} heel": heel,
            f"{side} toe": toe,
        }

    def propose(self, walk: Walk) -> Sequence[Event]:
        """Derive the events of both legs, if both were measured."""
        sides = measured_sides(walk.channels)
        return sorted(event for side in sides for event in derive_events(walk, side))

    def targets(self, walk: Walk, events: Sequence[Event]) -> Floats:
        """Give each sample the number of its phase."""
        phases = np.full((len(walk.samples), 1), np.nan)
        for place, *bounds_s in self.spans(walk, events):
            start, stop = (max(round((at_s - walk.start_s) * walk.rate_hz), 0) for at_s in bounds_s)
            phases[start:stop] = place + 1
        return phases

    def score(self, targets: Floats, predicted: Floats) -> float:
        """Return the fit percentage (Equation 16): 100 is exact, and 0 is the mean phase's."""
        spread = np.linalg.norm(targets - targets.mean()) or np.nan
        return float(100 * (1 - np.linalg.norm(targets - predicted) / spread))

    def protocols(self, subjects: Sequence[str]) -> Mapping[str, Sequence[_Fold]]:
        """Test on a person's later walks, and on people who were not trained on."""
        people = [
            [walk for walk, whose in enumerate(subjects) if whose == subject]
            for subject in dict.fromkeys(subjects)
        ]
        return {
            "Within one person": [_earlier_and_later(walks) for walks in people if len(walks) > 1],
            "Unseen people": _unseen(people) if len(people) > 1 else [],
        }


def _earlier_and_later(walks: Sequence[int]) -> _Fold:
    count = round(_TRAINING_SHARE * len(walks))
    return walks[:count], walks[count:]


def _unseen(people: Sequence[Sequence[int]]) -> list[_Fold]:
    """Leave out each group in turn. Train on one walk a person, so that no one dominates."""
    count = min(_GROUPS_OF_PEOPLE, len(people))
    return [
        (
            [walks[0] for person, walks in enumerate(people) if person % count != group],
            [walk for walks in people[group::count] for walk in walks],
        )
        for group in range(count)
    ]
