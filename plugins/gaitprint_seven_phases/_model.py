"""What the paper's models share: inputs, time normalisation and the supervisor."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, TypeAlias

import numpy as np
from pydantic import Field
from scipy.ndimage import maximum_filter1d

from gaitprint.numerics import lagged, low_pass
from gaitprint.plugin import Arrays, Floats, LabelledWalk, PhaseModel, Walk
from gaitprint_seven_phases._clock import POINTS, CycleClock
from gaitprint_seven_phases._leg import Leg, measured_sides
from gaitprint_seven_phases._scheme import SevenPhases
from gaitprint_seven_phases._supervisor import supervise

_Delay: TypeAlias = Annotated[int, Field(ge=0, le=POINTS // 2)]
Order: TypeAlias = Annotated[int, Field(ge=1, le=POINTS // 2)]
Orders: TypeAlias = tuple[Order, Order, Order]
Delays: TypeAlias = tuple[_Delay, _Delay, _Delay]
Count: TypeAlias = Annotated[int, Field(ge=0)]

INPUTS = ("knee", "heel", "toe", "knee velocity")

_VELOCITY_HARMONICS = 10
_FASTEST_KNEE = 8.0  # ranges a stride; it brings the velocity to about the size of the others


@dataclass(frozen=True, kw_only=True)
class System(PhaseModel):
    """A system whose output is the phase, and whose time is percent of the gait cycle.

    Attributes:
        velocity: Adds the knee's velocity to the inputs.
        pressure: Gives the load on heel and toe as it was measured, in place of on and off.
        supervisor: Makes the outputs whole phases, in range and in order.
    """

    scheme = SevenPhases()

    velocity: bool = False
    pressure: bool = False
    supervisor: bool = False

    @abstractmethod
    def identify(self, inputs: Floats, phases: Floats) -> Arrays:
        """Learn from inputs, (points, inputs), and their phases, which are NaN where unknown."""

    @abstractmethod
    def simulate(self, inputs: Floats, learnt: Arrays) -> Floats:
        """Simulate in free run: from the inputs and the model's own outputs, with no labels."""

    def fit(self, examples: Sequence[LabelledWalk]) -> Arrays:
        """Join the walks' labelled parts, each with an unlabelled stride on either side."""
        parts = []
        for example in examples:
            clock, inputs = self._normalise(example.walk)
            phases = clock.to_points(example.targets[:, 0])
            inputs = np.pad(inputs, ((POINTS, POINTS), (0, 0)), "edge")
            phases = np.pad(phases, POINTS, constant_values=np.nan)
            near = maximum_filter1d(np.isfinite(phases), 2 * POINTS + 1)
            parts.append((inputs[near], phases[near]))
        return self.identify(*map(np.concatenate, zip(*parts, strict=True)))

    def predict(self, walk: Walk, learnt: Arrays) -> Floats:
        """Simulate the whole recording in one run."""
        clock, inputs = self._normalise(walk)
        phases = clock.to_samples(self.simulate(inputs, learnt))
        return (supervise(phases) if self.supervisor else phases)[:, None]

    def per_input(self, values: tuple[int, int, int]) -> tuple[int, ...]:
        """Extend a setting for knee, heel and toe to the velocity, which takes the knee's."""
        return (*values, values[0]) if self.velocity else values

    def _normalise(self, walk: Walk) -> tuple[CycleClock, Floats]:
        leg = Leg.of(walk, measured_sides(walk.channels)[0])
        inputs = [leg.knee]
        inputs += [load if self.pressure else leg.switch(load) for load in (leg.heel, leg.toe)]
        if self.velocity:
            smooth = low_pass(leg.knee, cutoff_hz=_VELOCITY_HARMONICS, rate_hz=leg.stride)
            inputs.append(np.gradient(smooth) * leg.stride / _FASTEST_KNEE)
        clock = CycleClock.of(leg)
        return clock, clock.to_points(np.column_stack(inputs))


@dataclass(frozen=True, kw_only=True)
class DynamicSystem(System):
    """A system that sees past inputs.

    Attributes:
        terms: The number of lagged terms of knee, heel and toe: the paper's nb.
        delays: Their dead times, in percent of the cycle: the paper's nk.
        look_ahead: Shifts the outputs by the heel's dead time. Otherwise the system learns
            of heel contact only after the phase should have dropped from 7 to 1.
        refinements: Levenberg-Marquardt steps on the error of the free run.
    """

    terms: Orders
    delays: Delays
    look_ahead: bool = True
    refinements: Count = 40

    def regressors(self, inputs: Floats) -> list[Floats]:
        """Return each input's delayed values, as (points, terms)."""
        lead = self.delays[1] if self.look_ahead else 0
        orders = zip(inputs.T, self.per_input(self.terms), self.per_input(self.delays), strict=True)
        return [past(signal, delay - lead, terms) for signal, terms, delay in orders]


def past(signal: Floats, delay: int, terms: int) -> Floats:
    """Return `terms` values from `delay` back, for every point. The signal's ends are held."""
    moved = signal.take(np.arange(1 - terms, len(signal)) - delay, mode="clip")
    return lagged(moved, range(terms))


def known_rows(rows: Floats, phases: Floats) -> tuple[Floats, Floats]:
    """Keep the points that have no NaN."""
    known = np.isfinite(rows.sum(axis=1) + phases)
    return rows[known], phases[known]
