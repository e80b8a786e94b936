"""The audit log and the identification results as Parquet."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from datetime import UTC, datetime

import numpy as np
import pyarrow as pa

from gaitprint._store import parquet
from gaitprint._store.backend import NewFile, Transaction, read_verified
from gaitprint._store.catalog import Row
from gaitprint._store.errors import DamagedFileError, log
from gaitprint._store.lake import Lake
from gaitprint._store.schema import Kind, files

_CALL = {"time": parquet.TIME} | dict.fromkeys(
    ["call_id", "actor", "action", "gallery_id"], pa.string()
)
SCHEMAS = {
    Kind.AUDIT: pa.schema({**_CALL, "subject_id": pa.string(), "outcome": pa.string()}),
    Kind.IDENTIFICATIONS: pa.schema(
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
        }
    ),
}


def from_journal(kind: Kind, entries: Sequence[Row]) -> pa.Table:
    """Return entries of the journal as a table."""
    lines = "\n".join(entry.lines for entry in entries)
    return parquet.from_json_lines(lines, SCHEMAS[kind]) if lines else SCHEMAS[kind].empty_table()


def add_log(transaction: Transaction, kind: Kind, gallery_id: str | None, table: pa.Table) -> None:
    """Write a table's rows, if it has any."""
    if table.num_rows:
        file = NewFile(
            kind=kind,
            content=parquet.encode(table, compression="zstd"),
            row_count=table.num_rows,
            gallery_id=gallery_id,
            oldest_time=datetime.fromtimestamp(_times_s(table).min(), UTC),
        )
        transaction.add_file(file)


def read_intact(lake: Lake, listed: Sequence[Row]) -> Iterator[pa.Table]:
    """Yield the rows of log files that are being replaced, and warn of the damaged ones."""
    for file in listed:
        try:
            content = read_verified(lake, file)
        except DamagedFileError:
            log.warning("%d rows of the log are lost with the file %s", file.row_count, file.path)
        else:
            yield parquet.open_file(content).read(use_threads=False)


def rewrite_logs(transaction: Transaction, old: Sequence[Row], since: datetime | None) -> None:
    """Replace files of one log by one file, without the damaged ones and rows before `since`."""
    tables = list(read_intact(transaction.lake, old))
    transaction.drop_files(files.c.key.in_([file.key for file in old]))
    if tables:
        table = pa.concat_tables(tables)
        if since:
            kept = np.flatnonzero(_times_s(table) >= since.timestamp())
            table = table.take(parquet.from_numpy(kept))
        add_log(transaction, Kind(old[0].kind), old[0].gallery_id, table)


def _times_s(table: pa.Table) -> np.ndarray:
    times = pa.concat_arrays(table["time"].chunks)
    return np.frombuffer(times.buffers()[1], np.int64, len(times)) / 1e6
