"""The tests that every identity model must pass."""

from __future__ import annotations

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import replace
from pathlib import Path
from typing import ClassVar, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from gaitprint._engine.intake import Reading, find_walks, identity_channels
from gaitprint._matching import channels_for, stack, walks_for
from gaitprint.plugin import Arrays, CohortMember, IdentityModel, Recording, VectorModel, Walk
from gaitprint.testing._harness import (
    are_same,
    check_in_threads,
    check_registered,
    may_refuse,
    private_engine,
    stored_settings,
)

_People: TypeAlias = Sequence[Sequence[Recording]]

_FEWEST_PEOPLE = 5
_LEAST_SHARE_RIGHT = 0.8
# Single-precision sums may be taken in another order for a stack of another height.
_ROUNDING = 1e-4


class IdentityModelConformance:
    """Inherit it in a class named `Test...`, set `model`, and define the fixture `people`.

    `people` gives five or more people, each as two or more `Recording`s of usable walks. A
    person's last recording is the probe, and the others are enrolled.
    """

    model: ClassVar[IdentityModel]

    def test_is_registered(self) -> None:
        """An installed plugin offers it, and its settings survive as JSON."""
        check_registered(self.model)

    def test_own_walks_score_above_others(self, people: _People) -> None:
        """A probe is nearer its own template than another's, in four pairs out of five."""
        walks = self._walks(people)
        templates = self._enrol(walks)
        distances = np.array([self._figures(own[-1:], templates)["distance"] for own in walks])
        right = np.sum(distances.diagonal()[:, None] < distances)
        pairs = len(walks) * (len(walks) - 1)
        assert right >= _LEAST_SHARE_RIGHT * pairs, (
            f"the probe's own template is nearer in only {right} of {pairs} pairs"
        )

    def test_templates_have_fixed_shapes(self, people: _People) -> None:
        """Names, shapes and types do not depend on the person, or on how much they walked."""
        walks = self._walks(people)
        templates = [self._fit(some) for some in (walks[0], *(own[:-1] for own in walks))]
        with may_refuse("half a walk"):
            walk = walks[0][0]
            templates.append(self._fit([_first_strides(walk, len(walk.strides) // 2 + 1)]))
        first, *others = ({k: (a.shape, a.dtype) for k, a in one.items()} for one in templates)
        for other in others:
            assert other == first, f"templates cannot be stacked: {first} and {other}"

    def test_rows_are_independent(self, people: _People) -> None:
        """A template's figures are the same alone, in a stack, and in another place in it."""
        walks = self._walks(people)
        templates, probe = self._enrol(walks), walks[0][-1:]
        whole = self._figures(probe, templates)
        for rows in ([0], [1], [3, 2, 2, 0]):
            part = self._figures(probe, {name: array[rows] for name, array in templates.items()})
            assert all(_are_close(part[name], whole[name][rows]) for name in whole), (
                "a template's figures depend on the others in the stack"
            )

    def test_is_deterministic(self, people: _People) -> None:
        """The same walks give the same template and figures, after others have been seen."""
        walks = self._walks(people)[:2]
        first, again = ([deepcopy(self._exercise(own)) for own in walks] for _ in range(2))
        assert all(map(are_same, first, again)), "a second run differs; seed any random numbers"

    def test_leaves_its_inputs_alone(self, people: _People) -> None:
        """Walks and templates are shared with other models and calls, so none is written to."""
        walks = self._walks(people)[0]
        samples = [walk.samples.copy() for walk in walks]
        templates = self._enrol([walks])
        original = deepcopy(templates)
        self._figures(walks[-1:], templates)
        assert are_same(templates, original), "compare changed the templates; work on a copy"
        for walk, before in zip(walks, samples, strict=True):
            assert np.array_equal(walk.samples, before), "a walk was changed; work on a copy"

    def test_is_thread_safe(self, people: _People) -> None:
        """One instance fits and compares several people at once."""
        check_in_threads(self._exercise, self._walks(people)[:3])

    def test_survives_poor_walks(self, people: _People) -> None:
        """Whatever it accepts gives finite figures, or raises `InputError`."""
        walk = self._walks(people)[0][0]
        one_channel = walk.select(walk.channels[:1])
        poor = {
            "a walk of two strides": _first_strides(walk, 2),
            "a dead channel": replace(
                walk, samples=walk.samples * (np.arange(len(walk.channels)) > 0)
            ),
            "a single channel": one_channel,
            "an unknown channel": replace(one_channel, channels=("strain",)),
        }
        for what, one in poor.items():
            with may_refuse(what):
                if self.model.accepts(one.channels):
                    self._exercise([one, one])

    def test_optional_parts_agree(self, people: _People) -> None:
        """A vector model's variations match its vector, and predictions match the walk."""
        walk = self._walks(people)[0][0]
        if isinstance(self.model, VectorModel):
            variations = self.model.variations(walk)
            assert variations.shape[1:] == self.model.embed([walk]).shape, (
                "variations must give rows as long as embed's vector"
            )
            assert variations.size, "variations gave no rows"
            assert np.isfinite(variations).all(), "variations gave NaN or infinity"
        predicted = self.model.predict(walk, self._fit([walk]))
        assert bool(predicted) == self.model.predicts, "`predicts` and `predict` disagree"
        for name, signals in predicted.items():
            assert np.shape(signals) == (2, len(walk.samples)), f"{name} needs a value a sample"

    def test_learns_from_any_cohort(self, people: _People) -> None:
        """Learning is repeatable, works from one person up, and serves people outside it."""
        walks = self._walks(people)
        templates = self._enrol(walks)
        for size in (1, 2, len(walks) - 1):
            learnt = self._learn(walks[:size])
            assert are_same(learnt, self._learn(walks[:size])), "a second learning differs"
            found = self.model.compare_learnt(walks[-1][-1:], templates, learnt).distance
            assert found.shape == (len(walks),), "compare_learnt needs a distance for each template"
            assert np.isfinite(found).all(), f"NaN or infinity after learning from {size}"
            alone = self.model.compare_learnt(walks[-1][-1:], self._enrol(walks[-1:]), learnt)
            assert _are_close(alone.distance, found[-1:]), (
                "a template's figures depend on the others in the stack"
            )

    def test_weights_have_a_steady_digest(self) -> None:
        """`pretrained_digest` gives the same text for another instance of the model."""
        digest = self.model.pretrained_digest()
        assert isinstance(digest, str), "pretrained_digest must return text"
        assert digest == deepcopy(self.model).pretrained_digest(), (
            "the digest changes between calls"
        )

    def test_round_trip_through_the_lake(self, people: _People, tmp_path: Path) -> None:
        """A gallery that is closed and opened again gives the model's own distances."""
        name, plugins = self.model.name, [check_registered(self.model)]
        with private_engine(tmp_path, plugins=plugins) as engine:
            engine.create_gallery(
                "default", models=[name], settings={name: stored_settings(self.model)}
            )
            for person, recordings in enumerate(people):
                engine.enrol(str(person), recordings[:-1])
            before = engine.identify(people[0][-1], top=len(people)).candidates
        with private_engine(tmp_path, plugins=plugins) as engine:
            after = engine.identify(people[0][-1], top=len(people)).candidates
        walks = self._walks(people)
        if self._learn(walks):  # the gallery may have learnt from the people in another order
            expected = {int(one.subject): one.distances[name] for one in before}
        else:
            expected = dict(enumerate(self._figures(walks[0][-1:], self._enrol(walks))["distance"]))
        assert len(after) == len(people), "the gallery lost a template"
        assert all(_are_close(c.distances[name], expected[int(c.subject)]) for c in after), (
            "stored templates compare differently; keep all that compare needs in the template"
        )

    def _walks(self, people: _People) -> list[list[Walk]]:
        assert len(people) >= _FEWEST_PEOPLE, f"give {_FEWEST_PEOPLE} or more people"
        assert min(map(len, people)) >= 2, "give two or more recordings of each person"
        channels = identity_channels(people[0][0])
        used = channels_for(self.model, channels)
        assert self.model.accepts(used), f"the model does not accept {', '.join(used)}"
        readings = [[Reading("samples", one) for one in own] for own in people]
        return [walks_for(self.model, find_walks(own, channels)) for own in readings]

    def _fit(self, walks: Sequence[Walk]) -> Arrays:
        template = {name: np.asarray(array) for name, array in self.model.fit(walks).items()}
        assert template, "fit gave no arrays"
        for name, array in template.items():
            assert array.dtype.kind in "biuf", f"the template's {name} is not numbers"
            assert np.isfinite(array).all(), f"the template's {name} holds NaN or infinity"
        return template

    def _learn(self, walks: Sequence[Sequence[Walk]]) -> Arrays:
        cohort = [CohortMember(walks=own[:-1], template=self._fit(own[:-1])) for own in walks]
        learnt = {k: np.asarray(a) for k, a in self.model.learn_from_gallery(cohort).items()}
        for name, array in learnt.items():
            assert array.dtype.kind in "biuf", f"the learnt {name} is not numbers"
            assert np.isfinite(array).all(), f"the learnt {name} holds NaN or infinity"
        return learnt

    def _enrol(self, walks: Sequence[Sequence[Walk]]) -> Arrays:
        return stack([self._fit(own[:-1]) for own in walks])

    def _figures(self, probe: Sequence[Walk], templates: Arrays) -> Arrays:
        found, rows = self.model.compare(probe, templates), len(next(iter(templates.values())))
        shapes: dict[str, tuple[int, ...]] = {"distance": (rows,)}
        if self.model.predicts:
            shapes |= dict.fromkeys(("vaf", "mae"), (rows, len(found.channels)))
        figures = {name: np.asarray(getattr(found, name)) for name in shapes}
        for name, array in figures.items():
            assert array.shape == shapes[name], f"{name} is {array.shape}, not {shapes[name]}"
            assert np.isfinite(array).all(), f"{name} holds NaN or infinity"
        return figures

    def _exercise(self, walks: Sequence[Walk]) -> Arrays:
        """Return a person's template, with the figures of their probe against it."""
        templates = self._enrol([walks])
        figures = self._figures(walks[-1:], templates)
        return {**templates, **{f"compared/{name}": array for name, array in figures.items()}}


def _first_strides(walk: Walk, count: int) -> Walk:
    strides = walk.strides[:count]
    end = strides[-1, 1] + 1
    bouts = np.minimum(walk.bouts[walk.bouts[:, 0] < strides[-1, 1]], end)
    return replace(walk, samples=walk.samples[:end], bouts=bouts, strides=strides)


def _are_close(found: ArrayLike, expected: ArrayLike) -> bool:
    return np.allclose(found, expected, rtol=_ROUNDING, atol=_ROUNDING**2)
