"""Reading kept walks, and keeping probes."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

from gaitprint._store.backend import Backend, fetch_files
from gaitprint._store.catalog import batches
from gaitprint._store.errors import DamagedFileError, log, postponable
from gaitprint._store.galleries import reread
from gaitprint._store.profiles import WALKS_BY_KEYS, fetch_subjects
from gaitprint._store.records import AnyKeys, GalleryRow, NewWalk, SubjectRow
from gaitprint._store.template_files import Owner
from gaitprint._store.walk_files import add_walks, read_walks
from gaitprint.plugin import Walk


class Walks:
    """The walks that templates are fitted from."""

    def __init__(self, backend: Backend) -> None:
        self._backend = backend

    def read(self, keys: AnyKeys, *, skip_damaged: bool = False) -> dict[int, dict[str, Walk]]:
        """Return each subject's walks by id, oldest first. One who has gone has none."""
        found, errors = self._backend.read_steadily(lambda: self._read([int(key) for key in keys]))
        for error in errors:
            if not skip_damaged:
                raise error
            log.warning("%s", error.message)
        return found

    def keep_probes(
        self,
        gallery: GalleryRow,
        walks: Sequence[NewWalk],
        *,
        identification_id: str,
        subject: SubjectRow | None,
    ) -> None:
        """Keep probes until results expire, or `subject` is erased. A failure is only logged."""
        owner = Owner(subject.key, subject.id) if subject else None
        with postponable("keeping probes"), self._backend.write() as transaction:
            reread(transaction, gallery)
            if owner is None or fetch_subjects(transaction.connection, [owner.key]):
                add_walks(transaction, gallery.id, [(owner, w) for w in walks], identification_id)

    def _read(self, keys: list[int]) -> tuple[dict[int, dict[str, Walk]], list[DamagedFileError]]:
        lake, by_file = self._backend.lake, defaultdict(list)
        with self._backend.catalog.read() as connection:
            rows = [
                row
                for some in batches(list(set(keys)))
                for row in connection.execute(WALKS_BY_KEYS, {"keys": some})
            ]
            for row in rows:
                by_file[row.file_key].append(row)
            holding = fetch_files(connection, by_file)
        results = list(lake.each(lambda k: read_walks(lake, holding[k], by_file[k]), by_file))
        intact = {walk_id: walk for walks, _ in results for walk_id, walk in walks.items()}
        found: dict[int, dict[str, Walk]] = {key: {} for key in keys}
        for row in rows:
            if row.id in intact:
                found[row.subject_key][row.id] = intact[row.id]
        return found, [error for _, error in results if error]
