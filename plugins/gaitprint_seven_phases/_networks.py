"""The nonlinear autoregressive models: NARX, NNARX, NNRARX and NNARMAX."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from gaitprint.numerics import Network
from gaitprint.plugin import Arrays, Floats
from gaitprint_seven_phases._model import (
    Count,
    Delays,
    DynamicSystem,
    Order,
    Orders,
    known_rows,
    past,
)
from gaitprint_seven_phases._recurrence import ClosedLoop

# Refinement lets the network run freely for more and more points. None is a multiple of a stride,
# so that it cannot learn the phase by counting from the start of a piece.
_HORIZONS = (7, 31, 137)
_FIRST_COVARIANCE = 10.0
_FORGETTING = 0.9995


@dataclass(frozen=True, kw_only=True)
class NetworkSystem(DynamicSystem):
    """Equation 15, in which f is a perceptron.

    Attributes:
        poles: How many of its past outputs it sees: the paper's m.
        units: The size of the hidden layer.
        decay: The weight decay, against the sum of squared errors.
        iterations: The iterations of one-step-ahead training, which is the paper's.
        starts: How many networks to train. The best in a free run of the training data is kept.
    """

    terms: Orders = (1, 1, 1)
    delays: Delays = (1, 1, 1)
    poles: Order = 1
    units: Order = 8
    decay: Annotated[float, Field(ge=0, le=1000)] = 1e-3
    iterations: Count = 500
    starts: Order = 1
    seed: Count = 0

    def identify(self, inputs: Floats, phases: Floats) -> Arrays:
        """Train one step ahead (series-parallel), then refine in free run (parallel)."""
        rows = np.hstack([*self.regressors(inputs), past(phases, 1, self.poles)])
        seeds = range(self.seed, self.seed + self.starts)
        networks = [self._refined(self._one_step(rows, phases, s), rows, phases) for s in seeds]
        limits = np.array([np.nanmin(phases), np.nanmax(phases)])
        return min(
            ({**network.to_arrays(), "limits": limits} for network in networks),
            key=lambda learnt: np.nansum((self.simulate(inputs, learnt) - phases) ** 2),
        )

    def simulate(self, inputs: Floats, learnt: Arrays) -> Floats:
        """Run from the mean phase, clipped: outside its training range a network can saturate."""
        network = Network.from_arrays(learnt)
        rows = np.hstack([*self.regressors(inputs), np.zeros((len(inputs), self.poles))])
        before = np.full((1, self.poles), network.output_mean)
        return ClosedLoop(rows=rows[:, None], before=before).run(network, *learnt["limits"])[0][
            :, 0
        ]

    def _refined(self, network: Network, rows: Floats, phases: Floats) -> Network:
        for horizon in _HORIZONS:
            pieces, targets = _pieces(rows, phases, horizon)
            before = pieces[0, :, -self.poles :].copy()
            pieces[:, :, -self.poles :] = 0
            loop = ClosedLoop(rows=pieces, before=before)
            network = loop.train(network, targets, decay=self.decay, iterations=self.refinements)
        return network

    def _one_step(self, rows: Floats, phases: Floats, seed: int) -> Network:
        return self._batch(rows, phases, seed, self.iterations)

    def _batch(self, rows: Floats, phases: Floats, seed: int, iterations: int) -> Network:
        rows, phases = known_rows(rows, phases)
        return Network.fit(
            rows,
            phases[:, None],
            units=self.units,
            ridge=self.decay / len(rows),
            iterations=iterations,
            seed=seed,
        )


@dataclass(frozen=True, kw_only=True)
class Narx(NetworkSystem):
    """The paper's NARX, whose nonlinearity the paper leaves open."""

    name = "narx"

    terms: Orders = (2, 1, 1)
    delays: Delays = (4, 3, 1)
    units: Order = 10
    iterations: Count = 20
    starts: Order = 3


@dataclass(frozen=True, kw_only=True)
class Nnarx(NetworkSystem):
    """The paper's NNARX."""

    name = "nnarx"

    starts: Order = 2


@dataclass(frozen=True, kw_only=True)
class Nnrarx(NetworkSystem):
    """NNARX trained recursively, a point at a time. An iteration is a pass over the data."""

    name = "nnrarx"

    iterations: Count = 1

    def _one_step(self, rows: Floats, phases: Floats, seed: int) -> Network:
        """Apply the recursive Gauss-Newton method, with exponential forgetting."""
        network = self._batch(rows, phases, seed, iterations=0)
        rows, phases = known_rows(rows, phases)
        covariance = _FIRST_COVARIANCE * np.eye(len(network.weights))
        most = np.trace(covariance)
        for point in np.tile(np.arange(len(rows)), self.iterations):
            row = rows[point, None]
            slope = network.jacobian(row)[0, 0]
            spread = covariance @ slope
            gain = spread / (_FORGETTING + slope @ spread)
            error = phases[point] - network.predict(row)[0, 0]
            network = network.with_weights(network.weights + gain * error)
            covariance -= np.outer(gain, spread)
            covariance /= max(_FORGETTING, np.trace(covariance) / most)
        return network


@dataclass(frozen=True, kw_only=True)
class Nnarmax(NetworkSystem):
    """NNARX that in training also sees its past residuals, which a free run takes as zero.

    Attributes:
        residuals: How many it sees: the order of C in Equation 13.
        smoothing: The width of the moving average on its output.
    """

    name = "nnarmax"

    delays: Delays = (1, 2, 2)
    units: Order = 7
    iterations: Count = 200
    residuals: Order = 1
    smoothing: Order = 4

    def simulate(self, inputs: Floats, learnt: Arrays) -> Floats:
        """Smooth the free run. The window is centred if the model may look ahead."""
        phases, width = super().simulate(inputs, learnt), self.smoothing
        leads = [(width - 1) // 2, width // 2] if self.look_ahead else [0]
        return np.asarray(np.hstack([past(phases, -lead, width) for lead in leads]).mean(axis=1))

    def _one_step(self, rows: Floats, phases: Floats, seed: int) -> Network:
        """Minimise the prediction error, then drop the residuals' inputs."""
        start = self._batch(np.pad(rows, ((0, 0), (0, self.residuals))), phases, seed, iterations=0)
        # A residual is a past phase less the output for it, which the loop subtracts.
        extended = np.hstack([rows, past(phases, 1, self.residuals)])
        pieces, targets = _pieces(extended, phases, _HORIZONS[-1])
        loop = ClosedLoop(rows=pieces, before=pieces[0, :, -self.residuals :], sign=-1.0)
        full = loop.train(start, targets, decay=self.decay, iterations=self.iterations)
        width = rows.shape[1]
        return dataclasses.replace(
            full,
            hidden=full.hidden[[*range(width), -1]],
            input_mean=full.input_mean[:width],
            input_scale=full.input_scale[:width],
        )


def _pieces(rows: Floats, phases: Floats, length: int) -> tuple[Floats, Floats]:
    """Cut each labelled stretch into a batch of segments, padding short ones with NaN."""
    known = np.flatnonzero(np.isfinite(rows.sum(axis=1) + phases))
    stretches = np.split(known, np.flatnonzero(np.diff(known) > 1) + 1)
    padded = [np.pad(each, (0, -len(each) % length), constant_values=-1) for each in stretches]
    points = np.concatenate(padded).reshape(-1, length).T
    return np.nan_to_num(rows[points]), np.where(points < 0, np.nan, phases[points])
