import numpy as np
import pytest

from gaitprint._phases import find_phases
from gaitprint._phases.events import events_beside, pair_files, read_events
from gaitprint._phases.labels import Labels
from gaitprint._registry import Registry
from gaitprint.plugin import Event, InputError
from gaitprint_gffsm._scheme import FourStates
from tests.plugins.gffsm.waist import CYCLE, waist_walk

SCHEME = FourStates()
WALK = waist_walk()[0]


def strides_at(*starts_s):
    return [Event(s + share, name, side) for s in starts_s for share, name, side in CYCLE]


def covered(events, time_s):
    return any(start <= time_s < end for _, start, end in SCHEME.spans(WALK, events))


def test_a_missing_event_leaves_out_both_phases_beside_it():
    events = [event for event in strides_at(1, 2, 3) if event.time_s != 2.5]
    assert [covered(events, s) for s in (2.05, 2.3, 2.55, 2.8)] == [True, False, False, True]


def test_standing_is_left_out():
    events = strides_at(1, 2, 3, 6, 7)
    assert [covered(events, s) for s in (3.55, 5, 6.05)] == [True, False, True]


@pytest.mark.parametrize(
    ("bound", "kept_s", "lost_s"), [("turn_start", 1.3, 3.3), ("turn_end", 3.3, 1.3)]
)
def test_a_turn_may_run_off_either_end(bound, kept_s, lost_s):
    events = [*strides_at(1, 2, 3), Event(2.3, bound)]
    assert covered(events, kept_s)
    assert not covered(events, lost_s)


def test_strides_are_whole_cycles():
    labels = Labels.from_events(SCHEME, WALK, strides_at(1, 2, 3, 6, 7))
    assert labels.strides == [slice(100, 200), slice(200, 300), slice(600, 700)]
    assert len(labels.stretches()) == 2


@pytest.mark.parametrize("events", [[], strides_at(1), strides_at(100, 101)])
def test_events_that_mark_no_stride_of_the_walk_are_refused(events):
    with pytest.raises(InputError, match="heel_strike right, toe_off left"):
        Labels.from_events(SCHEME, WALK, events)


def test_labellers_are_averaged_where_they_overlap():
    several = [strides_at(1, 2), strides_at(1.1, 2.1, 3.1)]
    mean = Labels.mean([Labels.from_events(SCHEME, WALK, events) for events in several])
    assert mean.targets[156] == pytest.approx([0, 0.5, 0.5, 0])
    assert mean.targets[340] == pytest.approx([0, 1, 0, 0])
    assert np.isnan(mean.targets[500]).all()


def test_found_phases_give_stride_stance_and_swing_times():
    found = find_phases(WALK, Registry())
    assert found.method == "four-states, rule-derived"
    assert {span.phase for span in found.phases} == {"q1", "q2", "q3", "q4"}
    assert {stride.side for stride in found.strides} == {"left", "right"}
    times_s = np.median([(s.stride_s, s.stance_s, s.swing_s) for s in found.strides], axis=0)
    assert times_s == pytest.approx([1.1, 0.68, 0.42], abs=0.02)


def test_channels_that_show_no_phases_are_refused_with_what_would():
    with pytest.raises(InputError, match="four-states needs three axes") as refusal:
        find_phases(WALK.select(["acc_x_mps2"]), Registry())
    assert refusal.value.code == "CHANNEL_MISMATCH"


@pytest.mark.parametrize(
    "text",
    [
        "time_s,event,side\n2,turn_end,\n1.5,toe_off,left\n1.5,toe_off,left\n",
        "\ufeffSide;Time_s;Event;note\r\nLeft;1,5;toe_off;x\r\n\r\n;2;turn_end\r\n",
    ],
)
def test_events_files_are_read_as_people_save_them(text, tmp_path):
    (tmp_path / "e.csv").write_bytes(text.encode())
    assert read_events(tmp_path / "e.csv") == [(1.5, "toe_off", "left"), (2, "turn_end", "")]


@pytest.mark.parametrize(
    "row", ["soon,toe_off,left", "nan,toe_off,left", "1,,left", "1,toe_off,up"]
)
def test_a_bad_row_is_refused_by_its_line(row, tmp_path):
    (tmp_path / "e.csv").write_text(f"time_s,event,side\n0,turn_end,\n{row}\n")
    with pytest.raises(InputError, match="line 3") as refusal:
        read_events(tmp_path / "e.csv")
    assert refusal.value.code == "BAD_EVENTS"


def test_events_files_go_with_the_walk_before_them(files):
    walk, events = files
    assert pair_files([walk, walk, events, events]) == [(walk, []), (walk, [events, events])]
    with pytest.raises(InputError, match="after the walk"):
        pair_files([events, walk])


def test_every_labellers_file_is_found_beside_the_walks(files):
    walk, events = files
    second = events.with_name("ann_1.second.csv")
    second.touch()
    events.with_name("ann_10.csv").touch()
    assert events_beside(walk) == [events, second]
