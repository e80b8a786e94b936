"""The contract of an identity model: make a template, and compare a probe with many."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

from gaitprint.plugin._arrays import Arrays
from gaitprint.plugin._signals import Floats, Walk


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


@dataclass(frozen=True, eq=False, kw_only=True)
class CohortMember:
    """One of the people that a model learns from.

    Attributes:
        walks: Their enrolled walks.
        template: The result of `fit` on those.
        memo: Room for costly work on this person, which the next learning may find again. It is
            held only in memory, and dropped when their walks change or anybody is erased.
    """

    walks: Sequence[Walk]
    template: Arrays
    memo: dict[Any, Any] = field(default_factory=dict)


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
            A gallery can set another.
        predicts: Whether it gives `vaf` and `mae`, and implements `predict`.
        measure: What tables call its distance.
        uses_optional_channels: Whether its walks also carry the optional channels that they were
            recorded with, such as a gyroscope's. These follow the gallery's channels, and may
            differ from one walk to the next.
        uses_special_channels: Whether its walks also carry the channels whose kind is
            special, such as joint positions. Other models get the rest of the gallery's channels.
    """

    name: ClassVar[str]
    version: ClassVar[int] = 1
    default: ClassVar[bool] = False
    weight: ClassVar[float] = 0.25
    predicts: ClassVar[bool] = False
    measure: ClassVar[str] = "distance"
    uses_optional_channels: ClassVar[bool] = False
    uses_special_channels: ClassVar[bool] = False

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

    def learn_from_gallery(self, cohort: Sequence[CohortMember]) -> Arrays:
        """Learn from a gallery's people, such as which features tell them apart.

        The gallery stores the result, and learns it again when its people change or one of them
        is erased. It also calls this on parts of the cohort, so as to calibrate on people whom
        the model has not seen. Templates must not depend on it.

        Args:
            cohort: From one to a few hundred people. The same ones give the same result.

        Returns:
            Named arrays of finite numbers, for `compare_learnt`. By default there are none.
        """
        return {}

    def compare_learnt(
        self, probe: Sequence[Walk], templates: Arrays, learnt: Arrays
    ) -> Comparison:
        """Compare a probe with many templates, using what was learnt. By default, call `compare`.

        Args:
            probe: One or more walks of one person.
            templates: Results of `fit`, stacked along a new first axis. Their owners need not
                have been in the cohort.
            learnt: The result of `learn_from_gallery`.

        Returns:
            Figures for each template, which do not depend on the others in the stack.

        Raises:
            InputError: The model cannot use these walks.
        """
        return self.compare(probe, templates)

    def pretrained_digest(self) -> str:
        """Identify any weights that the model loads from outside its code and its settings.

        A gallery keeps the digest. If it changes, the gallery refuses to search or to enrol until
        it is rebuilt, because old and new templates cannot be compared.

        Returns:
            A digest of the weights, such as their file's SHA-256. By default it is empty.
        """
        return ""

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
