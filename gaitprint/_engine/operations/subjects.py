"""Reading, changing, merging and erasing subjects."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from datetime import datetime

from gaitprint._api.inputs import DEFAULT_GALLERY, DEFAULT_PAGE_SIZE, Consent
from gaitprint._api.results import Subject, SubjectPage
from gaitprint._engine.digest import digest
from gaitprint._engine.errors import walks_lost
from gaitprint._engine.operations.arguments import check_count, check_details, check_name
from gaitprint._engine.operations.grace import begin_grace, erasing_with_grace
from gaitprint._engine.operations.operation import Operation, Operations
from gaitprint._store import ConflictError, GalleryRow, Request, Store, SubjectRow
from gaitprint.plugin import InputError, NotFoundError, StateError, Walk

MAX_PAGE_SIZE = 1000

_Write = Callable[[GalleryRow, SubjectRow, Request | None], SubjectRow]


class SubjectOperations(Operations):
    """The operations on subjects who are already enrolled."""

    def get_subject(self, subject: str, *, gallery: str = DEFAULT_GALLERY) -> Subject:
        with self._audited("get_subject") as operation:
            return describe_subject(gallery, operation.subject(operation.gallery(gallery), subject))

    def list_subjects(
        self,
        *,
        gallery: str = DEFAULT_GALLERY,
        page_size: int = DEFAULT_PAGE_SIZE,
        page_token: str | None = None,
        search: str | None = None,
    ) -> SubjectPage:
        with self._audited("list_subjects") as operation:
            return _list_page(operation, gallery, page_size, page_token, search)

    def update_subject(
        self,
        subject: str,
        *,
        gallery: str = DEFAULT_GALLERY,
        attributes: Mapping[str, str] | None = None,
        consent: Consent | None = None,
        request_id: str | None = None,
    ) -> Subject:
        with self._audited("update_subject", writes=True) as operation:
            check_details(attributes, consent)

            def write(owner: GalleryRow, row: SubjectRow, request: Request | None) -> SubjectRow:
                return operation.store.subjects.update(
                    owner, row, attributes=attributes, consent=consent, request=request
                )

            details = plain_details(attributes, consent)
            return _change(operation, gallery, subject, request_id, write, *details)

    def rename_subject(
        self,
        subject: str,
        new_name: str,
        *,
        gallery: str = DEFAULT_GALLERY,
        request_id: str | None = None,
    ) -> Subject:
        with self._audited("rename_subject", writes=True) as operation:
            check_name("subject's new name", new_name)

            def write(owner: GalleryRow, row: SubjectRow, request: Request | None) -> SubjectRow:
                return operation.store.subjects.update(owner, row, name=new_name, request=request)

            return _change(operation, gallery, subject, request_id, write, new_name)

    def remove_walk(
        self,
        subject: str,
        walk_id: str,
        *,
        gallery: str = DEFAULT_GALLERY,
        request_id: str | None = None,
    ) -> Subject:
        with self._audited("remove_walk", writes=True) as operation:
            store = operation.store

            def write(owner: GalleryRow, row: SubjectRow, request: Request | None) -> SubjectRow:
                _check_removable(row, walk_id)
                others = _other_walks(store, row, walk_id)
                templates = self._workspace.fitter.fit(owner.models, others)
                spare = begin_grace(self._workspace, owner, row)
                return store.subjects.remove_walk(
                    owner, row, walk_id, templates, spare=spare, request=request
                )

            with erasing_with_grace(operation, gallery):
                return _change(operation, gallery, subject, request_id, write, walk_id)

    def merge_subjects(
        self,
        subject: str,
        into: str,
        *,
        gallery: str = DEFAULT_GALLERY,
        request_id: str | None = None,
    ) -> Subject:
        with self._audited("merge_subjects", writes=True) as operation:
            store = operation.store
            if into == subject:
                raise InputError("a subject cannot be merged into itself; name two subjects")

            def write(owner: GalleryRow, row: SubjectRow, request: Request | None) -> SubjectRow:
                heir = operation.subject(owner, into)
                operation.subject_id = row.id
                return store.subjects.merge(
                    owner,
                    row,
                    heir,
                    self._workspace.fitter.fit(owner.models, _united_walks(store, heir, row)),
                    attributes={**row.attributes, **heir.attributes},
                    consent=_first_to_expire(heir.consent, row.consent),
                    spare=begin_grace(self._workspace, owner, row, heir),
                    request=request,
                )

            with erasing_with_grace(operation, gallery):
                return _change(operation, gallery, subject, request_id, write, into)

    def erase_subject(
        self, subject: str, *, gallery: str = DEFAULT_GALLERY, request_id: str | None = None
    ) -> None:
        with self._audited("erase_subject", writes=True) as operation:
            store = operation.store
            request = operation.request(request_id, gallery, subject)

            def write() -> None:
                owner = operation.gallery(gallery)
                row = operation.subject(owner, subject)
                spare = begin_grace(self._workspace, owner, row)
                store.subjects.erase(owner, row, spare=spare, request=request)

            with erasing_with_grace(operation, gallery):
                operation.once(request, write, lambda _: None)


def describe_subject(gallery: str, row: SubjectRow) -> Subject:
    """Convert a subject's row to the API's `Subject`."""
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
        raise walks_lost()
    walks = store.walks.read([subject.key]).get(subject.key, {})
    if list(walks) != [walk.id for walk in subject.walks]:
        raise ConflictError
    return walks


def _list_page(
    operation: Operation, name: str, size: int, token: str | None, search: str | None
) -> SubjectPage:
    """List a page in enrolment order. Its token holds the last key, and is tied to the gallery."""
    check_count("page_size", size)
    gallery = operation.find_gallery(name) if name == DEFAULT_GALLERY else operation.gallery(name)
    if gallery is None:
        return SubjectPage(subjects=(), next_page_token=None)
    after = token.partition("-")[0] if token else "0"
    if token and not (after.isdecimal() and token == _page_token(gallery, after)):
        raise InputError("the page token is not from this gallery's list; start again without one")
    size = min(size, MAX_PAGE_SIZE)
    if search:
        check_name("search text", search)
        rows, last = operation.store.subject_search.page(
            gallery, search, after=int(after), limit=size
        )
    else:
        rows = operation.store.subjects.page(gallery, after=int(after), limit=size + 1)
        last = rows[size - 1].key if rows[size:] else None
    return SubjectPage(
        subjects=tuple(describe_subject(name, row) for row in rows[:size]),
        next_page_token=None if last is None else _page_token(gallery, str(last)),
    )


def _page_token(gallery: GalleryRow, after: str) -> str:
    return f"{after}-{digest(gallery.id, after)}"


def _change(
    operation: Operation,
    gallery: str,
    subject: str,
    request_id: str | None,
    write: _Write,
    *arguments: object,
) -> Subject:
    """Apply `write` to the subject as they are now, once for each request id."""
    request = operation.request(request_id, gallery, subject, *arguments)

    def attempt() -> SubjectRow:
        row = operation.gallery(gallery)
        return write(row, operation.subject(row, subject), request)

    return describe_subject(gallery, operation.once(request, attempt, operation.subject_of))


def plain_details(
    attributes: Mapping[str, str] | None, consent: Consent | None
) -> tuple[object, ...]:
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


def _other_walks(store: Store, subject: SubjectRow, walk_id: str) -> list[Walk]:
    """Read a subject's walks but one. That one may be damaged, and the others may not."""
    walks = store.walks.read([subject.key], skip_damaged=True).get(subject.key, {})
    if len(walks.keys() - {walk_id}) < len(subject.walks) - 1:
        walks = kept_walks(store, subject)
    return [walk for kept_id, walk in walks.items() if kept_id != walk_id]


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
