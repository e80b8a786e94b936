"""Weighs the accuracy of a model's variants against their complexity.

Implements Equation 7 of Alvarez-Alvarez, Trivino and Cordón, "Human Gait Modeling Using a Genetic
Fuzzy Finite State Machine" (2012). Among the variants of one model, the mean error and the setting
that varies are each scaled from 0 to 1. Q is `w * error + (1 - w) * complexity`, and the variant
with the lowest Q is the best trade-off.

Departure: the paper aggregates Q over 1,000 random weights w between 0 and 1. Q is linear in w, so
we take its expected value, at w = 1/2, which needs no seed.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from gaitprint._registry import settings_of
from gaitprint.plugin import Floats, PhaseModel

# Two variants scale to 0 and 1 on both counts, which says nothing.
_FEWEST_VARIANTS = 3


@dataclass(frozen=True, kw_only=True)
class Tradeoff:
    """One variant's scaled error and complexity, their mean `q`, and whether that is the lowest."""

    model: str
    error: float
    complexity: float
    q: float
    best: bool


def tradeoffs(models: Mapping[str, PhaseModel], errors: Mapping[str, float]) -> Iterator[Tradeoff]:
    """Rate the variants of each model that has three or more, and varies in one number alone.

    Args:
        models: The variants, by their headings. A higher setting counts as more complex.
        errors: The mean error of each, by heading. Lower is better.
    """
    families = defaultdict(list)
    for heading, model in models.items():
        if np.isfinite(errors[heading]):
            families[model.name].append(heading)
    for headings in families.values():
        sizes = _varied_numbers([models[heading] for heading in headings])
        if len(sizes) < _FEWEST_VARIANTS:
            continue
        error, complexity = _scaled([errors[heading] for heading in headings]), _scaled(sizes)
        q = (error + complexity) / 2
        best = np.lexsort((complexity, q))[0]  # of equals, the simplest
        for place, heading in enumerate(headings):
            yield Tradeoff(
                model=heading,
                error=float(error[place]),
                complexity=float(complexity[place]),
                q=float(q[place]),
                best=bool(place == best),
            )


def _varied_numbers(variants: Sequence[PhaseModel]) -> list[float]:
    """Return the values of the one setting that varies, or none if that is not one number."""
    settings = [settings_of(variant) for variant in variants]
    varied = [key for key in settings[0] if any(one[key] != settings[0][key] for one in settings)]
    values = [one[varied[0]] for one in settings] if len(varied) == 1 else []
    return values if all(type(value) in (int, float) for value in values) else []


def _scaled(values: Sequence[float]) -> Floats:
    scaled: Floats = (np.array(values, float) - min(values)) / (max(values) - min(values) or 1)
    return scaled
