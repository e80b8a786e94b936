"""The linear models: ARX and output error."""

from __future__ import annotations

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
    Run,
    known_rows,
    past,
)

_RIDGE = 1e-6
_LARGEST_POLE = 0.995


@dataclass(frozen=True, kw_only=True)
class Arx(DynamicSystem):
    """Equation 9, with a constant term.

    Attributes:
        poles: How many of its past outputs it sees: the paper's na.
    """

    name = "arx"

    terms: Orders = (29, 29, 29)
    delays: Delays = (7, 9, 9)
    poles: Order = 5

    def identify(self, runs: Sequence[Run]) -> Arrays:
        """Minimise the error one step ahead, Equation 10."""
        rows = [np.hstack([-past(y, 1, self.poles), self._drivers(u)]) for u, y in runs]
        a, b = np.split(least_squares(*known_rows(rows, runs), ridge=_RIDGE), [self.poles])
        return {"a": _stabilised(a), "b": b}

    def simulate(self, inputs: Floats, learnt: Arrays) -> Floats:
        """Filter the inputs by B / A."""
        return _divide(self._drivers(inputs) @ learnt["b"], learnt["a"])

    def _drivers(self, inputs: Floats) -> Floats:
        return np.column_stack([*self.regressors(inputs), np.ones(len(inputs))])


@dataclass(frozen=True, kw_only=True)
class OutputError(DynamicSystem):
    """Equation 11: a constant, plus each input through a filter B / F of its own.

    Attributes:
        poles: The order of F for knee, heel and toe: the paper's nf.
    """

    name = "oe"

    terms: Orders = (5, 6, 7)
    delays: Delays = (3, 3, 4)
    poles: Orders = (7, 8, 9)
    iterations: Count = 100

    def identify(self, runs: Sequence[Run]) -> Arrays:
        """Minimise the free run's error by Levenberg-Marquardt, from the best filter with F = 1."""
        each = [self.regressors(run.inputs) for run in runs]
        regressors = [np.concatenate(parts) for parts in zip(*each, strict=True)]
        phases = np.concatenate([run.phases for run in runs])
        known = np.isfinite(phases)

        def errors(weights: Floats) -> Floats:
            if any(_radius(f) > _LARGEST_POLE for _, f in self._filters(weights)):
                return np.full(known.sum(), np.inf)
            return (self._output(regressors, weights) - phases)[known]

        def jacobian(weights: Floats) -> Floats:
            by_b, by_f = [], []
            for delayed, (b, f) in zip(regressors, self._filters(weights), strict=True):
                by_b.append(_divide(delayed, f))
                by_f.append(-past(_divide(by_b[-1] @ b, f), 1, len(f)))
            return np.column_stack([np.ones(len(phases)), *by_b, *by_f])[known]

        rows = np.column_stack([np.ones(len(phases)), *regressors])
        finite = least_squares(rows[known], phases[known], ridge=_RIDGE)
        start = np.pad(finite, (0, sum(self.per_input(self.poles))))
        return {"weights": levenberg_marquardt(errors, jacobian, start, iterations=self.iterations)}

    def simulate(self, inputs: Floats, learnt: Arrays) -> Floats:
        """Sum the filters' outputs."""
        return self._output(self.regressors(inputs), learnt["weights"])

    def _filters(self, weights: Floats) -> list[tuple[Floats, Floats]]:
        """Return each input's B and F. The weights are the constant, every B, then every F."""
        terms, poles = self.per_input(self.terms), self.per_input(self.poles)
        parts = np.split(weights[1:], np.cumsum(terms + poles)[:-1])
        return list(zip(parts[: len(terms)], parts[len(terms) :], strict=True))

    def _output(self, regressors: Sequence[Floats], weights: Floats) -> Floats:
        filters = zip(regressors, self._filters(weights), strict=True)
        return np.asarray(weights[0] + sum(_divide(delayed @ b, f) for delayed, (b, f) in filters))


def _divide(signals: Floats, coefficients: Floats) -> Floats:
    """Filter by 1 / (1 + c1 q⁻¹ + c2 q⁻² + …), from rest."""
    from scipy.signal import lfilter  # slow to import, and `phases find` has no need of it

    return np.asarray(lfilter([1.0], [1.0, *coefficients], signals, axis=0))


def _radius(coefficients: Floats) -> float:
    return float(np.abs(np.roots([1.0, *coefficients])).max())


def _stabilised(coefficients: Floats) -> Floats:
    """Draw the poles in, if a free run would otherwise grow without end."""
    shrink = _LARGEST_POLE / max(_radius(coefficients), _LARGEST_POLE)
    return np.asarray(coefficients * shrink ** np.arange(1, len(coefficients) + 1))
