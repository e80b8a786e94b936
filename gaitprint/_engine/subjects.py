"""Reading, changing, merging and erasing subjects."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import datetime

from gaitprint._api.inputs import DEFAULT_GALLERY, Consent
from gaitprint._api.results import Subject, SubjectPage
from gaitprint._engine.arguments import check_count, check_details, check_name
from gaitprint._engine.fitting import fit
from gaitprint._engine.operation import Operation
from gaitprint._engine.search.cohort import no_walks
from gaitprint._engine.search.labels import digest, is_free_of
from gaitprint._store import ConflictError, GalleryRow, Request, Store, SubjectRow
from gaitprint.plugin import InputError, NotFoundError, StateError, Walk

MAX_PAGE_SIZE = 1000

_Write = Callable[[GalleryRow, SubjectRow, Request | None], SubjectRow]


def describe_subject(gallery: str, row: SubjectRow) -> Subject:
    """Present a subject's row."""
    return Subject(
        name=row.name,
        id=row.id,
        gallery=gallery,
        attributes=row.attributes,
        consent=row.consent,
        walks=row.walks,
        create_time=row.create_time,
    )


def kept_walks(store: Store, subject: SubjectRow) -> dict[str, Walk]:
    """Read a subject's walks, by id and oldest first."""
    if not subject.walks:
        raise no_walks()
    walks = store.walks.read([subject.key]).get(subject.key, {})
    if list(walks) != [walk.id for walk in subject.walks]:
        raise ConflictError
    return walks


def list_subjects(operation: Operation, name: str, size: int, token: str | None) -> SubjectPage:
    """List a page in enrolment order. Its token holds the last key, and is tied to the gallery."""
    check_count("page_size", size)
    gallery = operation.find_gallery(name) if name == DEFAULT_GALLERY else operation.gallery(name)
    if gallery is None:
        return SubjectPage(subjects=(), next_page_token=None)
    after = token.partition("-")[0] if token else "0"
    if token and not (after.isdecimal() and token == _page_token(gallery, after)):
        raise InputError("the page token is not from this gallery's list; start again without one")
    size = min(size, MAX_PAGE_SIZE)
    rows = operation.store.subjects.page(gallery, after=int(after), limit=size + 1)
    return SubjectPage(
        subjects=tuple(describe_subject(name, row) for row in rows[:size]),
        next_page_token=_page_token(gallery, str(rows[size - 1].key)) if rows[size:] else None,
    )


def _page_token(gallery: GalleryRow, after: str) -> str:
    return f"{after}-{digest(gallery.id, after)}"


@dataclass(frozen=True)
class SubjectWrite:
    """A write to an enrolled subject, which takes effect once for each request id."""

    operation: Operation
    gallery: str
    subject: str
    request_id: str | None

    def update(self, attributes: Mapping[str, str] | None, consent: Consent | None) -> Subject:
        """Replace attributes, consent or both."""
        check_details(attributes, consent)

        def write(gallery: GalleryRow, row: SubjectRow, request: Request | None) -> SubjectRow:
            return self.operation.store.subjects.update(
                gallery, row, attributes=attributes, consent=consent, request=request
            )

        return self._change(write, *details(attributes, consent))

    def rename(self, name: str) -> Subject:
        """Change the name."""
        check_name("subject's new name", name)

        def write(gallery: GalleryRow, row: SubjectRow, request: Request | None) -> SubjectRow:
            return self.operation.store.subjects.update(gallery, row, name=name, request=request)

        return self._change(write, name)

    def remove_walk(self, walk_id: str) -> Subject:
        """Erase a walk, and refit the templates from the others."""
        workspace, store = self.operation.workspace, self.operation.store

        def write(gallery: GalleryRow, row: SubjectRow, request: Request | None) -> SubjectRow:
            _check_removable(row, walk_id)
            others = store.walks.read([row.key], skip_damaged=True).get(row.key, {})
            others.pop(walk_id, None)
            if len(others) < len(row.walks) - 1:
                others = {id_: w for id_, w in kept_walks(store, row).items() if id_ != walk_id}
            templates = fit(workspace, gallery.models, list(others.values()))
            spare = _derived_without(store, gallery, row)
            return store.subjects.remove_walk(
                gallery, row, walk_id, templates, spare=spare, request=request
            )

        with self.operation.workspace.erasing():
            return self._change(write, walk_id)

    def merge(self, into: str) -> Subject:
        """Move everything to the subject `into`."""
        workspace, store = self.operation.workspace, self.operation.store
        if into == self.subject:
            raise InputError("a subject cannot be merged into itself; name two subjects")

        def write(gallery: GalleryRow, row: SubjectRow, request: Request | None) -> SubjectRow:
            heir = self.operation.subject(gallery, into)
            self.operation.subject_id = row.id
            return store.subjects.merge(
                gallery,
                row,
                heir,
                fit(workspace, gallery.models, _united_walks(store, heir, row)),
                attributes={**row.attributes, **heir.attributes},
                consent=_first_to_expire(heir.consent, row.consent),
                spare=_derived_without(store, gallery, row, heir),
                request=request,
            )

        with self.operation.workspace.erasing():
            return self._change(write, into)

    def erase(self) -> None:
        """Erase the subject, and all that was learnt from them."""
        operation, store = self.operation, self.operation.store
        request = operation.request(self.request_id, self.gallery, self.subject)

        def write() -> None:
            gallery = operation.gallery(self.gallery)
            row = operation.subject(gallery, self.subject)
            spare = _derived_without(store, gallery, row)
            store.subjects.erase(gallery, row, spare=spare, request=request)

        with self.operation.workspace.erasing():
            operation.once(request, write, lambda _: None)

    def _change(self, write: _Write, *arguments: object) -> Subject:
        operation = self.operation
        request = operation.request(self.request_id, self.gallery, self.subject, *arguments)

        def attempt() -> SubjectRow:
            gallery = operation.gallery(self.gallery)
            return write(gallery, operation.subject(gallery, self.subject), request)

        return describe_subject(
            self.gallery, operation.once(request, attempt, operation.subject_of)
        )


def details(attributes: Mapping[str, str] | None, consent: Consent | None) -> tuple[object, ...]:
    """Return attributes and consent as plain values, the same however they were written."""
    expiry = consent.expire_time.timestamp() if consent and consent.expire_time else None
    return attributes and sorted(attributes.items()), consent and consent.reference, expiry


def _check_removable(subject: SubjectRow, walk_id: str) -> None:
    if walk_id not in [walk.id for walk in subject.walks]:
        raise NotFoundError(
            f"the subject has no walk {walk_id!r}; describe the subject to see their walks",
            code="WALK_NOT_FOUND",
        )
    if len(subject.walks) == 1:
        raise StateError(
            "that is the subject's only walk; add another first, or erase the subject",
            code="LAST_WALK",
        )


def _united_walks(store: Store, *subjects: SubjectRow) -> list[Walk]:
    """Return the subjects' distinct walks, oldest first, as the store will keep them."""
    united: dict[str, tuple[datetime, Walk]] = {}
    for subject in [subject for subject in subjects if subject.walks] or subjects:
        walks = kept_walks(store, subject)
        for kept, walk_digest in zip(subject.walks, subject.digests, strict=True):
            united.setdefault(walk_digest, (kept.create_time, walks[kept.id]))
    return [walk for _, walk in sorted(united.values(), key=lambda pair: pair[0])]


def _first_to_expire(*consents: Consent | None) -> Consent | None:
    return min(
        filter(None, consents),
        key=lambda consent: consent.expire_time.timestamp() if consent.expire_time else math.inf,
        default=None,
    )


def _derived_without(store: Store, gallery: GalleryRow, *subjects: SubjectRow) -> set[str]:
    """Name the derived data that can outlive an erasure, here and where this is the cohort."""
    keys = [subject.key for subject in subjects]
    users = [other for other in store.galleries.list() if other.cohort == gallery.name]
    names = (name for owner in (gallery, *users) for name in store.derived.names(owner))
    return {name for name in names if is_free_of(name, keys)}
