import numpy as np
import pytest

from gaitprint.plugin import InputError, Recording, Walk


@pytest.mark.parametrize(
    ("time_s", "channels", "complaint"),
    [
        ([0], {"knee_left_deg": [1]}, "fewer than two"),
        ([0, 0], {"knee_left_deg": [1, 2]}, "does not rise"),
        ([0, 1], {}, "no channels"),
        ([0, 1], {"Knee (left)": [1, 2]}, "no channel name"),
        ([0, 1], {"knee_left_deg": [1]}, "1 samples"),
        ([0, 1], {"knee_left_deg": [1, np.nan]}, "NaN"),
        ([0, 1], {"knee_left_deg": ["a", "b"]}, "other than numbers"),
        ([0, 1], {"knee_left_deg": [[1], [2]]}, "flat row"),
    ],
)
def test_a_recording_refuses_bad_arrays(time_s, channels, complaint):
    with pytest.raises(InputError, match=complaint):
        Recording(time_s, channels)


def test_a_recording_owns_its_samples():
    knee = np.zeros(2)
    recording = Recording([0, 1], {"knee_left_deg": knee})
    knee[0] = 9
    assert recording.channels["knee_left_deg"][0] == 0


def test_the_rate_leaves_gaps_out():
    time_s = np.r_[0:100, 500:600] / 50
    assert Recording(time_s, {"knee_left_deg": time_s}).rate_hz == pytest.approx(50)


def test_a_walk_selects_channels_in_the_order_asked():
    spans = np.array([[0, 2]])
    walk = Walk(channels=("a", "b"), samples=np.eye(2), rate_hz=100, bouts=spans, strides=spans)
    assert walk.select(["b", "a"]).samples.tolist() == [[0, 1], [1, 0]]
    with pytest.raises(InputError, match="has a, b, but a, c are needed"):
        walk.select(["a", "c"])


def test_a_walk_keeps_the_recordings_clock_across_a_cut():
    spans, cuts = np.array([[0, 2]]), np.array([[2, 98]])
    walk = Walk(
        channels=("a",), samples=np.ones((4, 1)), rate_hz=100, bouts=spans, strides=spans, cuts=cuts
    )
    assert walk.time_s.tolist() == [0, 0.01, 1, 1.01]
