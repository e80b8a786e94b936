"""A machine's rules in words, and its partitions as curves."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaitprint.plugin import Floats
from gaitprint_gffsm._inputs import INPUTS
from gaitprint_gffsm._machine import TABLE_SHAPE

_LABELS = {
    3: ("small", "medium", "big"),
    5: ("very small", "small", "medium", "big", "very big"),
}
_TRANSITIONS = ((1, 1), (2, 2), (3, 3), (4, 4), (1, 2), (2, 3), (3, 4), (4, 1))


def rules_in_words(rules: NDArray[Any]) -> list[str]:
    """Write each rule of one machine as a sentence."""
    labels = _LABELS[rules.shape[-1]]
    sentences = []
    for state, following, named in sorted(_each_rule(rules), key=lambda rule: rule[:2]):
        terms = [f"the state is q{state}"] + [
            f"{variable} is {' or '.join(labels[label] for label in own)}"
            for variable, own in zip(INPUTS, named, strict=True)
            if 0 < len(own) < len(labels)
        ]
        outcome = "stay in" if following == state else "go to"
        sentences.append(
            f"R{state}{following}: IF {' AND '.join(terms)} THEN {outcome} q{following}"
        )
    return sentences


def _each_rule(rules: NDArray[Any]) -> Iterator[tuple[int, int, list[list[int]]]]:
    """Yield a rule's state, its next state, and the labels that it names for each input."""
    if rules.shape == TABLE_SHAPE:
        for state, vertical, lateral in np.argwhere(rules).tolist():
            yield state + 1, int(rules[state, vertical, lateral]), [[vertical], [lateral]]
    else:
        for (state, following), rule in zip(_TRANSITIONS, rules, strict=True):
            yield state, following, [np.flatnonzero(bits).tolist() for bits in rule]


def trapezoids(points: Floats, domain: Floats) -> dict[str, tuple[Floats, Floats]]:
    """Return the corners of each label of one input, as values and memberships."""
    values = np.concatenate([domain[:1], points, domain[1:]])
    owners = np.arange(len(values)) // 2
    return {
        label: (values, (owners == index).astype(np.float64))
        for index, label in enumerate(_LABELS[len(values) // 2])
    }
