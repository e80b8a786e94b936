import numpy as np
import pytest

from gaitprint.numerics import lagged, least_squares, levenberg_marquardt


def test_a_row_holds_every_channel_at_each_lag():
    signals = np.array([[0.0, 10], [1, 11], [2, 12], [3, 13]])
    assert lagged(signals, [0, 2]).tolist() == [[2, 12, 0, 10], [3, 13, 1, 11]]
    assert lagged(signals[:, 0], [1], start=3).tolist() == [[2]]


def test_a_signal_shorter_than_its_lags_gives_no_rows():
    assert lagged(np.zeros((3, 2)), [1, 5]).shape == (0, 4)


@pytest.mark.parametrize(("lags", "start"), [([-1], None), ([3], 2)])
def test_lags_may_not_reach_outside_the_signal(lags, start):
    with pytest.raises(ValueError, match="lags must lie between"):
        lagged(np.zeros(9), lags, start=start)


def test_least_squares_recovers_coefficients_despite_repeated_and_empty_columns():
    x = np.random.default_rng(0).normal(size=(50, 2))
    regressors = np.column_stack([x, x[:, 0], np.zeros(50)])
    found = least_squares(regressors, x @ [4.0, -1.0])
    assert found == pytest.approx([2, -1, 2, 0], abs=0.01)


def test_weights_and_ridge_enter_as_documented():
    ones, targets = np.ones((2, 1)), np.array([[1.0], [5.0]])
    found = least_squares(ones, targets, weights=np.array([30.0, 10.0]), ridge=1.0)
    assert found.item() == pytest.approx(1.0)


def test_levenberg_marquardt_finds_the_bottom_of_rosenbrocks_valley():
    found = levenberg_marquardt(
        lambda p: np.array([10 * (p[1] - p[0] ** 2), 1 - p[0]]),
        lambda p: np.array([[-20 * p[0], 10], [-1, 0]]),
        np.array([-1.2, 1.0]),
    )
    assert found == pytest.approx([1, 1])


def test_levenberg_marquardt_refuses_steps_to_errors_that_are_not_finite():
    found = levenberg_marquardt(np.log, lambda p: np.diag(1 / p), np.array([5.0]))
    assert found == pytest.approx([1])
