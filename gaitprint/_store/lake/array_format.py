"""Named arrays as Parquet from which one row can be read without a Parquet reader.

The arrays' bytes are one uncompressed, plainly encoded column in a single page. Such a page holds
each value as its length and then its bytes, so a row is a record of fixed size at a known offset.
"""

from __future__ import annotations

import json
import zlib
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from gaitprint._store.errors import DamagedFileError
from gaitprint._store.lake.base import Lake
from gaitprint.plugin import Arrays, PluginError, StoreError

Records: TypeAlias = NDArray[np.uint8]
"""Rows as they lie in the page: (rows, bytes)."""

_LENGTH_BYTES = 4
_PLAIN_KINDS = "biufcSU"
_DESCRIBING_COLUMNS = ["model_name", "model_settings"] + [
    f"arrays.list.element.{leaf}" for leaf in ("name", "dtype", "shape.list.element")
]


class Slot(NamedTuple):
    """One array of a record, and the bytes that it takes."""

    name: str
    dtype: str
    shape: tuple[int, ...]
    start: int
    stop: int


class RecordLayout:
    """The names, types and shapes of the arrays in a record. `text` is how it is stored."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.slots: list[Slot] = []
        self.width = 0
        for name, dtype, shape in json.loads(text):
            start = self.width + _LENGTH_BYTES
            self.width = start + np.dtype(dtype).itemsize * int(np.prod(shape))
            self.slots.append(Slot(name, dtype, tuple(shape), start, self.width))

    @classmethod
    def of(cls, arrays: Arrays) -> RecordLayout:
        """Return the layout of one set of arrays."""
        plain = {name: np.asarray(values) for name, values in sorted(arrays.items())}
        if not plain or any(values.dtype.kind not in _PLAIN_KINDS for values in plain.values()):
            raise PluginError("a model gave something other than arrays of numbers; correct it")
        return cls(json.dumps([[name, a.dtype.str, a.shape] for name, a in plain.items()]))

    def pack(self, rows: Sequence[Arrays]) -> Records:
        """Lay out sets of arrays as records."""
        if any(len(row) != len(self.slots) for row in rows):
            raise uneven_templates()
        records = np.empty((len(rows), self.width), np.uint8)
        for slot in self.slots:
            length = (slot.stop - slot.start).to_bytes(_LENGTH_BYTES, "little")
            records[:, slot.start - _LENGTH_BYTES : slot.start] = np.frombuffer(length, np.uint8)
        for name, view in self.views(records).items():
            try:
                np.stack([row[name] for row in rows], out=view, casting="no")
            except (KeyError, TypeError, ValueError):
                raise uneven_templates() from None
        return records

    def views(self, records: Records) -> Arrays:
        """Return the arrays within records, stacked on a new first axis. They are unaligned."""
        return {
            name: records[:, start:stop].view(dtype).reshape(len(records), *shape)
            for name, dtype, shape, start, stop in self.slots
        }

    def empty(self, count: int) -> Arrays:
        """Allocate `count` sets of arrays, stacked on a new first axis."""
        return {slot.name: np.empty((count, *slot.shape), slot.dtype) for slot in self.slots}


@lru_cache(maxsize=256)
def parse_layout(text: str) -> RecordLayout:
    """Return the layout that is stored as `text`."""
    return RecordLayout(text)


def uneven_templates() -> PluginError:
    """Return the error for templates that cannot be stacked."""
    return PluginError(
        "a model's templates differ in their arrays' names, shapes or types; make them alike, "
        "or raise the model's version and rebuild the gallery"
    )


def checksums(records: Records) -> list[int]:
    """Return the CRC-32 of each record."""
    return [zlib.crc32(record) for record in records]


def encode(
    layout: RecordLayout, records: Records, columns: Mapping[str, Sequence[str | int]]
) -> tuple[bytes, dict[str, Any]]:
    """Return a file of `columns` and the records, and the details that `read_records` needs."""
    import pyarrow as pa

    from gaitprint._store.lake import parquet

    schema = pa.schema(
        (name, pa.string() if isinstance(values[0], str) else pa.int32())
        for name, values in columns.items()
    )
    rows = (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))
    table = parquet.from_json_lines("\n".join(map(json.dumps, rows)), schema)
    content = parquet.encode(
        table.append_column("arrays", _arrow_arrays(layout, records)),
        compression="none",
        use_dictionary=_DESCRIBING_COLUMNS,
        write_statistics=False,
        data_page_size=2**31 - 1,
    )
    group = parquet.open_file(content).metadata.row_group(0)
    data = group.column(group.num_columns - 1)
    offset = data.data_page_offset + data.total_compressed_size - records.size
    if not content.startswith(records.reshape(-1).data, offset):
        raise StoreError(f"pyarrow {pa.__version__} lays out pages in an unknown way; use another")
    return content, {"layout": layout.text, "offset": offset}


def _arrow_arrays(layout: RecordLayout, records: Records) -> Any:
    import pyarrow as pa

    from gaitprint._store.lake import parquet

    count, slots = len(records), layout.slots
    described = parquet.from_json_lines(
        "\n".join(json.dumps(slot._asdict()) for slot in slots),
        pa.schema({"name": pa.string(), "dtype": pa.string(), "shape": pa.list_(pa.int64())}),
    )
    repeated = pa.concat_tables([described] * count).combine_chunks()
    ends = parquet.offsets(np.tile([slot.stop - slot.start for slot in slots], count))
    values = np.concatenate([records[:, slot.start : slot.stop] for slot in slots], axis=1)
    data = pa.Array.from_buffers(
        pa.binary(), count * len(slots), [None, ends.buffers()[1], pa.py_buffer(values)]
    )
    fields = [*(column.chunk(0) for column in repeated.columns), data]
    arrays = pa.StructArray.from_arrays(fields, [*repeated.column_names, "data"])
    return pa.ListArray.from_arrays(parquet.offsets([len(slots)] * count), arrays)


def read_records(
    lake: Lake, file: Any, rows: Sequence[int], expected: Sequence[int]
) -> tuple[Records, NDArray[np.bool_], DamagedFileError | None]:
    """Read rows in ascending order. Return them, which passed their CRC-32, and any error."""
    width = parse_layout(file.details["layout"]).width
    spans: list[tuple[int, int]] = []
    for row in rows:
        offset = file.details["offset"] + row * width
        if spans and sum(spans[-1]) == offset:
            spans[-1] = (spans[-1][0], spans[-1][1] + width)
        else:
            spans.append((offset, width))
    try:
        content = b"".join(lake.read_spans(file.path, spans)).ljust(len(rows) * width, b"\xff")
    except DamagedFileError as error:
        return np.zeros((len(rows), width), np.uint8), np.zeros(len(rows), bool), error
    records = np.frombuffer(content, np.uint8).reshape(len(rows), width)
    intact = np.equal(checksums(records), expected)
    return records, intact, None if intact.all() else DamagedFileError(file.path)
