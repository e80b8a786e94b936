"""Galleries."""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping, Sequence
from types import EllipsisType
from typing import Any

import sqlalchemy as sa

from gaitprint._store.backend import Backend, Transaction
from gaitprint._store.catalog.database import Row
from gaitprint._store.catalog.schema import galleries, new_id, now
from gaitprint._store.errors import ConflictError
from gaitprint._store.records import GalleryPlan, GalleryRow, ModelSpec, Receipt, Request
from gaitprint._store.repositories import erasure, requests
from gaitprint._store.repositories.erasure_record import Erasable, record
from gaitprint.plugin import AlreadyExistsError, InputError, NotFoundError, StateError

_cohorts = galleries.alias("cohorts")
_ALL = sa.select(galleries, _cohorts.c.name.label("cohort")).outerjoin(
    _cohorts, _cohorts.c.id == galleries.c.cohort_id
)
_BY_NAME = _ALL.where(galleries.c.name == sa.bindparam("name"))
_BY_ID = _ALL.where(galleries.c.id == sa.bindparam("id"))


class GalleryRepository:
    """The store's galleries."""

    def __init__(self, backend: Backend, purge: Callable[[], None]) -> None:
        self._backend = backend
        self._purge = purge

    def find(self, name: str) -> GalleryRow | None:
        """Return a gallery as it is now. This is cheap enough for every call."""
        rows = self._backend.catalog.rows(_BY_NAME, name=name)
        return _gallery(rows[0]) if rows else None

    def get(self, name: str) -> GalleryRow:
        """Return a gallery that must exist."""
        return _existing(self.find(name), name)

    def list(self) -> tuple[GalleryRow, ...]:
        """List the galleries by name."""
        return list_galleries(self._backend)

    def create(
        self,
        name: str,
        models: Sequence[ModelSpec],
        *,
        cohort: str | None = None,
        options: Mapping[str, Any] | None = None,
        request: Request | None = None,
    ) -> GalleryRow:
        """Create a gallery with no channels yet."""
        with self._backend.write() as transaction:
            requests.record(transaction, request, Receipt())
            if _find(transaction, name):
                raise AlreadyExistsError(
                    f"there is already a gallery named {name!r}; choose another name",
                    code="GALLERY_EXISTS",
                )
            transaction.touch(
                insert_gallery(transaction, name),
                models=[model.as_json() for model in models],
                cohort_id=_cohort_id(transaction, name, cohort),
                options=_merge_options({}, options or {}),
            )
            return _existing(_find(transaction, name), name)

    def update(
        self,
        gallery: GalleryRow,
        *,
        cohort: str | EllipsisType | None = ...,
        options: Mapping[str, Any] | None = None,
        request: Request | None = None,
    ) -> GalleryRow:
        """Change a gallery's cohort and options in one commit, and return the gallery.

        Args:
            gallery: The gallery to change.
            cohort: The gallery that is to calibrate it, or None for none. If it changes, the
                derived data is dropped. By default it stays.
            options: Options to set. None as a value removes one, and those not named stay.
            request: Makes the write take effect once.
        """
        with self._backend.write() as transaction:
            requests.record(transaction, request, Receipt())
            present = reread(transaction, gallery)
            if cohort is not ... and cohort != present.cohort:
                cohort_id = _cohort_id(transaction, gallery.name, cohort)
                transaction.touch(gallery.id, cohort_id=cohort_id)
                # An erasure in the former cohort would no longer reach this gallery.
                erasure.forget_learnt(transaction, gallery.id)
            if options:
                transaction.touch(gallery.id, options=_merge_options(present.options, options))
            return reread(transaction, gallery)

    def set_cohort(
        self, gallery: GalleryRow, cohort: str | None, *, request: Request | None = None
    ) -> GalleryRow:
        """Change only the cohort, as `update` does."""
        return self.update(gallery, cohort=cohort, request=request)

    def delete(
        self, gallery: GalleryRow, *, force: bool = False, request: Request | None = None
    ) -> None:
        """Delete a gallery. One that has subjects needs `force`, which erases them."""
        with self._backend.write() as transaction:
            requests.record(transaction, request, Receipt())
            count = reread(transaction, gallery).subject_count
            if user := transaction.execute(_ALL.where(_cohorts.c.id == gallery.id)).first():
                raise StateError(
                    f"the gallery {gallery.name!r} calibrates {user.name!r}; "
                    "give that one another cohort first",
                    code="GALLERY_IN_USE",
                )
            if count and not force:
                raise StateError(
                    f"the gallery {gallery.name!r} has {count} subject{'s' * (count > 1)}; "
                    "force the deletion to erase them too",
                    code="GALLERY_NOT_EMPTY",
                )
            record(transaction, Erasable.GALLERY, [gallery.id])
            erasure.drop_gallery(transaction, gallery.id)
        self._purge()


def list_galleries(backend: Backend) -> tuple[GalleryRow, ...]:
    """Return every gallery, ordered by name."""
    rows = backend.catalog.rows(_ALL)
    return tuple(sorted(map(_gallery, rows), key=lambda gallery: gallery.name))


def reread(transaction: Transaction, gallery: GalleryRow) -> GalleryRow:
    """Return a gallery as it is now. It is a conflict if it has gone."""
    row = transaction.execute(_BY_ID, {"id": gallery.id}).first()
    if row is None:
        raise ConflictError
    return _gallery(row)


def require_models(transaction: Transaction, gallery: GalleryRow) -> None:
    """Raise a conflict unless the gallery still has the channels and models that were read."""
    if _setup(reread(transaction, gallery)) != _setup(gallery):
        raise ConflictError


def follow_plan(transaction: Transaction, plan: GalleryPlan) -> str:
    """Create the gallery or fix its channels and models, if that is still to do. Returns its id."""
    gallery = _find(transaction, plan.name)
    if gallery and _setup(gallery) == _setup(plan):
        return gallery.id
    if gallery != plan.base or (gallery and gallery.channels):
        raise ConflictError
    gallery_id = gallery.id if gallery else insert_gallery(transaction, plan.name)
    models = [model.as_json() for model in plan.models]
    options = gallery.options if gallery else _merge_options({}, plan.options)
    transaction.touch(gallery_id, channels=list(plan.channels), models=models, options=options)
    return gallery_id


def _merge_options(present: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    merged = {name: value for name, value in {**present, **changes}.items() if value is not None}
    try:
        return dict(json.loads(json.dumps(merged, allow_nan=False)))
    except (TypeError, ValueError):
        raise InputError(
            "a gallery's option is not plain JSON; use text, finite numbers, lists and objects"
        ) from None


def _setup(gallery: GalleryRow | GalleryPlan) -> tuple[list[str], list[str]]:
    return list(gallery.channels), [model.id for model in gallery.models]


def insert_gallery(transaction: Transaction, name: str, gallery_id: str | None = None) -> str:
    """Insert a gallery with no channels or models, and return its id."""
    gallery_id = gallery_id or new_id("g")
    transaction.execute(
        galleries.insert().values(
            id=gallery_id,
            name=name,
            channels=[],
            models=[],
            subject_count=0,
            walk_count=0,
            revision=transaction.revision,
            erasures=0,
            create_time=now(),
        )
    )
    return gallery_id


def _cohort_id(transaction: Transaction, name: str, cohort: str | None) -> str | None:
    if cohort == name:
        raise InputError("a gallery cannot be its own cohort; name a gallery of other people")
    return None if cohort is None else _existing(_find(transaction, cohort), cohort).id


def _find(transaction: Transaction, name: str) -> GalleryRow | None:
    row = transaction.execute(_BY_NAME, {"name": name}).first()
    return _gallery(row) if row else None


def _existing(gallery: GalleryRow | None, name: str) -> GalleryRow:
    if gallery is None:
        raise NotFoundError(
            f"there is no gallery named {name!r}; enrol someone in it, or check the name",
            code="GALLERY_NOT_FOUND",
        )
    return gallery


def _gallery(row: Row) -> GalleryRow:
    return GalleryRow(
        id=row.id,
        name=row.name,
        channels=tuple(row.channels),
        models=tuple(ModelSpec(**model) for model in row.models),
        cohort=row.cohort,
        subject_count=row.subject_count,
        walk_count=row.walk_count,
        revision=row.revision,
        erasures=row.erasures,
        create_time=row.create_time,
        options=row.options,
    )
