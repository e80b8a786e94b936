"""ANFIS: a zero-order Sugeno fuzzy system, trained by Jang's hybrid learning."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import product
from typing import Annotated

import numpy as np
from pydantic import Field

from gaitprint.numerics import least_squares
from gaitprint.plugin import Arrays, Floats, InputError
from gaitprint_seven_phases._model import INPUTS, Count, Orders, System, known_rows

_VELOCITY_LABELS = 2
_MOST_RULES = 1000
_HALF_HEIGHT = np.sqrt(8 * np.log(2))  # a Gaussian's full width at half maximum, in sigmas
_NARROWEST = 0.01
_RIDGE = 1e-7  # a rule that never fires gives the mean phase
_FIRST_STEP, _LONGER, _SHORTER = 0.01, 1.1, 0.9


@dataclass(frozen=True, kw_only=True)
class Anfis(System):
    """A rule for each combination of the inputs' Gaussian labels.

    Attributes:
        labels: How many labels knee, heel and toe have. The velocity has two.
        tolerance: The root mean square error at which learning stops.
    """

    name = "anfis"
    variants = ({"pressure": False}, {"pressure": True})

    pressure: bool = True
    labels: Orders = (8, 3, 3)
    epochs: Count = 80
    tolerance: Annotated[float, Field(ge=0)] = 0.001

    def __post_init__(self) -> None:
        if np.prod(self._sizes) > _MOST_RULES:
            raise InputError(
                f"these labels make over {_MOST_RULES} rules; use fewer", code="INVALID_SETTING"
            )

    @property
    def _sizes(self) -> tuple[int, ...]:
        return (*self.labels, _VELOCITY_LABELS) if self.velocity else self.labels

    def identify(self, inputs: Floats, phases: Floats) -> Arrays:
        """Alternate least squares on the consequents with gradient descent on the premises."""
        inputs, phases = known_rows(inputs, phases)
        premises, step = self._grid(inputs), _FIRST_STEP
        tried: list[Arrays] = []
        errors: list[float] = []
        for _ in range(self.epochs + 1):
            firing = self._firing(inputs, premises)
            constants = phases.mean() + least_squares(firing, phases - phases.mean(), ridge=_RIDGE)
            tried.append({"premises": premises, "constants": constants})
            errors.append(float(np.sqrt(np.mean((firing @ constants - phases) ** 2))))
            if errors[-1] <= self.tolerance:
                break
            step *= _step_change(errors)
            gradient = self._gradient(inputs, phases, firing, tried[-1])
            premises = premises - step * gradient / (np.linalg.norm(gradient) or 1.0)
            premises[1] = np.maximum(premises[1], _NARROWEST)
        return tried[int(np.argmin(errors))]

    def simulate(self, inputs: Floats, learnt: Arrays) -> Floats:
        """Average the rules' constants by how strongly each fires."""
        return np.asarray(self._firing(inputs, learnt["premises"]) @ learnt["constants"])

    def rules(self, learnt: Arrays) -> Sequence[str]:
        """Write each rule with the centres of its labels."""
        clauses = [
            [f"{name} is about {centre:z.2f}" for centre in centres]
            for name, (centres, _) in zip(INPUTS, self._split(learnt["premises"]), strict=False)
        ]
        return [
            f"IF {' AND '.join(premise)} THEN phase is {constant:.1f}"
            for premise, constant in zip(product(*clauses), learnt["constants"], strict=True)
        ]

    def partitions(self, learnt: Arrays) -> Mapping[str, Mapping[str, tuple[Floats, Floats]]]:
        """Return each input's Gaussians."""
        curves = {}
        for name, labels in zip(INPUTS, self._split(learnt["premises"]), strict=False):
            values = np.linspace(-1 if name == INPUTS[-1] else 0, 1, 200)
            degrees = np.exp(-(_distances(values, labels) ** 2) / 2)
            curves[name] = {str(n): (values, curve) for n, curve in enumerate(degrees.T, 1)}
        return curves

    def _grid(self, inputs: Floats) -> Floats:
        """Space the Gaussians evenly, crossing at 0.5. Rows are centres and standard deviations."""
        labels = [
            (centre, max(np.ptp(values) / max(size - 1, 1) / _HALF_HEIGHT, _NARROWEST))
            for values, size in zip(inputs.T, self._sizes, strict=True)
            for centre in np.linspace(values.min(), values.max(), size)
        ]
        return np.array(labels).T

    def _split(self, premises: Floats) -> list[Floats]:
        return np.split(premises, np.cumsum(self._sizes)[:-1], axis=1)

    def _firing(self, inputs: Floats, premises: Floats) -> Floats:
        """Return the rules' normalised strengths, Equations 1 to 3: (points, rules)."""
        shares = map(_shares, inputs.T, self._split(premises))
        return reduce(lambda a, b: (a[:, :, None] * b[:, None, :]).reshape(len(a), -1), shares)

    def _gradient(self, inputs: Floats, phases: Floats, firing: Floats, learnt: Arrays) -> Floats:
        """Return the squared error's gradient in the centres and widths, up to a factor."""
        outputs = firing @ learnt["constants"]
        pulls = firing * (learnt["constants"] - outputs[:, None])
        places = np.indices(self._sizes).reshape(len(self._sizes), -1)
        slopes = []
        for values, labels, place in zip(
            inputs.T, self._split(learnt["premises"]), places, strict=True
        ):
            distances = _distances(values, labels)
            by_centre = pulls @ np.eye(labels.shape[1])[place] * distances / labels[1]
            slopes.append((outputs - phases) @ np.array([by_centre, by_centre * distances]))
        return np.hstack(slopes)


def _distances(values: Floats, labels: Floats) -> Floats:
    return np.asarray(np.subtract.outer(values, labels[0]) / labels[1])


def _shares(values: Floats, labels: Floats) -> Floats:
    """Return memberships that sum to one, even for a value far from every label."""
    squares = _distances(values, labels) ** 2
    degrees = np.exp(np.maximum((squares.min(axis=1, keepdims=True) - squares) / 2, -50))
    return np.asarray(degrees / degrees.sum(axis=1, keepdims=True))


def _step_change(errors: Sequence[float]) -> float:
    """Lengthen the step after four decreases of the error; shorten it on oscillation."""
    falls = (np.diff(errors[-5:]) < 0).tolist()
    if falls == [True] * 4:
        return _LONGER
    return _SHORTER if falls == [False, True] * 2 else 1.0
