import numpy as np
import pytest

from gaitprint.numerics import Network


def known_network(inputs):
    units = np.tanh((inputs - 50) @ [[0.10, -0.05], [0.02, 0.08]])
    return units @ [[30.0, 0.1], [-10.0, 0.3]] + [100, 0]


@pytest.fixture(scope="module")
def inputs():
    return np.random.default_rng(0).uniform(30, 70, (300, 2))


@pytest.fixture(scope="module")
def network(inputs):
    return Network.fit(inputs, known_network(inputs), units=4)


def test_it_recovers_a_known_network(network):
    unseen = np.random.default_rng(1).uniform(32, 68, (100, 2))
    expected = known_network(unseen)
    assert (np.abs(network.predict(unseen) - expected) < 0.01 * expected.std(axis=0)).all()


def test_the_seed_fixes_the_weights(network, inputs):
    again, other = (Network.fit(inputs, known_network(inputs), units=4, seed=s) for s in (0, 1))
    assert np.array_equal(again.weights, network.weights)
    assert not np.array_equal(other.weights, network.weights)


def test_it_survives_being_saved_as_arrays(network, inputs, tmp_path):
    np.savez(tmp_path / "network.npz", **network.to_arrays())
    restored = Network.from_arrays(np.load(tmp_path / "network.npz"))
    assert np.array_equal(restored.predict(inputs), network.predict(inputs))


def slopes(function, point):
    steps = 1e-6 * np.eye(point.shape[-1])
    return np.stack([(function(point + h) - function(point - h)) / 2e-6 for h in steps], axis=-1)


def test_the_derivatives_agree_with_finite_differences(network, inputs):
    rows = inputs[:5]
    by_weights = slopes(lambda w: network.with_weights(w).predict(rows), network.weights)
    assert network.jacobian(rows) == pytest.approx(by_weights, abs=1e-5)
    assert network.input_jacobian(rows) == pytest.approx(slopes(network.predict, rows), abs=1e-5)


def test_constant_columns_do_no_harm():
    constant = np.full((20, 1), 0.1)
    assert Network.fit(constant, constant, units=2).predict(constant) == pytest.approx(
        0.1, abs=1e-3
    )
