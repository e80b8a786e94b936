"""The contract of a phase model, and of the labelling scheme whose phases it learns."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import ClassVar, NamedTuple

import numpy as np

from gaitprint.plugin._arrays import Arrays
from gaitprint.plugin._signals import Floats, Walk

_PAUSE_STRIDES = 0.35  # a phase that outlasts its usual length by this much is standing


class Event(NamedTuple):
    """One row of an events file. The time is on the recording's clock.

    `heel_strike` and `toe_off`, `left` or `right`, give stride, stance and swing times.
    `turn_start` and `turn_end` have no side, and bound a stretch to leave out.
    A scheme may add names of its own.

    Attributes:
        time_s: When it happens.
        name: What happens.
        side: `left`, `right` or empty.
    """

    time_s: float
    name: str
    side: str = ""


class Phase(NamedTuple):
    """A phase of the gait cycle.

    Attributes:
        name: The phase's name.
        event: The name of the event that starts it.
        side: That event's side.
    """

    name: str
    event: str
    side: str


@dataclass(frozen=True, eq=False)
class LabelledWalk:
    """A training example for a phase model.

    Attributes:
        walk: The walk.
        targets: The wanted outputs, (samples, outputs), NaN where unlabelled.
    """

    walk: Walk
    targets: Floats

    def stretches(self) -> list[slice]:
        """Find the labelled parts of the walk.

        Returns:
            A slice for each unbroken run of labelled samples.
        """
        labelled = np.isfinite(self.targets).all(axis=1)
        edges = np.flatnonzero(np.diff(labelled, prepend=False, append=False))
        return [slice(int(start), int(stop)) for start, stop in edges.reshape(-1, 2)]


class PhaseScheme(ABC):
    """One way to divide the gait cycle, and to evaluate the models that learn it.

    Attributes:
        name: What users pass to `--scheme`.
        needs: The channels that it requires, in words, for error messages.
        outputs: The columns of targets and predictions.
        measure: The name of the metric that `score` returns.
        lower_is_better: Whether that metric is an error.
    """

    name: ClassVar[str]
    needs: ClassVar[str]
    outputs: ClassVar[tuple[str, ...]]
    measure: ClassVar[str]
    lower_is_better: ClassVar[bool]

    @abstractmethod
    def cycle(self, channels: Sequence[str]) -> Sequence[Phase]:
        """List the phases of a stride.

        Args:
            channels: A walk's channel names.

        Returns:
            The phases in order; empty if the scheme does not apply to these channels.
        """

    @abstractmethod
    def signals(self, walk: Walk) -> Mapping[str, Floats]:
        """Choose the signals that the labelling page and plots show.

        Args:
            walk: A walk that the scheme applies to.

        Returns:
            Signals by caption, each with a value for every sample.
        """

    @abstractmethod
    def propose(self, walk: Walk) -> Sequence[Event]:
        """Detect gait events by rule.

        Args:
            walk: A walk that the scheme applies to.

        Returns:
            The events of its steady walking.
        """

    @abstractmethod
    def targets(self, walk: Walk, events: Sequence[Event]) -> Floats:
        """Turn events into training targets.

        Args:
            walk: A walk that the scheme applies to.
            events: Its events, from `propose` or an events file.

        Returns:
            (samples, outputs), NaN outside the events' `spans`.
        """

    @abstractmethod
    def score(self, targets: Floats, predicted: Floats) -> float:
        """Compute the scheme's metric.

        Args:
            targets: Labelled samples, (samples, outputs), with no NaN.
            predicted: A model's outputs for the same samples.

        Returns:
            The metric that `measure` names.
        """

    @abstractmethod
    def protocols(
        self, subjects: Sequence[str]
    ) -> Mapping[str, Sequence[tuple[Sequence[int], Sequence[int]]]]:
        """Define the cross-validation of `phases compare`.

        Args:
            subjects: The subject of each walk.

        Returns:
            Folds by protocol title. A fold is the indices of its training and of its test walks.
        """

    def spans(self, walk: Walk, events: Sequence[Event]) -> list[tuple[int, float, float]]:
        """Find the complete phases: those that the next event ends, with no turn or pause.

        Args:
            walk: A walk that the scheme applies to.
            events: Its events, in any order.

        Returns:
            For each complete phase, its index in `cycle`, and its start and end in seconds.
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
        version: Raise it when older model files no longer predict correctly.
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
        """Train the model. The same examples must give the same result.

        Args:
            examples: One or more labelled walks.

        Returns:
            The learnt parameters, as named arrays of finite numbers.

        Raises:
            InputError: The examples hold too little labelled walking.
        """

    @abstractmethod
    def predict(self, walk: Walk, learnt: Arrays) -> Floats:
        """Apply the trained model.

        Args:
            walk: A walk that the scheme applies to.
            learnt: What `fit` returned.

        Returns:
            Finite outputs for every sample, standing included: (samples, outputs).
        """

    def rules(self, learnt: Arrays) -> Sequence[str]:
        """Describe the trained model in words.

        Args:
            learnt: What `fit` returned.

        Returns:
            A sentence for each rule. By default there are none.
        """
        return ()

    def partitions(self, learnt: Arrays) -> Mapping[str, Mapping[str, tuple[Floats, Floats]]]:
        """Give a fuzzy model's membership functions, for plotting.

        Args:
            learnt: What `fit` returned.

        Returns:
            Input values and their memberships, by input and then by label. By default none.
        """
        return {}
