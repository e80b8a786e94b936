import numpy as np
import pytest

from gaitprint._phases.comparison import WalkScore, cross_validate, model_variants, report
from gaitprint._phases.labels import Corpus, Labels
from gaitprint._registry import Registry
from gaitprint.plugin import InputError
from gaitprint_gffsm._baselines import DelayNetwork, MimoArx
from gaitprint_gffsm._scheme import FourStates
from tests.plugins.gffsm.waist import waist_walk


class HigherIsBetter(FourStates):
    lower_is_better = False


def report_on(subjects, scheme=None, models=None, **scores):
    corpus = Corpus(scheme=scheme or FourStates(), walks=[], subjects=subjects, rule_derived=0)
    results = [
        WalkScore(model=model, walk=walk, score=score, stride_scores=[score])
        for model, own in scores.items()
        for walk, score in enumerate(own)
    ]
    return report("protocol", corpus, models or {}, results)


def test_each_subject_counts_once_in_the_mean():
    summary = report_on("aaab", m=[0.1, 0.2, 0.3, 0.6]).models["m"]
    assert (summary.subjects["a"].mean, summary.subjects["a"].std) == pytest.approx((0.2, 0.1))
    assert summary.subjects["b"].std is None
    assert summary.overall.mean == pytest.approx(0.4)


@pytest.mark.parametrize("subjects", ["abcdefghijklmnopqrst", "a" * 20])
def test_twenty_wins_give_the_papers_least_p(subjects):
    low = np.arange(20.0)
    won, lost = report_on(subjects, low=low, high=2 * low + 1).differences
    assert (won.model, won.conclusion, lost.conclusion) == ("low", "better", "worse")
    assert won.p == lost.p == pytest.approx(1.91e-6, rel=0.01)


def test_the_scheme_says_which_way_is_better():
    low = np.arange(8.0)
    first, _ = report_on("abcdefgh", HigherIsBetter(), low=low, high=2 * low + 1).differences
    assert first.conclusion == "worse"


@pytest.mark.parametrize("other", [[1, 2, 3], [2, 4, 6]])
def test_equal_models_or_few_people_show_no_difference(other):
    assert report_on("abc", m=[1, 2, 3], n=other).differences[0].conclusion == "no difference"


def test_a_model_is_scored_on_walks_that_it_has_not_seen():
    class Memory(MimoArx):
        def fit(self, examples):
            return {"lengths": np.array([len(example.targets) for example in examples])}

        def predict(self, walk, learnt):
            seen = len(walk.samples) in learnt["lengths"]
            return np.full((len(walk.samples), 4), 9.0 if seen else 0.0)

    walks = [Labels.from_events(FourStates(), *waist_walk(strides=n)) for n in (4, 5, 6)]
    fits = cross_validate({"m": Memory()}, walks, [([0], [1, 2]), ([1, 2], [0])])
    scores = {result.walk: result.score for fit in fits for result in fit}
    assert scores == pytest.approx({0: 0.25, 1: 0.25, 2: 0.25})


def test_settings_reach_the_models_that_have_them():
    settings = {"seed": "3", "delay-nn.taps": "2"}
    models = model_variants(Registry(), FourStates(), [], settings)
    assert [name for name in models if " " in name] == [
        "delay-nn taps=2",
        *(f"mimo-arx order={order}" for order in (1, 50, 100)),
    ]
    assert models["thrift"].seed == models["delay-nn taps=2"].seed == 3
    with pytest.raises(InputError, match="not a setting of mimo-arx"):
        model_variants(Registry(), FourStates(), ["mimo-arx"], {"seed": "3"})


def test_varied_settings_replace_a_models_own_variants():
    names = ["mimo-arx", "delay-nn"]
    models = model_variants(Registry(), FourStates(), names, {"ridge": "2"}, {"order": "3, 9"})
    assert list(models)[:3] == ["mimo-arx order=3", "mimo-arx order=9", "delay-nn taps=1"]
    assert models["mimo-arx order=9"] == MimoArx(order=9, ridge=2)


def tradeoffs_of(scores, scheme=None):
    models = {repr(model): model for model in scores}
    return report_on("a", scheme, models, **{repr(m): [s] for m, s in scores.items()}).tradeoffs


def test_complexity_is_that_of_the_papers_first_table():
    orders = [1, 2, 5, 10, 20, 25, 50, 75, 80, 100]
    found = tradeoffs_of({MimoArx(order=order): 1 / order for order in orders})
    published = [0, 0.010, 0.040, 0.091, 0.192, 0.242, 0.495, 0.747, 0.798, 1]
    assert [one.complexity for one in found] == pytest.approx(published, abs=5e-4)


def test_q_is_the_mean_of_equation_seven_over_random_weights():
    found = tradeoffs_of({DelayNetwork(taps=t): e for t, e in [(1, 0.3), (4, 0.15), (10, 0.1)]})
    weights = np.random.default_rng(0).random((100_000, 1))
    drawn = weights * [1, 0.25, 0] + (1 - weights) * [0, 1 / 3, 1]
    assert [one.q for one in found] == pytest.approx(drawn.mean(axis=0), abs=0.005)
    assert [one.best for one in found] == [False, True, False]


def test_each_model_is_scaled_by_itself_and_the_way_of_its_scheme():
    scores = {MimoArx(order=order): fit for order, fit in [(1, 10), (2, 80), (9, 90)]}
    scores |= {DelayNetwork(taps=taps): 50 for taps in (3, 2, 1)}
    found = tradeoffs_of(scores, HigherIsBetter())
    assert [one.error for one in found] == pytest.approx([1, 0.125, 0, 0, 0, 0])
    assert [place for place, one in enumerate(found) if one.best] == [1, 5]


@pytest.mark.parametrize(
    "models", [[MimoArx(order=1), MimoArx(order=2)], [MimoArx(order=n, ridge=n) for n in (1, 2, 3)]]
)
def test_two_variants_or_two_varied_settings_have_no_tradeoff(models):
    assert tradeoffs_of({model: model.order for model in models}) == []
