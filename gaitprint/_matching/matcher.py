"""The matcher: compare by each model, normalise, fuse, calibrate, and decide."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np

from gaitprint._api.inputs import FUSED
from gaitprint._matching import calibration, decision
from gaitprint._matching.cohort import Stacks
from gaitprint._matching.comparers import DirectComparer, Probe
from gaitprint._matching.fusion import fuse
from gaitprint._matching.simhash import Hashes, hash_query, simhash
from gaitprint._matching.vectors import VectorComparer
from gaitprint.plugin import Arrays, Comparison, Floats, IdentityModel, Walk
from gaitprint.plugin._arrays import group, nested

FORMAT = 5
"""The version of `Matcher.to_arrays`. What was kept in another is simply learnt again."""

_NOVELTY = "/novelty"

Comparer: TypeAlias = DirectComparer | VectorComparer


def shares(weights: Mapping[str, float], model: str) -> dict[str, float]:
    """Return the weight of each model that takes part in the score of `model`, or of `FUSED`."""
    return {name: w for name, w in weights.items() if w} if model == FUSED else {model: 1.0}


class Matcher:
    """What a gallery has learnt from its cohort. Immutable, so threads may share it.

    A subject's score depends on the probe, that subject and the cohort alone. So a shortlist, a
    shard of the gallery and a verification all give the subject the same score.

    Args:
        comparers: One for each model.
        weights: By name, each model's weight in the fused score.
        places: Each member's place in the cohort. Ids of one person share a place.
        scales: By model, the calibration without and with optional channels.
        ignores_cohort_gallery: Whether the named cohort was left out, as unlike the gallery.
    """

    def __init__(
        self,
        comparers: Sequence[Comparer],
        weights: Mapping[str, float],
        places: Mapping[str, int],
        scales: Mapping[str, Floats],
        *,
        ignores_cohort_gallery: bool,
    ) -> None:
        self._comparers = {comparer.model.name: comparer for comparer in comparers}
        self._weights, self._places, self._scales = weights, places, scales
        self._people = max(places.values()) + 1
        self._by_vector = [one for one in comparers if isinstance(one, VectorComparer)]
        self._by_vector.sort(key=lambda one: -weights[one.model.name])
        self.shortlist_model = self._by_vector[0].model.name if self._by_vector else None
        self.ignores_cohort_gallery = ignores_cohort_gallery

    def probe(self, walks: Sequence[Walk], owner: str | None = None) -> Probe:
        """Start matching one person's walks. `owner` is the id that they are enrolled under."""
        place = self._places.get(owner) if owner else None
        is_alone = place is not None and list(self._places.values()).count(place) == 1
        return Probe(walks, place if is_alone and self._people > 1 else None)

    def prepare(self, templates: Stacks) -> Stacks:
        """Make templates ready for `compare`, row by row."""
        return {name: self._comparers[name].prepare(rows) for name, rows in templates.items()}

    def describe(self, probe: Probe) -> None:
        """Do the models' work on a probe that is the same whomever it is compared with."""
        for comparer in self._comparers.values():
            comparer.describe(probe)

    def compare(
        self, probe: Probe, prepared: Stacks, ids: Sequence[str], model: str = FUSED
    ) -> tuple[Floats, dict[str, Comparison]]:
        """Compare a probe with each row of each model in `prepared`, whose subjects are `ids`.

        Returns:
            Each row's calibrated score by `model`, and every model's raw figures.
        """
        places = np.array([self._places.get(id, -1) for id in ids], dtype=np.intp)
        found = {n: self._comparers[n].compare(probe, rows, places) for n, rows in prepared.items()}
        chosen = shares(self._weights, model)
        evidence = fuse([found[name][1] for name in chosen], list(chosen.values()), self._people)
        plain, with_optional = (calibration.score(evidence.blended, s) for s in self._scales[model])
        scores = np.where(evidence.has_optional, with_optional, plain)
        scores = np.fmin(scores, calibration.ceiling(evidence.absolute, evidence.novelty))
        return scores.max(axis=1), {name: figures for name, (figures, _) in found.items()}

    def decide(
        self, score: float, *, rate: float, searched: int, model: str = FUSED
    ) -> decision.Verdict:
        """Decide so that at most `rate` of impostors match any of `searched` subjects."""
        return decision.decide(
            score,
            rate=rate,
            searched=searched,
            people=self._people,
            has_scale=self.has_scale(model),
        )

    def has_scale(self, model: str = FUSED) -> bool:
        """Say whether `model` has an absolute scale, with which it can decide for one person."""
        return any(self._comparers[name].has_scale for name in shares(self._weights, model))

    def novelty(self, probe: Probe) -> float:
        """Say how unlike the cohort's walks a probe was recorded. From 1 up, it is an outlier."""
        if self._by_vector and _NOVELTY not in probe.cache:
            probe.cache[_NOVELTY] = self._by_vector[0].novelty(probe)
        return float(probe.cache.get(_NOVELTY, 0.0))

    def aliases(self, id: str) -> list[str]:
        """Return the cohort's other ids whose walks are too like this one's for another person."""
        own = self._places.get(id)
        return [other for other, place in self._places.items() if place == own and other != id]

    def alias_groups(self) -> list[list[str]]:
        """Return each set of the cohort's ids that count as one person."""
        by_place: dict[int, list[str]] = {}
        for id, place in self._places.items():
            by_place.setdefault(place, []).append(id)
        return [ids for ids in by_place.values() if len(ids) > 1]

    @property
    def people(self) -> int:
        """How many people the cohort has."""
        return self._people

    def hash_templates(self, templates: Arrays) -> Hashes:
        """Return the SimHash of each of the shortlist model's templates."""
        return simhash(self._by_vector[0].residuals(templates))

    def hash_probe(self, probe: Probe) -> Hashes:
        """Return a probe's weighted SimHash, to compare with those of `hash_templates`."""
        return hash_query(self._by_vector[0].weighted_residual(probe))

    def nearest_members(self, probe: Probe, count: int) -> list[str]:
        """Return the ids in the cohort that belong on a shortlist.

        The regression on the cohort leaves nothing of a member, so their hashes cannot find them.
        """
        comparer = self._by_vector[0]
        projected = comparer.describe(probe).sections[0]
        assert projected
        correlations = comparer.first_space.member_correlations(projected, probe.owner)[0]
        nearest = set(np.argsort(-correlations)[:count].tolist())
        return [id for id, place in self._places.items() if place in nearest]

    def to_arrays(self) -> Arrays:
        """Return all that was learnt, as flat named arrays of numbers."""
        groups: dict[str, Arrays] = {
            "people": {
                "ids": np.frombuffer("\n".join(self._places).encode(), np.uint8),
                "places": np.array(list(self._places.values())),
                "ignores_cohort_gallery": np.array([self.ignores_cohort_gallery]),
            },
            "scales": self._scales,
            "weights": {name: np.array([weight]) for name, weight in self._weights.items()},
            **{f"models/{name}": one.to_arrays() for name, one in self._comparers.items()},
        }
        return {
            key: rows for name, part in groups.items() for key, rows in nested(name, part).items()
        }

    @classmethod
    def from_arrays(
        cls, models: Sequence[IdentityModel], channels: Sequence[str], arrays: Arrays
    ) -> Matcher:
        """Undo `to_arrays`."""
        stored = [(model, group(arrays, f"models/{model.name}")) for model in models]
        comparers = [
            VectorComparer.of(model, channels, group(own, "learnt"))
            or DirectComparer.from_arrays(model, own)
            for model, own in stored
        ]
        people = group(arrays, "people")
        ids = people["ids"].tobytes().decode().split("\n")
        return cls(
            comparers,
            {model.name: float(arrays[f"weights/{model.name}"][0]) for model in models},
            dict(zip(ids, people["places"].tolist(), strict=True)),
            group(arrays, "scales"),
            ignores_cohort_gallery=bool(people["ignores_cohort_gallery"][0]),
        )
