"""The black-box models that the paper compares the machines with."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gaitprint.numerics import Network, lagged, least_squares
from gaitprint.plugin import Arrays, Floats, InputError, LabelledWalk, PhaseModel, Walk
from gaitprint_gffsm._genetics import require
from gaitprint_gffsm._inputs import model_inputs
from gaitprint_gffsm._scheme import STATES, FourStates

_TAP_SAMPLES = 10
_THINNING = 7  # the inputs are smooth, so the network loses little by skipping samples
_EVEN = 1 / len(STATES)


@dataclass(frozen=True, kw_only=True)
class MimoArx(PhaseModel):
    """Equation 5, fitted by least squares and run on its own past outputs.

    Attributes:
        order: How many past states, and how many inputs from the present back. The paper's ARX 1,
            ARX 7 and ARX 10 have 1, 50 and 100.
        ridge: The L2 penalty. Without it the fit relies on past states that a free run lacks.
    """

    name = "mimo-arx"
    scheme = FourStates()
    variants = ({"order": 1}, {"order": 50}, {"order": 100})

    order: int = 50
    ridge: float = 1.0

    def __post_init__(self) -> None:
        require(1 <= self.order <= 500, "order", "from 1 to 500")
        require(0 <= self.ridge <= 100, "ridge", "from 0 to 100")

    def fit(self, examples: Sequence[LabelledWalk]) -> Arrays:
        """Solve for the matrices A and B."""
        regressors, targets = [], []
        for example in examples:
            inputs = _delayed(example.walk, range(self.order))
            for run in example.stretches():
                past = lagged(example.targets[run], range(1, self.order + 1))
                regressors.append(np.hstack([past, inputs[run][self.order :]]))
                targets.append(example.targets[run][self.order :])
        if not any(map(len, targets)):
            raise InputError(
                f"no labelled stretch is longer than {self.order} samples; lower the order",
                code="NO_PHASES",
            )
        both = least_squares(np.concatenate(regressors), np.concatenate(targets), ridge=self.ridge)
        return dict(zip("ab", np.split(both, [self.order * len(STATES)]), strict=True))

    def predict(self, walk: Walk, learnt: Arrays) -> Floats:
        """Simulate from equally active states, and keep each within 0 and 1."""
        driven = _delayed(walk, range(self.order)) @ learnt["b"]
        states = np.full((self.order + len(driven), len(STATES)), _EVEN)
        for time, drive in enumerate(driven):
            past = states[time : time + self.order][::-1].ravel()
            states[time + self.order] = _as_degrees(past @ learnt["a"] + drive)
        return states[self.order :]


@dataclass(frozen=True, kw_only=True)
class DelayNetwork(PhaseModel):
    """A perceptron on present and delayed inputs, trained by Levenberg-Marquardt.

    Attributes:
        taps: How many values of each input it sees, ten samples apart, as in NN 1 to NN 10.
        units: The size of the hidden layer.
    """

    name = "delay-nn"
    scheme = FourStates()
    variants = ({"taps": 1}, {"taps": 4}, {"taps": 10})

    taps: int = 4
    units: int = 6
    iterations: int = 30
    seed: int = 0

    def __post_init__(self) -> None:
        require(1 <= self.taps <= 50, "taps", "from 1 to 50")
        require(1 <= self.units <= 50, "units", "from 1 to 50")
        require(self.iterations > 0, "iterations", "above 0")
        require(self.seed >= 0, "seed", "0 or more")

    def fit(self, examples: Sequence[LabelledWalk]) -> Arrays:
        """Train the network."""
        inputs = np.concatenate([self._inputs(example.walk) for example in examples])
        targets = np.concatenate([example.targets for example in examples])
        rows = np.flatnonzero(np.isfinite(targets).all(axis=1))[::_THINNING]
        network = Network.fit(
            inputs[rows],
            targets[rows],
            units=self.units,
            iterations=self.iterations,
            seed=self.seed,
        )
        return network.to_arrays()

    def predict(self, walk: Walk, learnt: Arrays) -> Floats:
        """Apply the network."""
        return _as_degrees(Network.from_arrays(learnt).predict(self._inputs(walk)))

    def _inputs(self, walk: Walk) -> Floats:
        return _delayed(walk, range(0, self.taps * _TAP_SAMPLES, _TAP_SAMPLES))


def _delayed(walk: Walk, lags: Sequence[int]) -> Floats:
    """Return the inputs at some lags for every sample, zero-padded at the start."""
    return lagged(np.pad(model_inputs(walk), ((max(lags), 0), (0, 0))), lags)


def _as_degrees(outputs: Floats) -> Floats:
    """Normalise outputs into activation degrees that sum to one, as a machine's do."""
    positive = np.maximum(outputs, 1e-12)
    degrees: Floats = positive / positive.sum(axis=-1, keepdims=True)
    return degrees
