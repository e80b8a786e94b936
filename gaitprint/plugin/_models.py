"""The contract of an identity model: make a template, and compare a probe with many."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, TypeAlias

import numpy as np
from numpy.typing import NDArray

from gaitprint.plugin._signals import Floats, Walk

Arrays: TypeAlias = Mapping[str, NDArray[Any]]


@dataclass(frozen=True, eq=False, kw_only=True)
class Comparison:
    """One probe against many templates. Every figure is finite.

    Attributes:
        distance: Lower for a better match, on any scale: (templates,). Fusion standardises it,
            and works best if strangers' distances are roughly bell-shaped.
        vaf: From a model that predicts the signal, the percentage of variance accounted for:
            (templates, channels).
        mae: With `vaf`, the mean absolute error in each channel's unit: (templates, channels).
        channels: The names of the columns of `vaf` and `mae`.
    """

    distance: Floats
    vaf: Floats | None = None
    mae: Floats | None = None
    channels: tuple[str, ...] = ()


class IdentityModel(ABC):
    """Tells people apart by their walks.

    Subclass it as a frozen dataclass, whose fields are the model's settings and have defaults.
    One instance serves many threads. All walks of a gallery have the same channels, in one order.

    Attributes:
        name: What users pass to `--model`.
        version: Raise it when older templates no longer compare rightly; galleries then ask to be
            rebuilt.
        default: Whether a gallery gets this model without asking for it.
        weight: The model's share in the fused score, relative to the gallery's other models.
        predicts: Whether it gives `vaf` and `mae`, and implements `predict`.
        measure: What tables call its distance.
    """

    name: ClassVar[str]
    version: ClassVar[int] = 1
    default: ClassVar[bool] = False
    weight: ClassVar[float] = 0.25
    predicts: ClassVar[bool] = False
    measure: ClassVar[str] = "distance"

    def accepts(self, channels: Sequence[str]) -> bool:
        """Say whether the model works on walks with these channels."""
        return True

    @abstractmethod
    def fit(self, walks: Sequence[Walk]) -> Arrays:
        """Make one person's template: named arrays of finite numbers.

        The same walks give the same template. Names, shapes and types depend only on the settings
        and the channels, so that the templates of a gallery can be stacked.
        """

    @abstractmethod
    def compare(self, probe: Sequence[Walk], templates: Arrays) -> Comparison:
        """Compare one person's walks with templates stacked along a new first axis.

        A template's figures do not depend on which others are in the stack.
        """

    def predict(self, walk: Walk, template: Arrays) -> Mapping[str, tuple[Floats, Floats]]:
        """Return the measured and the predicted signal of each channel, for plots.

        Both have a value for each sample of the walk, and are NaN where nothing is predicted.
        """
        return {}


class VectorModel(IdentityModel):
    """An identity model whose template is one vector, so that search is a matrix product.

    A gallery learns from `variations` which directions say little about identity, shrinks those,
    and compares by cosine. Large galleries are shortlisted by their first vector model.
    """

    @abstractmethod
    def embed(self, walks: Sequence[Walk]) -> NDArray[np.float32]:
        """Describe one person's walks by a vector whose length depends only on the channels."""

    @abstractmethod
    def variations(self, walk: Walk) -> NDArray[np.float32]:
        """Return vectors of parts and altered copies of a walk, one in each row.

        They show how the same person's vector may differ on another occasion.
        """

    def fit(self, walks: Sequence[Walk]) -> Arrays:
        """Keep the walks' vector, at half precision."""
        return {"vector": self.embed(walks).astype(np.float16)}

    def compare(self, probe: Sequence[Walk], templates: Arrays) -> Comparison:
        """Compare by plain Euclidean distance, which needs no gallery to learn from."""
        differences = templates["vector"].astype(np.float64) - self.embed(probe)
        return Comparison(distance=np.linalg.norm(differences, axis=1))
