"""The matcher: compare by each model, apply T-norm, fuse, calibrate, and decide."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from gaitprint._api.inputs import FUSED
from gaitprint._matching import calibration, decision
from gaitprint._matching.cohort import Memo, Person, Stacks
from gaitprint._matching.comparers import Comparer, Probe, VectorComparer, learn_comparer
from gaitprint._matching.fusion import fuse
from gaitprint._matching.score_norm import t_norm, t_norm_cohort
from gaitprint._matching.simhash import Hashes, simhash
from gaitprint._matching.wccn import Whitening
from gaitprint.plugin import Arrays, Comparison, Floats, IdentityModel, VectorModel, Walk

FORMAT = 3
"""The version of `Matcher.to_arrays`. What was kept in another is simply learnt again."""


class Matcher:
    """What a gallery has learnt from its cohort. Immutable, so threads may share it.

    A subject's score depends on the probe, that subject and the cohort alone. So a shortlist, a
    shard of the gallery and a verification all give the subject the same score.
    """

    def __init__(
        self,
        comparers: Sequence[Comparer],
        ids: Sequence[str],
        cohort: Stacks,
        spreads: Mapping[str, float],
        scales: Mapping[str, Floats],
    ) -> None:
        self._comparers = {comparer.model.name: comparer for comparer in comparers}
        self._places = {id: place for place, id in enumerate(ids)}
        self._cohort, self._spreads, self._scales = cohort, spreads, scales
        self._by_vector = {c.model.name: c for c in comparers if isinstance(c, VectorComparer)}
        self.shortlist_model = next(iter(self._by_vector), None)

    @classmethod
    def learn(
        cls, models: Sequence[IdentityModel], cohort: Sequence[Person], memo: Memo | None = None
    ) -> Matcher:
        """Learn from a cohort of one or more. Its order and its ids change nothing.

        `memo` keeps the work on each person for the next learning, and so holds biometric data.
        """
        people = sorted(cohort, key=lambda person: person.digest)
        comparers, templates, distances = [], {}, {}
        for model in models:
            comparer, templates[model.name], distances[model.name] = learn_comparer(
                model, people, {} if memo is None else memo
            )
            comparers.append(comparer)
        duplicates = calibration.enrolled_twice(_learn_evidence(models, distances)[1][FUSED])
        impostors = {name: np.where(duplicates, np.nan, apart) for name, apart in distances.items()}
        spreads, evidence = _learn_evidence(models, impostors)
        scales = {name: calibration.fit_scale(values) for name, values in evidence.items()}
        return cls(comparers, [person.id for person in people], templates, spreads, scales)

    def to_arrays(self) -> Arrays:
        """Return all that was learnt, as flat named arrays of numbers."""
        groups: dict[str, Arrays] = {
            "people": {"ids": np.frombuffer("\n".join(self._places).encode(), np.uint8)},
            "spreads": {name: np.array([spread]) for name, spread in self._spreads.items()},
            "scales": self._scales,
            **{f"cohort/{name}": templates for name, templates in self._cohort.items()},
            **{f"whitening/{name}": vars(c.whitening) for name, c in self._by_vector.items()},
        }
        return {
            f"{g}/{name}": array for g, group in groups.items() for name, array in group.items()
        }

    @classmethod
    def from_arrays(cls, models: Sequence[IdentityModel], arrays: Arrays) -> Matcher:
        """Undo `to_arrays`."""

        def group(name: str) -> Arrays:
            prefix = f"{name}/"
            return {k.removeprefix(prefix): v for k, v in arrays.items() if k.startswith(prefix)}

        comparers = [
            VectorComparer(model, Whitening(**group(f"whitening/{model.name}")))
            if isinstance(model, VectorModel)
            else Comparer(model)
            for model in models
        ]
        return cls(
            comparers,
            arrays["people/ids"].tobytes().decode().split("\n"),
            {model.name: group(f"cohort/{model.name}") for model in models},
            {name: float(spread[0]) for name, spread in group("spreads").items()},
            group("scales"),
        )

    def probe(self, walks: Sequence[Walk], owner: str | None = None) -> Probe:
        """Start matching one person's walks. `owner` is the id that they are enrolled under."""
        return Probe(walks, self._places.get(owner) if owner and len(self._places) > 1 else None)

    def prepare(self, templates: Stacks) -> Stacks:
        """Make templates ready for `compare`, row by row."""
        return {name: self._comparers[name].prepare(rows) for name, rows in templates.items()}

    def compare(self, probe: Probe, prepared: Stacks) -> dict[str, Comparison]:
        """Compare a probe with each row of each model in `prepared`."""
        return {name: self._comparers[name].compare(probe, rows) for name, rows in prepared.items()}

    def score(
        self,
        probe: Probe,
        comparisons: Mapping[str, Comparison],
        ids: Sequence[str],
        model: str = FUSED,
    ) -> Floats:
        """Return the calibrated score of each row of `comparisons`, whose subjects are `ids`."""
        models = [c.model for name, c in self._comparers.items() if model in (FUSED, name)]
        places = np.array([self._places.get(id, -1) for id in ids], dtype=np.int64)
        evidence = {
            m.name: self._evidence(probe, m.name, comparisons[m.name].distance, places)
            for m in models
        }
        return calibration.score(fuse(models, evidence), self._scales[model])

    def decide(self, score: float, *, rate: float, searched: int) -> decision.Verdict:
        """Decide so that at most `rate` of impostors match any of `searched` subjects."""
        return decision.decide(score, rate=rate, searched=searched, people=len(self._places))

    def hash_templates(self, templates: Arrays) -> Hashes:
        """Return the SimHash of each of the shortlist model's templates."""
        return simhash(self._shortlister.whitening.probes(templates["vector"]))

    def hash_probe(self, probe: Probe) -> Hashes:
        """Return a probe's SimHash, to compare with those of `hash_templates`."""
        return simhash(self._shortlister.vector(probe)[None]).ravel()

    def nearest_members(self, probe: Probe, count: int) -> list[str]:
        """Return the ids in the cohort that belong on a shortlist.

        Whitening shrinks the cohort's own templates, so their hashes understate them.
        """
        ids, distances = list(self._places), self._to_cohort(probe, self._shortlister.model.name)
        return [ids[place] for place in np.argsort(distances)[:count]]

    @property
    def _shortlister(self) -> VectorComparer:
        return next(iter(self._by_vector.values()))

    def _evidence(
        self, probe: Probe, name: str, distances: Floats, places: NDArray[np.int64]
    ) -> Floats:
        cohort = self._to_cohort(probe, name)
        own = np.where(places >= 0, cohort[places], np.nan)
        return t_norm(distances, cohort, own, self._spreads[name])

    def _to_cohort(self, probe: Probe, name: str) -> Floats:
        if name not in probe.to_cohort:
            found = self._comparers[name].compare(probe, self._cohort[name]).distance.copy()
            if probe.owner is not None:
                found[probe.owner] = np.nan
            probe.to_cohort[name] = found
        return probe.to_cohort[name]


def _learn_evidence(
    models: Sequence[IdentityModel], distances: Mapping[str, Floats]
) -> tuple[dict[str, float], dict[str, Floats]]:
    """Return each model's pooled deviation, and the evidence of each model and of their fusion."""
    spreads, evidence = {}, {}
    for name, apart in distances.items():
        spreads[name], evidence[name] = t_norm_cohort(apart)
    return spreads, evidence | {FUSED: fuse(models, evidence)}
