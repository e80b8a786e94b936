import numpy as np
import pytest

from gaitprint._phases.comparison import WalkScore, cross_validate, model_variants, report
from gaitprint._phases.labels import Corpus, Labels
from gaitprint._registry import Registry
from gaitprint.plugin import InputError
from gaitprint_gffsm._baselines import MimoArx
from gaitprint_gffsm._scheme import FourStates
from tests.plugins.gffsm.waist import waist_walk


class HigherIsBetter(FourStates):
    lower_is_better = False


def report_on(subjects, scheme=None, **scores):
    corpus = Corpus(scheme=scheme or FourStates(), walks=[], subjects=subjects, rule_derived=0)
    results = [
        WalkScore(model=model, walk=walk, score=score, stride_scores=[score])
        for model, own in scores.items()
        for walk, score in enumerate(own)
    ]
    return report("protocol", corpus, results)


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
