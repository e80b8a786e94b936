"""Walks as Parquet, each in a row group of its own so that one is read, or lost, alone."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from gaitprint._store.lake import parquet
from gaitprint.plugin import Walk

SCHEMA = pa.schema(
    {
        "walk_id": pa.string(),
        "subject_id": pa.string(),
        "identification_id": pa.string(),
        "create_time": parquet.TIME,
        "sensor": pa.string(),
        "duration_s": pa.float64(),
        "stride_s": pa.float64(),
        "rate_hz": pa.float64(),
        "start_s": pa.float64(),
        "channels": pa.list_(pa.string()),
        "bouts": pa.list_(pa.list_(pa.int64())),
        "strides": pa.list_(pa.list_(pa.int64())),
        "samples": pa.list_(pa.list_(pa.float64())),
        "cuts": pa.list_(pa.list_(pa.int64())),  # since format 2
    }
)
_SAMPLES_AT = SCHEMA.get_field_index("samples")
_LABELS = SCHEMA.remove(_SAMPLES_AT)
_SAMPLES = "samples.list.element.list.element"


def encode(entries: Sequence[tuple[Mapping[str, Any], Walk]]) -> bytes:
    """Return a file of walks, each given with its row of the catalog and its `subject_id`."""
    lines = "\n".join(json.dumps(_labels(row, walk)) for row, walk in entries)
    signals = [walk.samples.T.astype(np.float64) for _, walk in entries]
    channels = pa.ListArray.from_arrays(
        parquet.offsets([len(channel) for signal in signals for channel in signal]),
        parquet.from_numpy(np.concatenate([signal.ravel() for signal in signals])),
    )
    samples = pa.ListArray.from_arrays(parquet.offsets([len(s) for s in signals]), channels)
    return parquet.encode(
        parquet.from_json_lines(lines, _LABELS).add_column(_SAMPLES_AT, "samples", samples),
        row_group_size=1,
        use_dictionary=False,
        write_statistics=False,
        compression={_SAMPLES: "zstd"},
    )


def decode(content: bytes, rows: Sequence[int]) -> Iterator[tuple[int, Walk]]:
    """Yield those of a file's rows that can be decoded."""
    try:
        file = parquet.open_file(content)
    except parquet.READ_ERRORS:
        return
    for row in rows:
        with suppress(*parquet.READ_ERRORS):
            yield row, _walk(file.read_row_group(row, use_threads=False))


def decode_labelled(content: bytes) -> Iterator[tuple[dict[str, Any], Walk]]:
    """Yield every walk that can be decoded, with its ids, sensor and time."""
    try:
        file = parquet.open_file(content)
    except parquet.READ_ERRORS:
        return
    for row in range(file.num_row_groups):
        with suppress(*parquet.READ_ERRORS):
            table = file.read_row_group(row, use_threads=False)
            (labels,) = table.select(["walk_id", "subject_id", "sensor", "create_time"]).to_pylist()
            yield labels, _walk(table)


def _labels(row: Mapping[str, Any], walk: Walk) -> dict[str, Any]:
    copied = ("subject_id", "identification_id", "sensor", "duration_s", "stride_s")
    return {
        **{name: row[name] for name in copied},
        "walk_id": row["id"],
        "create_time": row["create_time"].isoformat(),
        "rate_hz": float(walk.rate_hz),
        "start_s": float(walk.start_s),
        "channels": walk.channels,
        "bouts": walk.bouts.tolist(),
        "strides": walk.strides.tolist(),
        "cuts": walk.cuts.tolist(),
    }


def _walk(table: pa.Table) -> Walk:
    def spans(name: str) -> NDArray[np.int64]:
        pairs = table[name][0].as_py() if name in table.column_names else []
        return np.array(pairs, np.int64).reshape(-1, 2)

    channels = tuple(table["channels"][0].as_py())
    values = table["samples"].chunk(0).values.values
    samples = np.frombuffer(values.buffers()[1], np.float64, len(values))
    return Walk(
        channels=channels,
        samples=samples.reshape(len(channels), -1).T.copy(),
        rate_hz=table["rate_hz"][0].as_py(),
        bouts=spans("bouts"),
        strides=spans("strides"),
        start_s=table["start_s"][0].as_py(),
        cuts=spans("cuts"),
    )
