import numpy as np
import pytest

from gaitprint import InputError, Recording, Span, UnusableWalkError
from gaitprint._walking import find_walk, inspect_recording, plot_walking
from gaitprint_simulator import simulate
from tests.walking.signals import only, phone, recording_of, standing, without

LEGS = simulate(1)
TIME_S = LEGS.time_s
KNEE = ["knee_right_deg"]
NOISE = np.random.default_rng(0).normal(size=(3, 2000))
WANDERING = np.array([np.convolve(row, np.hanning(30), "same") for row in NOISE])

UNUSABLE = {
    "contacts": ("NO_MOTION_CHANNELS", only(LEGS, "heel_left", "toe_left")),
    "zeros": ("FILLER_CHANNELS", recording_of(np.zeros((3, 500)))),
    "constant": ("FILLER_CHANNELS", recording_of(np.full((3, 500), 5.66))),
    "slow clock": ("RATE_TOO_LOW", recording_of(phone(), rate_hz=2)),
    "huge": ("VALUES_TOO_LARGE", recording_of(phone() * 1e200)),
    "clock jump": ("LONG_GAPS", Recording(TIME_S + 1e11 * (TIME_S > 10), LEGS.channels)),
    "bursts": ("LONG_GAPS", Recording(TIME_S + 60 * (TIME_S // 0.5), LEGS.channels)),
    "seated": ("SITTING", recording_of(85 + WANDERING[:1], KNEE)),
    "on a table": ("STILL_SENSOR", recording_of(standing(10))),
    "hiss": ("NOISE", recording_of(3 * NOISE)),
    "kick": ("NO_RHYTHM", recording_of([90 * np.exp(-(((TIME_S - 9) / 0.2) ** 2))], KNEE)),
    "fidgeting": ("NO_RHYTHM", recording_of(WANDERING)),
    "sine": ("NOT_GAIT", recording_of([30 * np.sin(6 * TIME_S) + NOISE[0]], KNEE)),
    "motor": ("NOT_GAIT", recording_of(np.sin(np.outer([25, 50, 25], TIME_S)) * 9)),
    "one stride": ("TOO_FEW_STRIDES", simulate(1, duration_s=1.3)),
    "two samples": ("TOO_FEW_STRIDES", recording_of(phone()[:, :2])),
    "scraps": ("TOO_FEW_STRIDES", without(without(LEGS, 1, 10), 11, 19)),
}


@pytest.mark.parametrize(("code", "recording"), UNUSABLE.values(), ids=UNUSABLE)
def test_each_cause_has_its_code_and_inspection_agrees(code, recording):
    with pytest.raises(UnusableWalkError) as refusal:
        find_walk(recording)
    assert refusal.value.code == code
    report = inspect_recording("samples", recording)
    assert (report.usable, report.code, report.reason) == (False, code, refusal.value.message)
    assert (report.strides, report.stride_s, report.bouts) == (0, None, ())


def test_a_usable_walk_is_described():
    gapped = without(LEGS, 9, 10)
    recording = Recording(gapped.time_s, gapped.channels, warnings=["guessed"])
    report, walk = inspect_recording("goniometer", recording), find_walk(recording)
    assert (report.usable, report.code, report.warnings) == (True, None, ("guessed",))
    assert (report.strides, report.stride_s) == (len(walk.strides), walk.stride_s)
    assert report.gaps == (Span(start_s=9, end_s=10),)
    assert (len(report.bouts), report.clipping) == (2, 0)


def test_uneven_strides_are_less_regular():
    even, uneven = (inspect_recording("", recording_of(phone() + k * WANDERING)) for k in (0, 0.2))
    assert 0.5 < uneven.regularity < even.regularity - 0.05 < 0.95


def test_clipping_is_measured_but_rounding_is_not_clipping():
    clipped = inspect_recording("", recording_of(np.minimum(phone(), 12)))
    assert clipped.clipping == (phone() >= 12).any(axis=0).mean()
    assert "range" in clipped.warnings[0]
    assert inspect_recording("", recording_of(standing(20).round(1))).clipping == 0


def test_one_dead_channel_is_a_warning():
    report = inspect_recording("", recording_of(phone() * [[1], [0], [1]]))
    assert report.usable
    assert "acc_y_mps2" in report.warnings[0]


def test_the_plot_shows_what_was_kept_or_why_nothing_was(tmp_path):
    plot_walking(without(LEGS, 9, 10), tmp_path / "walk.svg")
    plot_walking(recording_of(standing(5)), tmp_path / "still.svg")
    walk, still = ((tmp_path / name).read_text() for name in ("walk.svg", "still.svg"))
    assert all(f"<!-- {label} -->" in walk for label in ("kept", "gap", "strides", "heel_left"))
    assert "Not usable: the sensor hardly moves" in still


def test_an_unknown_image_format_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"\.png"):
        plot_walking(LEGS, tmp_path / "walk.docx")
