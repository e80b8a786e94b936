"""Compares a probe with templates, in the light of what a cohort has taught."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from gaitprint._api.inputs import FUSED
from gaitprint._matching import calibration
from gaitprint._matching.cohort import Memo, Person, Stacks, stack
from gaitprint._matching.whitening import Vectors, Whitening
from gaitprint.plugin import Arrays, Comparison, Floats, IdentityModel, VectorModel, Walk

FORMAT = 1


@dataclass(frozen=True, eq=False)
class Probe:
    """One person's walks, with what has been worked out about them."""

    walks: Sequence[Walk]
    vectors: dict[str, Vectors] = field(default_factory=dict)
    to_cohort: dict[str, Floats] = field(default_factory=dict)


class Matcher:
    """What a gallery has learnt from its cohort. Immutable, so threads may share it."""

    def __init__(
        self,
        models: Sequence[IdentityModel],
        whitenings: Mapping[str, Whitening],
        ids: Sequence[str],
        cohort: Stacks,
    ) -> None:
        self._models = {model.name: model for model in models}
        self._whitenings, self._ids, self._cohort = whitenings, list(ids), cohort
        self.shortlist_model = next(iter(whitenings), None)

    @classmethod
    def learn(
        cls, models: Sequence[IdentityModel], cohort: Sequence[Person], memo: Memo | None = None
    ) -> Matcher:
        """Learn from a cohort. Its order and its ids change nothing."""
        memo = memo or Memo()
        people = sorted(cohort, key=lambda person: person.digest)
        whitenings = {
            model.name: Whitening.learn(
                [memo.get((repr(model), p.digest), partial(_variations, model, p)) for p in people]
            )
            for model in models
            if isinstance(model, VectorModel)
        }
        ids = [person.id for person in people]
        raw = {model.name: stack([p.templates[model.name] for p in people]) for model in models}
        return cls(models, whitenings, ids, cls(models, whitenings, ids, {}).prepare(raw))

    def to_arrays(self) -> Arrays:
        """Return all that was learnt, as flat named arrays of numbers."""
        arrays = {"ids": np.frombuffer("\n".join(self._ids).encode(), np.uint8)}
        for name, whitening in self._whitenings.items():
            arrays |= {f"whitening/{name}/{key}": value for key, value in vars(whitening).items()}
        for name, templates in self._cohort.items():
            arrays |= {f"cohort/{name}/{key}": value for key, value in templates.items()}
        return arrays

    @classmethod
    def from_arrays(cls, models: Sequence[IdentityModel], arrays: Arrays) -> Matcher:
        """Undo `to_arrays`."""

        def under(prefix: str) -> Arrays:
            return {k.removeprefix(prefix): v for k, v in arrays.items() if k.startswith(prefix)}

        whitenings = {
            model.name: Whitening(**under(f"whitening/{model.name}/"))
            for model in models
            if isinstance(model, VectorModel)
        }
        cohort = {model.name: under(f"cohort/{model.name}/") for model in models}
        return cls(models, whitenings, arrays["ids"].tobytes().decode().split("\n"), cohort)

    def probe(self, walks: Sequence[Walk]) -> Probe:
        """Start matching one person's walks."""
        return Probe(walks)

    def prepare(self, templates: Stacks) -> Stacks:
        """Make templates ready for `compare`, row by row."""
        return {
            name: {"vector": self._whitenings[name].apply(arrays["vector"])}
            if name in self._whitenings
            else arrays
            for name, arrays in templates.items()
        }

    def compare(self, probe: Probe, prepared: Stacks) -> dict[str, Comparison]:
        """Compare a probe with each row of each model in `prepared`."""
        found = {}
        for name, arrays in prepared.items():
            if name in self._whitenings:
                vector = self._whitenings[name].apply(self._vector(probe, name))[0]
                found[name] = Comparison(distance=1 - (arrays["vector"] @ vector).astype(float))
            else:
                found[name] = self._models[name].compare(probe.walks, arrays)
        return found

    def score(
        self,
        probe: Probe,
        comparisons: Mapping[str, Comparison],
        ids: Sequence[str],
        model: str = FUSED,
    ) -> Floats:
        """Return the calibrated score of each row of `comparisons`, whose subjects are `ids`."""
        names = list(self._models) if model == FUSED else [model]
        total = np.zeros(len(ids))
        for name in names:
            others = self.compare(probe, {name: self._cohort[name]})[name].distance
            z = (others.mean() - comparisons[name].distance) / (others.std() + 1e-6)
            total += self._models[name].weight * z
        return calibration.score(total / sum(self._models[name].weight for name in names), total)

    def decide(
        self, score: float, *, rate: float, searched: int, model: str = FUSED
    ) -> calibration.Verdict:
        """Decide so that at most `rate` of strangers match any of `searched` subjects."""
        return calibration.decide(score, rate=rate, searched=searched, people=len(self._ids))

    def index(self, templates: Arrays) -> Vectors:
        """Sketch the shortlist model's templates, row by row."""
        assert self.shortlist_model
        return self._whitenings[self.shortlist_model].index(templates["vector"])

    def query(self, probe: Probe) -> Vectors:
        """Sketch a probe: its product with a row of `index` is higher for a better match."""
        assert self.shortlist_model
        return self.index({"vector": self._vector(probe, self.shortlist_model)}).ravel()

    def _vector(self, probe: Probe, name: str) -> Vectors:
        model = self._models[name]
        assert isinstance(model, VectorModel)
        if name not in probe.vectors:
            probe.vectors[name] = model.embed(probe.walks)[None]
        return probe.vectors[name]


def _variations(model: VectorModel, person: Person) -> Vectors:
    return np.concatenate([model.variations(walk) for walk in person.walks])
