"""The machines as phase models."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from gaitprint.plugin import Arrays, Floats, LabelledWalk, PhaseModel, Walk
from gaitprint_gffsm._genetics import GeneticAlgorithm
from gaitprint_gffsm._inputs import INPUTS, model_inputs, training_sequence
from gaitprint_gffsm._machine import TABLE_SHAPE, Machines
from gaitprint_gffsm._scheme import FourStates
from gaitprint_gffsm._words import rules_in_words, trapezoids


@dataclass(frozen=True, kw_only=True)
class Learner(GeneticAlgorithm):
    """Trains a machine on labelled walks.

    Attributes:
        shape: That of the machine's rules.
    """

    shape: ClassVar[tuple[int, int, int]]

    def learn(self, examples: Sequence[LabelledWalk]) -> Arrays:
        """Return the best machine's `rules` and `points`, and the inputs' `domain`."""
        sequence = training_sequence(examples)
        inputs = sequence[:, : len(INPUTS)].astype(np.float64)
        domain = np.column_stack([inputs.min(axis=0), inputs.max(axis=0)])
        best = self.evolve(lambda machines: machines.errors(sequence), self.shape, domain)
        return {"rules": best.rules[0], "points": best.points[0], "domain": domain}


@dataclass(frozen=True, kw_only=True)
class ThreeLabels(Learner):
    """Eight rules over three labels: a chromosome of 56 genes."""

    shape = (8, 2, 3)


@dataclass(frozen=True, kw_only=True)
class FiveLabels(Learner):
    """Eight rules over five labels: a chromosome of 96 genes."""

    shape = (8, 2, 5)

    evaluations: int = 60_000


class _MachineModel(Learner, PhaseModel):
    scheme = FourStates()

    def fit(self, examples: Sequence[LabelledWalk]) -> Arrays:
        """Evolve a machine."""
        return self.learn(examples)

    def predict(self, walk: Walk, learnt: Arrays) -> Floats:
        """Run the machine from the walk's first sample, with all states equally active."""
        machine = Machines(learnt["rules"][None], learnt["points"][None])
        return machine.activations(model_inputs(walk))

    def rules(self, learnt: Arrays) -> Sequence[str]:
        """Write each rule as a sentence."""
        return rules_in_words(learnt["rules"])

    def partitions(self, learnt: Arrays) -> Mapping[str, Mapping[str, tuple[Floats, Floats]]]:
        """Return both inputs' trapezoids."""
        return {
            f"{variable} acceleration (standard deviations)": trapezoids(points, domain)
            for variable, points, domain in zip(
                INPUTS, learnt["points"], learnt["domain"], strict=True
            )
        }


@dataclass(frozen=True, kw_only=True)
class Gffsm3(ThreeLabels, _MachineModel):
    """The paper's GFFSM 3."""

    name = "gffsm-3"


@dataclass(frozen=True, kw_only=True)
class Gffsm5(FiveLabels, _MachineModel):
    """The paper's GFFSM 5."""

    name = "gffsm-5"


@dataclass(frozen=True, kw_only=True)
class Thrift(_MachineModel):
    """The paper's THRIFT-FFSM: any of 36 rules may lead to any state. It has 44 genes."""

    name = "thrift"
    shape = TABLE_SHAPE
