import dataclasses

import numpy as np
import pytest

from gaitprint._phases.events import read_events
from gaitprint.commands import read_walk
from gaitprint.plugin import Event, UnusableWalkError
from gaitprint_gffsm._scheme import FourStates
from tests.plugins.gffsm.waist import CYCLE, waist_walk

SCHEME = FourStates()


def errors_s(found, reference):
    """Return how far each found event is from the nearest true one of its kind and side."""
    return np.array(
        [
            min(abs(event.time_s - r.time_s) for r in reference if r[1:] == event[1:])
            for event in found
        ]
    )


def test_targets_ramp_over_40_ms_around_each_event():
    walk, _ = waist_walk()
    events = [Event(s + share, name, side) for s in (1, 2) for share, name, side in CYCLE]
    targets = SCHEME.targets(walk, events)
    assert targets[110:115, 1] == pytest.approx([0, 0.25, 0.5, 0.75, 1])
    assert targets[[105, 130, 155, 180]] == pytest.approx(np.eye(4))
    assert targets[102:260].sum(axis=1) == pytest.approx(1)
    assert np.isnan(targets[:102]).all()
    assert np.isnan(targets[261:]).all()


def test_turns_have_no_targets():
    walk, events = waist_walk()
    targets = SCHEME.targets(walk, [*events, Event(5, "turn_start"), Event(7, "turn_end")])
    assert np.isnan(targets[500:700]).all()
    assert np.isfinite(targets[[430, 770]]).all()


@pytest.mark.parametrize("seed", range(8))
def test_events_and_sides_are_found_however_the_sensor_is_turned(seed):
    walk, events = waist_walk(seed, stride_s=0.9 + 0.07 * seed)
    found = [event for event in SCHEME.propose(walk) if 0.5 < event.time_s < walk.time_s[-50]]
    assert len(found) >= len(events) - 6
    assert errors_s(found, events).max() < 0.02


def test_events_keep_to_the_bouts_and_the_recordings_clock():
    walk, events = waist_walk()
    walk = dataclasses.replace(walk, bouts=np.array([[100, 500], [760, 1200]]), start_s=50.0)
    found = [event._replace(time_s=event.time_s - 50) for event in SCHEME.propose(walk)]
    assert {int(event.time_s) for event in found} - {7} == {1, 2, 3, 4, 8, 9, 10, 11}
    assert errors_s(found, events).max() < 0.02


def test_acceleration_without_gravity_is_refused():
    with pytest.raises(UnusableWalkError, match="gravity"):
        SCHEME.propose(waist_walk(gravity=0)[0])


def test_each_walk_is_tested_on_the_same_persons_others():
    (folds,) = SCHEME.protocols(["a", "b", "a", "a", "c", "c"]).values()
    assert folds == [([2, 3], [0]), ([0, 3], [2]), ([0, 2], [3]), ([5], [4]), ([4], [5])]


def test_real_events_are_found_on_the_right_sides(real_data):
    corpus = real_data / "corpora" / "lower-back"
    for path in sorted(corpus.glob("walks/*_03.csv")):
        reference = read_events(corpus / "events" / path.name)
        assert np.median(errors_s(SCHEME.propose(read_walk(path)), reference)) < 0.07, path.name
