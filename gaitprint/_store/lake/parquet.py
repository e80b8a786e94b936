"""Parquet helpers that all of the lake's file formats share."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

FORMAT = 2
TIME = pa.timestamp("us", tz="UTC")

READ_ERRORS = (pa.ArrowException, OSError, ValueError, LookupError, TypeError)
"""What decoding a damaged file may raise."""


def encode(table: pa.Table, **options: Any) -> bytes:
    """Return a table as a Parquet file that states its format."""
    sink = pa.BufferOutputStream()
    stamped = table.replace_schema_metadata({"gaitprint.format": str(FORMAT)})
    pq.write_table(stamped, sink, write_page_checksum=True, **options)
    return bytes(sink.getvalue())


def open_file(content: bytes) -> pq.ParquetFile:
    """Open a Parquet file that is in memory."""
    return pq.ParquetFile(pa.BufferReader(content), page_checksum_verification=True)


def conform(table: pa.Table, schema: pa.Schema) -> pa.Table:
    """Give a table the present schema. Columns that a file of an older format lacks are null."""
    columns = [
        table[field.name] if field.name in table.column_names else pa.nulls(len(table), field.type)
        for field in schema
    ]
    return pa.Table.from_arrays(columns, schema=schema)


def from_json_lines(lines: str, schema: pa.Schema) -> pa.Table:
    """Make a table from a JSON object a line.

    This and the functions below avoid `pyarrow.array`, whose first call imports pandas.
    """
    from pyarrow import json

    content = lines.encode()
    return json.read_json(
        pa.BufferReader(content),
        read_options=json.ReadOptions(use_threads=False, block_size=len(content) + 1),
        parse_options=json.ParseOptions(explicit_schema=schema, unexpected_field_behavior="ignore"),
    )


def from_numpy(values: NDArray[Any]) -> pa.Array:
    """Wrap numbers as a flat Arrow array."""
    flat = np.ascontiguousarray(values).reshape(-1)
    return pa.Array.from_buffers(
        pa.from_numpy_dtype(flat.dtype), len(flat), [None, pa.py_buffer(flat)]
    )


def offsets(lengths: NDArray[Any] | list[int]) -> pa.Array:
    """Return where each of several runs starts, and where the last ends."""
    return from_numpy(np.concatenate([[0], np.cumsum(lengths)]).astype(np.int32))
