"""The contract of a phase model, and of the labelling scheme whose phases it learns."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import ClassVar, NamedTuple

import numpy as np

from gaitprint.plugin._models import Arrays
from gaitprint.plugin._signals import Floats, Walk

_PAUSE_STRIDES = 0.35  # a phase that outlasts its usual length by this much is standing


class Event(NamedTuple):
    """One row of an events file. The time is on the recording's clock.

    `heel_strike` and `toe_off`, `left` or `right`, give stride, stance and swing times.
    `turn_start` and `turn_end` have no side, and bound a stretch to leave out.
    A scheme may add names of its own.
    """

    time_s: float
    name: str
    side: str = ""


class Phase(NamedTuple):
    """A phase of the gait cycle, with the name and side of the event that starts it."""

    name: str
    event: str
    side: str


@dataclass(frozen=True, eq=False)
class LabelledWalk:
    """A walk and what a model should say of it: (samples, outputs), NaN where unlabelled."""

    walk: Walk
    targets: Floats

    def stretches(self) -> list[slice]:
        """Return each unbroken run of labelled samples."""
        labelled = np.isfinite(self.targets).all(axis=1)
        edges = np.flatnonzero(np.diff(labelled, prepend=False, append=False))
        return [slice(int(start), int(stop)) for start, stop in edges.reshape(-1, 2)]


class PhaseScheme(ABC):
    """One way to divide the gait cycle, and to judge the models that learn it.

    Attributes:
        name: What users pass to `--scheme`.
        needs: The channels that it works on, in words, for the refusal of others.
        outputs: The columns of targets and predictions.
        measure: What tables call the figure that `score` gives.
        lower_is_better: Which way that figure points.
    """

    name: ClassVar[str]
    needs: ClassVar[str]
    outputs: ClassVar[tuple[str, ...]]
    measure: ClassVar[str]
    lower_is_better: ClassVar[bool]

    @abstractmethod
    def cycle(self, channels: Sequence[str]) -> Sequence[Phase]:
        """Return the phases of a stride in order, or none if these channels cannot show them."""

    @abstractmethod
    def signals(self, walk: Walk) -> Mapping[str, Floats]:
        """Return the signals to label by, under their captions, with a value for each sample."""

    @abstractmethod
    def propose(self, walk: Walk) -> Sequence[Event]:
        """Derive the events of the walk's steady walking by rule."""

    @abstractmethod
    def targets(self, walk: Walk, events: Sequence[Event]) -> Floats:
        """Turn events into (samples, outputs), NaN outside their `spans`."""

    @abstractmethod
    def score(self, targets: Floats, predicted: Floats) -> float:
        """Give the figure of merit over some labelled samples."""

    @abstractmethod
    def protocols(
        self, subjects: Sequence[str]
    ) -> Mapping[str, Sequence[tuple[Sequence[int], Sequence[int]]]]:
        """Say how to compare models, given whose each walk is.

        Under each protocol's title come its folds: the walks to train on and the walks to test.
        """

    def spans(self, walk: Walk, events: Sequence[Event]) -> list[tuple[int, float, float]]:
        """Return each whole phase as its place in the cycle, its start and its end in seconds.

        A phase is whole if the next phase's event ends it, with no turn or pause in between.
        """
        cycle = self.cycle(walk.channels)
        places = {(phase.event, phase.side): place for place, phase in enumerate(cycle)}
        starts = sorted((time_s, places[n, s]) for time_s, n, s in events if (n, s) in places)
        turns = _turns(events)
        spans = [
            (place, start_s, end_s)
            for (start_s, place), (end_s, following) in pairwise(starts)
            if following == (place + 1) % len(cycle)
            and not any(start_s < turn_end and turn_start < end_s for turn_start, turn_end in turns)
        ]
        usual_s = {
            place: float(np.median([end - start for other, start, end in spans if other == place]))
            for place in {span[0] for span in spans}
        }
        pause_s = _PAUSE_STRIDES * sum(usual_s.values())
        return [span for span in spans if span[2] - span[1] <= usual_s[span[0]] + pause_s]


def _turns(events: Sequence[Event]) -> list[tuple[float, float]]:
    """Pair the turns' bounds. A turn that the recording starts or ends in has only one."""
    bounds = sorted(event for event in events if event.name in ("turn_start", "turn_end"))
    padded = [Event(-np.inf, "turn_start"), *bounds, Event(np.inf, "turn_end")] if bounds else []
    return [
        (first.time_s, second.time_s)
        for first, second in pairwise(padded)
        if (first.name, second.name) == ("turn_start", "turn_end")
    ]


class PhaseModel(ABC):
    """Learns from labelled walks to say which phase of the gait cycle each sample is in.

    Subclass it as a frozen dataclass, whose fields are the model's settings and have defaults.
    One instance serves many threads. It is given only walks that its scheme has a cycle for.

    Attributes:
        name: What users pass to `--model`.
        version: Raise it when older model files no longer predict rightly.
        variants: The settings that `phases compare` tries, each a column of its table.
    """

    name: ClassVar[str]
    version: ClassVar[int] = 1
    variants: ClassVar[Sequence[Mapping[str, object]]] = ({},)

    @property
    @abstractmethod
    def scheme(self) -> PhaseScheme:
        """The phases that the model learns."""

    @abstractmethod
    def fit(self, examples: Sequence[LabelledWalk]) -> Arrays:
        """Learn named arrays of finite numbers. The same examples give the same arrays."""

    @abstractmethod
    def predict(self, walk: Walk, learnt: Arrays) -> Floats:
        """Return finite outputs for every sample, standing included: (samples, outputs)."""

    def rules(self, learnt: Arrays) -> Sequence[str]:
        """Put what was learnt into words, if the model can."""
        return ()

    def partitions(self, learnt: Arrays) -> Mapping[str, Mapping[str, tuple[Floats, Floats]]]:
        """Return, for each input of a fuzzy model, each label's curve as values and memberships."""
        return {}
