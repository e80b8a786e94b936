"""Subjects' rows, and the profiles that hold all that is personal in the catalog."""

from __future__ import annotations

import json
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import sqlalchemy as sa

from gaitprint._api.inputs import Consent
from gaitprint._api.results import KeptWalk
from gaitprint._store.backend import Transaction
from gaitprint._store.catalog.database import Row, batches
from gaitprint._store.catalog.schema import galleries, now, profiles, subjects, walks
from gaitprint._store.errors import ConflictError
from gaitprint._store.names import folded_form, name_hash, visible_form
from gaitprint._store.records import Owner, SubjectRow

WITH_PROFILES = sa.select(subjects, profiles.c.body).join(
    profiles, profiles.c.key == subjects.c.profile_key
)
IS_ENROLLED = walks.c.identification_id.is_(None)

_BY_KEYS = WITH_PROFILES.where(subjects.c.key.in_(sa.bindparam("keys", expanding=True)))
_IN_GALLERY = WITH_PROFILES.where(subjects.c.gallery_id == sa.bindparam("gallery_id"))
_BY_NAME = _IN_GALLERY.where(subjects.c.name_hash.in_(sa.bindparam("hashes", expanding=True)))
_BY_FOLDED_NAME = _IN_GALLERY.where(
    subjects.c.folded_hash.in_(sa.bindparam("hashes", expanding=True))
)
WALKS_BY_KEYS = (
    sa.select(walks)
    .where(walks.c.subject_key.in_(sa.bindparam("keys", expanding=True)), IS_ENROLLED)
    .order_by(walks.c.subject_key, walks.c.key)
)


class PersonalData(NamedTuple):
    """A subject's personal data other than their walks and templates."""

    name: str
    attributes: Mapping[str, str]
    consent: Consent | None

    @classmethod
    def decode(cls, row: Row) -> PersonalData:
        """Read the profile from a row of `WITH_PROFILES`."""
        body = json.loads(row.body)
        reference = body["consent"]
        consent = Consent(reference=reference, expire_time=row.expire_time)
        return cls(body["name"], body["attributes"], None if reference is None else consent)

    def encode(self) -> bytes:
        """Return the body of the profile's row."""
        reference = self.consent.reference if self.consent else None
        body = {"name": self.name, "attributes": dict(self.attributes), "consent": reference}
        return json.dumps(body, ensure_ascii=False).encode(errors="surrogatepass")


def add_profiles(
    transaction: Transaction, gallery_id: str, people: Sequence[PersonalData]
) -> list[dict[str, Any]]:
    """Append profiles, and return for each the columns that point a subject at it."""
    keyed = list(zip(transaction.take_keys(len(people)), people, strict=True))
    transaction.insert(profiles, [{"key": key, "body": person.encode()} for key, person in keyed])
    return [
        {
            "profile_key": key,
            "name_hash": name_hash(gallery_id, person.name),
            "folded_hash": name_hash(gallery_id, folded_form(person.name)),
            "expire_time": person.consent and person.consent.expire_time,
            "revision": transaction.revision,
        }
        for key, person in keyed
    ]


def insert_subjects(
    transaction: Transaction, gallery_id: str, people: Mapping[str, PersonalData]
) -> list[Owner]:
    """Insert subjects, given by their ids. The caller updates the gallery's counts."""
    pointers = add_profiles(transaction, gallery_id, list(people.values()))
    owners = list(map(Owner, transaction.take_keys(len(people)), people))
    shared = {"gallery_id": gallery_id, "create_time": now()}
    rows = [
        {"key": owner.key, "id": owner.id, **shared, **pointer}
        for owner, pointer in zip(owners, pointers, strict=True)
    ]
    transaction.insert(subjects, rows)
    return owners


def recount(transaction: Transaction, gallery_id: str) -> None:
    """Set a gallery's counts of subjects and walks from their rows."""
    people = (
        sa.select(sa.func.count()).select_from(subjects).where(subjects.c.gallery_id == gallery_id)
    )
    counts = {
        "subject_count": people.scalar_subquery(),
        "walk_count": people.join(walks).where(IS_ENROLLED).scalar_subquery(),
    }
    transaction.execute(galleries.update().where(galleries.c.id == gallery_id).values(counts))


def blank_profiles(transaction: Transaction, whose: sa.ColumnElement[bool]) -> None:
    """Remove the profiles of some subjects."""
    keys = sa.select(subjects.c.profile_key).where(whose)
    transaction.blank(profiles, profiles.c.key.in_(keys))


def revise(
    transaction: Transaction,
    gallery_id: str,
    subject: SubjectRow,
    profile: PersonalData | None = None,
) -> None:
    """Raise a subject's revision and give them `profile`. It is a conflict if they have changed."""
    this = subjects.c.key == subject.key
    if transaction.execute(sa.select(subjects.c.revision).where(this)).scalar() != subject.revision:
        raise ConflictError
    values = {"revision": transaction.revision}
    if profile and profile != (subject.name, subject.attributes, subject.consent):
        blank_profiles(transaction, this)
        (values,) = add_profiles(transaction, gallery_id, [profile])
    transaction.execute(subjects.update().where(this).values(values))


def fetch_subjects(connection: sa.Connection, keys: Sequence[int]) -> dict[int, SubjectRow]:
    """Return the subjects that have these keys."""
    rows = [row for some in batches(keys) for row in connection.execute(_BY_KEYS, {"keys": some})]
    return {subject.key: subject for subject in complete(connection, rows)}


def fetch_named(
    connection: sa.Connection, gallery_id: str, names: Sequence[str]
) -> dict[str, SubjectRow]:
    """Resolve names to subjects, and return those that exist by the name asked for.

    A name resolves to the subject who has exactly that name, or else to the earliest enrolled
    whose name looks the same. Only release 0.1.0 could store several such subjects.
    """
    exact = {found.name: found for found in _fetch_hashed(connection, _BY_NAME, gallery_id, names)}
    others = [name for name in names if name not in exact]
    alike: dict[str, SubjectRow] = {}
    for found in _fetch_hashed(connection, _BY_FOLDED_NAME, gallery_id, map(folded_form, others)):
        alike.setdefault(visible_form(found.name), found)
    resolved = {name: exact.get(name) or alike.get(visible_form(name)) for name in names}
    return {name: subject for name, subject in resolved.items() if subject}


def fetch_similar(connection: sa.Connection, gallery_id: str, name: str) -> list[SubjectRow]:
    """Return the subjects whose names have the same `folded_form` as a name, earliest first."""
    folded = folded_form(name)
    found = _fetch_hashed(connection, _BY_FOLDED_NAME, gallery_id, [folded])
    return [subject for subject in found if folded_form(subject.name) == folded]


def _fetch_hashed(
    connection: sa.Connection, query: sa.Executable, gallery_id: str, names: Iterable[str]
) -> list[SubjectRow]:
    rows = [
        row
        for some in batches(list({name_hash(gallery_id, name) for name in names}))
        for row in connection.execute(query, {"gallery_id": gallery_id, "hashes": some})
    ]
    return complete(connection, sorted(rows, key=lambda row: row.key))


def complete(connection: sa.Connection, rows: Sequence[Row]) -> list[SubjectRow]:
    """Join rows of `WITH_PROFILES` with their walks."""
    kept = defaultdict(list)
    for keys in batches([row.key for row in rows]):
        for walk in connection.execute(WALKS_BY_KEYS, {"keys": keys}):
            kept[walk.subject_key].append(walk)
    return [
        SubjectRow(
            key=row.key,
            id=row.id,
            **PersonalData.decode(row)._asdict(),
            walks=tuple(_kept_walk(walk) for walk in kept[row.key]),
            digests=tuple(walk.digest for walk in kept[row.key]),
            revision=row.revision,
            create_time=row.create_time,
        )
        for row in rows
    ]


def _kept_walk(row: Row) -> KeptWalk:
    return KeptWalk(
        id=row.id,
        sensor=row.sensor,
        duration_s=row.duration_s,
        strides=row.strides,
        stride_s=row.stride_s,
        create_time=row.create_time,
    )
