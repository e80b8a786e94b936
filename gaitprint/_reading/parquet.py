"""A Parquet file as tab-separated text: a table of samples, or one walk from the lake."""

from __future__ import annotations

import io
from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np

from gaitprint._reading.parts import check_shape, check_size, heading_line
from gaitprint.plugin import InputError, Limits

MAGIC = b"PAR1"

_ROWS_PER_CHUNK = 4096
_TICKS_PER_S = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}
_WALK_COLUMNS = ["rate_hz", "start_s", "channels", "samples"]
_NUMBER_OR_TIME = r"^[-+]?\.?\d[\w:.,+/ -]{0,40}$"
_VALUE_BYTES = 8


def table_text(file: BinaryIO, limits: Limits) -> Iterator[bytes]:
    """Stream the columns that can hold samples: numbers, times, and text that spells them.

    Raises:
        InputError: The file is cut short, or holds several walks.
        LimitError: Its footer states more rows, columns or bytes than `limits` allow.
    """
    from pyarrow import parquet

    file.seek(-len(MAGIC), io.SEEK_END)
    if file.read() != MAGIC:
        raise InputError("the Parquet file is truncated; copy it again", code="TRUNCATED_FILE")
    footer = parquet.read_metadata(file)
    _check_footer(footer, limits)
    # As dictionaries, long texts are not repeated in memory for each row.
    texts = [n for n in range(footer.num_columns) if _is_text(footer.schema.column(n))]
    source = parquet.ParquetFile(file, metadata=footer, read_dictionary=texts, pre_buffer=False)
    is_walk = set(_WALK_COLUMNS) <= set(source.schema_arrow.names)
    tables = [_lake_walk(source, limits)] if is_walk else _tables(source)
    for place, table in enumerate(tables):
        yield (b"" if place else heading_line(table.column_names)) + _rows(table)


def _is_text(column: Any) -> bool:
    return bool(column.physical_type == "BYTE_ARRAY" and column.logical_type.type == "STRING")


def _check_footer(footer: Any, limits: Limits) -> None:
    check_shape(limits, samples=footer.num_rows, columns=footer.num_columns)
    groups = map(footer.row_group, range(footer.num_row_groups))
    chunks = [group.column(n) for group in groups for n in range(group.num_columns)]
    check_size(sum(chunk.total_uncompressed_size for chunk in chunks), limits)
    check_size(sum(chunk.num_values for chunk in chunks) * _VALUE_BYTES, limits)


def _tables(source: Any) -> Iterator[Any]:
    import pyarrow as pa

    for batch in source.iter_batches(_ROWS_PER_CHUNK, use_threads=False):
        named = zip(batch.schema.names, batch.columns, strict=True)
        columns = [column for name, values in named for column in _columns(name, values)]
        yield pa.table([values for _, values in columns], names=[name for name, _ in columns])


def _columns(name: str, values: Any) -> Iterator[tuple[str, Any]]:
    """Yield a column as plain ones with their headings: none, one, or one for each field."""
    import pyarrow as pa
    from pyarrow import compute, types

    kind = values.type
    if types.is_struct(kind):
        for field, part in zip(kind, values.flatten(), strict=True):
            yield from _columns(f"{name} {field.name}", part)
    elif types.is_list(kind) or types.is_large_list(kind) or types.is_fixed_size_list(kind):
        vectors = compute.list_slice(values, 0, 3, return_fixed_size_list=True)
        for place, axis in enumerate("xyz"):
            yield from _columns(f"{name} {axis}", compute.list_element(vectors, place))
    elif types.is_timestamp(kind) or types.is_duration(kind) or types.is_time(kind):
        ticks = values.cast(f"int{kind.bit_width}").cast(pa.float64(), safe=False)
        yield f"{name} (s)", compute.divide(ticks, _TICKS_PER_S[kind.unit])
    elif types.is_dictionary(kind) and types.is_string(kind.value_type):
        texts = values.dictionary
        kept = compute.if_else(compute.match_substring_regex(texts, _NUMBER_OR_TIME), texts, None)
        yield name, kept.take(values.indices)
    elif types.is_boolean(kind):
        yield name, values.cast(pa.int8())
    elif types.is_floating(kind) or types.is_decimal(kind):
        yield name, values if kind == pa.float32() else values.cast(pa.float64())
    elif types.is_integer(kind):
        yield name, values


def _lake_walk(source: Any, limits: Limits) -> Any:
    """Return the canonical table of the one walk in a file of `lake/walks` or `lake/probes`."""
    import pyarrow as pa

    if (count := source.metadata.num_rows) != 1:
        raise InputError(
            f"this file of the lake holds {count} walks; save the row of one as a Parquet file",
            code="SEVERAL_RECORDINGS",
        )
    walk = source.read(_WALK_COLUMNS, use_threads=False)
    rate_hz, start_s, channels, samples = (walk[name][0] for name in _WALK_COLUMNS)
    check_shape(limits, columns=len(samples))
    signals = [signal.values for signal in samples]
    check_shape(limits, samples=len(signals[0]))
    with np.errstate(all="ignore"):
        time_s = start_s.as_py() + np.arange(len(signals[0])) / rate_hz.as_py()
    return pa.table([time_s, *signals], names=["time_s", *channels.as_py()])


def _rows(table: Any) -> bytes:
    from pyarrow import csv

    text = io.BytesIO()
    options = csv.WriteOptions(include_header=False, delimiter="\t", quoting_style="none")
    csv.write_csv(table, text, options)
    return text.getvalue()
