"""Turns events into training targets, averages several labellers', and scores predictions."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gaitprint.plugin import Event, Floats, InputError, LabelledWalk, PhaseScheme, Walk


@dataclass(frozen=True, eq=False)
class Labels(LabelledWalk):
    """A labelled walk with the samples of each whole stride, for scoring."""

    scheme: PhaseScheme
    strides: Sequence[slice]

    @classmethod
    def from_events(cls, scheme: PhaseScheme, walk: Walk, events: Sequence[Event]) -> Labels:
        """Label a walk, or refuse events that mark no whole stride of it."""
        strides = _whole_strides(scheme, walk, events)
        if not strides:
            order = ", ".join(f"{p.event} {p.side}".strip() for p in scheme.cycle(walk.channels))
            raise InputError(
                f"the events mark no whole stride between {walk.time_s[0]:.2f} and "
                f"{walk.time_s[-1]:.2f} s; a stride is {order}, and the first again",
                code="NO_PHASES",
            )
        return cls(walk, scheme.targets(walk, events), scheme, strides)

    @classmethod
    def mean(cls, several: Sequence[Labels]) -> Labels:
        """Average the labels of one walk. A sample gets the mean of those that label it."""
        stack = np.ma.masked_invalid([labels.targets for labels in several])
        fullest = max(several, key=lambda labels: len(labels.strides))
        return cls(fullest.walk, stack.mean(axis=0).filled(np.nan), fullest.scheme, fullest.strides)

    def score(self, predicted: Floats, samples: slice = slice(None)) -> float:
        """Score the samples that are both labelled and predicted. With none, give NaN."""
        targets, predicted = self.targets[samples], predicted[samples]
        both = np.isfinite(targets + predicted).all(axis=1)
        return self.scheme.score(targets[both], predicted[both]) if both.any() else np.nan

    def stride_scores(self, predicted: Floats) -> list[float]:
        """Score each whole stride."""
        return [self.score(predicted, stride) for stride in self.strides]


@dataclass(frozen=True, kw_only=True)
class Corpus:
    """Labelled walks, their subjects, and how many of them have rule-derived labels."""

    scheme: PhaseScheme
    walks: Sequence[Labels]
    subjects: Sequence[str]
    rule_derived: int


def _whole_strides(scheme: PhaseScheme, walk: Walk, events: Sequence[Event]) -> list[slice]:
    spans, count = scheme.spans(walk, events), len(scheme.cycle(walk.channels))
    strides = []
    for first in range(len(spans) - count + 1):
        places, starts_s, ends_s = zip(*spans[first : first + count], strict=True)
        if places[0] == 0 and starts_s[1:] == ends_s[:-1]:
            start, stop = (
                round((time_s - walk.start_s) * walk.rate_hz)
                for time_s in (starts_s[0], ends_s[-1])
            )
            if 0 <= start < stop <= len(walk.samples):
                strides.append(slice(start, stop))
    return strides
