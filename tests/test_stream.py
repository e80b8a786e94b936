import numpy as np
import pytest

from gaitprint import InputError, LimitError
from gaitprint._stream import make_piece, windows


def windows_of(time_s, size=7, max_samples=10_000):
    time_s, values = np.array(time_s, float), np.arange(len(time_s), dtype=float)
    parts = np.array_split(np.arange(len(time_s)), len(time_s) // size)
    pieces = (make_piece(time_s[rows], {"knee_left_deg": values[rows]}) for rows in parts)
    return list(windows(pieces, window_s=3, step_s=1, max_samples=max_samples))


@pytest.mark.parametrize("origin_s", [0, 1.7e9])
def test_a_window_comes_every_step_and_at_the_end(origin_s):
    found = windows_of(origin_s + np.arange(276) / 50)
    assert [round(w.time_s[-1] - origin_s, 3) for w in found] == [1, 2, 3, 4, 5, 5.5]
    assert found[-1].duration_s == pytest.approx(3, abs=0.021)


@pytest.mark.parametrize("origin_s", [0, 1.7e9])
def test_samples_that_share_a_coarse_stamp_are_spread_out(origin_s):
    *_, window, _ = windows_of(origin_s + np.arange(275) // 5 / 10)
    assert np.diff(window.time_s)[5:-1] == pytest.approx(0.02, abs=1e-3)
    assert (np.diff(window.channels["knee_left_deg"]) == 1).all()


def test_a_repeat_is_dropped_and_a_late_sample_is_sorted():
    time_s = np.arange(150) / 50
    time_s[[40, 45]], time_s[80] = time_s[[45, 40]], time_s[79]
    window = windows_of(time_s)[-1]
    assert window.channels["knee_left_deg"][[40, 45, 79, 80]].tolist() == [45, 40, 79, 81]
    assert "repeat a time" in window.warnings[0]


def test_a_clock_that_goes_back_or_stands_still_is_refused():
    with pytest.raises(InputError, match="in order"):
        windows_of([*range(10), *range(10)], size=20)
    with pytest.raises(InputError, match="does not advance"):
        windows_of([5.0] * 14)
    with pytest.raises(LimitError):
        windows_of([5.0] * 140, max_samples=100)
