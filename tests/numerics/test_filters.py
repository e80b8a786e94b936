import numpy as np
import pytest
from scipy import signal

from gaitprint.numerics import detrend, low_pass


def test_detrend_agrees_with_scipy():
    signals = np.random.default_rng(0).normal(size=(200, 3)).cumsum(axis=0)
    assert detrend(signals) == pytest.approx(signal.detrend(signals, axis=0))
    assert detrend(signals[:, 0]) == pytest.approx(signal.detrend(signals[:, 0]))


def test_low_pass_agrees_with_a_butterworth_filter_run_both_ways():
    signals = np.random.default_rng(0).normal(size=(1000, 2))
    expected = signal.sosfiltfilt(signal.butter(4, 3, fs=100, output="sos"), signals, axis=0)
    smooth = low_pass(signals, cutoff_hz=3, rate_hz=100)
    assert smooth[100:-100] == pytest.approx(expected[100:-100], abs=0.005)


@pytest.mark.parametrize("samples", [1, 2, 7, 500])
def test_a_straight_line_of_any_length_passes_the_filter_and_is_all_trend(samples):
    line = 3 + 0.5 * np.arange(samples)
    assert low_pass(line, cutoff_hz=6, rate_hz=100) == pytest.approx(line)
    assert detrend(line) == pytest.approx(0)
