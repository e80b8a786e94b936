"""Angles in other conventions come back in ours, and those in ours are left alone."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gaitprint._reading import read_recording
from gaitprint.plugin import Recording
from gaitprint_goniometer._flips import knee_signs
from tests.reading.files import assert_holds, read, registry, table, warns

TIME = np.arange(1200) / 60
PHASE = 2 * np.pi * TIME / 1.1
LEG = {
    "thigh": 5 + 20 * np.sin(PHASE),
    "hip": 12 + 22 * np.sin(PHASE),
    "knee": 60 * ((1 + np.cos(PHASE)) / 2) ** 4 + 6 * np.cos(2 * PHASE) ** 2 - 2,
    "ankle": 12 * np.sin(PHASE - 2),
}
TURNS = np.where((TIME > 6.3) & (TIME < 13), -1, 1)


def written(leg, time_s=TIME):
    return read(table(",".join(["time", *(f"right {p}" for p in leg)]), time_s, *leg.values()))


def named(leg):
    return {f"{part}_right_deg": angle for part, angle in leg.items()}


@pytest.mark.parametrize(
    ("part", "convention", "words"),
    [
        *((part, lambda a: a % 360, "unwrapped") for part in LEG),
        ("knee", lambda a: -a % 360, "unwrapped"),
        ("knee", lambda a: 180 + a, "180 degrees"),
        ("knee", lambda a: a - 180, "180 degrees"),
        ("knee", lambda a: (360 - a) % 360 - 180, "180 degrees"),
        ("hip", lambda a: 180 - a, "180 degrees"),
        ("hip", lambda a: 180 + a, "180 degrees"),
        ("hip", lambda a: a % 360 - 180, "180 degrees"),
        ("thigh", lambda a: a - 90, "at -90 degrees"),
        ("thigh", lambda a: 90 + a, "at 90 degrees"),
        ("thigh", lambda a: 90 - a, "at 90 degrees"),
        ("thigh", lambda a: 270 + a, "at -90 degrees"),
        ("thigh", lambda a: a % 360 - 180, "at 180 degrees"),
        ("ankle", lambda a: 90 - a, "90 degrees"),
    ],
)
def test_a_convention_is_corrected_and_told(part, convention, words):
    recording = written(LEG | {part: convention(LEG[part])})
    assert_holds(recording, named(LEG), TIME)
    assert warns(recording, words)


@pytest.mark.parametrize("convention", [lambda a: a % 360, lambda a: 180 - a])
def test_radians_may_wrap_or_be_straight_at_half_a_turn(convention):
    leg = {part: LEG[part] for part in ("hip", "knee")}
    assert_holds(written({p: np.radians(convention(a)) for p, a in leg.items()}), named(leg), TIME)


def wrong_share(recording, leg):
    return max(np.mean(np.abs(recording.channels[n] - a) > 8) for n, a in named(leg).items())


@given(
    parts=st.sets(st.sampled_from(["thigh", "hip", "ankle"])),
    turns=st.lists(st.floats(3, 5.5), min_size=1, max_size=3),
    first=st.sampled_from([1, -1]),
)
def test_signs_that_flip_at_turns_are_restored(parts, turns, first):
    signs = first * (-1) ** np.searchsorted(np.cumsum(turns), TIME)
    recording = written(LEG | {part: LEG[part] * signs for part in {"knee", *parts}})
    assert wrong_share(recording, LEG) < 0.05
    assert warns(recording, "flips")


@pytest.mark.parametrize("turn_s", [1.6, 1.7, 1.8, 1.9])
def test_one_stride_before_a_turn_is_enough(turn_s):
    leg = {part: LEG[part][30:] for part in ("thigh", "knee")}
    signs = np.where(TIME[30:] < turn_s, -1, 1)
    recording = written({part: angle * signs for part, angle in leg.items()}, TIME[30:])
    assert wrong_share(recording, leg) < 0.01


def test_a_backward_bend_amid_the_strides_is_a_fault_and_no_flip():
    knee = LEG["knee"] * np.where((TIME > 6.1) & (TIME < 7.2), -1, 1)
    recording = written({"thigh": LEG["thigh"], "knee": knee})
    assert warns(recording, "knee_right_deg spans")
    assert not warns(recording, "flips")


@pytest.mark.parametrize("name", ["s004_01.csv", "s025_03.csv", "s032_01.csv"])
def test_one_backward_swing_of_a_noisy_knee_is_no_flip(real_data, name):
    _, walk = read_recording(real_data / "corpora/angles-kinect/walks" / name, registry())
    for side in ("left", "right"):
        leg = {part: walk.channels[f"{part}_{side}_deg"] for part in ("thigh", "knee")}
        assert knee_signs(leg["knee"], [leg["thigh"]], 1 / walk.rate_hz) is None


def test_a_flip_in_a_real_walk_is_restored(real_data):
    for path in sorted((real_data / "corpora/angles-two-days/walks").iterdir())[::20]:
        _, walk = read_recording(path, registry())
        leg = {name.partition("_")[0]: angle for name, angle in walk.channels.items()}
        signs = np.where(walk.time_s < 0.35 * walk.duration_s, -1, 1)
        flipped = written({part: angle * signs for part, angle in leg.items()}, walk.time_s)
        assert wrong_share(flipped, leg) < 0.05, path.name


@pytest.mark.parametrize("zero", [0, -90])
@pytest.mark.parametrize("knee_signs", [1, TURNS], ids=["alone", "with the knee"])
def test_a_thigh_flips_about_the_vertical(zero, knee_signs):
    leg = {part: LEG[part] for part in ("thigh", "knee")}
    recording = written({"thigh": zero + leg["thigh"] * TURNS, "knee": leg["knee"] * knee_signs})
    assert wrong_share(recording, leg) < 0.02


@pytest.mark.parametrize(
    "leg",
    [
        {"thigh": 88 + np.sin(TIME), "hip": 100 + np.sin(TIME), "knee": 90 + 9 * np.sin(TIME)},
        {"thigh": 88 + np.sin(TIME)},
        {p: s * (1 - np.cos(2 * TIME)) for p, s in (("thigh", 50), ("hip", 60), ("knee", 65))},
        {"knee": LEG["knee"] * 1.7 - 50},
    ],
    ids=["sitting", "a seated thigh", "squats", "a wrong zero"],
)
def test_other_postures_are_left_alone(leg):
    assert_holds(written(leg), named(leg), TIME)


def test_a_canonical_table_is_unwrapped_and_no_more():
    text = table("time_s,knee_right_deg,hip_right_deg", TIME, LEG["knee"] % 360, 180 - LEG["hip"])
    recording = read(text)
    assert_holds(recording, named({"hip": 180 - LEG["hip"], "knee": LEG["knee"]}), TIME)
    assert warns(recording, "hip_right_deg spans")


def test_an_angle_out_of_range_is_told_whatever_its_source():
    samples = Recording(TIME, named({"knee": np.where(TIME == 5, -70, LEG["knee"])}))
    assert warns(read_recording(samples, registry())[1], "-40 to 175 in 1 sample;")
    assert warns(
        written({"knee": LEG["knee"], "ankle": LEG["ankle"] + 150}), "ankle_right_deg spans"
    )


@pytest.mark.parametrize("corpus", ["angles-ten-people", "angles-mocap", "angles-two-days"])
def test_real_walks_are_left_alone(real_data, corpus):
    for path in sorted((real_data / "corpora" / corpus / "walks").iterdir())[::20]:
        _, walk = read_recording(path, registry())
        header = ",".join(["time", *(name.removesuffix("_deg") for name in walk.channels)])
        again = read(table(header, walk.time_s, *walk.channels.values()))
        assert_holds(again, walk.channels, walk.time_s)
