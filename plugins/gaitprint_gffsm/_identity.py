"""The machines as identity models: the paper's Table V."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from gaitprint.plugin import (
    Arrays,
    Comparison,
    IdentityModel,
    LabelledWalk,
    UnusableWalkError,
    Walk,
)
from gaitprint_gffsm._inputs import joined_sequence
from gaitprint_gffsm._machine import Machines
from gaitprint_gffsm._models import FiveLabels, Learner, ThreeLabels
from gaitprint_gffsm._scheme import FourStates

_SCHEME = FourStates()


class _MachineIdentity(Learner, IdentityModel):
    """The template is a machine trained on the rule-derived states of the subject's walks."""

    measure = "MAE"

    def accepts(self, channels: Sequence[str]) -> bool:
        """Accept an accelerometer."""
        return bool(_SCHEME.cycle(channels))

    def fit(self, walks: Sequence[Walk]) -> Arrays:
        """Evolve the person's machine."""
        return self.learn(_labelled(walks))

    def compare(self, probe: Sequence[Walk], templates: Arrays) -> Comparison:
        """Give each machine's MAE against the states derived from the probe."""
        machines = Machines(templates["rules"], templates["points"])
        return Comparison(distance=machines.errors(joined_sequence(_labelled(probe))))


@dataclass(frozen=True, kw_only=True)
class Gffsm3Identity(ThreeLabels, _MachineIdentity):
    """The GFFSM 3 as an identity model."""

    name = "gffsm-3"


@dataclass(frozen=True, kw_only=True)
class Gffsm5Identity(FiveLabels, _MachineIdentity):
    """The GFFSM 5 as an identity model."""

    name = "gffsm-5"


def _labelled(walks: Sequence[Walk]) -> list[LabelledWalk]:
    examples = [LabelledWalk(walk, _SCHEME.targets(walk, _SCHEME.propose(walk))) for walk in walks]
    if not any(example.stretches() for example in examples):
        raise UnusableWalkError(
            "no run of heel strikes was found; record more walking, with the sensor at the waist",
            code="NO_PHASES",
        )
    return examples
