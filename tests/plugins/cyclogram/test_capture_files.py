import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gaitprint.plugin import Limits
from tests.plugins.cyclogram.captures import ANGLES, TIME_S, markers, motive, nexus, qualisys, trc
from tests.reading.damage import EDITS, damaged, outcome
from tests.reading.files import read, read_with_sensor, refusal, warns

MARKERS = markers()
PARTS = ("ASI", "PSI", "KNE", "ANK", "HEE", "TOE")


def renamed(pattern, *names):
    spelt = dict(zip(PARTS, names, strict=True))
    return {pattern.format(name[0], spelt[name[1:]]): at for name, at in MARKERS.items()}


def without(*parts):
    return {name: at for name, at in MARKERS.items() if not name.endswith(parts)}


def assert_is_the_walk(recording, frames=slice(None)):
    assert list(recording.channels) == list(ANGLES)
    np.testing.assert_allclose(recording.time_s, TIME_S[frames], atol=1e-9)
    for name, angle in ANGLES.items():
        np.testing.assert_allclose(recording.channels[name], angle[frames], atol=0.01, err_msg=name)


FILES = {
    "TRC": trc(MARKERS),
    "TRC with one tab between names": trc(MARKERS, "\t"),
    "TRC with two tabs between cells": trc(MARKERS, "\t\t", "\t\t"),
    "TRC with spaces between names": trc(MARKERS, "   "),
    "TRC with spaces": trc(MARKERS, " ", "  ").replace("\t", " "),
    "TRC from a spreadsheet": trc(MARKERS).replace("\t", ";").replace(".", ","),
    "Nexus": nexus(MARKERS),
    "Nexus after forces": nexus(MARKERS, force_rows=4000),
    "Qualisys": qualisys(MARKERS, is_timed=False),
    "Qualisys with times": qualisys(MARKERS, is_timed=True),
    "Motive": motive(MARKERS),
}
MARKER_SETS = {
    "CAST": renamed("{}_{}", "IAS", "IPS", "FLE", "FAL", "FCC", "FM2"),
    "Rajagopal": renamed("{}{}", "ASI", "PSI", "LFC", "LMAL", "CAL", "TOE"),
    "OpenCap": renamed("{}_{}_study", "ASIS", "PSIS", "knee", "ankle", "calc", "toe"),
    "with spaces": renamed("{} {}", "ASIS", "PSIS", "Knee Lat", "Ankle Lat", "Heel", "Toe"),
    "sacrum": without("PSI") | {"V.Sacral": (MARKERS["LPSI"] + MARKERS["RPSI"]) / 2},
    "left-handed axes": {name: at[:, [0, 2, 1]] for name, at in MARKERS.items()},
}


@pytest.mark.parametrize("form", FILES)
def test_every_file_gives_the_angles_in_walking_and_standing(form):
    sensor, recording = read_with_sensor(FILES[form])
    assert sensor == "markers"
    assert_is_the_walk(recording)
    assert warns(recording, "estimated the hip")
    assert not warns(recording, "Ann")


@pytest.mark.parametrize("name", MARKER_SETS)
def test_every_marker_set_gives_the_angles(name):
    assert_is_the_walk(read(trc(MARKER_SETS[name], "\t")))


@given(
    form=st.sampled_from(["TRC", "TRC with spaces", "Nexus", "Qualisys"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_any_encoding_reads_alike(form, encoding, line_end):
    assert_is_the_walk(read(line_end.join(FILES[form].splitlines()).encode(encoding)))


@pytest.mark.parametrize("write", [nexus, trc, lambda hidden: trc(hidden, " ", " ")])
def test_frames_with_a_hidden_marker_become_gaps(write):
    hidden = MARKERS | {"LKNE": np.where(TIME_S[:, None] == 1, np.nan, MARKERS["LKNE"])}
    assert_is_the_walk(read(write(hidden)), TIME_S != 1)


def test_a_marker_that_is_never_seen_costs_only_its_angle():
    recording = read(nexus(MARKERS | {"LTOE": MARKERS["LTOE"] * np.nan}))
    assert (len(recording.time_s), ANGLES.keys() - recording.channels) == (600, {"ankle_left_deg"})
    assert warns(recording, "left toe")


def test_a_leg_with_its_own_hip_marker_is_read_without_the_pelvis():
    recording = read(trc(MARKERS | {"LGTR": MARKERS["LASI"] - [50, 0, 70]}))
    assert list(recording.channels) == [name for name in ANGLES if "left" in name]
    assert recording.warnings == ()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (trc(without("KNE", "ANK")), "lacks the knee and the ankle; export LKNE, LANK"),
        (nexus(without("PSI")), "lacks the hip"),
        (nexus(without("KNE")).split("\r\n", 2)[2], "lacks the knee"),
        (trc({f"M{n}": at for n, at in enumerate(MARKERS.values())}), "the hip and the knee"),
        (",".join(f"Marker{n} {a}" for n in "12" for a in "XYZ") + "\n1,2,3,4,5,6" * 9, "the hip"),
    ],
    ids=["clusters", "half a pelvis", "no title", "numbered", "plain"],
)
def test_a_refusal_names_the_missing_markers_and_no_acceleration(text, words):
    error = refusal(text)
    assert error.code == "NO_LEGS"
    assert words in error.message
    assert "acc" not in error.message


def test_two_people_and_too_many_frames_are_refused():
    assert refusal(FILES["Nexus"].replace("Ann:R", "Bob:R")).code == "SEVERAL_RECORDINGS"
    assert refusal(FILES["Nexus"], Limits(max_samples=599)).code == "TOO_MANY_SAMPLES"


@given(form=st.sampled_from(list(FILES)), edits=EDITS)
def test_damage_gives_only_our_errors(form, edits):
    outcome(damaged(FILES[form].encode(), edits))
