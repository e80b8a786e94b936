import numpy as np
import pytest

from gaitprint import Recording
from gaitprint._walking.resample import resample
from tests.walking.signals import phone, recording_of, without


def tone(time_s, frequency_hz=3):
    return np.sin(2 * np.pi * frequency_hz * time_s)


def error_of(samples):
    return np.abs(samples[:, 0] - tone(np.arange(len(samples)) / 100))[20:-20].max()


def test_a_recording_at_100_hz_is_unchanged():
    assert resample(recording_of(phone())) == pytest.approx(phone().T, abs=1e-9)


@pytest.mark.parametrize("rate_hz", [25, 30, 60, 104, 120, 240, 1000])
def test_any_rate_gives_the_same_signal(rate_hz):
    time_s = np.arange(4 * rate_hz + 1) / rate_hz
    samples = resample(Recording(time_s + 1.7e9, {"x": tone(time_s)}))
    assert len(samples) == 401
    assert error_of(samples) < 0.015


@pytest.mark.parametrize(("rate_hz", "hum_hz"), [(200, 70), (1000, 97), (1000, 302)])
def test_a_fast_hum_does_not_alias(rate_hz, hum_hz):
    time_s = np.arange(4 * rate_hz) / rate_hz
    assert error_of(resample(Recording(time_s, {"x": tone(time_s) + tone(time_s, hum_hz)}))) < 0.02


def test_samples_that_come_in_bursts_do_not_overshoot():
    random = np.random.default_rng(0)
    time_s = np.cumsum(random.choice([1e-6, 0.02], 800))
    samples = resample(Recording(time_s, {"x": random.uniform(-1, 1, 800)}))
    assert np.abs(samples).max() < 2


def test_a_gap_is_filled_without_overshoot():
    time_s = np.arange(1000) / 100
    assert np.abs(resample(without(Recording(time_s, {"x": tone(time_s)}), 3, 6))).max() < 1.01


@pytest.mark.parametrize("rate_hz", [30, 240])
def test_contacts_stay_within_their_range(rate_hz):
    switch = np.arange(5 * rate_hz) // rate_hz % 2
    samples = resample(recording_of([switch], ["heel_left"], rate_hz))
    assert (samples.min(), samples.max()) == (0, 1)
