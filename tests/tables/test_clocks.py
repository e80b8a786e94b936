import numpy as np
import pytest

from tests.reading.files import KNEE, TIME, assert_holds, read, refusal, stamps, table, warns

COUNT = np.arange(600)
CHANNELS = {"knee_right_deg": KNEE}


def clocked(heading, clock, above=""):
    return above + table(f"{heading};knee_right_deg", clock, KNEE, separator=";")


CLOCKS = {
    "unstated seconds": ("t", TIME),
    "unstated milliseconds": ("timestamp", 1_700_000_000_000 + COUNT * 10),
    "unstated microseconds": ("time", 5_000_000 + COUNT * 10_000),
    "unstated nanoseconds": ("time", [str(1_700_000_000 * 10**9 + n * 10**7) for n in range(600)]),
    "spreadsheet days": ("time", 45_000.5 + TIME / 86_400),
    "stated microseconds": ("Zeit/µs", COUNT * 10_000),
    "camel case": ("timeMs", COUNT * 10),
    "another language": ("Aeg (s)", TIME),
    "16-bit milliseconds": ("millis", (63_000 + COUNT * 10) % 2**16),
    "32-bit microseconds": ("time_us", (2**32 - 10**6 + COUNT * 10_000) % 2**32),
    "signed counter": ("time_ms", (63_000 + COUNT * 10) % 2**16 - 2**15),
    "iso": ("time", stamps("2024-03-01T{h:02}:{m:02}:{s:02}.{ms:03}+01:00")),
    "day first": ("when", stamps("01.03.2024 {h:02}:{m:02}:{s:02},{ms:03}")),
    "month name": ("time", stamps("01-Mar-2024 {h}:{m:02}:{s:02}.{ms:03}000")),
    "pandas durations": ("time", stamps("0 days {h:02}:{m:02}:{s:02}.{ms:03}000", 0)),
    "dots": ("time", stamps("2024-03-01T{h:02}.{m:02}.{s:02}.{ms:03}")),
    "unpadded milliseconds": ("time", stamps("{h}:{m}:{s}:{ms}")),
    "past midnight": ("time", stamps("{h:02}:{m:02}:{s:02}.{ms:03}", 86_397)),
    "minutes past the hour": ("time", stamps("{m:02}:{s:02}.{ms:03}", 3597)),
    "afternoon": ("time", stamps("3/1/2024 {h}:{m:02}:{s:02}.{ms:03} PM")),
    "whole seconds": ("time", stamps("{h:02}:{m:02}:{s:02}", 36_000.37)),
    "batches": ("time_s", COUNT // 4 * 0.04),
}


@pytest.mark.parametrize("clock", CLOCKS)
def test_every_clock_gives_seconds(clock):
    recording = read(clocked(*CLOCKS[clock]))
    assert_holds(recording, CHANNELS, TIME + recording.time_s[0])


@pytest.mark.parametrize(
    "banner", ["Sampling rate: 100 Hz", "# fs=100", "Sample Rate (Hz);100,0", "OutputRate:;100Hz"]
)
def test_a_rate_in_the_header_serves(banner):
    recording = read(clocked("emg", KNEE, banner + "\n"))
    assert_holds(recording, CHANNELS)
    assert warns(recording, "100 Hz")


@pytest.mark.parametrize(
    ("heading", "clock"),
    [
        ("emg", KNEE),
        ("frame", COUNT + 1),
        ("time", COUNT),
        ("time", COUNT * 0),
        ("time", [""] * 600),
    ],
)
def test_an_unknown_rate_is_asked_for(heading, clock):
    assert "--rate" in refusal(clocked(heading, clock)).message
    assert_holds(read(clocked(heading, clock), rate_hz=100), CHANNELS)


def test_a_unix_clock_may_step_by_one_millisecond():
    assert read(clocked("timestamp", 1.7e12 + COUNT)).rate_hz == pytest.approx(1000)


def test_a_clock_in_another_unit_than_stated_is_doubted():
    assert warns(read(clocked("time_s", TIME * 1000)), "only 0.1 Hz")


def test_ticks_of_any_length_follow_the_given_rate():
    assert_holds(read(clocked("timestamp", COUNT * 320), rate_hz=100), CHANNELS)


def test_a_clock_outranks_the_given_rate():
    recording = read(clocked("time_s", TIME), rate_hz=50)
    assert_holds(recording, CHANNELS)
    assert warns(recording, "50 Hz is not used")


def test_a_wrapping_counter_shows_lost_packets():
    packets = COUNT + 3 * (COUNT >= 400)
    recording = read(clocked("PacketCounter", (packets + 100) % 256), rate_hz=100)
    assert_holds(recording, CHANNELS, packets / 100)


def test_gaps_and_jitter_are_kept():
    time_s = TIME + 30 * (TIME > 3) + np.random.default_rng(0).uniform(0, 0.008, 600)
    assert_holds(read(clocked("time", time_s)), CHANNELS, time_s)


@pytest.mark.parametrize(
    ("order", "words"),
    [
        (COUNT[::-1], "reversed"),
        (np.r_[:100, 101, 100, 102:600], "out of order"),
        (np.r_[:100, 99:600], "repeat"),
    ],
)
def test_rows_are_put_in_order(order, words):
    recording = read(table("time_s,knee_right_deg", TIME[order], KNEE[order]))
    assert_holds(recording, CHANNELS)
    assert warns(recording, words)


@pytest.mark.parametrize(("row", "stray"), [(0, 0), (300, 0), (300, 9e9), (599, 0)])
def test_a_stray_time_is_dropped(row, stray):
    time_s = TIME + 1000
    recording = read(clocked("time_s", np.where(row == COUNT, stray, time_s)))
    assert_holds(recording, {"knee_right_deg": np.delete(KNEE, row)}, np.delete(time_s, row))


def test_a_restart_becomes_a_gap():
    recording = read(clocked("time_s", TIME % 3))
    assert np.diff(recording.time_s).max() == pytest.approx(5)
    assert recording.channels["knee_right_deg"].tolist() == KNEE.tolist()


def test_shuffled_rows_and_interleaved_sensors_are_refused():
    shuffled = np.random.default_rng(0).permutation(TIME)
    assert refusal(clocked("time_s", shuffled)).code == "BAD_CLOCK"
    both_legs = np.column_stack([KNEE, np.roll(KNEE, 55)]).ravel()
    text = table("time_s,knee_right_deg", np.repeat(TIME, 2), both_legs)
    assert refusal(text).code == "SEVERAL_RECORDINGS"
