"""The contract of a model whose template is a vector, and the whitening that it learns."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaitprint.plugin._arrays import Arrays, stack
from gaitprint.plugin._models import CohortMember, Comparison, IdentityModel
from gaitprint.plugin._signals import Floats, Walk
from gaitprint.plugin._whitening.wccn import Vectors, whiten
from gaitprint.plugin._whitening.whitening import Prototypes, VectorSection, Whitening

# These bound the time that learning takes, however many walks the cohort has.
_WALKS_IN_ALL = 512
_WALKS_EACH = (3, 6)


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

    def vector_sections(self, channels: Sequence[str]) -> Sequence[VectorSection]:
        """Divide the vector into sections, and state their scale.

        Args:
            channels: Those of the walks that the model is given.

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

    def learn_from_gallery(self, cohort: Sequence[CohortMember]) -> Arrays:
        """Learn WCCN from each member's `variations`, and the regression on their templates.

        A gallery that finds these arrays among what a model has learnt scores with them directly,
        and can index the model for a shortlist.

        Args:
            cohort: The people to learn from.

        Returns:
            The whitening, in arrays whose names start with `whitening/`.
        """
        each = int(np.clip(_WALKS_IN_ALL // len(cohort), *_WALKS_EACH))
        variations = [
            np.concatenate([variations_of(self, one, n) for n in range(len(one.walks[:each]))])
            for one in cohort
        ]
        sections = self.vector_sections(cohort[0].walks[0].channels)
        templates = stack([one.template for one in cohort])
        return Whitening.learn(sections, templates, variations).to_arrays()

    def compare_learnt(
        self, probe: Sequence[Walk], templates: Arrays, learnt: Arrays
    ) -> Comparison:
        """Compare the first sections by Euclidean distance after WCCN.

        Args:
            probe: One or more walks of one person.
            templates: Results of `fit`, stacked along a new first axis.
            learnt: The result of `learn_from_gallery`.

        Returns:
            The distance to each template's nearest prototype.
        """
        if whitening := Whitening.among(learnt):
            differences = whiten(self._differences(probe, templates), whitening.spaces[0].factor)
            return _nearest(differences)
        return self.compare(probe, templates)

    def compare(self, probe: Sequence[Walk], templates: Arrays) -> Comparison:
        """Compare the first sections by Euclidean distance, which needs no gallery to learn from.

        Args:
            probe: One or more walks of one person.
            templates: Results of `fit`, stacked along a new first axis.

        Returns:
            The distance to each template's nearest prototype.
        """
        return _nearest(self._differences(probe, templates))

    def _differences(self, probe: Sequence[Walk], templates: Arrays) -> Vectors:
        columns = self.vector_sections(probe[0].channels)[0].columns
        return np.asarray((Prototypes.of(templates).vectors - self.embed(probe))[..., columns])


def variations_of(model: VectorModel, member: CohortMember, number: int) -> Vectors:
    """Return the variations of one of a member's walks, which are worked out once."""
    key = "variations", number
    if key not in member.memo:
        rows = np.asarray(model.variations(member.walks[number]), np.float32)
        shape = max(len(rows), 1), member.template["vector"].shape[-1]
        if rows.shape != shape or not np.isfinite(rows).all():
            raise ValueError(f"its variations are not finite figures of the shape {shape}")
        member.memo[key] = rows
    found: Vectors = member.memo[key]
    return found


def _nearest(differences: NDArray[Any]) -> Comparison:
    return Comparison(distance=np.linalg.norm(differences.astype(np.float64), axis=2).min(axis=1))
