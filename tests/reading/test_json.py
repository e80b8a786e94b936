import gzip
import io
import json
import zipfile
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gaitprint._reading import json_stream, read_recording
from gaitprint.plugin import Limits, Recording, Sensor
from tests.reading.damage import EDITS, damaged, outcome
from tests.reading.files import (
    ACC,
    ANGLES,
    AXES,
    CANONICAL,
    TIME,
    G,
    assert_holds,
    read,
    refusal,
    registry,
    stamps,
    warns,
)

ROWS = np.column_stack([TIME, *ACC]).tolist()
EPOCH_NS = 1_700_000_000 * 10**9


def xyz(values, scale=1.0):
    return {axis: round(value * scale, 6) for axis, value in zip("xyz", values, strict=True)}


def lines(records):
    return "".join(json.dumps(record) + "\n" for record in records)


def batches(records, size=50):
    return [records[start : start + size] for start in range(0, len(records), size)]


RECORDS = [{"timestamp": t, **xyz(acc)} for t, *acc in ROWS]
SCALES = {"Gyroscope": 0.2, "Accelerometer": 1, "AccelerometerUncalibrated": 1.1, "Magnetometer": 5}
COLUMNS = {"time": TIME.tolist(), **{f"acc_{a}": ACC[n].tolist() for n, a in enumerate("xyz")}}

DOCUMENTS = {
    "ResearchKit": {"items": [{"timestamp": 88 + t, **xyz(acc, 1 / G)} for t, *acc in ROWS]},
    "Sensor Logger": [{"sensor": "Metadata", "device name": "Ann's phone", "version": "3"}]
    + [
        {"sensor": name, "time": str(EPOCH_NS + round(t * 1e9)), "seconds_elapsed": str(t)}
        | {axis: str(value) for axis, value in reversed(xyz(acc, scale).items())}
        for name, scale in SCALES.items()
        for t, *acc in ROWS
    ],
    "a series for each sensor": {
        "gyroscopeData": [{"t": t, **xyz(acc, 0.2)} for t, *acc in ROWS],
        "accelerometerData": RECORDS,
    },
    "nested records": [
        {"gyro": xyz(acc, 0.2), "accel": xyz(acc), "time_ms": round(t * 1000), "label": "walk"}
        for t, *acc in ROWS
    ],
    "dates": [
        {"time": date, "acc": acc}
        for date, (_, *acc) in zip(
            stamps("2024-03-01T{h}:{m:02}:{s:02}.{ms:03}Z"), ROWS, strict=True
        )
    ],
    "a rate and no clock": {
        "meta": {"samplingRate": 100, "name": "Ann"},
        "samples": [xyz(acc) for _, *acc in ROWS],
    },
    "batches labelled last": [
        {"samples": [record | xyz([record[a] for a in "xyz"], SCALES[name]) for record in batch]}
        | {"sensor": name}
        for batch in batches(RECORDS, 200)
        for name in ("Magnetometer", "Accelerometer")
    ],
    "columns": COLUMNS,
    "columns for each sensor": {
        name: {
            "t": (TIME * scale).tolist(),
            **dict(zip("xyz", (ACC * scale).tolist(), strict=True)),
        }
        for name, scale in (("gyro", 0.2), ("acc", 1))
    },
    "phyphox": {"buffer": {name: {"size": 0, "buffer": v} for name, v in COLUMNS.items()}},
    "pandas by column": {name: dict(enumerate(values)) for name, values in COLUMNS.items()},
    "pandas split": {"columns": list(COLUMNS), "index": list(range(600)), "data": ROWS},
    "rows under headings": [list(COLUMNS), *ROWS],
    "Firebase": {"walk": {f"-N{n:018}": record for n, record in enumerate(RECORDS)}},
    "times as keys": {str(EPOCH_NS // 10**6 + round(t * 1000)): xyz(acc) for t, *acc in ROWS},
    "Edge Impulse": {
        "payload": {
            "interval_ms": 10,
            "sensors": [{"name": f"acc{axis}", "units": "m/s2"} for axis in "XYZ"],
            "values": ACC.T.tolist(),
        }
    },
}
TEXTS = {name: json.dumps(document) for name, document in DOCUMENTS.items()} | {
    "lines": lines(RECORDS),
    "appended with commas": "[" + lines(RECORDS).replace("\n", ",\n") + "]",
    "Android events": lines(
        {"type": f"android.sensor.{name.lower()}", "timestamp": round(t * 1e9), "accuracy": 3}
        | {"values": [value * SCALES[name] for value in acc]}
        for t, *acc in ROWS
        for name in ("Gyroscope", "Accelerometer")
    ),
    "Sensor Logger's push": lines(
        {
            "messageId": number,
            "payload": [
                {"name": name.lower(), "time": EPOCH_NS + round(t * 1e9)}
                | {"values": xyz(acc, SCALES[name])}
                for t, *acc in batch
                for name in ("Gyroscope", "Accelerometer")
            ],
        }
        for number, batch in enumerate(batches(ROWS))
    ),
}


def assert_is_the_walk(recording):
    assert_holds(Recording(recording.time_s - recording.time_s[0], recording.channels), AXES)


@pytest.mark.parametrize("window", [1000, 1024**2], ids=["streamed", "whole"])
@pytest.mark.parametrize("form", TEXTS)
def test_every_form_gives_the_acceleration(form, window, monkeypatch):
    monkeypatch.setattr(json_stream, "_WINDOW", window)
    recording = read(TEXTS[form])
    assert_is_the_walk(recording)
    assert not warns(recording, "Ann")


@given(
    form=st.sampled_from(["ResearchKit", "columns", "dates"]),
    indent=st.sampled_from([None, 0, 2, "\t"]),
    is_sorted=st.booleans(),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    line_end=st.sampled_from(["\n", "\r\n"]),
)
def test_any_spelling_reads_alike(form, indent, is_sorted, encoding, line_end):
    text = json.dumps(DOCUMENTS[form], indent=indent, sort_keys=is_sorted)
    assert_is_the_walk(read(text.replace("\n", line_end).encode(encoding)))


def test_angles_are_read_too():
    rows = zip(TIME, *ANGLES.values(), strict=True)
    assert_holds(read(lines(dict(zip(["time_s", *ANGLES], r, strict=True)) for r in rows)), ANGLES)


def test_a_stated_unit_serves_where_gravity_does_not_show():
    free = ACC - ACC.mean(axis=1, keepdims=True)
    samples = [{"t": t, **xyz(acc, 1 / G)} for t, acc in zip(TIME, free.T, strict=True)]
    recording = read(json.dumps({"unit": "g", "data": samples}))
    assert_holds(recording, dict(zip(AXES, free, strict=True)))


def test_records_without_a_value_are_dropped():
    records = [*RECORDS[:5], RECORDS[5] | {"x": None}, RECORDS[6] | {"y": np.nan}, *RECORDS[7:]]
    np.testing.assert_allclose(read(json.dumps(records)).time_s, np.delete(TIME, [5, 6]))


@pytest.mark.parametrize("form", ["ResearchKit", "lines"])
@pytest.mark.parametrize("lost", range(4, 50, 9))
def test_a_cut_file_keeps_its_whole_records(form, lost):
    recording = read(TEXTS[form][:-lost])
    assert len(recording.time_s) == 599
    assert warns(recording, "truncated")


def test_json_is_found_in_archives():
    assert_is_the_walk(read(gzip.compress(TEXTS["lines"].encode())))
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("info.json", '{"app": "walks", "version": 2}')
        archive.writestr("device.csv", "model,year\n7,2020\n8,2021\n")
        archive.writestr("walk.json", TEXTS["ResearchKit"])
    assert_is_the_walk(read(file.getvalue()))


def test_a_table_under_a_header_in_json_is_a_table():
    assert_holds(read('{"device": "acme"}\n' + CANONICAL), ANGLES)


@pytest.mark.parametrize(
    ("text", "limits", "code"),
    [
        ('{"name": "Ann"}', None, "UNKNOWN_FORMAT"),
        (json.dumps({"out": RECORDS, "back": RECORDS}), None, "SEVERAL_RECORDINGS"),
        (json.dumps([r | {"sensor": "Gyroscope"} for r in RECORDS]), None, "COLUMNS_NEEDED"),
        (json.dumps(RECORDS, indent=1).replace('"x"', "x", 1), None, "DAMAGED_FILE"),
        ('{"a":' * 40 + "1" + "}" * 40, None, "TOO_DEEP"),
        ("[" * 100_000, None, "TOO_DEEP"),
        (TEXTS["lines"], Limits(max_samples=599), "TOO_MANY_SAMPLES"),
        (TEXTS["lines"], Limits(max_columns=3), "TOO_MANY_COLUMNS"),
    ],
    ids=lambda value: value if isinstance(value, str) and value.isupper() else "",
)
def test_a_bad_file_is_refused(text, limits, code):
    assert refusal(text, limits).code == code


def test_a_sensor_that_reads_json_itself_gets_it_unchanged():
    class Own(Sensor):
        def recognise(self, head):
            return 1.0 * head.startswith(b'{"time"')

        def read(self, file, options, limits):
            columns = json.load(file)
            return Recording(columns["time"], {"own_x": columns["acc_x"]})

    every = {"own": Own(), "accelerometer": registry().sensors.create("accelerometer")}
    sensors = SimpleNamespace(classes=lambda: every, create=every.get)
    file = io.BytesIO(TEXTS["columns"].encode())
    assert (
        read_recording(file, SimpleNamespace(sensors=sensors, kinds_among=lambda _: []))[0] == "own"
    )


@given(form=st.sampled_from(list(TEXTS)), edits=EDITS)
def test_damage_gives_only_our_errors(form, edits):
    outcome(damaged(TEXTS[form].encode(), edits))
