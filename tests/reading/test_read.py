import gzip
import io
import subprocess
import sys
import zipfile
from datetime import datetime, timedelta
from types import SimpleNamespace

import openpyxl
import pytest

from gaitprint._reading import read_recording, write_table
from gaitprint.plugin import InputError, LimitError, Limits, PluginError, Recording, Sensor
from tests.reading.files import (
    ACC,
    ANGLES,
    AXES,
    CANONICAL,
    KNEE,
    THIGH,
    TIME,
    assert_holds,
    read,
    refusal,
    registry,
    table,
    warns,
)


def zipped(**members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            archive.writestr(f"{name}.csv", text)
    return file.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook(write_only=True)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def test_a_written_table_reads_back(tmp_path):
    write_table(Recording(TIME + 1.7e9, ANGLES), tmp_path / "walk.csv")
    sensor, recording = read_recording(tmp_path / "walk.csv", registry())
    assert (sensor, recording.warnings) == ("goniometer", ())
    assert_holds(recording, ANGLES, TIME + 1.7e9)


def test_samples_pass_through_within_the_limits():
    recording = Recording(TIME, ANGLES)
    assert read_recording(recording, registry()) == ("samples", recording)
    with pytest.raises(LimitError):
        read_recording(recording, registry(), limits=Limits(max_samples=10))


def test_a_stream_need_not_seek():
    stream = SimpleNamespace(read=io.BytesIO(CANONICAL.encode()).read)
    assert_holds(read_recording(stream, registry())[1], ANGLES)


def test_gzip_and_zip_are_unwrapped():
    assert_holds(read(gzip.compress(CANONICAL.encode())), ANGLES)
    recording = read(zipped(device="maker,model\nA,B\n", walk=CANONICAL))
    assert_holds(recording, ANGLES)
    assert warns(recording, "'walk.csv'")
    assert refusal(zipped(one=CANONICAL, two=CANONICAL)).code == "SEVERAL_RECORDINGS"


def test_of_parts_that_look_alike_the_one_named_for_the_sensor_is_read():
    moving, turning = (table("seconds_elapsed,x,y,z", TIME, *axes) for axes in (ACC, ACC / 5))
    recording = read(zipped(Gyroscope=turning, Accelerometer=moving, Magnetometer=turning))
    assert_holds(recording, AXES)
    assert warns(recording, "'Accelerometer.csv'")
    two_walks = zipped(**{"monday/Accelerometer": moving, "friday/Accelerometer": moving})
    assert refusal(two_walks).code == "SEVERAL_RECORDINGS"


def test_a_workbook_gives_the_sheet_with_the_recording():
    times = [datetime(2024, 2, 29, 23, 59, 58) + timedelta(seconds=t) for t in TIME]
    rows = zip(times, THIGH, KNEE, strict=True)
    walk = [["A title"], [], [None, "Time", *ANGLES], *([None, *row] for row in rows)]
    assert_holds(read(workbook(notes=[["height", 180], ["mass", 80]], walk=walk)), ANGLES)


@pytest.mark.parametrize(
    ("content", "code"),
    [
        (b"", "EMPTY_FILE"),
        (b"\xef\xbb\xbf\r\n", "EMPTY_FILE"),
        (b"time_s,knee_right_deg\n", "NO_SAMPLES"),
        (b"Dear all,\nno samples here.\n", "UNKNOWN_FORMAT"),
        (bytes(range(256)) * 20, "BINARY_FILE"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "BINARY_FILE"),
        (gzip.compress(CANONICAL.encode())[:900], "TRUNCATED_FILE"),
        (zipped(walk=CANONICAL)[:900], "DAMAGED_FILE"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_without_a_recording_is_refused(content, code):
    assert refusal(content).code == code


def test_a_source_that_is_no_file_is_refused(tmp_path):
    for source in (tmp_path, tmp_path / "absent.csv", io.StringIO(CANONICAL), 7):
        with pytest.raises(InputError):
            read_recording(source, registry())


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"rate_hz": 0}, "--rate"),
        ({"rate_hz": float("nan")}, "--rate"),
        ({"side": "both"}, "--side"),
        ({"unit": "g"}, "--unit deg"),
        ({"unit": "furlong"}, "--unit deg"),
        ({"sensor": "sonar"}, "goniometer"),
        ({"sensor": "accelerometer"}, "knee_right_deg"),
        ({"sensor": "xsens-mvnx"}, "not XML"),
        ({"columns": {"knee_left_deg": "9"}}, "thigh_right_deg"),
        ({"columns": {"knee": "2"}}, "knee_right_deg"),
    ],
)
def test_a_wrong_option_is_refused(options, words):
    assert words in refusal(CANONICAL, **options).message


@pytest.mark.parametrize(
    ("content", "limits", "code"),
    [
        (CANONICAL, Limits(max_file_bytes=5000), "TOO_LARGE"),
        (gzip.compress(b"1,2\n" * 100_000), Limits(max_file_bytes=5000), "TOO_LARGE"),
        (zipped(walk="1,2\n" * 100_000), Limits(max_file_bytes=5000), "TOO_LARGE"),
        (CANONICAL, Limits(max_samples=599), "TOO_MANY_SAMPLES"),
        (CANONICAL, Limits(max_columns=2), "TOO_MANY_COLUMNS"),
    ],
    ids=["plain", "gzip", "zip", "samples", "columns"],
)
def test_limits_hold(content, limits, code):
    error = refusal(content, limits)
    assert (type(error), error.code) == (LimitError, code)


def test_a_file_at_the_limits_is_read():
    limits = Limits(max_file_bytes=len(CANONICAL), max_samples=600, max_columns=3)
    assert_holds(read(CANONICAL, limits), ANGLES)


def test_a_sensor_that_fails_is_named():
    class Broken(Sensor):
        def recognise(self, head):
            return 1

        def read(self, file, options, limits):
            raise KeyError("frames")

    sensors = SimpleNamespace(classes=lambda: ["broken"], create=lambda name: Broken())
    with pytest.raises(PluginError, match="broken failed"):
        read_recording(
            io.BytesIO(b"data"), SimpleNamespace(sensors=sensors, kinds_among=lambda _: [])
        )


def test_a_canonical_table_needs_no_heavy_library(tmp_path):
    (tmp_path / "walk.csv").write_text(CANONICAL)
    script = (
        "import sys; from gaitprint._reading import read_recording;"
        "from gaitprint._registry import Registry; read_recording(sys.argv[1], Registry());"
        "print(*{'pandas', 'scipy', 'lxml', 'openpyxl'} & set(sys.modules))"
    )
    command = [sys.executable, "-c", script, tmp_path / "walk.csv"]
    assert subprocess.check_output(command, text=True) == "\n"
