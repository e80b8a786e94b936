"""The audit log and the identification results as Parquet."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from gaitprint._store.lake import parquet
from gaitprint._store.records import FileKind

_CALL = {"time": parquet.TIME} | dict.fromkeys(
    ["call_id", "actor", "action", "gallery_id"], pa.string()
)
SCHEMAS = {
    FileKind.AUDIT: pa.schema(
        {
            **_CALL,
            "subject_id": pa.string(),
            "outcome": pa.string(),
            "decision": pa.string(),
            "reason": pa.string(),
        }
    ),
    FileKind.IDENTIFICATIONS: pa.schema(
        {
            "identification_id": pa.string(),
            **_CALL,
            "model": pa.string(),
            "decision": pa.string(),
            "threshold": pa.float64(),
            "search": pa.string(),
            "searched": pa.int64(),
            "rank": pa.int64(),
            "subject_id": pa.string(),
            "score": pa.float64(),
            "vaf": pa.float64(),
            "mae": pa.float64(),
            "replay": pa.bool_(),
        }
    ),
}


def from_journal(kind: FileKind, entries: Sequence[Any]) -> pa.Table:
    """Return entries of the journal as a table."""
    lines = "\n".join(entry.lines for entry in entries)
    return parquet.from_json_lines(lines, SCHEMAS[kind]) if lines else SCHEMAS[kind].empty_table()


def decode(kind: FileKind, content: bytes) -> pa.Table:
    """Read a log file of any format."""
    return parquet.conform(parquet.open_file(content).read(use_threads=False), SCHEMAS[kind])


def times_s(table: pa.Table) -> np.ndarray:
    """Return the `time` column as Unix time."""
    times = pa.concat_arrays(table["time"].chunks)
    return np.frombuffer(times.buffers()[1], np.int64, len(times)) / 1e6
