import io

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyarrow import parquet

from gaitprint.plugin import Limits
from tests.reading.damage import EDITS, damaged, outcome
from tests.reading.files import ACC, ANGLES, AXES, TIME, G, assert_holds, read, refusal, stamps

MS = np.round(TIME * 1000).astype(np.int64)
EPOCH_MS = 1_700_000_000_000


def written(columns, **options):
    parquet.write_table(pa.table(columns), file := io.BytesIO(), **options)
    return file.getvalue()


def lake_walks(count):
    walk = {"walk_id": "w", "rate_hz": 100.0, "start_s": 2.0, "channels": list(ANGLES)}
    walk["samples"] = [angle.tolist() for angle in ANGLES.values()]
    return written(pa.Table.from_pylist([walk] * count))


CLOCKS = {
    "seconds": {"time_s": TIME},
    "epoch": {"timestamp": EPOCH_MS + MS},
    "zoned index": {
        "__index_level_0__": pa.array((EPOCH_MS + MS) * 1000, pa.timestamp("us", "CET"))
    },
    "duration": {"elapsed": pa.array(MS * 10**6, pa.duration("ns"))},
    "time of day": {"when": pa.array(MS.astype(np.int32), pa.time32("ms"))},
    "text": {"date": stamps("2024-03-01 {h}:{m:02}:{s:02}.{ms:03}")},
}
SIGNALS = {
    "canonical": AXES,
    "float32 in g": dict(zip("xyz", (ACC / G).astype(np.float32), strict=True)),
    "struct": {"acc": pa.StructArray.from_arrays(list(ACC), list("xyz"))},
    "vector": {"acceleration": ACC.T.tolist()},
}
OTHERS = {"subject": ['Ann\t"A"\n'] * 600, "photo": [b"\xff"] * 600, "moving": [True] * 600}
PLAIN = written(CLOCKS["seconds"] | AXES)
SAMPLES = [
    PLAIN,
    lake_walks(1),
    written(CLOCKS["text"] | SIGNALS["vector"] | OTHERS, compression="none"),
]


@given(
    clock=st.sampled_from(list(CLOCKS)),
    signals=st.sampled_from(list(SIGNALS)),
    has_others=st.booleans(),
    compression=st.sampled_from(["none", "snappy", "zstd"]),
    row_group_size=st.integers(50, 600),
)
def test_any_table_reads_alike(clock, signals, has_others, compression, row_group_size):
    columns = (OTHERS if has_others else {}) | SIGNALS[signals] | CLOCKS[clock]
    data = written(columns, compression=compression, row_group_size=row_group_size)
    assert_holds(read(data), AXES)


def test_rows_with_a_null_are_dropped():
    holed = AXES | {"acc_x_mps2": pa.array(ACC[0], mask=MS == 70)}
    np.testing.assert_allclose(read(written({"time_s": TIME} | holed)).time_s, np.delete(TIME, 7))


def test_a_walk_from_the_lake_reads_back():
    assert_holds(read(lake_walks(1)), ANGLES, TIME + 2)


@pytest.mark.parametrize(
    ("data", "limits", "code"),
    [
        (lake_walks(2), None, "SEVERAL_RECORDINGS"),
        (lake_walks(1), Limits(max_samples=599), "TOO_MANY_SAMPLES"),
        (PLAIN[:-100], None, "TRUNCATED_FILE"),
        (PLAIN[:4] + bytes(60) + PLAIN[64:], None, "DAMAGED_FILE"),
        (PLAIN, Limits(max_samples=599), "TOO_MANY_SAMPLES"),
        (PLAIN, Limits(max_columns=3), "TOO_MANY_COLUMNS"),
        (written({"x": np.zeros(100_000)}), Limits(max_file_bytes=5000), "TOO_LARGE"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_is_refused(data, limits, code):
    assert refusal(data, limits).code == code


@given(sample=st.sampled_from(range(len(SAMPLES))), edits=EDITS)
def test_damage_gives_only_our_errors(sample, edits):
    outcome(damaged(SAMPLES[sample], edits))
