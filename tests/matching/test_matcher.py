from dataclasses import dataclass
from functools import cache

import numpy as np
import pytest

from gaitprint._matching import Matcher, Person, hamming_distances, stack
from gaitprint._walking import find_walk
from gaitprint.plugin import Comparison, IdentityModel, PluginError
from gaitprint_fuzzy_narx._model import FuzzyNarx
from gaitprint_signature._model import Signature
from gaitprint_simulator import simulate

MODELS = [FuzzyNarx(rules=5), Signature()]


@cache
def walk(who, occasion):
    return find_walk(simulate(who, occasion, sensor="accelerometer", duration_s=12))


@cache
def person(who, first=0):
    walks = [walk(who, first), walk(who, first + 1)]
    return Person(f"{who}/{first}", walks, {model.name: model.fit(walks) for model in MODELS})


def scores(matcher, people, walks, owner=None):
    raw = {model.name: stack([p.templates[model.name] for p in people]) for model in MODELS}
    probe = matcher.probe(walks, owner)
    comparisons = matcher.compare(probe, matcher.prepare(raw))
    return matcher.score(probe, comparisons, [p.id for p in people])


@pytest.fixture(scope="module")
def cohort():
    return [person(who) for who in range(12)]


@pytest.fixture(scope="module")
def matcher(cohort):
    return Matcher.learn(MODELS, cohort)


def test_members_and_outsiders_are_both_found(matcher, cohort):
    gallery = cohort + [person(who) for who in range(12, 18)]
    found = [scores(matcher, gallery, [walk(who, 2)]).argmax() for who in range(18)]
    assert found == list(range(18))


def test_a_score_does_not_depend_on_the_other_rows(matcher, cohort):
    probe = [walk(3, 2)]
    assert scores(matcher, cohort[3:5], probe) == pytest.approx(scores(matcher, cohort, probe)[3:5])


def test_the_order_of_the_cohort_changes_nothing(matcher, cohort):
    backwards = Matcher.learn(MODELS, cohort[::-1])
    probe = [walk(3, 2)]
    assert scores(backwards, cohort, probe).tolist() == scores(matcher, cohort, probe).tolist()


def test_what_is_learnt_survives_as_arrays(matcher, cohort):
    restored = Matcher.from_arrays(MODELS, matcher.to_arrays())
    probe = [walk(3, 2)]
    assert scores(restored, cohort, probe).tolist() == scores(matcher, cohort, probe).tolist()


def test_a_person_enrolled_twice_is_seen_from_either_entry(cohort):
    people = [*cohort, person(0, first=5)]
    matcher = Matcher.learn(MODELS, people)
    found = scores(matcher, people, people[0].walks, owner=people[0].id)
    assert found[1:].argmax() == len(people) - 2
    assert found[-1] > 30
    assert scores(matcher, people, [walk(3, 2)])[3] > 30, "the pair must not count as impostors"


def test_hashes_find_outsiders_and_members_are_found_exactly(matcher, cohort):
    outsiders = [person(who) for who in range(12, 18)]
    index = matcher.hash_templates(stack([p.templates["signature"] for p in outsiders]))
    queries = [matcher.hash_probe(matcher.probe([walk(who, 2)])) for who in range(12, 18)]
    assert [hamming_distances(index, query).argmin() for query in queries] == list(range(6))
    assert (
        hamming_distances(index, queries[0]).tolist()
        == np.bitwise_count(index ^ queries[0]).sum(1).tolist()
    )
    assert matcher.nearest_members(matcher.probe([walk(3, 2)]), 1) == [cohort[3].id]


@pytest.mark.parametrize("size", [1, 2, 3])
def test_a_tiny_cohort_still_ranks_and_decides_nothing(cohort, size):
    matcher = Matcher.learn(MODELS, cohort[:size])
    for who in range(3):
        found = scores(matcher, cohort[:3], [walk(who, 2)])
        assert found.argmax() == who
        assert found.max() < 1000
    assert matcher.decide(99, rate=0.01, searched=3).decision == "undecided"


@dataclass(frozen=True)
class Faulty(IdentityModel):
    name = "faulty"
    answer: object = None

    def fit(self, walks):
        return {"nothing": np.zeros(1)}

    def compare(self, probe, templates):
        return Comparison(distance=self.answer(len(templates["nothing"])))


@pytest.mark.parametrize(
    ("answer", "complaint"),
    [
        (lambda rows: np.full(rows, np.nan), "NaN"),
        (lambda rows: np.zeros(rows + 1), "shape"),
        (lambda rows: 1 / 0, "ZeroDivisionError"),
    ],
)
def test_a_faulty_model_is_named(answer, complaint):
    model = Faulty(answer)
    people = [Person(str(who), [walk(who, 0)], {"faulty": model.fit([])}) for who in range(3)]
    with pytest.raises(PluginError, match=f"faulty.*{complaint}"):
        Matcher.learn([model], people)
