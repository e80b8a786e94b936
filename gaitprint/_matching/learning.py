"""Learns a matcher from a cohort.

Calibration needs impostors whom the matcher has never seen, because it has learnt to shrink its own
people's variation. So the cohort is cut into folds by person, as in cross-validation, and each
fold's walks are scored as strangers by a matcher learnt from the rest.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator, Sequence
from typing import TypeAlias

import numpy as np

from gaitprint._api.inputs import FUSED
from gaitprint._call import stop_if_cancelled
from gaitprint._matching.calibration import fit_scale
from gaitprint._matching.cohort import Memo, Person, stack, walks_for
from gaitprint._matching.comparers import (
    T_NORM_PEOPLE,
    DirectComparer,
    blaming,
    checked_compare,
    normalise,
    require,
)
from gaitprint._matching.fusion import ZScores, fuse, relative_share
from gaitprint._matching.matcher import Matcher
from gaitprint._matching.vectors import (
    Prototypes,
    VectorComparer,
    learn_usual_setup,
    setup_novelty,
)
from gaitprint._matching.wccn import Vectors
from gaitprint.plugin import Floats, IdentityModel, InputError, VectorModel, Walk

# These bound the time that learning takes, however large the cohort and its walks.
_WALKS_IN_ALL = 512
_WALKS_EACH = 6
_IMPOSTOR_WALKS_IN_ALL = 128
_IMPOSTOR_WALKS_EACH = 3
_IMPOSTOR_STRIDES = 15
_FOLDS = 6

# How far a duplicate's evidence lies beyond the expected maximum of the impostors'.
_DUPLICATE_MARGIN = 2.0
# A cohort gallery is not used if the gallery's own people have a median novelty of this against it.
_UNLIKE_COHORT = 0.9
# With two people there is no pooled deviation, so it is taken as this share of the distance.
_ASSUMED_VARIATION = 0.25

_Impostor: TypeAlias = tuple[int, int]
"""A person's number, and that of one of their walks."""


def learn_matcher(
    models: Sequence[IdentityModel],
    channels: Sequence[str],
    cohort: Sequence[Person],
    memo: Memo | None = None,
) -> Matcher:
    """Learn from a cohort of one or more. Its order and its ids change nothing.

    `memo` keeps the work on each person for the next learning, and so holds biometric data.
    """
    is_unlike = _is_unlike_gallery(models, channels, cohort)
    people = [person for person in cohort if not (is_unlike and person.is_borrowed)]
    people.sort(key=lambda person: person.digest)
    each = int(np.clip(_IMPOSTOR_WALKS_IN_ALL // len(people), 1, _IMPOSTOR_WALKS_EACH))
    impostors = [(n, w) for n, person in enumerate(people) for w in range(len(person.walks[:each]))]
    learners = [
        _VectorLearner(model, channels, people, {} if memo is None else memo)
        if isinstance(model, VectorModel)
        else _DirectLearner(model, people, impostors)
        for model in models
    ]
    originals = _find_originals(learners, len(people))
    kept = sorted(set(originals))
    return Matcher(
        [learner.comparer(kept) for learner in learners],
        {person.id: kept.index(first) for person, first in zip(people, originals, strict=True)},
        _calibrate(learners, kept, impostors),
        ignores_cohort_gallery=is_unlike,
    )


class _VectorLearner:
    """Learns a vector model's comparer from any part of the cohort."""

    def __init__(
        self, model: VectorModel, channels: Sequence[str], people: Sequence[Person], memo: Memo
    ) -> None:
        self.model, self._channels, self._people = model, channels, people
        each = int(np.clip(_WALKS_IN_ALL // len(people), _IMPOSTOR_WALKS_EACH, _WALKS_EACH))
        self._variations = [self._vary(person, each, memo) for person in people]
        self._latest: tuple[Sequence[int], VectorComparer] | None = None

    def comparer(self, kept: Sequence[int]) -> VectorComparer:
        if self._latest is None or self._latest[0] != kept:
            templates = stack([self._people[n].templates[self.model.name] for n in kept])
            variations = [np.concatenate(self._variations[n]) for n in kept]
            learnt = VectorComparer.learn(self.model, self._channels, templates, variations)
            self._latest = kept, learnt
        return self._latest[1]

    def z_scores(
        self, kept: Sequence[int], impostors: Sequence[_Impostor], *, optional: bool
    ) -> Iterator[ZScores]:
        """Compare each impostor with the people `kept`, with or without optional channels."""
        comparer = self.comparer(kept)
        prepared = comparer.prepare(
            stack([self._people[n].templates[self.model.name] for n in kept])
        )
        for person, walk in impostors:
            vector = self._variations[person][walk].mean(axis=0)
            for section in () if optional else comparer.sections[1:]:
                vector[section.columns] = 0
            probe = comparer.place(vector, self._people[person].sorted_walks[walk].stride_s)
            owner = kept.index(person) if person in kept else None
            yield comparer.compare_embedding(probe, prepared, np.arange(len(kept)), owner)[1]

    def _vary(self, person: Person, count: int, memo: Memo) -> list[Vectors]:
        found = []
        for number, walk in enumerate(person.sorted_walks[:count]):
            key = repr(self.model), person.digest, number
            if (rows := memo.get(key)) is None:
                stop_if_cancelled()
                with blaming(self.model):
                    rows = self.model.variations(*walks_for(self.model, [walk]))
                    length = person.templates[self.model.name]["vector"].shape[-1]
                    require(rows, (max(len(rows), 1), length))
                rows = memo[key] = rows.astype(np.float32)
            found.append(rows)
        return found


class _DirectLearner:
    """Learns the comparer of any other model, from each impostor's distances to everybody."""

    def __init__(
        self,
        model: IdentityModel,
        people: Sequence[Person],
        impostors: Sequence[_Impostor],
    ) -> None:
        self.model = model
        self._templates = stack([person.templates[model.name] for person in people])
        self._distances = {(n, w): self._measure(people[n].sorted_walks[w]) for n, w in impostors}
        rows = [np.delete(row, person) for (person, _), row in self._distances.items()]
        rows = [row for row in rows if np.isfinite(row).all()]
        if rows and len(people) > 2:
            self._pooled_sd = math.sqrt(np.var(rows, axis=1, ddof=1).mean())
        else:
            self._pooled_sd = (
                _ASSUMED_VARIATION * float(np.abs(rows).mean()) if np.size(rows) else 1
            )

    def comparer(self, kept: Sequence[int]) -> DirectComparer:
        cohort = {name: rows[list(kept[:T_NORM_PEOPLE])] for name, rows in self._templates.items()}
        return DirectComparer(self.model, cohort, self._pooled_sd)

    def z_scores(
        self, kept: Sequence[int], impostors: Sequence[_Impostor], *, optional: bool
    ) -> Iterator[ZScores]:
        for impostor in impostors:
            distances = self._distances[impostor][list(kept)]
            owner = kept.index(impostor[0]) if impostor[0] in kept else None
            places = np.arange(len(kept))
            yield normalise(distances, distances[:T_NORM_PEOPLE], places, owner, self._pooled_sd)

    def _measure(self, walk: Walk) -> Floats:
        stop_if_cancelled()
        strides = walk.strides[:_IMPOSTOR_STRIDES]
        if len(strides) < len(walk.strides):
            end = strides[-1, 1]
            bouts = np.minimum(walk.bouts[walk.bouts[:, 0] < end], end)
            walk = dataclasses.replace(walk, bouts=bouts, strides=strides)
        try:
            walks = walks_for(self.model, [walk])
            return checked_compare(self.model, walks, self._templates).distance
        except InputError:
            return np.full(len(next(iter(self._templates.values()))), np.nan)


_Learner: TypeAlias = _VectorLearner | _DirectLearner


def _is_unlike_gallery(
    models: Sequence[IdentityModel], channels: Sequence[str], cohort: Sequence[Person]
) -> bool:
    """Say whether the cohort gallery's people were recorded unlike the gallery's own."""
    borrowed = [person for person in cohort if person.is_borrowed]
    own = [person for person in cohort if not person.is_borrowed]
    for model in models if borrowed and own else ():
        if isinstance(model, VectorModel):
            theirs, ours = (stack([p.templates[model.name] for p in ps]) for ps in (borrowed, own))
            usual = learn_usual_setup(model, channels, theirs)
            novelty = setup_novelty(usual, Prototypes.of(ours), model.sections(channels)[0])
            if np.median(novelty.min(axis=1)) >= _UNLIKE_COHORT:
                return True
    return False


def _find_originals(learners: Sequence[_Learner], count: int) -> list[int]:
    """Return, for each person, the first who is the same person under any name.

    Such a pair would hide each other's likeness to a probe. Counted as impostors, they would also
    lower every score in the gallery.
    """
    originals = list(range(count))
    if count < 2:
        return originals
    probes, weights = [(n, 0) for n in range(count)], [one.model.weight for one in learners]
    found = [learner.z_scores(list(range(count)), probes, optional=True) for learner in learners]
    fused = [fuse(z_scores, weights, count - 1) for z_scores in zip(*found, strict=True)]
    evidence = np.array([np.where(e.is_outlier, e.absolute, e.blended).max(axis=1) for e in fused])
    threshold = math.sqrt(2 * math.log(count**2 / 2)) + _DUPLICATE_MARGIN
    for first, second in np.argwhere(np.triu(np.minimum(evidence, evidence.T) > threshold, 1)):
        originals[second] = min(originals[second], originals[first])
    return originals


def _calibrate(
    learners: Sequence[_Learner], kept: Sequence[int], impostors: Sequence[_Impostor]
) -> dict[str, Floats]:
    """Fit the scale of each model and of their fusion, without and with optional channels."""
    choices = {FUSED: learners, **{learner.model.name: [learner] for learner in learners}}
    comparers = {learner.model.name: learner.comparer(kept) for learner in learners}
    vectors = [one for one in comparers.values() if isinstance(one, VectorComparer)]
    options = [False, True] if any(any(one.spaces[1:]) for one in vectors) else [False]
    evidence = {(name, option): [np.empty(0)] for name in choices for option in options}
    folds = min(_FOLDS, len(kept))
    for fold in range(folds if folds > 1 else 0):
        stop_if_cancelled()
        rest = [person for place, person in enumerate(kept) if place % folds != fold]
        strangers = [impostor for impostor in impostors if impostor[0] in kept[fold::folds]]
        for option in options:
            found = {one: list(one.z_scores(rest, strangers, optional=option)) for one in learners}
            for name, chosen in choices.items():
                weights = [learner.model.weight for learner in chosen]
                for z_scores in zip(*(found[learner] for learner in chosen), strict=True):
                    fused = fuse(z_scores, weights, len(rest))
                    usable = ~fused.is_outlier.all(axis=1)
                    best = np.where(fused.is_outlier, -np.inf, fused.blended).max(axis=1)
                    evidence[name, option].append(best[usable])
    scales = {}
    for name, chosen in choices.items():
        has_scale = any(comparers[learner.model.name].has_scale for learner in chosen)
        share = relative_share(len(kept)) if has_scale else 1.0
        samples = [np.concatenate(evidence[name, option]) for option in (False, options[-1])]
        scales[name] = np.array([fit_scale(sample, len(kept), share) for sample in samples])
    return scales
