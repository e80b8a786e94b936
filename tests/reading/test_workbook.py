import io
import zipfile

import numpy as np
import openpyxl
from hypothesis import given
from hypothesis import strategies as st

from tests.reading.damage import EDITS, damaged, outcome
from tests.reading.files import KNEE, THIGH, assert_holds, read, refusal, warns

ANGLES = {"hip_right_deg": THIGH[:150], "knee_right_deg": KNEE[:150]}
MOTIONS = ("Abduction/Adduction", "Flexion/Extension")


def mvn_export(rate_label="Frame Rate"):
    """Return a workbook with the sheets that Xsens MVN writes, the file's path in Latin-1."""
    book = openpyxl.Workbook(write_only=True)

    def add(name, headings, *columns):
        sheet = book.create_sheet(name)
        for row in (headings, *zip(*columns, strict=True)):
            sheet.append(list(row))

    frames, (hip, knee) = range(150), ANGLES.values()
    add("General Information", ["Original File Name", "C:/Zo?.mvn"], [rate_label], [60])
    positions = [f"Right {part} {axis}" for part in ("Foot", "Toe") for axis in "xyz"]
    add("Segment Position", ["Frame", *positions], frames, *[hip / 50] * 6)
    joints = ["Frame"] + [
        f"Right {joint} {motion}" for joint in ("Hip", "Knee") for motion in MOTIONS
    ]
    add("Joint Angles ZXY", joints, frames, hip / 9, hip, knee / 9, knee)
    add("Joint Angles XZY", joints, frames, hip / 9, hip + 1, knee / 9, knee + 1)
    book.save(file := io.BytesIO())
    with zipfile.ZipFile(file) as archive:
        return {n: archive.read(n).replace(b"Zo?", b"Zo\xeb") for n in archive.namelist()}


def zipped(members):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


EXPORT = mvn_export()


def test_mvn_gives_its_joint_angles_at_the_rate_on_the_first_sheet():
    assert any(b"\xeb" in content for content in EXPORT.values())
    recording = read(zipped(EXPORT))
    assert_holds(recording, ANGLES, np.arange(150) / 60)
    assert warns(recording, "Joint Angles ZXY")
    assert not warns(recording, "Zo")


def test_a_workbook_is_found_in_an_archive():
    archive = zipped({"readme.txt": "Dear all", "walk.xlsx": zipped(EXPORT)})
    assert_holds(read(archive), ANGLES, np.arange(150) / 60)


def test_another_number_on_the_first_sheet_is_no_rate():
    assert refusal(zipped(mvn_export("Heart rate"))).code == "RATE_NEEDED"


@given(member=st.sampled_from([name for name in EXPORT if "sheet" in name]), edits=EDITS)
def test_damage_gives_only_our_errors(member, edits):
    outcome(zipped(EXPORT | {member: damaged(EXPORT[member], edits)}))
