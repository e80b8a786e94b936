from dataclasses import dataclass
from functools import cache

import numpy as np
import pytest

from gaitprint._matching import Matcher, Person, hamming_distances, learn_matcher, stack
from gaitprint._matching.simhash import hash_query, simhash
from gaitprint._walking import find_walk
from gaitprint.plugin import Comparison, IdentityModel, PluginError
from gaitprint_fuzzy_narx._model import FuzzyNarx
from gaitprint_signature._model import Signature
from gaitprint_simulator import simulate

MODELS = [FuzzyNarx(rules=5), Signature()]
CHANNELS = ("acc_x_mps2", "acc_y_mps2", "acc_z_mps2")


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
    return matcher.compare(probe, matcher.prepare(raw), [p.id for p in people])[0]


@pytest.fixture(scope="module")
def cohort():
    return [person(who) for who in range(12)]


@pytest.fixture(scope="module")
def matcher(cohort):
    return learn_matcher(MODELS, CHANNELS, cohort)


def test_members_and_outsiders_are_both_found(matcher, cohort):
    gallery = cohort + [person(who) for who in range(12, 18)]
    found = [scores(matcher, gallery, [walk(who, 2)]).argmax() for who in range(18)]
    assert found == list(range(18))


def test_a_score_does_not_depend_on_the_other_rows(matcher, cohort):
    probe = [walk(3, 2)]
    assert scores(matcher, cohort[3:5], probe) == pytest.approx(
        scores(matcher, cohort, probe)[3:5], abs=0.01
    )


def test_the_order_of_the_cohort_changes_nothing(matcher, cohort):
    backwards = learn_matcher(MODELS, CHANNELS, cohort[::-1])
    probe = [walk(3, 2)]
    assert scores(backwards, cohort, probe).tolist() == scores(matcher, cohort, probe).tolist()


def test_what_is_learnt_survives_as_arrays(matcher, cohort):
    restored = Matcher.from_arrays(MODELS, CHANNELS, matcher.to_arrays())
    probe = [walk(3, 2)]
    assert scores(restored, cohort, probe).tolist() == scores(matcher, cohort, probe).tolist()


def test_a_person_enrolled_twice_is_seen_from_either_entry(cohort):
    people = [*cohort, person(0, first=5)]
    matcher = learn_matcher(MODELS, CHANNELS, people)
    found = scores(matcher, people, people[0].walks, owner=people[0].id)
    assert found[1:].argmax() == len(people) - 2
    assert found[-1] > 30
    assert matcher.aliases(people[0].id) == [people[-1].id]
    assert matcher.aliases(people[1].id) == []
    assert scores(matcher, people, [walk(3, 2)])[3] > 30, "the pair must not count as impostors"


def test_hashes_find_outsiders_and_members_are_found_exactly(matcher, cohort):
    outsiders = [person(who) for who in range(12, 18)]
    index = matcher.hash_templates(stack([p.templates["signature"] for p in outsiders]))
    queries = [matcher.hash_probe(matcher.probe([walk(who, 2)])) for who in range(12, 18)]
    assert [hamming_distances(index, query).argmin() for query in queries] == list(range(6))
    assert matcher.nearest_members(matcher.probe([walk(3, 2)]), 1) == [cohort[3].id]


def test_a_hash_uses_the_gyroscope_where_both_sides_have_one(matcher):
    def take(who, occasion, gyroscope):
        options = {"sensor": "accelerometer", "duration_s": 12, "gyroscope": gyroscope}
        return find_walk(simulate(who, occasion, **options))

    def enrolled(who, gyroscope):
        walks = [take(who, 0, gyroscope)]
        return Person(str(who), walks, {"signature": Signature().fit(walks)})

    mixed = learn_matcher([Signature()], CHANNELS, [enrolled(who, True) for who in range(8)])
    outsiders = stack([enrolled(who, who % 2 == 0).templates["signature"] for who in range(12, 16)])
    index = mixed.hash_templates(outsiders)
    assert index.shape[1] > matcher.hash_templates(outsiders).shape[1]
    for gyroscope in (False, True):
        probes = [mixed.probe([take(who, 2, gyroscope)]) for who in range(12, 16)]
        nearest = [hamming_distances(index, mixed.hash_probe(one)).argmin() for one in probes]
        assert nearest == [0, 1, 2, 3]


@pytest.mark.parametrize("numbers", [5, 384, 512, 513, 3649])
def test_the_scan_weighs_each_differing_sign_by_the_querys_size(numbers):
    query, *others = np.random.default_rng(0).standard_normal((9, numbers), np.float32)
    weights = np.minimum(np.round(np.abs(query) * 7 / 3 / np.sqrt(np.mean(query**2))), 7)
    expected = ((np.array(others) > 0) != (query > 0)) @ weights
    found = hamming_distances(simhash(np.array(others)), hash_query(query))
    assert found.tolist() == expected.tolist()


@pytest.mark.parametrize("size", [1, 2, 3])
def test_a_tiny_cohort_decides_by_the_signatures_own_scale(cohort, size):
    matcher = learn_matcher(MODELS, CHANNELS, cohort[:size])
    verdict = matcher.decide(0, rate=0.01, searched=size)
    assert "rests on the model's own scale" in verdict.reason
    for who in range(8):
        found = scores(matcher, cohort[:size], [walk(who, 2)])
        assert (found >= verdict.threshold).tolist() == [who == other for other in range(size)]
    assert matcher.decide(99, rate=0.01, searched=3, model="fuzzy-narx").decision == "undecided"


def test_the_enrolled_walks_themselves_get_a_bounded_score(matcher, cohort):
    assert 60 < scores(matcher, cohort, cohort[0].walks)[0] < 160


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
        learn_matcher([model], CHANNELS, people)
