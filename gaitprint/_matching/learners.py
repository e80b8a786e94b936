"""Has one model learn from any part of a cohort, and scores the others' walks as impostors."""

from __future__ import annotations

import dataclasses
import math
import threading
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import TypeAlias

import numpy as np

from gaitprint._call import stop_if_cancelled
from gaitprint._matching.cohort import Memo, Person, walks_for
from gaitprint._matching.comparers import (
    T_NORM_PEOPLE,
    DirectComparer,
    blaming,
    checked_compare,
    normalise,
)
from gaitprint._matching.fusion import ZScores
from gaitprint._matching.vectors import VectorComparer
from gaitprint.plugin import Arrays, CohortMember, Floats, IdentityModel, InputError, Walk
from gaitprint.plugin._arrays import stack
from gaitprint.plugin._vector_models import variations_of
from gaitprint.plugin._whitening.whitening import Prototypes

Impostor: TypeAlias = tuple[int, int]
"""A person's number, and that of one of their walks."""

_IMPOSTOR_STRIDES = 15
# With two people there is no pooled deviation, so it is taken as this share of the distance.
_ASSUMED_VARIATION = 0.25
# Models may learn on several threads, and a memo need not be safe for that.
_MEMO_LOCK = threading.Lock()


class _Cancellable(list[CohortMember]):
    """Lets a caller's cancellation end a model's loop over the cohort."""

    def __iter__(self) -> Iterator[CohortMember]:
        for member in super().__iter__():
            stop_if_cancelled()
            yield member


class _Teacher:
    """Calls a model's `learn_from_gallery`, and remembers the result for the whole cohort."""

    def __init__(
        self, model: IdentityModel, channels: Sequence[str], people: Sequence[Person], memo: Memo
    ) -> None:
        self.model, self.channels = model, channels
        with _MEMO_LOCK:
            memos = [memo.setdefault((repr(model), person.digest), {}) for person in people]
        self.members = [
            CohortMember(
                walks=walks_for(model, person.sorted_walks),
                template=person.templates[model.name],
                memo=own,
            )
            for person, own in zip(people, memos, strict=True)
        ]
        self.everybody = list(range(len(people)))
        self.learnt_from_everybody = self._learn(self.everybody)

    def learnt(self, kept: Sequence[int]) -> Arrays:
        """Return what the model learns from these members."""
        return self.learnt_from_everybody if kept == self.everybody else self._learn(kept)

    def templates(self, kept: Sequence[int]) -> Arrays:
        """Stack these members' templates."""
        return stack([self.members[number].template for number in kept])

    def _learn(self, kept: Sequence[int]) -> Arrays:
        with blaming(self.model):
            found = self.model.learn_from_gallery(_Cancellable(self.members[n] for n in kept))
            learnt = {name: np.asarray(array) for name, array in found.items()}
            if not all(a.dtype.kind in "biuf" and np.isfinite(a).all() for a in learnt.values()):
                raise ValueError("what it learnt is not named arrays of finite numbers")
        return learnt


class VectorLearner:
    """For a model that learns a whitening. An impostor's vector is the mean of its variations."""

    def __init__(self, teacher: _Teacher, whole: VectorComparer) -> None:
        self.model, self._teacher, self._whole = teacher.model, teacher, whole
        self.has_optional = any(whole.sections[n].is_optional for n in whole.whitening.spaces)
        # Each thread works on one fold at a time, and asks for its comparer more than once.
        self._latest: dict[int, tuple[Sequence[int], VectorComparer]] = {}

    def comparer(self, kept: Sequence[int]) -> VectorComparer:
        """Return the comparer that is learnt from these people."""
        teacher, thread = self._teacher, threading.get_ident()
        if kept == teacher.everybody:
            return self._whole
        if thread not in self._latest or self._latest[thread][0] != kept:
            comparer = VectorComparer.of(self.model, teacher.channels, teacher.learnt(kept))
            assert comparer
            self._latest[thread] = kept, comparer
        return self._latest[thread][1]

    def z_scores(
        self, kept: Sequence[int], impostors: Sequence[Impostor], *, optional: bool
    ) -> Iterator[ZScores]:
        """Compare each impostor with the people `kept`, with or without optional channels."""
        comparer = self.comparer(kept)
        prepared = comparer.prepare(self._teacher.templates(kept))
        for person, walk in impostors:
            member = self._teacher.members[person]
            vector = variations_of(comparer.model, member, walk).mean(axis=0)
            for section in comparer.sections:
                if section.is_optional and not optional:
                    vector[section.columns] = 0
            probe = comparer.place(vector, member.walks[walk].stride_s)
            owner = kept.index(person) if person in kept else None
            yield comparer.compare_embedding(probe, prepared, np.arange(len(kept)), owner)[1]

    def novelty_of(self, others: Sequence[Person]) -> float:
        """Return the median novelty of other people against the cohort."""
        templates = stack([person.templates[self.model.name] for person in others])
        return float(np.median(self._whole.template_novelty(Prototypes.of(templates)).min(axis=1)))


class DirectLearner:
    """For any other model. If it learns nothing, each distance is measured only once."""

    has_optional = False

    def __init__(self, teacher: _Teacher) -> None:
        self.model, self._teacher = teacher.model, teacher
        self._templates = teacher.templates(teacher.everybody)
        self._distances: dict[Impostor, Floats] = {}

    def comparer(self, kept: Sequence[int]) -> DirectComparer:
        """Return the comparer that is learnt from these people."""
        cohort = self._teacher.templates(kept[:T_NORM_PEOPLE])
        return DirectComparer(self.model, self._teacher.learnt(kept), cohort, self._pooled_sd)

    def z_scores(
        self, kept: Sequence[int], impostors: Sequence[Impostor], *, optional: bool
    ) -> Iterator[ZScores]:
        """Compare each impostor with the people `kept`."""
        learnt, places = self._teacher.learnt(kept), np.arange(len(kept))
        for impostor in impostors:
            distances = self._to_everybody(impostor, learnt)[list(kept)]
            owner = kept.index(impostor[0]) if impostor[0] in kept else None
            yield normalise(distances, distances[:T_NORM_PEOPLE], places, owner, self._pooled_sd)

    def novelty_of(self, others: Sequence[Person]) -> float:
        """Return 0, since such a model cannot tell how people were recorded."""
        return 0.0

    @cached_property
    def _pooled_sd(self) -> float:
        people, learnt = self._teacher.everybody, self._teacher.learnt_from_everybody
        if len(people) < 2:
            return 1.0
        rows = [np.delete(self._to_everybody((person, 0), learnt), person) for person in people]
        rows = [row for row in rows if np.isfinite(row).all()]
        if rows and len(people) > 2:
            return math.sqrt(np.var(rows, axis=1, ddof=1).mean())
        return _ASSUMED_VARIATION * float(np.abs(rows).mean()) if rows else 1.0

    def _to_everybody(self, impostor: Impostor, learnt: Arrays) -> Floats:
        if learnt and learnt is not self._teacher.learnt_from_everybody:
            return self._measure(impostor, learnt)
        if impostor not in self._distances:
            self._distances[impostor] = self._measure(impostor, learnt)
        return self._distances[impostor]

    def _measure(self, impostor: Impostor, learnt: Arrays) -> Floats:
        stop_if_cancelled()
        walk = _shortened(self._teacher.members[impostor[0]].walks[impostor[1]])
        try:
            return checked_compare(self.model, [walk], self._templates, learnt).distance
        except InputError:
            return np.full(len(self._teacher.members), np.nan)


Learner: TypeAlias = VectorLearner | DirectLearner


def choose_learner(
    model: IdentityModel, channels: Sequence[str], people: Sequence[Person], memo: Memo
) -> Learner:
    """Have a model learn from the whole cohort, and return the learner that suits the result."""
    teacher = _Teacher(model, channels, people, memo)
    whole = VectorComparer.of(model, channels, teacher.learnt_from_everybody)
    return VectorLearner(teacher, whole) if whole else DirectLearner(teacher)


def _shortened(walk: Walk) -> Walk:
    """Keep about as many strides as a probe has."""
    strides = walk.strides[:_IMPOSTOR_STRIDES]
    if len(strides) == len(walk.strides):
        return walk
    end = strides[-1, 1]
    bouts = np.minimum(walk.bouts[walk.bouts[:, 0] < end], end)
    return dataclasses.replace(walk, bouts=bouts, strides=strides)
