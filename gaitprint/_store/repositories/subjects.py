"""Subjects. A write is a conflict if the subject has changed since it was read."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from itertools import pairwise

import numpy as np
import sqlalchemy as sa

from gaitprint._api.inputs import Consent
from gaitprint._store.backend import Backend, Transaction
from gaitprint._store.catalog.schema import new_id, subjects, walks
from gaitprint._store.errors import ConflictError
from gaitprint._store.names import visible_form
from gaitprint._store.records import (
    AnyKeys,
    Draft,
    GalleryPlan,
    GalleryRow,
    Owner,
    Receipt,
    Request,
    Roster,
    SubjectRow,
)
from gaitprint._store.repositories import erasure, requests
from gaitprint._store.repositories.erasure_record import Erasable, add_alias, record
from gaitprint._store.repositories.galleries import follow_plan, require_models
from gaitprint._store.repositories.probe_digests import move_digests
from gaitprint._store.repositories.subject_rows import (
    IS_ENROLLED,
    WITH_PROFILES,
    PersonalData,
    complete,
    fetch_named,
    fetch_similar,
    fetch_subjects,
    insert_subjects,
    revise,
)
from gaitprint._store.repositories.templates import (
    drop_replaced_templates,
    replace_templates,
)
from gaitprint._store.repositories.walks import add_walks
from gaitprint.plugin import AlreadyExistsError, Arrays, InputError, NotFoundError

_NEVER = np.iinfo(np.int64).max
_IN_SPAN = (
    (subjects.c.gallery_id == sa.bindparam("gallery_id"))
    & (subjects.c.revision > sa.bindparam("since"))
    & (subjects.c.revision <= sa.bindparam("until", type_=sa.BigInteger))
)
_ROSTER = sa.select(
    subjects.c.key,
    subjects.c.revision,
    sa.func.coalesce(sa.type_coerce(subjects.c.expire_time, sa.BigInteger), _NEVER),
).where(_IN_SPAN)
_TALLY = sa.select(
    sa.func.count(), sa.func.sum(subjects.c.key), sa.func.sum(subjects.c.revision)
).where(_IN_SPAN)
_SPAN_SUBJECTS = 16_384


class SubjectRepository:
    """The store's subjects. `spare` names derived data that an erasure may keep."""

    def __init__(self, backend: Backend, purge: Callable[[], None]) -> None:
        self._backend = backend
        self._purge = purge

    def find(self, gallery: GalleryRow, name: str) -> SubjectRow | None:
        """Return the subject of this name."""
        return self.by_names(gallery, [name]).get(name)

    def get(self, gallery: GalleryRow, name: str) -> SubjectRow:
        """Return a subject that must exist."""
        if subject := self.find(gallery, name):
            return subject
        similar = self.similar(gallery, name)
        cure = f"did you mean {similar[0].name!r}?" if similar else "check the name, or enrol them"
        raise NotFoundError(
            f"the gallery {gallery.name!r} has no subject named {name!r}; {cure}",
            code="SUBJECT_NOT_FOUND",
        )

    def by_names(self, gallery: GalleryRow, names: Sequence[str]) -> dict[str, SubjectRow]:
        """Return those of the named subjects that exist."""
        with self._backend.catalog.read() as connection:
            return fetch_named(connection, gallery.id, names)

    def similar(self, gallery: GalleryRow, name: str) -> list[SubjectRow]:
        """Return the subjects whose names differ from a name only in case or alphabet.

        The subject whom the name itself resolves to is left out. This is one indexed look-up.
        """
        with self._backend.catalog.read() as connection:
            found = fetch_similar(connection, gallery.id, name)
        return [subject for subject in found if visible_form(subject.name) != visible_form(name)]

    def by_keys(self, keys: AnyKeys) -> dict[int, SubjectRow]:
        """Return those of the subjects that exist."""
        with self._backend.catalog.read() as connection:
            return fetch_subjects(connection, [int(key) for key in keys])

    def page(self, gallery: GalleryRow, *, after: int = 0, limit: int) -> list[SubjectRow]:
        """Return the first subjects whose keys are above `after`."""
        query = WITH_PROFILES.where(subjects.c.gallery_id == gallery.id, subjects.c.key > after)
        with self._backend.catalog.read() as connection:
            rows = connection.execute(query.order_by(subjects.c.key).limit(limit)).all()
            return complete(connection, rows)

    def roster(self, gallery: GalleryRow, since: int = 0) -> Roster:
        """Return the subjects that have changed since a revision of the gallery."""
        with self._backend.catalog.read() as connection:
            return _read_roster(connection, gallery, since, _NEVER)

    def reread_roster(self, gallery: GalleryRow, held: Roster) -> Roster:
        """Return the whole roster, given an earlier one from which anybody may have been erased.

        Only those spans of revisions are read whose count or sums differ from `held`'s, which is
        several times quicker in a large gallery.
        """
        order = np.argsort(held.revisions, kind="stable")
        revisions = held.revisions[order]
        edges = [0, *np.unique(revisions[_SPAN_SUBJECTS::_SPAN_SUBJECTS]).tolist(), _NEVER]
        spans = np.split(order, np.searchsorted(revisions, edges[1:-1], side="right"))
        is_current, parts = np.ones(len(order), np.bool_), []
        with self._backend.catalog.read() as connection:
            for (since, until), rows in zip(pairwise(edges), spans, strict=True):
                span = {"gallery_id": gallery.id, "since": since, "until": until}
                tally = len(rows), int(held.keys[rows].sum()), int(held.revisions[rows].sum())
                if tuple(connection.execute(_TALLY, span).one()) != tally:
                    is_current[rows] = False
                    parts.append(_read_roster(connection, gallery, since, until))
        parts.append(Roster(*(column[is_current] for column in vars(held).values())))
        columns = [np.concatenate([vars(part)[name] for part in parts]) for name in vars(held)]
        order = np.argsort(columns[0], kind="stable")
        return Roster(*(column[order] for column in columns))

    def save(self, plan: GalleryPlan, drafts: Sequence[Draft]) -> list[Receipt]:
        """Enrol or add to any number of subjects, all or none."""
        if not drafts:
            return []
        with self._backend.write() as transaction:
            receipts = _save(transaction, plan, drafts)
        if any(draft.base for draft in drafts):
            drop_replaced_templates(self._backend)
        return receipts

    def update(
        self,
        gallery: GalleryRow,
        subject: SubjectRow,
        *,
        name: str | None = None,
        attributes: Mapping[str, str] | None = None,
        consent: Consent | None = None,
        request: Request | None = None,
    ) -> SubjectRow:
        """Replace those of a subject's name, attributes and consent that are given."""
        profile = PersonalData(
            subject.name if name is None else name,
            subject.attributes if attributes is None else attributes,
            consent or subject.consent,
        )
        with self._backend.write() as transaction:
            requests.record(transaction, request, Receipt(subject_key=subject.key))
            taken = profile.name != subject.name and _is_taken(
                transaction, gallery, subject, profile.name
            )
            revise(transaction, gallery.id, subject, profile)
            if taken:
                raise AlreadyExistsError(
                    f"there is already a subject named {name!r}; choose another name, or merge",
                    code="SUBJECT_EXISTS",
                )
            transaction.touch(gallery.id)
            return _reread(transaction, subject)

    def remove_walk(
        self,
        gallery: GalleryRow,
        subject: SubjectRow,
        walk_id: str,
        templates: Mapping[str, Arrays],
        *,
        spare: Collection[str] = (),
        request: Request | None = None,
    ) -> SubjectRow:
        """Erase a walk, and give the subject `templates`, which were fitted without it."""
        if walk_id not in [walk.id for walk in subject.walks]:
            raise NotFoundError(
                f"the subject has no walk {walk_id!r}; describe the subject to see their walks",
                code="WALK_NOT_FOUND",
            )
        with self._backend.write() as transaction:
            requests.record(transaction, request, Receipt(subject_key=subject.key))
            revise(transaction, gallery.id, subject)
            transaction.release(
                walks, (walks.c.subject_key == subject.key) & (walks.c.id == walk_id)
            )
            record(transaction, Erasable.WALK, [walk_id])
            transaction.touch(gallery.id, walks=-1)
            refitted = _refit(transaction, gallery, subject, templates)
            erasure.begin(transaction, gallery.id, spare)
        self._purge()
        return refitted

    def merge(
        self,
        gallery: GalleryRow,
        subject: SubjectRow,
        into: SubjectRow,
        templates: Mapping[str, Arrays],
        *,
        attributes: Mapping[str, str],
        consent: Consent | None,
        spare: Collection[str] = (),
        request: Request | None = None,
    ) -> SubjectRow:
        """Move probes, and the walks that `into` lacks, and erase the rest of `subject`."""
        if subject.key == into.key:
            raise InputError("a subject cannot be merged into itself; name two subjects")
        moving = (walks.c.subject_key == subject.key) & ~(
            IS_ENROLLED & walks.c.digest.in_(into.digests)
        )
        kept = {digest: walk.id for digest, walk in zip(into.digests, into.walks, strict=True)}
        theirs = zip(subject.digests, subject.walks, strict=True)
        repeats = {walk.id: kept[digest] for digest, walk in theirs if digest in kept}
        with self._backend.write() as transaction:
            requests.record(transaction, request, Receipt(subject_key=into.key))
            revise(transaction, gallery.id, subject)
            revise(transaction, gallery.id, into, PersonalData(into.name, attributes, consent))
            transaction.mark_stale(walks, moving)
            transaction.execute(walks.update().where(moving).values(subject_key=into.key))
            move_digests(transaction, subject.key, into.key)
            for merged_id, into_id in {subject.id: into.id, **repeats}.items():
                add_alias(transaction, merged_id, into_id)
            erasure.drop_subjects(transaction, subjects.c.key == subject.key)
            transaction.touch(gallery.id, subjects=-1, walks=-len(repeats))
            merged = _refit(transaction, gallery, into, templates)
            erasure.begin(transaction, gallery.id, spare)
        self._purge()
        return merged

    def erase(
        self,
        gallery: GalleryRow,
        subject: SubjectRow,
        *,
        spare: Collection[str] = (),
        request: Request | None = None,
    ) -> None:
        """Remove a subject, and return once their bytes are gone."""
        with self._backend.write() as transaction:
            requests.record(transaction, request, Receipt(subject_key=subject.key))
            revise(transaction, gallery.id, subject)
            record(transaction, Erasable.SUBJECT, [subject.id])
            record(transaction, Erasable.WALK, [walk.id for walk in subject.walks])
            erasure.drop_subjects(transaction, subjects.c.key == subject.key)
            transaction.touch(gallery.id, subjects=-1, walks=-len(subject.walks))
            erasure.begin(transaction, gallery.id, spare)
        self._purge()


def _read_roster(connection: sa.Connection, gallery: GalleryRow, since: int, until: int) -> Roster:
    result = connection.execute(_ROSTER, {"gallery_id": gallery.id, "since": since, "until": until})
    # The driver's own tuples are several times quicker than SQLAlchemy's rows.
    table = np.fromiter(iter(result.cursor.fetchone, None), np.dtype((np.int64, 3)))
    result.close()
    keys, revisions, expire_us = table[np.argsort(table[:, 0], kind="stable")].T.copy()
    return Roster(keys, revisions, np.where(expire_us == _NEVER, np.inf, expire_us / 1e6))


def _is_taken(transaction: Transaction, gallery: GalleryRow, asker: SubjectRow, name: str) -> bool:
    """Say whether another subject has this name, or one that looks the same."""
    holders = [
        *fetch_named(transaction.connection, gallery.id, [name]).values(),
        *fetch_similar(transaction.connection, gallery.id, name),
    ]
    return any(h.key != asker.key and visible_form(h.name) == visible_form(name) for h in holders)


def _refit(
    transaction: Transaction,
    gallery: GalleryRow,
    subject: SubjectRow,
    templates: Mapping[str, Arrays],
) -> SubjectRow:
    require_models(transaction, gallery)
    fits = [(Owner(subject.key, subject.id), templates)]
    replace_templates(transaction, gallery.id, gallery.models, fits)
    return _reread(transaction, subject)


def _reread(transaction: Transaction, subject: SubjectRow) -> SubjectRow:
    return fetch_subjects(transaction.connection, [subject.key])[subject.key]


def _save(transaction: Transaction, plan: GalleryPlan, drafts: Sequence[Draft]) -> list[Receipt]:
    """Apply drafts to the planned gallery."""
    distinct = {draft.base.key if draft.base else visible_form(draft.name) for draft in drafts}
    if len(distinct) < len(drafts):
        raise InputError("one batch names a subject twice; give all of their walks together")
    gallery_id = follow_plan(transaction, plan)
    newcomers = [draft for draft in drafts if draft.base is None]
    owners = _insert(transaction, gallery_id, newcomers)
    for draft in drafts:
        if base := draft.base:
            attributes = base.attributes if draft.attributes is None else draft.attributes
            profile = PersonalData(base.name, attributes, draft.consent or base.consent)
            revise(transaction, gallery_id, base, profile)
            owners[draft.name] = Owner(base.key, base.id)

    walks = [(owners[draft.name], walk) for draft in drafts for walk in draft.walks]
    walk_ids = iter(add_walks(transaction, gallery_id, walks))
    receipts = [
        Receipt(
            subject_key=owners[draft.name].key,
            walk_ids=tuple(next(walk_ids) for _ in draft.walks),
        )
        for draft in drafts
    ]
    requests.record_all(transaction, list(zip((d.request for d in drafts), receipts, strict=True)))
    fits = [(owners[d.name], d.templates) for d in drafts if d.templates is not None]
    replace_templates(transaction, gallery_id, plan.models, fits)
    transaction.touch(gallery_id, subjects=len(newcomers), walks=len(walks))
    return receipts


def _insert(transaction: Transaction, gallery_id: str, drafts: Sequence[Draft]) -> dict[str, Owner]:
    if fetch_named(transaction.connection, gallery_id, [draft.name for draft in drafts]):
        raise ConflictError
    people = {new_id("s"): PersonalData(d.name, d.attributes or {}, d.consent) for d in drafts}
    owners = insert_subjects(transaction, gallery_id, people)
    return {draft.name: owner for draft, owner in zip(drafts, owners, strict=True)}
