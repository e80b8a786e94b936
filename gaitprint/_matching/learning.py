"""Learns a matcher from a cohort.

Calibration needs impostors whom the matcher has never seen, because it has learnt to shrink its own
people's variation. So the cohort is cut into folds by person, as in cross-validation, and each
fold's walks are scored as strangers by a matcher learnt from the rest.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from gaitprint._api.inputs import FUSED
from gaitprint._call import stop_if_cancelled
from gaitprint._matching.calibration import fit_scale
from gaitprint._matching.cohort import Memo, Person
from gaitprint._matching.fusion import ZScores, fuse, relative_share
from gaitprint._matching.learners import Impostor, Learner, choose_learner
from gaitprint._matching.matcher import Matcher, shares
from gaitprint.plugin import Floats, IdentityModel

# These bound the time that calibration takes, however large the cohort and its walks.
_IMPOSTOR_WALKS_IN_ALL = 128
_IMPOSTOR_WALKS_EACH = 3
_FOLDS = 6

# How far a duplicate's evidence lies beyond the expected maximum of the impostors'.
_DUPLICATE_MARGIN = 2.0
# A cohort gallery is not used if the gallery's own people have a median novelty of this against it.
_UNLIKE_COHORT = 0.9

_Map: TypeAlias = Callable[[Callable[[Any], Any], Sequence[Any]], Iterable[Any]]


def learn_matcher(
    models: Sequence[IdentityModel],
    channels: Sequence[str],
    cohort: Sequence[Person],
    memo: Memo | None = None,
    weights: Mapping[str, float] | None = None,
    map_each: _Map = map,
) -> Matcher:
    """Learn from a cohort of one or more. Its order and its ids change nothing.

    Args:
        models: Those to compare by.
        channels: The gallery's channels.
        cohort: The people to learn from.
        memo: Keeps the work on each person for the next learning, and so holds biometric data.
        weights: By name, the fusion weights that replace the models' own.
        map_each: Does as `map`, perhaps on several threads, for the models and for the folds.
    """
    memo = {} if memo is None else memo
    weights = {model.name: (weights or {}).get(model.name, model.weight) for model in models}
    if not any(weights.values()):
        weights = dict.fromkeys(weights, 1.0)

    people = sorted(cohort, key=lambda person: person.digest)
    own = [person for person in people if not person.is_borrowed]
    borrowed = [person for person in people if person.is_borrowed]
    is_unlike = bool(own and borrowed) and any(
        choose_learner(model, channels, borrowed, memo).novelty_of(own) >= _UNLIKE_COHORT
        for model in models
    )
    people = own if is_unlike else people
    each = int(np.clip(_IMPOSTOR_WALKS_IN_ALL // len(people), 1, _IMPOSTOR_WALKS_EACH))
    impostors = [(n, w) for n, person in enumerate(people) for w in range(len(person.walks[:each]))]

    def cross_compare(model: IdentityModel) -> tuple[Learner, list[ZScores]]:
        """Learn from everybody, and compare each person's first walk with everybody."""
        learner, everybody = choose_learner(model, channels, people, memo), list(range(len(people)))
        probes = [(n, 0) for n in everybody if len(people) > 1]
        return learner, list(learner.z_scores(everybody, probes, optional=True)) if probes else []

    learners, found = zip(*map_each(cross_compare, models), strict=True)
    originals = _find_originals(found, list(weights.values()), len(people))
    kept = sorted(set(originals))
    return Matcher(
        [learner.comparer(kept) for learner in learners],
        weights,
        {person.id: kept.index(first) for person, first in zip(people, originals, strict=True)},
        _calibrate(learners, weights, kept, impostors, map_each),
        ignores_cohort_gallery=is_unlike,
    )


def _find_originals(
    found: Sequence[Sequence[ZScores]], weights: Sequence[float], count: int
) -> list[int]:
    """Return, for each person, the first who is the same person under any name.

    Such a pair would hide each other's likeness to a probe. Counted as impostors, they would also
    lower every score in the gallery.
    """
    originals = list(range(count))
    if count < 2:
        return originals
    fused = [fuse(z_scores, weights, count - 1) for z_scores in zip(*found, strict=True)]
    evidence = np.array([np.where(e.is_outlier, e.absolute, e.blended).max(axis=1) for e in fused])
    threshold = math.sqrt(2 * math.log(count**2 / 2)) + _DUPLICATE_MARGIN
    for first, second in np.argwhere(np.triu(np.minimum(evidence, evidence.T) > threshold, 1)):
        originals[second] = min(originals[second], originals[first])
    return originals


def _calibrate(
    learners: Sequence[Learner],
    weights: Mapping[str, float],
    kept: Sequence[int],
    impostors: Sequence[Impostor],
    map_each: _Map,
) -> dict[str, Floats]:
    """Fit the scale of each model and of their fusion, without and with optional channels."""
    choices = {name: shares(weights, name) for name in (FUSED, *weights)}
    with_scale = {learner.model.name for learner in learners if learner.comparer(kept).has_scale}
    options = [False, True] if any(learner.has_optional for learner in learners) else [False]
    evidence = {(name, option): [np.empty(0)] for name in choices for option in options}
    folds = min(_FOLDS, len(kept))

    def held_out(fold: int) -> list[tuple[str, bool, Floats]]:
        """Return the evidence of one fold's people as strangers, by model and option."""
        stop_if_cancelled()
        rest = [person for place, person in enumerate(kept) if place % folds != fold]
        strangers = [impostor for impostor in impostors if impostor[0] in kept[fold::folds]]
        samples = []
        for option in options:
            found = {
                one.model.name: list(one.z_scores(rest, strangers, optional=option))
                for one in learners
            }
            for name, chosen in choices.items():
                for z_scores in zip(*(found[model] for model in chosen), strict=True):
                    fused = fuse(z_scores, list(chosen.values()), len(rest))
                    usable = ~fused.is_outlier.all(axis=1)
                    best = np.where(fused.is_outlier, -np.inf, fused.blended).max(axis=1)
                    samples.append((name, option, best[usable]))
        return samples

    for of_fold in map_each(held_out, range(folds if folds > 1 else 0)):
        for name, option, sample in of_fold:
            evidence[name, option].append(sample)
    scales = {}
    for name, chosen in choices.items():
        share = relative_share(len(kept)) if with_scale & chosen.keys() else 1.0
        samples = [np.concatenate(evidence[name, option]) for option in (False, options[-1])]
        scales[name] = np.array([fit_scale(sample, len(kept), share) for sample in samples])
    return scales
