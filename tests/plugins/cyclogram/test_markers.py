import io

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from gaitprint.commands import read_recording
from gaitprint.plugin import InputError, LimitError, Limits, ReadOptions
from gaitprint_cyclogram._mocap.angles import leg_angles
from gaitprint_cyclogram._mocap.markers import Markers
from tests.plugins.cyclogram.stick_figure import ANKLE, KNEE, THIGH, TIME_S, stick_figure, table


def read(tmp_path, lines, **options):
    (path := tmp_path / "markers.txt").write_text("\n".join(lines))
    return read_recording(path, ReadOptions(**options))


@pytest.mark.parametrize(
    ("turn", "tolerance_deg"),
    [
        (Rotation.identity(), 0.001),
        (Rotation.from_euler("x", -90, degrees=True), 0.001),
        (Rotation.from_euler("z", 150, degrees=True), 0.001),
        (Rotation.from_euler("z", 30 * TIME_S[:, None], degrees=True), 1),
    ],
    ids=["z up", "y up", "another heading", "round a bend"],
)
def test_angles_are_recovered_with_their_signs(turn, tolerance_deg):
    angles = leg_angles({name: turn.apply(at) for name, at in stick_figure().items()}, 100)
    assert KNEE.min() < 0
    for joint, expected in {"thigh": THIGH, "hip": THIGH, "knee": KNEE, "ankle": ANKLE}.items():
        assert np.abs(angles[joint] - expected).mean() < tolerance_deg


@pytest.mark.parametrize(
    "lines",
    [
        table(),
        table(axes="xz"),
        table("Ann:L.{name}:{axis} (mm)"),
        [line.replace(",", ";").replace(".", ",") for line in table("left_{name}_{axis}")],
    ],
    ids=["3D", "2D", "prefix and unit", "decimal commas"],
)
def test_a_table_of_markers_is_read_as_angles(tmp_path, lines):
    recording = read(tmp_path, lines)
    assert recording.time_s == pytest.approx(TIME_S)
    assert recording.channels["knee_left_deg"] == pytest.approx(KNEE, abs=0.05)
    assert recording.channels["thigh_left_deg"] == pytest.approx(THIGH, abs=0.05)


def test_a_trc_file_is_read_without_its_hidden_frames(tmp_path):
    rows = [[str(number), *line.split(",")] for number, line in enumerate(table()[1:], 1)]
    rows[50][8:11], rows[60][8:11] = [""] * 3, ["0"] * 3
    banner = [
        "PathFileType\t4\t(X/Y/Z)\twalk.trc",
        "DataRate\tCameraRate\tNumFrames\tNumMarkers\tUnits",
        "100\t100\t600\t5\tm",
        "Frame#\tTime\t" + "\t\t\t".join(["R.ASIS", "RGTR", "RKNE", "RANK", "RTOE"]),
        "\t\t" + "\t".join(f"{axis}{number}" for number in range(1, 6) for axis in "XYZ"),
        "",
    ]
    recording = read(tmp_path, [*banner, *map("\t".join, rows)])
    assert recording.channels["ankle_right_deg"] == pytest.approx(
        np.delete(ANKLE, [50, 60]), abs=0.05
    )
    assert recording.warnings == ("dropped 2 frames that lack a marker",)


def test_a_table_with_no_clock_needs_the_rate(tmp_path):
    with pytest.raises(InputError, match="--rate"):
        read(tmp_path, table(clock=False))
    assert read(tmp_path, table(clock=False), rate_hz=50).rate_hz == pytest.approx(50)


def test_what_is_no_leg_is_refused(tmp_path):
    with pytest.raises(InputError, match="no leg has markers"):
        read(tmp_path, table("{name}_{axis}"), sensor="markers")
    with pytest.raises(InputError, match="fewer than two samples"):
        read(tmp_path, table()[:1])
    headings = [f"{joint}_left_{axis}" for joint in ("hip", "knee", "ankle") for axis in "xy"]
    angles = (f"{a},1,{b},2,{c},3" for a, b, c in zip(THIGH, KNEE, ANKLE, strict=True))
    with pytest.raises(InputError, match="no positions"):
        read(tmp_path, [",".join(headings), *angles], rate_hz=100)


def test_the_limit_on_samples_holds():
    with pytest.raises(LimitError):
        Markers().read(
            io.BytesIO("\n".join(table()).encode()), ReadOptions(), Limits(max_samples=9)
        )


def test_no_device_file_is_taken_for_markers(real_data):
    for path in (real_data / "devices").glob("*.*"):
        assert Markers().recognise(path.read_bytes()[:65536]) == 0
