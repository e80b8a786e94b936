import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gaitprint.numerics import low_pass
from gaitprint_seven_phases._clock import POINTS, CycleClock
from gaitprint_seven_phases._leg import Leg, leg_channels
from gaitprint_seven_phases._supervisor import supervise
from tests.plugins.seven_phases.legs import SCHEME, STARTS, changed, labelled, leg_walk

WALK = leg_walk()


def starts(walk):
    """The share of each stride that passes before each phase."""
    phases = labelled(walk).targets[:, 0]
    return np.array(
        [[np.mean(phases[a:b] < phase) for phase in range(1, 8)] for a, b in walk.strides]
    )


@pytest.mark.parametrize("side", ["right", "left"])
def test_the_rules_find_known_events(side):
    walk = leg_walk(side=side)
    assert np.abs(starts(walk) - STARTS).max() < 0.016
    assert {event.side for event in SCHEME.propose(walk)} == {side}


@pytest.mark.parametrize(
    ("column", "change"),
    [
        pytest.param(0, lambda knee: 180 - knee, id="inverted knee"),
        pytest.param(0, lambda knee: knee + np.linspace(-40, -25, len(knee)), id="drift"),
        pytest.param(1, lambda heel: 200 + heel * np.linspace(2000, 700, len(heel)), id="gain"),
        pytest.param(
            1, lambda heel: np.where(np.arange(len(heel)) % 53 == 9, 0, heel), id="chatter"
        ),
        pytest.param(1, lambda heel: heel + np.roll(heel * np.roll(heel, 27), 22), id="bounce"),
        pytest.param(2, lambda toe: 900 * low_pass(toe, cutoff_hz=10, rate_hz=100), id="pressure"),
    ],
)
def test_the_labels_survive_a_sensors_faults(column, change):
    assert np.abs(starts(changed(WALK, column, change)) - starts(WALK)).max() < 0.021


def test_a_knee_with_no_loading_peak_gets_the_usual_loading_response():
    stiff = changed(WALK, 0, lambda knee: np.maximum(knee, 20))
    assert starts(stiff)[:, 2] == pytest.approx(0.10, abs=0.006)


def test_a_stride_with_no_toe_off_is_left_unlabelled():
    start, stop = WALK.strides[2]
    faulty = changed(WALK, 2, lambda toe: np.r_[toe[:start], np.zeros(stop - start), toe[stop:]])
    assert [len(range(s.start, s.stop)) for s in labelled(faulty).stretches()] == [220, 325]


def test_only_steady_walking_is_labelled():
    walk = dataclasses.replace(WALK, bouts=np.array([[140, 490]]))
    assert labelled(walk).stretches() == [slice(150, 475)]


def test_the_right_leg_is_labelled_unless_it_lacks_a_channel():
    both = (*leg_channels("left"), *leg_channels("right"))
    assert [phase.side for phase in SCHEME.cycle(both)] == ["right"] * 7
    assert [phase.side for phase in SCHEME.cycle(both[:-1])] == ["left"] * 7
    assert not SCHEME.cycle(both[1:-1])


def test_fit_is_equation_16():
    phases = np.array([[1.0], [3.0], [5.0], [7.0]])
    assert SCHEME.score(phases, phases) == 100
    assert SCHEME.score(phases, np.full((4, 1), 4.0)) == 0
    assert SCHEME.score(phases, phases + 1) == pytest.approx(100 * (1 - 2 / np.sqrt(20)))


def test_protocols_never_test_on_what_they_train_on():
    subjects = ["a"] * 5 + list("bcdef")
    within, unseen = SCHEME.protocols(subjects).values()
    assert within == [([0, 1], [2, 3, 4])]
    assert sorted(walk for _, test in unseen for walk in test) == list(range(10))
    for train, test in unseen:
        assert sorted([*(subjects[w] for w in train), *{subjects[w] for w in test}]) == [*"abcdef"]
    assert not any(SCHEME.protocols(["a"]).values())


@given(st.lists(st.integers(85, 130), min_size=2, max_size=6))
def test_every_stride_gets_a_hundred_points_from_its_heel_contact(lengths):
    walk = leg_walk(lengths)
    clock = CycleClock.of(Leg.of(walk, "right"))
    assert set(np.diff(clock.point_of_sample[walk.strides]).ravel()) == {POINTS}
    assert not clock.to_samples(clock.percent)[walk.strides].any()
    samples = np.arange(len(walk.samples))
    assert np.abs(clock.to_samples(clock.to_points(samples)) - samples).max() <= 1


@given(st.lists(st.floats(-1e6, 1e6), min_size=1, max_size=80))
def test_the_supervisor_keeps_any_output_in_range_and_in_order(estimates):
    phases = supervise(np.array(estimates))
    assert set(phases) <= set(range(1, 8))
    assert set(np.diff(phases)) <= {0, 1, -6}


def test_the_supervisor_mends_noise_and_a_glitch():
    phases = np.tile(np.repeat(np.arange(1.0, 8), 9), 3)
    estimates = phases + np.random.default_rng(0).uniform(-0.45, 0.45, len(phases))
    estimates[19] = 6
    assert supervise(estimates).tolist() == phases.tolist()
