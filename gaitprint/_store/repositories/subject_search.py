"""Finds subjects by a part of a name or an attribute.

This is a scan, since an index would keep copies of names that an erasure could not remove.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

import sqlalchemy as sa

from gaitprint._store.backend import Backend
from gaitprint._store.catalog.database import Row
from gaitprint._store.catalog.schema import profiles, subjects
from gaitprint._store.names import visible_form
from gaitprint._store.records import GalleryRow, SubjectRow
from gaitprint._store.repositories.subject_rows import PersonalData, fetch_subjects

_MAX_SCANNED = 100_000
_ACCENTS = re.compile("[\u0300-\u036f]")
_PROFILES = (
    sa.select(subjects.c.key, subjects.c.expire_time, profiles.c.body)
    .join(profiles, profiles.c.key == subjects.c.profile_key)
    .order_by(subjects.c.key)
)


class Found(NamedTuple):
    """Subjects in the order of their keys, and the key to go on after if any are left."""

    subjects: list[SubjectRow]
    after: int | None


class SubjectSearch:
    """Searches the subjects of a gallery."""

    def __init__(self, backend: Backend) -> None:
        self._catalog = backend.catalog

    def page(self, gallery: GalleryRow, text: str, *, after: int, limit: int) -> Found:
        """Scan a bounded number of the subjects whose keys are above `after`."""
        query = _PROFILES.where(subjects.c.gallery_id == gallery.id, subjects.c.key > after)
        with self._catalog.read() as connection:
            with connection.execute(query.limit(_MAX_SCANNED + 1)) as rows:
                keys, resume_after = _scan(rows, _searchable(text), limit)
            found = fetch_subjects(connection, keys)
        return Found([found[key] for key in keys if key in found], resume_after)


def _scan(rows: Iterable[Row], wanted: str, limit: int) -> tuple[list[int], int | None]:
    # Looking for each word in the raw JSON first spares parsing almost every profile.
    longest, *words = sorted(re.split(r"[\s\"\\]", wanted), key=len, reverse=True)
    keys: list[int] = []
    previous = None
    for scanned, row in enumerate(rows):
        key, _, body = row
        text = _searchable(body.decode(errors="replace"))
        may_match = longest in text and all(word in text for word in words)
        is_match = may_match and _has(PersonalData.decode(row), wanted)
        if scanned == _MAX_SCANNED or (is_match and len(keys) == limit):
            return keys, previous
        if is_match:
            keys.append(key)
        previous = key
    return keys, None


def _has(person: PersonalData, wanted: str) -> bool:
    return any(wanted in _searchable(text) for text in (person.name, *person.attributes.values()))


def _searchable(text: str) -> str:
    if text.isascii():
        return " ".join(text.lower().split())
    return _ACCENTS.sub("", unicodedata.normalize("NFKD", visible_form(text)).casefold())
