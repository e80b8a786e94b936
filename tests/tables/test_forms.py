"""One table in the forms that people and programs save it in."""

import re

import numpy as np
import pytest

from tests.reading.files import (
    ANGLES,
    CANONICAL,
    KNEE,
    THIGH,
    TIME,
    assert_holds,
    read,
    read_with_sensor,
    refusal,
    table,
    warns,
)

HEADER, *ROWS = CANONICAL.splitlines()
BODY = "\n".join(ROWS) + "\n"
GERMAN = CANONICAL.replace(",", ";").replace(".", ",")
WORDY = "Zeit [s],Oberschenkel rechts [°],Knie rechts [°]\n" + BODY

FORMS = {
    "bom": CANONICAL.encode("utf-8-sig"),
    "utf-16": CANONICAL.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CANONICAL.encode("utf-16-be"),
    "code page": WORDY.encode("cp1252"),
    "utf-8 read as a code page": WORDY.replace("°", "Â°"),
    "crlf": CANONICAL.replace("\n", "\r\n"),
    "cr": CANONICAL.replace("\n", "\r"),
    "doubled line ends": CANONICAL.replace("\n", "\r\r\n"),
    "no last line end": CANONICAL.rstrip(),
    "padding after the end": CANONICAL + "\0" * 300,
    "bars": CANONICAL.replace(",", "|"),
    "spaces": CANONICAL.replace(",", " "),
    "aligned": "# " + CANONICAL.replace(",", "   ").replace("\n", "\n  "),
    "spaces and units": "time (s) thigh_r (deg) knee_r (deg)\n" + BODY.replace(",", " "),
    "comma and tab": CANONICAL.replace(",", ",\t"),
    "decimal commas": GERMAN,
    "decimal commas and spaces": GERMAN.replace(";", " "),
    "quoted decimal commas": re.sub(r"[^;\n]+", r'"\g<0>"', GERMAN).replace(";", ","),
    "two decimal marks": table(
        HEADER.replace(",", ";"), list(map(str, TIME)), THIGH, KNEE, separator=";", decimal=","
    ),
    "sep line": "sep=;\n" + GERMAN,
    "title": "Walk 3, trial 2, lab 1\n\nHeight,180\nMass,80\nAge,40\n" + CANONICAL,
    "title between spaces": "A walk down the hall\n" + CANONICAL.replace(",", " "),
    "comment below the headings": f"{HEADER}\n# begin\n{BODY}",
    "group row": ",Right leg,\n" + CANONICAL,
    "unit row": "Time,Right thigh,Right knee\n[s],[deg],[deg]\n" + BODY,
    "unit row of dashes": f"{HEADER}\ns,-,-\n{BODY}",
    "blank rows": CANONICAL.replace("\n0.5,", "\n\n,,\n   \n0.5,") + ",,\n,,\n",
    "trailing separators": CANONICAL.replace("\n", ",\n"),
    "trailing separators in rows only": HEADER + "\n" + BODY.replace("\n", ",\n"),
    "capitals": CANONICAL.upper(),
    "reversed": table("knee_right_deg,thigh_right_deg,time_s", KNEE, THIGH, TIME),
    "row numbers": table("," + HEADER, range(600), TIME, THIGH, KNEE),
    "remarks": table(HEADER + ",note", TIME, THIGH, KNEE, ['"slow, then fast"'] * 600),
    "a rare remark": CANONICAL.replace(HEADER, HEADER + ",note").replace("\n3,", ',"turn\n3,'),
    "minus sign": CANONICAL.replace("-", "−"),
    "code fence": f"```csv\n{CANONICAL}```\n",
    "thousands": table(
        "time_ms;" + ";".join(ANGLES),
        [f"{t:,.0f}" for t in TIME * 1000],
        THIGH,
        KNEE,
        separator=";",
    ),
    "thousands with decimal commas": table(
        "time_ms;" + ";".join(ANGLES),
        [f"{t:,.0f}".replace(",", ".") for t in TIME * 1000],
        THIGH,
        KNEE,
        separator=";",
        decimal=",",
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_recording(form):
    assert_holds(read(FORMS[form]), ANGLES)


def test_a_table_of_many_blocks_is_whole():
    time_s = np.arange(120_000) / 100
    text = table("time_s,knee_right_deg", time_s, np.tile(KNEE, 200)).replace("\n900,", "\n\n900,")
    assert_holds(read(text), {"knee_right_deg": np.tile(KNEE, 200)}, time_s)


@pytest.mark.parametrize("row", [0, 1, 300, 599])
@pytest.mark.parametrize(
    "fault", ["{},,5", "{},NaN,5", "{},#REF!,5", "Time,1,5", "{},-9999,5", "{},5", "{},1,2,3,4"]
)
def test_a_faulty_row_is_dropped_with_a_warning(row, fault):
    rows = [*ROWS[:row], fault.format(TIME[row]), *ROWS[row + 1 :]]
    recording = read("\n".join([HEADER, *rows, ""]))
    kept = {name: np.delete(values, row) for name, values in ANGLES.items()}
    assert_holds(recording, kept, np.delete(TIME, row))
    assert warns(recording, "dropped 1 row with")


def test_a_lost_sample_keeps_its_place_without_a_clock():
    knee = ["" if index == 7 else value for index, value in enumerate(KNEE)]
    recording = read(table("emg,knee_right_deg", THIGH, knee), rate_hz=100)
    assert_holds(recording, {"knee_right_deg": np.delete(KNEE, 7)}, np.delete(TIME, 7))


def test_an_empty_column_is_left_out():
    recording = read(table(HEADER, TIME, [""] * 600, KNEE))
    assert_holds(recording, {"knee_right_deg": KNEE})
    assert warns(recording, "left out thigh_right_deg")


def test_many_unreadable_cells_are_refused_by_line():
    message = refusal(re.sub(r"-([\d.]+)", r"(\1)", CANONICAL)).message
    assert re.search(r"line 62 has '\(", message)


def test_decimal_commas_between_commas_are_refused():
    for columns in ({}, {"knee_left_deg": "knee_right_deg"}):
        assert "decimal commas" in refusal(CANONICAL.replace(".", ","), columns=columns).message


def test_a_channel_of_another_plugin_is_named_and_can_be_mapped():
    text = table("time_s,knee_right_deg,elbow_left_deg", TIME, KNEE, THIGH)
    assert warns(read(text), "left out 'elbow_left_deg'")
    assert_holds(read(text, columns={"elbow_left_deg": "3"}), {"elbow_left_deg": THIGH})


@pytest.mark.parametrize("ending", ["6", "6,", "6,1.5", "6,1.5,", "6,1.5,-", "6,1.5,2."])
def test_a_cut_row_refuses_a_canonical_table_and_is_dropped_from_a_log(ending):
    assert refusal(CANONICAL + ending).code == "TRUNCATED_FILE"
    recording = read(WORDY + ending)
    assert_holds(recording, ANGLES)
    assert warns(recording, "truncated")


def test_a_cut_shows_in_fixed_decimals():
    text = table("time_s,knee_right_deg", TIME, [f"{value:.3f}" for value in KNEE])
    assert len(read(text[:-1]).time_s) == 600
    assert refusal(text[:-2]).code == "TRUNCATED_FILE"


def test_columns_are_mapped_by_heading_or_number():
    text = table("when,pot A,pot B", TIME * 1000, np.radians(KNEE), np.radians(THIGH))
    assert "--column" in refusal(text).message
    columns = {"time_s": "when", "thigh_right_deg": "POT B", "knee_right_deg": "2"}
    sensor, recording = read_with_sensor(text, columns=columns)
    assert sensor == "goniometer"
    assert_holds(recording, ANGLES)


def test_two_columns_for_one_channel_are_refused():
    text = table("time_s,knee_right_deg,knee_right_deg", TIME, THIGH, KNEE)
    assert "--column knee_right_deg=2" in refusal(text).message
