"""Compaction: rewriting stale files without their dead rows, and merging small files."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence

import sqlalchemy as sa

from gaitprint._store.backend import (
    MAX_FILE_BYTES,
    MAX_FILE_ROWS,
    Backend,
    Transaction,
    fetch_files,
    read_verified,
)
from gaitprint._store.catalog.database import Row
from gaitprint._store.catalog.schema import files
from gaitprint._store.errors import DamagedFileError, log
from gaitprint._store.maintenance.orphans import Survey
from gaitprint._store.records import FileKind
from gaitprint._store.repositories.history import rewrite_logs
from gaitprint._store.repositories.templates import rewrite_templates
from gaitprint._store.repositories.walks import rewrite_walks

_MAX_MERGED_FILES = 256
_STALE = sa.select(files).where(files.c.stale == sa.true()).limit(1)
# A file that is a third full is left alone. Compression keeps a full one well above that.
_SMALL = (
    sa.select(*(column for column in files.c if column is not files.c.details))
    .where(
        ~files.c.stale,
        files.c.size < MAX_FILE_BYTES // 3,
        files.c.row_count
        < sa.case({str(k): n // 3 for k, n in MAX_FILE_ROWS.items()}, value=files.c.kind, else_=0),
    )
    .order_by(files.c.key)
)


def rewrite(transaction: Transaction, old: Sequence[Row]) -> None:
    """Replace files of one partition by what is live and intact in them."""
    match old[0].kind:
        case FileKind.TEMPLATES:
            rewrite_templates(transaction, old)
        case FileKind.WALKS | FileKind.PROBES:
            rewrite_walks(transaction, old)
        case FileKind.DERIVED:
            transaction.drop_files(files.c.key.in_([file.key for file in old]))
        case _:
            rewrite_logs(transaction, old)


def rewrite_stale_files(backend: Backend) -> None:
    """Rewrite the stale files, each in a commit of its own so that other writers get a turn."""
    while backend.catalog.rows(_STALE):
        with backend.write() as transaction:
            if file := transaction.execute(_STALE).first():
                if not transaction.lake.exists(file.path):  # rewriting it would write off its rows
                    Survey.take(transaction).require_safe()
                rewrite(transaction, [file])


def merge_small_files(backend: Backend, *, at_least: int) -> None:
    """Merge the small files of each partition that has `at_least` of them."""
    partitions = defaultdict(list)
    for file in backend.catalog.rows(_SMALL):
        partitions[file.kind, file.gallery_id, file.model_id].append(file)
    for small in partitions.values():
        if len(small) >= at_least:
            for keys in _split_into_files(small):
                _merge(backend, keys)


def _merge(backend: Backend, keys: list[int]) -> None:
    with backend.write() as transaction:
        present = fetch_files(transaction.connection, keys)
        intact = [file for _, file in sorted(present.items()) if _is_intact(backend, file)]
        if len(intact) > 1:
            rewrite(transaction, intact)


def _is_intact(backend: Backend, file: Row) -> bool:
    """Say whether a file may be merged. A damaged one is left for someone to put back."""
    try:
        read_verified(backend.lake, file)
    except DamagedFileError as error:
        log.warning("%s", error.message)
        return False
    return True


def _split_into_files(small: Sequence[Row]) -> Iterator[list[int]]:
    keys: list[int] = []
    size = rows = 0
    for file in small:
        size, rows = size + file.size, rows + file.row_count
        full = size > MAX_FILE_BYTES or rows > MAX_FILE_ROWS[file.kind]
        if full or len(keys) == _MAX_MERGED_FILES:
            yield keys
            keys, size, rows = [], file.size, file.row_count
        keys.append(file.key)
    yield keys
