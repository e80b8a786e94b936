"""The record of what was erased or revoked, by opaque id, so that a restore can repeat it.

An entry is written in the commit of its erasure. The record is then copied, as JSON Lines, to the
lake and to `erasure_record_url`, where it outlives the catalog. Records are merged by union, and
the latest entry about an id counts.
"""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime, timedelta
from enum import StrEnum
from pathlib import Path
from typing import NamedTuple

import sqlalchemy as sa

from gaitprint._store.backend import Transaction
from gaitprint._store.catalog.database import batches
from gaitprint._store.catalog.schema import aliases, erasure_record, now, state
from gaitprint._store.errors import DamagedFileError, log, on_disk
from gaitprint._store.lake import LAKE_FOLDER
from gaitprint._store.lake.base import Lake
from gaitprint.plugin import InputError

FOLDER = "erasures"
SIZE = sa.select(sa.func.coalesce(sa.func.max(erasure_record.c.key) + 1, 0))

_ENTRIES_PER_FILE = 1000
_later = erasure_record.alias("later")
_IS_LATEST = ~sa.exists().where(
    _later.c.id == erasure_record.c.id, _later.c.key > erasure_record.c.key
)
_ENTRIES = sa.select(*erasure_record.c["id", "kind", "erased", "time"])

ERASED_IDS = sa.select(erasure_record.c.id).where(erasure_record.c.erased, _IS_LATEST)


class Erasable(StrEnum):
    """What an entry can be about."""

    GALLERY = "gallery"
    SUBJECT = "subject"
    WALK = "walk"
    TOKEN = "token"


class ErasureEntry(NamedTuple):
    """One erasure or revocation. If `erased` is false, a restore revived the id on purpose."""

    id: str
    kind: str
    erased: bool
    time: datetime

    def encode(self) -> bytes:
        """Return the entry as a line of JSON."""
        return json.dumps({**self._asdict(), "time": self.time.isoformat()}).encode() + b"\n"


def record(
    transaction: Transaction, kind: Erasable, ids: Sequence[str], *, erased: bool = True
) -> None:
    """Record that ids are erased, with those that were merged into them, or else are revived."""
    everything = list(ids)
    for some in batches(ids) if erased else ():
        merged = aliases.c.into_id.in_(some)
        everything += transaction.connection.scalars(sa.select(aliases.c.id).where(merged))
        transaction.execute(aliases.delete().where(merged))
    # An entry must supersede the last about its id, even if this machine's clock is behind.
    earlier = _latest_times(transaction, everything).values()
    time = max([now(), *(moment + timedelta(microseconds=1) for moment in earlier)])
    merge(transaction, [ErasureEntry(id_, str(kind), erased, time) for id_ in everything])


def add_alias(transaction: Transaction, merged_id: str, into_id: str) -> None:
    """Note that a subject or walk is now part of another, so that both are erased together."""
    inherited = aliases.update().where(aliases.c.into_id == merged_id)
    transaction.execute(inherited.values(into_id=into_id))
    transaction.execute(aliases.delete().where(aliases.c.id == merged_id))
    transaction.insert(aliases, [{"id": merged_id, "into_id": into_id}])


def unrecorded(transaction: Transaction, entries: Iterable[ErasureEntry]) -> list[ErasureEntry]:
    """Return the latest entry about each id, where it is later than the catalog's own."""
    latest = {entry.id: entry for entry in sorted(entries, key=lambda entry: entry.time)}
    known = _latest_times(transaction, list(latest))
    return [entry for id_, entry in latest.items() if id_ not in known or entry.time > known[id_]]


def merge(transaction: Transaction, entries: Iterable[ErasureEntry]) -> None:
    """Append the entries that are later than what the catalog has about their ids."""
    new = unrecorded(transaction, entries)
    first = transaction.execute(SIZE).scalar_one()
    rows = [{"key": key, **entry._asdict()} for key, entry in enumerate(new, first)]
    transaction.insert(erasure_record, rows)


def read_catalog(connection: sa.Connection) -> list[ErasureEntry]:
    """Return every entry that a catalog has."""
    return [ErasureEntry(*row) for row in connection.execute(_ENTRIES)]


def write_copy(connection: sa.Connection, lake: Lake) -> None:
    """Bring a copy of the record up to date. The caller holds the write lock.

    A file is named after its store and only ever gains entries, so that neither another store nor
    an older catalog can overwrite what it holds. The first file is written even if it is empty.
    """
    store_id = connection.execute(sa.select(state.c.store_id)).scalar_one()
    size, outdated = connection.execute(SIZE).scalar_one(), {}
    for start in reversed(range(0, max(size, 1), _ENTRIES_PER_FILE)):
        path = f"{FOLDER}/{store_id}-{start // _ENTRIES_PER_FILE:06}.jsonl"
        within = erasure_record.c.key.between(start, start + _ENTRIES_PER_FILE - 1)
        wanted = {ErasureEntry(*row) for row in connection.execute(_ENTRIES.where(within))}
        present = _read_file(lake, path)
        if present is not None and wanted <= present:
            break
        outdated[path] = wanted | (present or set())
    for path, entries in reversed(outdated.items()):
        ordered = sorted(entries, key=lambda entry: (entry.time, entry.id))
        lake.write(path, b"".join(entry.encode() for entry in ordered))


def read_copy(lake: Lake) -> dict[str, set[ErasureEntry]]:
    """Return the entries of a copy of the record, by the id of the store that wrote them."""
    found: dict[str, set[ErasureEntry]] = {}
    for path in lake.paths(FOLDER):
        if named := re.fullmatch(rf"{FOLDER}/(\w+)-\d+\.jsonl", path):
            found.setdefault(named[1], set()).update(_read_file(lake, path) or ())
    return found


def read_folder(folder: Path) -> list[ErasureEntry]:
    """Read a record that an operator names: its own folder, or a lake, store or backup with one.

    Raises:
        InputError: NOT_AN_ERASURE_RECORD, if there is none or a line cannot be read.
    """
    entries: list[ErasureEntry] = []
    with on_disk(folder):
        places = (folder / LAKE_FOLDER / FOLDER, folder / FOLDER, folder)
        paths = [folder] if folder.is_file() else [p for d in places for p in d.glob("*.jsonl")]
        for path in paths:
            found, unreadable = _decode(path.read_bytes())
            if unreadable:
                raise InputError(
                    f"line {unreadable[0]} of {path} is not an entry of an erasure record; "
                    "correct it, or name another copy",
                    code="NOT_AN_ERASURE_RECORD",
                )
            entries += found
    if not paths:
        raise InputError(
            f"{folder} holds no erasure record; name the folder of erasure_record_url, "
            f"a copy of the lake's `{FOLDER}` folder, or a later backup",
            code="NOT_AN_ERASURE_RECORD",
        )
    return entries


def _latest_times(transaction: Transaction, ids: Sequence[str]) -> dict[str, datetime]:
    return {
        row.id: row.time
        for some in batches(ids)
        for row in transaction.execute(_ENTRIES.where(erasure_record.c.id.in_(some), _IS_LATEST))
    }


def _read_file(lake: Lake, path: str) -> set[ErasureEntry] | None:
    try:
        entries, unreadable = _decode(lake.read(path))
    except DamagedFileError:
        return None
    if unreadable:
        log.warning("%d line(s) of %s/%s are damaged", len(unreadable), lake.location, path)
    return entries


def _decode(content: bytes) -> tuple[set[ErasureEntry], list[int]]:
    """Return a file's entries, and the numbers of the lines that are not entries."""
    entries, unreadable = set(), []
    for number, line in enumerate(content.splitlines(), 1):
        if not line.strip():
            continue
        try:
            match json.loads(line):
                case {"id": str(id_), "kind": str(kind), "erased": bool(erased), "time": str(time)}:
                    entries.add(
                        ErasureEntry(
                            id_, kind, erased, datetime.fromisoformat(time).astimezone(UTC)
                        )
                    )
                case _:
                    unreadable.append(number)
        except (ValueError, OverflowError):
            unreadable.append(number)
    return entries, unreadable
