"""Finds subjects by a part of a name or an attribute.

This is a scan, since an index would keep copies of names that an erasure could not remove.
"""

from __future__ import annotations

import re
import unicodedata
from itertools import islice
from typing import NamedTuple

import sqlalchemy as sa

from gaitprint._store.backend import Backend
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
        wanted = _searchable(text)
        # JSON escapes a few characters, but leaves the words between them as they are.
        words = re.split(r"[\s\"\\]", wanted)
        following = subjects.c.gallery_id == gallery.id, subjects.c.key > after
        beyond = sa.select(subjects.c.key).where(*following).order_by(subjects.c.key)
        with self._catalog.read() as connection:
            query = _PROFILES.where(*following, _may_hold(words, connection.dialect.name))
            last, *more = connection.scalars(beyond.offset(_MAX_SCANNED - 1).limit(2)).all() or [0]
            with connection.execute(query.where(subjects.c.key <= last) if more else query) as rows:
                likely = (row for row in rows if _holds(row[2], words))
                matches = (row[0] for row in likely if _has(PersonalData.decode(row), wanted))
                keys = list(islice(matches, limit + 1))
            found = fetch_subjects(connection, keys[:limit])
        resume_after = keys[limit - 1] if len(keys) > limit else last if more else None
        return Found([found[key] for key in keys[:limit] if key in found], resume_after)


def _may_hold(words: list[str], dialect: str) -> sa.ColumnElement[bool]:
    """Have the database drop the ASCII profiles that lack a word. Only Python can fold the rest."""
    body = profiles.c.body
    text: sa.ColumnElement[str] = sa.cast(body, sa.Text)
    if dialect == "postgresql":
        text = sa.func.encode(body, "escape", type_=sa.Text).collate("C")
    is_unusual = sa.func.length(text) != sa.func.length(body)
    if not all(map(str.isascii, words)):
        return is_unusual
    return is_unusual | sa.and_(*(text.icontains(word, autoescape=True) for word in words))


def _holds(body: bytes, words: list[str]) -> bool:
    """Look in the raw JSON, which spares parsing almost every profile."""
    return all(map(_searchable(body.decode(errors="replace")).__contains__, words))


def _has(person: PersonalData, wanted: str) -> bool:
    return any(wanted in _searchable(text) for text in (person.name, *person.attributes.values()))


def _searchable(text: str) -> str:
    if text.isascii():
        return " ".join(text.lower().split())
    return _ACCENTS.sub("", unicodedata.normalize("NFKD", visible_form(text)).casefold())
