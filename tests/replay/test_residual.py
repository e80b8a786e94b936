import numpy as np
import pytest

from gaitprint import Recording
from gaitprint._replay import Tape, residual_bits
from gaitprint._walking import find_walk
from gaitprint_simulator import simulate
from tests.signals import cut, disguised, joined, noisy, scaled

SENSORS = pytest.mark.parametrize("sensor", ["goniometer", "accelerometer", "xsens-mvnx"])


def bits(recording):
    walk = find_walk(recording)
    return residual_bits([walk], walk.channels)


@SENSORS
@pytest.mark.parametrize("person", range(3))
def test_a_disguised_copy_is_found_and_a_new_walk_is_not(sensor, person):
    first, *others = (simulate(person, take, sensor=sensor, duration_s=10) for take in range(4))
    known = [bits(recording).digest() for recording in others]
    assert not bits(first).copies(known)
    assert not bits(first).loops()
    assert bits(disguised(others[1], person)).copies(known)


@pytest.mark.parametrize("sensor", ["goniometer", "accelerometer"])
def test_a_noisy_copy_is_found(sensor):
    original = simulate(0, sensor=sensor, duration_s=10)
    assert bits(noisy(original, np.random.default_rng(0))).copies([bits(original).digest()])


def test_a_copy_with_every_axis_negated_is_found():
    original = simulate(0, sensor="accelerometer")
    assert bits(scaled(original, size=-1)).copies([bits(original).digest()])


@SENSORS
def test_five_copied_seconds_are_found_among_new_ones(sensor):
    old, new, newer = (simulate(1, take, sensor=sensor) for take in range(3))
    assert bits(joined(new, cut(old, 7, 12), newer)).copies([bits(old).digest()])


@SENSORS
@pytest.mark.parametrize("strides", [1, 2, 3, 8])
def test_a_loop_of_any_length_is_found(sensor, strides):
    original = simulate(1, sensor=sensor)
    marks = find_walk(original).strides / 100
    loop = joined(*[cut(original, marks[2, 0], marks[1 + strides, 1])] * max(2, 12 // strides))
    assert bits(loop).loops()
    if strides == 1:
        assert bits(noisy(loop, np.random.default_rng(0))).loops()


def test_a_digest_is_small_and_holds_nothing_of_the_usual_stride():
    walk = find_walk(simulate(0, duration_s=60))
    digest = residual_bits([walk], walk.channels).digest()
    assert len(digest) <= 25 * 60 + 1
    # The best linear reconstruction from a second of bits, fitted on half of the true signal.
    frames = np.unpackbits(np.frombuffer(digest, np.uint8)[1:], bitorder="little").reshape(-1, 4)
    near = np.lib.stride_tricks.sliding_window_view(frames - 0.5, 50, axis=0).reshape(-1, 200)
    knee = walk.select(["knee_left_deg"]).samples[::2, 0]
    knee = (knee - knee.mean())[-len(near) - 25 : -25]
    weights = np.linalg.lstsq(near[:1400], knee[:1400], rcond=None)[0]
    assert abs(np.corrcoef(near[1400:] @ weights, knee[1400:])[0, 1]) < 0.3


def test_pauses_take_no_room():
    moving = simulate(0, duration_s=10)
    still = Recording(np.arange(6000) / 100, dict.fromkeys(moving.channels, np.zeros(6000)))
    assert len(bits(joined(moving, still)).digest()) < 25 * 12


def test_a_digest_of_an_unknown_format_is_ignored():
    probe = bits(simulate(0))
    assert not probe.copies([b"", b"\x02" + probe.digest()[1:]])


def test_a_tape_of_windows_is_the_digest_of_the_whole():
    whole, tape = simulate(0, duration_s=30), Tape()
    for end_s in range(5, 31):
        start_s = max(end_s - 10, 0)
        assert not tape.record(bits(cut(whole, start_s, end_s)), start_s)
    assert bits(cut(whole, 14, 19)).copies([tape.digest(10, 20)])
    assert not bits(cut(whole, 21, 29)).copies([tape.digest(10, 20)])
    assert tape.record(bits(cut(whole, 2, 10)), 200)
