"""The contract of an identity model: make a template, and compare a probe with many."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, TypeAlias

import numpy as np
from numpy.typing import NDArray

from gaitprint.plugin._signals import Floats, Walk

Arrays: TypeAlias = Mapping[str, NDArray[Any]]


@dataclass(frozen=True, eq=False, kw_only=True)
class Comparison:
    """One probe against many templates. Every figure is finite.

    Attributes:
        distance: Lower for a better match, on any scale: (templates,). T-norm standardises it,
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
    One instance serves many threads. All walks of a gallery have the same channels, in one order,
    unless the model sets `uses_optional_channels`.

    Attributes:
        name: What users pass to `--model`.
        version: Raise it when older templates can no longer be compared. Galleries must then be
            rebuilt, unless `earlier_version` serves them.
        default: Whether a gallery gets this model without asking for it.
        weight: The model's share in the fused score, relative to the gallery's other models.
        predicts: Whether it gives `vaf` and `mae`, and implements `predict`.
        measure: What tables call its distance.
        uses_optional_channels: Whether its walks also carry the optional channels that they were
            recorded with, such as a gyroscope's. These follow the gallery's channels, and may
            differ from one walk to the next.
    """

    name: ClassVar[str]
    version: ClassVar[int] = 1
    default: ClassVar[bool] = False
    weight: ClassVar[float] = 0.25
    predicts: ClassVar[bool] = False
    measure: ClassVar[str] = "distance"
    uses_optional_channels: ClassVar[bool] = False

    def accepts(self, channels: Sequence[str]) -> bool:
        """Say whether the model works on a gallery's channels.

        Args:
            channels: The gallery's channels.

        Returns:
            False keeps a default model out of the gallery, and refuses any other.
        """
        return True

    @abstractmethod
    def fit(self, walks: Sequence[Walk]) -> Arrays:
        """Make one person's template.

        The same walks give the same template. Names, shapes and types depend only on the settings
        and the gallery's channels, so that the templates of a gallery can be stacked.

        Args:
            walks: One or more walks of that person.

        Returns:
            Named arrays of finite numbers.

        Raises:
            InputError: The model cannot use these walks.
        """

    @abstractmethod
    def compare(self, probe: Sequence[Walk], templates: Arrays) -> Comparison:
        """Compare a probe with many templates.

        Args:
            probe: One or more walks of one person.
            templates: Results of `fit`, stacked along a new first axis.

        Returns:
            Figures for each template, which do not depend on the others in the stack.

        Raises:
            InputError: The model cannot use these walks.
        """

    def predict(self, walk: Walk, template: Arrays) -> Mapping[str, tuple[Floats, Floats]]:
        """Predict a walk's signals with one template, for plots.

        Args:
            walk: The walk to predict.
            template: One result of `fit`.

        Returns:
            The measured and the predicted signal of each channel. Both have a value for each
            sample of the walk, and are NaN where nothing is predicted. Empty unless `predicts`.
        """
        return {}

    def earlier_version(self, version: int) -> IdentityModel | None:
        """Offer the model as it was, so that older galleries answer without being rebuilt.

        Args:
            version: The version that made a gallery's templates.

        Returns:
            A model of that version with the same settings, or None if there is none.
        """
        return None


@dataclass(frozen=True, kw_only=True)
class VectorSection:
    """A run of a vector model's numbers that is whitened and compared by itself.

    A section after the first may be all zeros, which means that the walks lacked its channels. It
    then plays no part in the comparison.

    Attributes:
        columns: Where it lies in the vector.
        weight: Its share in the model's evidence, relative to the other sections.
        impostor_distance: The Euclidean distance within which one impostor in 100 falls, after
            WCCN on one person's walks. With it, a gallery of any size gives decisions. Without
            it, a gallery needs five people.
        impostor_spread: The standard deviation of the logarithm of impostors' distances.
    """

    columns: slice = field(default_factory=lambda: slice(None))
    weight: float = 1.0
    impostor_distance: float | None = None
    impostor_spread: float = 0.13


class VectorModel(IdentityModel):
    """An identity model whose template is a vector, so that search is a matrix product.

    A gallery learns within-class covariance normalisation (WCCN) from `variations`, and compares
    the whitened vectors. A large gallery is shortlisted by its first vector model.

    A model that overrides `fit` may give a person several prototypes, such as a slow and a quick
    walk, of which the best counts. Its template's `vector` is then (prototypes, numbers), with
    rows of zeros for those that a person lacks. The template may also hold, for each prototype:

    - `stride_s`, the stride time. A probe at another pace is then allowed a greater distance.
    - `impostor_scale`, a factor on the sections' `impostor_distance`.
    - `setup`, the result of `describe_setup`.
    """

    @abstractmethod
    def embed(self, walks: Sequence[Walk]) -> NDArray[np.float32]:
        """Describe walks by one vector.

        Args:
            walks: One or more walks of one person.

        Returns:
            A vector whose length depends only on the gallery's channels.
        """

    @abstractmethod
    def variations(self, walk: Walk) -> NDArray[np.float32]:
        """Show how the same person's vector may differ on another occasion.

        Args:
            walk: One enrolled walk.

        Returns:
            Vectors of parts or altered copies of the walk, one in each row.
        """

    def sections(self, channels: Sequence[str]) -> Sequence[VectorSection]:
        """Divide the vector into sections, and state their scale.

        Args:
            channels: The gallery's channels.

        Returns:
            By default, one section with no stated scale.
        """
        return [VectorSection()]

    def describe_setup(self, walks: Sequence[Walk]) -> Floats:
        """Describe how walks were recorded, so that a gallery can notice another placement.

        Args:
            walks: One or more walks of one person.

        Returns:
            A few numbers, each scaled to a standard deviation of about 1 among people who are
            recorded alike. By default there are none.
        """
        return np.empty(0)

    def fit(self, walks: Sequence[Walk]) -> Arrays:
        """Keep the walks' vector, at half precision.

        Args:
            walks: One or more walks of one person.

        Returns:
            The template, whose one array is `vector`.
        """
        return {"vector": self.embed(walks).astype(np.float16)}

    def compare(self, probe: Sequence[Walk], templates: Arrays) -> Comparison:
        """Compare the first sections by Euclidean distance, which needs no gallery to learn from.

        Args:
            probe: One or more walks of one person.
            templates: Results of `fit`, stacked along a new first axis.

        Returns:
            The distance to each template's nearest prototype.
        """
        columns = self.sections(probe[0].channels)[0].columns
        vectors = templates["vector"].astype(np.float64)
        prototypes = vectors.reshape(len(vectors), -1, vectors.shape[-1])[..., columns]
        distances = np.linalg.norm(prototypes - self.embed(probe)[columns], axis=2)
        distances[:, 1:][~prototypes[:, 1:].any(axis=2)] = np.inf
        return Comparison(distance=distances.min(axis=1))
