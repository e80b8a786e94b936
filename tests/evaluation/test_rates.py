from statistics import NormalDist

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gaitprint._evaluation.rates import Scores, estimate

some_scores = st.lists(st.integers(0, 9), min_size=1, max_size=12)


def scores(genuine, impostor):
    return Scores(np.array(genuine, dtype=float), np.array(impostor, dtype=float))


@pytest.mark.parametrize(
    ("genuine", "impostor", "eer"),
    [
        ([3, 4], [1, 2], 0),
        ([1, 2], [3, 4], 1),
        ([1, 1], [1, 1], 0.5),
        ([2, 5, 6, 7], [0, 1, 1, 3], 0.25),
        ([-np.inf, 5, 6, 7], [0, 1], 0.25),
        ([-np.inf], [0], 1),
    ],
)
def test_equal_error_rate(genuine, impostor, eer):
    assert scores(genuine, impostor).curve().equal_error_rate() == pytest.approx(eer)


def test_equal_error_rate_of_two_bells():
    genuine, impostor = np.random.default_rng(0).normal([[2], [0]], size=(2, 50_000))
    eer = Scores(genuine, impostor).curve().equal_error_rate()
    assert eer == pytest.approx(NormalDist().cdf(-1), abs=0.005)


@given(some_scores, some_scores, st.sampled_from([0, 0.1, 0.25, 0.5]))
def test_misses_agree_with_trying_every_threshold(genuine, impostor, rate):
    allowed = [t for t in range(11) if np.mean(np.array(impostor) >= t) <= rate]
    fewest = min(np.mean(np.array(genuine) < t) for t in allowed)
    assert scores(genuine, impostor).curve().misses_at(rate) == pytest.approx(fewest)


def test_a_weight_repeats_a_score():
    weighted = scores([1, 3, 5], [0, 2, 4]).curve(np.array([2.0, 0, 1]), np.array([1.0, 3, 1]))
    repeated = scores([1, 1, 5], [0, 2, 2, 2, 4]).curve()
    assert weighted.equal_error_rate() == pytest.approx(repeated.equal_error_rate())


def test_there_is_no_curve_without_impostors():
    assert scores([1], []).curve() is None


def test_the_interval_is_seeded_and_as_wide_as_theory_says():
    hits = np.arange(100) < 80

    def share(counts):
        return {"share": counts @ hits / counts.sum()}

    found = estimate(share, 100, lambda _: 100)["share"]
    assert found == estimate(share, 100, lambda _: 100)["share"]
    assert (found.low, found.value, found.high) == pytest.approx((0.72, 0.8, 0.88), abs=0.015)


def test_six_successes_are_no_certainty():
    found = estimate(lambda _: {"share": 1.0}, 3, lambda _: 6)["share"]
    assert (found.low, found.high) == pytest.approx((0.61, 1), abs=0.005)
