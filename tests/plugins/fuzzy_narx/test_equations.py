"""The model against its equations, and against systems whose answer is known."""

import numpy as np
import pytest

from gaitprint_fuzzy_narx import _quadratics
from gaitprint_fuzzy_narx._clustering import gustafson_kessel
from gaitprint_fuzzy_narx._model import FuzzyNarx
from gaitprint_fuzzy_narx._regressors import Table
from gaitprint_fuzzy_narx._rules import fit_rules
from gaitprint_fuzzy_narx._signals import prepare
from tests.plugins.fuzzy_narx.walkers import stack, walk_of, with_bouts

STEP = 8


def infer(antecedents, consequents, x):
    """Equation 9 of the paper in float64, for one vector of regressors."""
    size, x = len(x), np.append(x, 1)
    every_pair = [(i, j) for i in range(size + 1) for j in range(i, size + 1)]
    projected = antecedents.shape[1] < len(every_pair)
    terms = [x[i] * x[j] for i, j in every_pair if not projected or j in (i, size)]
    log_firing = antecedents @ np.array(terms)
    firing = np.exp(log_firing - log_firing.max())
    return firing @ (consequents @ x) / firing.sum()


def reference(model, template, bout, channel):
    """Predict one channel of one bout sample by sample; NaN where there is too little past."""
    history = STEP * max(model.lags + model.input_lags)
    others = np.roll(np.arange(bout.shape[1]), -channel)[1:]
    rules = template["antecedents"][channel], template["consequents"][channel]

    def run(first, last):
        own = bout[:, channel].copy()
        for t in range(first, last + 1, STEP):
            past = [own[t - STEP * lag] for lag in model.lags]
            inputs = [bout[t - STEP * lag, other] for lag in model.input_lags for other in others]
            own[t] = infer(*rules, past + inputs)
        return own[first : last + 1 : STEP]

    predicted = np.full(len(bout), np.nan)
    if model.horizon == "free":
        for first in range(history, history + STEP):
            predicted[first::STEP] = run(first, len(bout) - 1)
    else:
        reach = STEP * (model.horizon - 1)
        for t in range(history + reach, len(bout)):
            predicted[t] = run(t - reach, t)[-1]
    return predicted


@pytest.mark.parametrize(
    "model",
    [
        FuzzyNarx(),
        FuzzyNarx(horizon=3, rules=5),
        FuzzyNarx(horizon="free"),
        FuzzyNarx(memberships="product", lags=(4, 1), input_lags=(1,), horizon=2),
        FuzzyNarx(rules=35, input_lags=()),
    ],
    ids=["one step", "three steps", "free run", "product space", "no inputs"],
)
def test_the_kernel_agrees_with_a_plain_float64_reference(model):
    template = model.fit([walk_of(0)])
    probe = with_bouts(walk_of(1), (0, 100), (300, 390))
    signals = prepare([probe])
    plotted = model.predict(probe, template)
    comparison = model.compare([probe], stack([model.fit([walk_of(2)]), template]))
    for channel, name in enumerate(signals.channels):
        expected = np.concatenate([reference(model, template, b, channel) for b in signals.bouts])
        predicted = plotted[name][1][np.r_[0:100, 300:390]]
        assert predicted == pytest.approx(expected, abs=0.01, nan_ok=True)

        scored = np.isfinite(expected)
        measured = np.concatenate(signals.bouts)[scored, channel]
        error = measured - expected[scored]
        vaf = 100 * (1 - error.var() / measured.var())
        assert comparison.vaf[1, channel] == pytest.approx(vaf, abs=0.01)
        assert comparison.mae[1, channel] == pytest.approx(np.abs(error).mean(), rel=1e-3)


def known_system(seed):
    """Two rules: y(t) follows one plane when u(t) is low, and another when it is high."""
    random = np.random.default_rng(seed)
    u = random.choice([-1.5, 1.5], 1000) + random.normal(0, 0.5, 1000)
    y = np.zeros(len(u))
    for t in range(1, len(u)):
        low, high = (np.exp(-0.5 * ((u[t] - centre) / 0.5) ** 2) for centre in (-1.5, 1.5))
        planes = 0.6 * y[t - 1] + 1.0 * u[t] - 2, -0.3 * y[t - 1] + 0.4 * u[t] + 3
        y[t] = (low * planes[0] + high * planes[1]) / (low + high)
    table = Table([np.column_stack([y, u])], lags=(1,), input_lags=(0,), step=1)
    rows = np.arange(len(table))
    return table.regressors(rows)[:, 0], table.targets(rows)[:, 0]


@pytest.mark.parametrize("projected", [True, False])
def test_a_known_takagi_sugeno_system_is_recovered(projected):
    rules = fit_rules(*known_system(0), rules=2, projected=projected, ridge=0, seed=0)
    planes = sorted(rules[1].tolist(), key=lambda plane: plane[-1])
    assert np.array(planes) == pytest.approx(np.array([[0.6, 1, -2], [-0.3, 0.4, 3]]), abs=0.25)
    regressors, unseen = known_system(1)
    error = unseen - [infer(*rules, x) for x in regressors]
    assert error.var() < 0.005 * unseen.var()


def test_clustering_finds_long_parallel_clusters_that_c_means_would_cut_across():
    random = np.random.default_rng(0)
    points = random.normal(0, [1.0, 0.03], (600, 2))
    points += np.repeat([[-0.5, -0.4], [0.5, 0.4]], 300, axis=0)
    centres, shapes = gustafson_kessel(points, 2, regularisation=1e-6, iterations=200, seed=0)
    assert sorted(centres[:, 1]) == pytest.approx([-0.4, 0.4], abs=0.02)
    assert shapes[:, 0, 0] == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize("diagonal", [True, False])
def test_the_polynomial_is_the_squared_distance(diagonal):
    random = np.random.default_rng(0)
    points, centre, root = (random.normal(size=shape) for shape in [(5, 3), 3, (3, 3)])
    matrix = root @ root.T * (np.eye(3) if diagonal else 1)
    factors = _quadratics.pairs(3, diagonal=diagonal)
    (weights,) = _quadratics.coefficients(centre[None], matrix[None], factors)
    expected = [(x - centre) @ matrix @ (x - centre) for x in points]
    assert weights @ _quadratics.terms(points, factors) == pytest.approx(expected)
