"""The linear models: ARX (autoregressive with exogenous inputs) and OE (output error)."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gaitprint.numerics import least_squares, levenberg_marquardt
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

_RIDGE = 1e-6
_LARGEST_POLE = 0.999
_FIRST_POLE = 0.97


@dataclass(frozen=True, kw_only=True)
class LinearSystem(DynamicSystem):
    """A constant plus the outputs of rational transfer functions in the delay operator.

    Its weights are the constant, every numerator, then every denominator without its leading 1.
    """

    variants = ({"supervisor": False}, {"supervisor": True})

    @abstractmethod
    def _branches(self, inputs: Floats) -> list[tuple[Floats, int]]:
        """Return each filter's regressors, and the number of its poles."""

    @abstractmethod
    def _start(self, inputs: Floats, phases: Floats) -> Floats:
        """Return the weights that refinement starts from."""

    def identify(self, inputs: Floats, phases: Floats) -> Arrays:
        """Start from a least-squares fit, and minimise the free run's error."""
        branches, known = self._branches(inputs), np.isfinite(phases)

        def errors(weights: Floats) -> Floats:
            return np.asarray(_output(branches, weights) - phases)[known]

        def jacobian(weights: Floats) -> Floats:
            by_numerator, by_denominator = [], []
            for regressors, numerator, denominator in _filters(branches, weights):
                by_numerator.append(_divide(regressors, denominator))
                twice = _divide(by_numerator[-1] @ numerator, denominator)
                by_denominator.append(-past(twice, 1, len(denominator)))
            return np.column_stack([np.ones(len(phases)), *by_numerator, *by_denominator])[known]

        start = self._start(inputs, phases)
        weights = levenberg_marquardt(errors, jacobian, start, iterations=self.refinements)
        return {"weights": weights}

    def simulate(self, inputs: Floats, learnt: Arrays) -> Floats:
        """Filter the inputs, from rest."""
        return _output(self._branches(inputs), learnt["weights"])


@dataclass(frozen=True, kw_only=True)
class Arx(LinearSystem):
    """Equation 9: all inputs through one filter, B / A.

    Attributes:
        poles: How many of its past outputs it sees: the paper's na.
    """

    name = "arx"

    terms: Orders = (29, 29, 29)
    delays: Delays = (7, 9, 9)
    poles: Order = 5

    def _branches(self, inputs: Floats) -> list[tuple[Floats, int]]:
        return [(np.hstack(self.regressors(inputs)), self.poles)]

    def _start(self, inputs: Floats, phases: Floats) -> Floats:
        """Minimise the error one step ahead, Equation 10."""
        columns = [np.ones(len(phases)), *self.regressors(inputs), -past(phases, 1, self.poles)]
        weights = least_squares(*known_rows(np.column_stack(columns), phases), ridge=_RIDGE)
        weights[0] /= 1 + _stabilised(weights[-self.poles :]).sum()
        return weights


@dataclass(frozen=True, kw_only=True)
class OutputError(LinearSystem):
    """Equation 11: each input through a filter of its own, B / F.

    Attributes:
        poles: The order of F for knee, heel and toe: the paper's nf.
    """

    name = "oe"

    terms: Orders = (5, 6, 7)
    delays: Delays = (3, 3, 4)
    poles: Orders = (7, 8, 9)
    refinements: Count = 150

    def _branches(self, inputs: Floats) -> list[tuple[Floats, int]]:
        return list(zip(self.regressors(inputs), self.per_input(self.poles), strict=True))

    def _start(self, inputs: Floats, phases: Floats) -> Floats:
        """Fit the numerators to denominators that have one slow pole."""
        branches = self._branches(inputs)
        denominators = [-_FIRST_POLE * np.eye(poles)[0] for _, poles in branches]
        columns = [_divide(regressors, np.array([-_FIRST_POLE])) for regressors, _ in branches]
        rows = np.column_stack([np.ones(len(phases)), *columns])
        return np.hstack([least_squares(*known_rows(rows, phases), ridge=_RIDGE), *denominators])


def _filters(
    branches: Sequence[tuple[Floats, int]], weights: Floats
) -> list[tuple[Floats, Floats, Floats]]:
    """Return each filter's regressors, numerator and denominator."""
    regressors, poles = zip(*branches, strict=True)
    sizes = [*(each.shape[1] for each in regressors), *poles]
    parts = np.split(weights[1:], np.cumsum(sizes)[:-1])
    denominators = map(_stabilised, parts[len(poles) :])
    return list(zip(regressors, parts[: len(poles)], denominators, strict=True))


def _output(branches: Sequence[tuple[Floats, int]], weights: Floats) -> Floats:
    filters = _filters(branches, weights)
    return np.asarray(
        weights[0] + sum(_divide(rows @ over, under) for rows, over, under in filters)
    )


def _divide(signals: Floats, denominator: Floats) -> Floats:
    from scipy.signal import lfilter  # slow to import, and `phases find` has no need of it

    return np.asarray(lfilter([1.0], [1.0, *denominator], signals, axis=0))


def _stabilised(denominator: Floats) -> Floats:
    """Move unstable poles inside the unit circle, so that a free run cannot diverge."""
    shrink = _LARGEST_POLE / np.abs(np.roots([1.0, *denominator])).max(initial=_LARGEST_POLE)
    return np.asarray(denominator * shrink ** np.arange(1, len(denominator) + 1))
