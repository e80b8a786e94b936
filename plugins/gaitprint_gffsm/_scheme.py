"""The paper's four states: their targets, their error and their protocol."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from gaitprint.numerics import low_pass
from gaitprint.plugin import Event, Floats, Phase, PhaseScheme, Walk
from gaitprint_gffsm._axes import CHANNELS, body_acceleration
from gaitprint_gffsm._detector import detect_events

STATES = ("q1", "q2", "q3", "q4")

_CYCLE = (
    Phase("q1", "heel_strike", "right"),
    Phase("q2", "toe_off", "left"),
    Phase("q3", "heel_strike", "left"),
    Phase("q4", "toe_off", "right"),
)
_RAMP_S = 0.04
_DISPLAY_HZ = 15.0


class FourStates(PhaseScheme):
    """Double support, right single support, double support, left single support."""

    name = "four-states"
    needs = "three axes of acceleration at the waist"
    outputs = STATES
    measure = "MAE"
    lower_is_better = True

    def cycle(self, channels: Sequence[str]) -> Sequence[Phase]:
        """Return the four states, for an accelerometer."""
        return _CYCLE if set(CHANNELS) <= set(channels) else ()

    def signals(self, walk: Walk) -> Mapping[str, Floats]:
        """Return the acceleration along the body's axes."""
        body = low_pass(body_acceleration(walk), cutoff_hz=_DISPLAY_HZ, rate_hz=walk.rate_hz)
        captions = ("vertical (up)", "lateral (left)", "fore-aft (forward)")
        return {f"{caption}, m/s²": axis for caption, axis in zip(captions, body.T, strict=True)}

    def propose(self, walk: Walk) -> Sequence[Event]:
        """Derive heel strikes and toe-offs from the acceleration."""
        return detect_events(walk)

    def targets(self, walk: Walk, events: Sequence[Event]) -> Floats:
        """Compute each state's activation (Equation 4), with a ramp centred on each event."""
        time_s = walk.time_s
        degrees = np.zeros((len(time_s), len(STATES)))
        for state, start_s, end_s in self.spans(walk, events):
            near = slice(*np.searchsorted(time_s, [start_s - _RAMP_S, end_s + _RAMP_S]))
            rise, fall = ((time_s[near] - at_s) / _RAMP_S + 0.5 for at_s in (start_s, end_s))
            degrees[near, state] += rise.clip(0, 1) - fall.clip(0, 1)
        # Where the degrees fall short of one, a neighbouring state is unknown.
        return np.where(np.isclose(degrees.sum(axis=1, keepdims=True), 1), degrees, np.nan)

    def score(self, targets: Floats, predicted: Floats) -> float:
        """Return the mean absolute error of the activations (Equation 3)."""
        return float(np.abs(predicted - targets).mean())

    def protocols(
        self, subjects: Sequence[str]
    ) -> Mapping[str, Sequence[tuple[Sequence[int], Sequence[int]]]]:
        """Test each walk on a model of the same person's other walks."""
        folds = [
            (
                [other for other, whose in enumerate(subjects) if whose == own and other != walk],
                [walk],
            )
            for walk, own in enumerate(subjects)
        ]
        return {"Leave one walk out, per person": [fold for fold in folds if fold[0]]}
