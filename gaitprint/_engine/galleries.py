"""Creating, describing and deleting galleries."""

from __future__ import annotations

import json
from collections.abc import Sequence

from gaitprint._api.inputs import ModelSettings
from gaitprint._api.results import Gallery, GalleryModel
from gaitprint._engine.arguments import check_list, check_name
from gaitprint._engine.operation import Operation
from gaitprint._engine.search.cohort import check_cohort
from gaitprint._store import GalleryRow, ModelSpec


def describe_gallery(row: GalleryRow) -> Gallery:
    """Present a gallery's row."""
    return Gallery(
        name=row.name,
        channels=row.channels,
        models=tuple(map(_describe_model, row.models)),
        cohort=row.cohort,
        subject_count=row.subject_count,
        walk_count=row.walk_count,
        create_time=row.create_time,
    )


def _describe_model(spec: ModelSpec) -> GalleryModel:
    settings = {
        name: value if isinstance(value, str) else json.dumps(value)
        for name, value in spec.settings.items()
    }
    return GalleryModel(name=spec.name, version=spec.version, settings=settings)


def create(
    operation: Operation,
    name: str,
    models: Sequence[str],
    settings: ModelSettings | None,
    cohort: str | None,
    request_id: str | None,
) -> Gallery:
    """Create an empty gallery."""
    check_name("gallery's name", name)
    check_list("models", models)
    installed = operation.workspace.models
    specs = installed.specify([*installed.defaults(), *models], settings)
    request = operation.request(request_id, name, [spec.id for spec in specs], cohort)

    def write() -> GalleryRow:
        _check_cohort(operation, name, (), cohort)
        return operation.store.galleries.create(name, specs, cohort=cohort, request=request)

    row = operation.once(request, write, lambda _: operation.gallery(name))
    operation.gallery_id = row.id
    return describe_gallery(row)


def set_cohort(
    operation: Operation, name: str, cohort: str | None, request_id: str | None
) -> Gallery:
    """Name the gallery that calibrates this one."""
    request = operation.request(request_id, name, cohort)

    def write() -> GalleryRow:
        gallery = operation.gallery(name)
        _check_cohort(operation, name, gallery.channels, cohort)
        return operation.store.galleries.set_cohort(gallery, cohort, request=request)

    return describe_gallery(operation.once(request, write, lambda _: operation.gallery(name)))


def delete(operation: Operation, name: str, force: bool, request_id: str | None) -> None:
    """Delete a gallery, and with `force` erase its subjects."""
    request = operation.request(request_id, name, force)

    def write() -> None:
        operation.store.galleries.delete(operation.gallery(name), force=force, request=request)

    with operation.workspace.erasing():
        operation.once(request, write, lambda _: None)


def _check_cohort(
    operation: Operation, name: str, channels: Sequence[str], cohort: str | None
) -> None:
    if cohort is not None and cohort != name:
        check_name("cohort's name", cohort)
        check_cohort(channels, operation.store.galleries.get(cohort))
