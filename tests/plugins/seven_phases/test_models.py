"""Each model recovers a known system of its own kind, and is judged by a free run on new inputs."""

import dataclasses

import numpy as np
import pytest
from scipy.signal import lfilter

from gaitprint.numerics import Network
from gaitprint.plugin import UnusableWalkError
from gaitprint_seven_phases import register_phase_models
from gaitprint_seven_phases._anfis import Anfis
from gaitprint_seven_phases._baseline import MeanStride
from gaitprint_seven_phases._linear import Arx, OutputError
from gaitprint_seven_phases._networks import Narx, Nnarmax, Nnarx, Nnrarx
from gaitprint_seven_phases._recurrence import ClosedLoop
from tests.plugins.seven_phases.legs import SCHEME, changed, labelled, leg_walk

TRAINING, TESTING = np.random.default_rng(1).uniform(size=(2, 900, 3))
SETTLED = slice(60, None)


def recovery(model, system, learnt=None):
    learnt = learnt or model.identify(TRAINING, system(TRAINING))
    return SCHEME.score(system(TESTING)[SETTLED], model.simulate(TESTING, learnt)[SETTLED])


def unsettled_unknown(outputs):
    return np.r_[np.full(SETTLED.start, np.nan), outputs[SETTLED]]


def test_anfis_recovers_a_sugeno_system_by_moving_its_labels():
    def system(inputs):
        knee = np.exp(-(((inputs[:, :1] - [0.1, 0.4, 0.9]) / [0.15, 0.2, 0.25]) ** 2) / 2)
        heel = np.exp(-(((inputs[:, 1:2] - [0.1, 0.8]) / [0.3, 0.35]) ** 2) / 2)
        weighted = np.einsum("sk,sh,kh->s", knee, heel, [[1, 5], [7, 2], [3, 6]])
        return weighted / knee.sum(axis=1) / heel.sum(axis=1)

    assert recovery(Anfis(labels=(3, 2, 1), epochs=0), system) < 85
    assert recovery(Anfis(labels=(3, 2, 1), epochs=200), system) > 98


def test_anfis_has_the_papers_72_rules():
    model = Anfis(epochs=1)
    learnt = model.fit([labelled(leg_walk())])
    assert len(model.rules(learnt)) == 72
    assert [len(curves) for curves in model.partitions(learnt).values()] == [8, 3, 3]


@pytest.mark.parametrize("refinements", [0, 5])
def test_arx_recovers_its_coefficients_at_the_papers_orders(refinements):
    a = np.poly([0.7, 0.5, -0.4, 0.2, -0.6])
    b = np.random.default_rng(2).normal(size=(3, 29))

    def system(inputs):
        filters = zip(b, (7, 9, 9), inputs.T, strict=True)
        return 4 + sum(lfilter(np.pad(terms, (delay, 0)), a, u) for terms, delay, u in filters)

    model = Arx(look_ahead=False, refinements=refinements)
    learnt = model.identify(TRAINING, unsettled_unknown(system(TRAINING)))
    assert learnt["weights"] == pytest.approx(np.r_[4, b.ravel(), a[1:]], abs=0.01)
    assert recovery(model, system, learnt) > 99.5


def test_oe_recovers_its_filters_through_noise():
    filters = [([0, 1, 0.5], [1, -1.2, 0.5]), ([0, 0, 2], [1, -0.8]), ([-1.5], [1, -0.6])]

    def system(inputs):
        return 4 + sum(lfilter(b, f, u) for (b, f), u in zip(filters, inputs.T, strict=True))

    model = OutputError(terms=(2, 1, 1), delays=(1, 2, 0), poles=(2, 1, 1), look_ahead=False)
    noise = np.random.default_rng(3).normal(0, 0.1, len(TRAINING))
    learnt = model.identify(TRAINING, unsettled_unknown(system(TRAINING) + noise))
    assert learnt["weights"][1:] == pytest.approx(
        [1, 0.5, 2, -1.5, -1.2, 0.5, -0.8, -0.6], abs=0.04
    )
    assert recovery(model, system, learnt) > 98


def test_an_unstable_fit_is_drawn_in():
    model = Arx(terms=(1, 1, 1), poles=1, refinements=0)
    learnt = model.identify(TRAINING[:50], 1.1 ** np.arange(50))
    assert np.abs(model.simulate(np.tile(TESTING, (10, 1)), learnt)).max() < 1e3


def nonlinear(model, noise=0.0):
    """A system of two tanh units with the model's delays, and coloured noise in its loop."""

    def system(inputs):
        knee, heel, toe = (np.roll(u, lag) for u, lag in zip(inputs.T, model.delays, strict=True))
        shocks = np.random.default_rng(4).normal(0, noise, len(inputs))
        outputs = np.zeros(len(inputs))
        for t in range(1, len(inputs)):
            outputs[t] = np.tanh(0.8 * outputs[t - 1] + 3 * knee[t] - 2 * heel[t])
            outputs[t] += 0.7 * np.tanh(3 * toe[t] - 1.5 - 0.5 * outputs[t - 1])
            outputs[t] += shocks[t] + 0.8 * shocks[t - 1]
        return unsettled_unknown(outputs)

    return system


@pytest.mark.parametrize(
    ("model", "least"),
    [
        (Narx(look_ahead=False, units=4, starts=1, refinements=10), 98),
        (Nnarx(look_ahead=False, iterations=60, starts=1, refinements=0), 98),
        (Nnrarx(look_ahead=False, refinements=0), 90),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
def test_a_network_recovers_a_nonlinear_system(model, least):
    assert recovery(model, nonlinear(model)) > least


def test_nnarmax_recovers_a_system_whose_coloured_noise_misleads_nnarx():
    shared = {"look_ahead": False, "units": 2, "iterations": 40, "refinements": 0, "starts": 2}
    armax = Nnarmax(smoothing=1, **shared)
    noisy = nonlinear(armax, noise=0.25)(TRAINING)
    with_residuals, without = (
        recovery(model, nonlinear(armax), model.identify(TRAINING, noisy))
        for model in (armax, Nnarx(delays=armax.delays, **shared))
    )
    assert with_residuals > max(without, 90)


@pytest.mark.parametrize("sign", [1.0, -1.0])
def test_the_slopes_through_time_are_the_numerical_ones(sign):
    rows = TRAINING[:24].reshape(12, 2, 3)
    network = Network.fit(TRAINING, TRAINING[:, :1], units=3, iterations=1)
    loop = ClosedLoop(rows=rows, before=rows[0, :, :2], sign=sign)
    steps = 1e-6 * np.eye(len(network.weights))
    moved = [loop.run(network.with_weights(network.weights + step))[0] for step in steps]
    numerical = (np.stack(moved, axis=-1) - loop.run(network)[0][..., None]) / 1e-6
    assert loop.jacobian(network) == pytest.approx(numerical, abs=1e-4)


def quick(cls, **settings):
    limits = {"epochs": 5, "iterations": 1, "refinements": 8, "starts": 1, **settings}
    fields = {field.name for field in dataclasses.fields(cls)}
    return cls(**{name: value for name, value in limits.items() if name in fields})


def fit_on_another_walk(model):
    walk = labelled(leg_walk((115, 90, 108, 122), side="left"))
    (known,) = walk.stretches()
    predicted = model.predict(walk.walk, model.fit([labelled(leg_walk())]))
    assert predicted.shape == walk.targets.shape
    return SCHEME.score(walk.targets[known], predicted[known])


@pytest.mark.parametrize("cls", register_phase_models())
def test_each_model_learns_phases_with_velocity_and_the_supervisor(cls):
    assert fit_on_another_walk(quick(cls, velocity=True, supervisor=True)) > 60


def test_velocity_tells_initial_swing_from_mid_swing():
    assert fit_on_another_walk(quick(Anfis, velocity=True)) > fit_on_another_walk(quick(Anfis)) + 5


@pytest.mark.parametrize("model", [MeanStride(), quick(Arx)])
def test_a_dead_heel_switch_is_refused(model):
    learnt = model.fit([labelled(leg_walk())])
    with pytest.raises(UnusableWalkError, match="heel switch"):
        model.predict(changed(leg_walk(), 1, np.zeros_like), learnt)
