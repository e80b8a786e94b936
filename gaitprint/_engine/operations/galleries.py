"""Creating, describing and deleting galleries."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping, Sequence
from types import EllipsisType

from gaitprint._api.inputs import DEFAULT_GALLERY, ModelSettings
from gaitprint._api.results import Gallery, GalleryModel
from gaitprint._engine.cache.cohort import check_cohort, weights_of
from gaitprint._engine.operations.arguments import check_list, check_name
from gaitprint._engine.operations.operation import Operation, Operations
from gaitprint._engine.workspace import Workspace
from gaitprint._store import GalleryRow, ModelSpec
from gaitprint.plugin import InputError


class GalleryOperations(Operations):
    """The life of a gallery."""

    def create_gallery(
        self,
        gallery: str,
        *,
        models: Sequence[str] = (),
        settings: ModelSettings | None = None,
        cohort: str | None = None,
        reject_duplicates: bool = False,
        reject_replays: bool = False,
        request_id: str | None = None,
    ) -> Gallery:
        with self._audited("create_gallery", writes=True) as operation:
            check_name("gallery's name", gallery)
            check_list("models", models)
            installed = self._workspace.models
            later = set(installed.special_defaults()) - set(settings or ())
            defaults = [name for name in installed.defaults() if name not in later]
            specs = installed.specify([*defaults, *models], settings)
            options = _given(
                reject_duplicates=reject_duplicates or None, reject_replays=reject_replays or None
            )
            request = operation.request(
                request_id, gallery, [spec.id for spec in specs], cohort, *_as_text(options)
            )

            def write() -> GalleryRow:
                _check_cohort(operation, gallery, (), cohort)
                galleries, preset = operation.store.galleries, new_options(self._workspace)
                return galleries.create(
                    gallery, specs, cohort=cohort, options=preset | options, request=request
                )

            row = operation.once(request, write, lambda _: operation.gallery(gallery))
            operation.gallery_id = row.id
            return _describe_gallery(row)

    def get_gallery(self, gallery: str = DEFAULT_GALLERY) -> Gallery:
        with self._audited("get_gallery") as operation:
            return _describe_gallery(operation.gallery(gallery))

    def list_galleries(self) -> tuple[Gallery, ...]:
        with self._audited("list_galleries") as operation:
            return tuple(map(_describe_gallery, operation.store.galleries.list()))

    def update_gallery(
        self,
        gallery: str,
        *,
        cohort: str | EllipsisType | None = ...,
        reject_duplicates: bool | None = None,
        reject_replays: bool | None = None,
        weights: Mapping[str, float] | None = None,
        request_id: str | None = None,
    ) -> Gallery:
        with self._audited("update_gallery", writes=True) as operation:
            options = _given(reject_duplicates=reject_duplicates, reject_replays=reject_replays)
            changes = _as_text({**options, **dict(sorted((weights or {}).items()))})
            if cohort is ...:
                request = operation.request(request_id, gallery, changes)
            else:
                request = operation.request(request_id, gallery, cohort, *changes)

            def write() -> GalleryRow:
                row = operation.gallery(gallery)
                if cohort is not ...:
                    _check_cohort(operation, gallery, row.channels, cohort)
                galleries, changed = operation.store.galleries, dict[str, object](options)
                if weights:
                    changed["weights"] = _new_weights(row, weights)
                return galleries.update(row, cohort=cohort, options=changed, request=request)

            row = operation.once(request, write, lambda _: operation.gallery(gallery))
            return _describe_gallery(row)

    def delete_gallery(
        self, gallery: str, *, force: bool = False, request_id: str | None = None
    ) -> None:
        with self._audited("delete_gallery", writes=True) as operation:
            request = operation.request(request_id, gallery, force)

            def write() -> None:
                row = operation.gallery(gallery)
                operation.store.galleries.delete(row, force=force, request=request)

            with operation.erasing():
                operation.once(request, write, lambda _: None)


def new_options(workspace: Workspace) -> dict[str, bool]:
    """Return the options that the settings give a new gallery."""
    return _given(reject_replays=workspace.settings.reject_replays or None)


def _given(**options: bool | None) -> dict[str, bool]:
    return {name: bool(value) for name, value in options.items() if value is not None}


def _as_text(options: Mapping[str, object]) -> list[str]:
    return [f"{name}={value}" for name, value in options.items()]


def _new_weights(row: GalleryRow, given: Mapping[str, float]) -> dict[str, float]:
    names = [spec.name for spec in row.models]
    for name, weight in given.items():
        if name not in names:
            raise InputError(
                f"the gallery has no model {name!r} to weight; it has {', '.join(names)}",
                code="UNKNOWN_MODEL",
            )
        if not (isinstance(weight, int | float) and 0 <= weight < math.inf):
            raise InputError(f"the weight of {name} is {weight!r}; give a number from 0 up")
    weights = weights_of(row) | {name: float(weight) for name, weight in given.items()}
    if all(weights.get(name) == 0 for name in names):
        raise InputError("every model's weight would be 0; leave at least one above that")
    return weights


def _describe_gallery(row: GalleryRow) -> Gallery:
    return Gallery(
        name=row.name,
        channels=row.channels,
        models=tuple(map(_describe_model, row.models)),
        cohort=row.cohort,
        subject_count=row.subject_count,
        walk_count=row.walk_count,
        create_time=row.create_time,
        reject_duplicates=bool(row.options.get("reject_duplicates")),
        reject_replays=bool(row.options.get("reject_replays")),
        weights=weights_of(row),
    )


def _describe_model(spec: ModelSpec) -> GalleryModel:
    settings = {
        name: value if isinstance(value, str) else json.dumps(value)
        for name, value in spec.settings.items()
    }
    return GalleryModel(name=spec.name, version=spec.version, settings=settings)


def _check_cohort(
    operation: Operation, name: str, channels: Sequence[str], cohort: str | None
) -> None:
    if cohort is not None and cohort != name:
        check_name("cohort's name", cohort)
        check_cohort(channels, operation.store.galleries.get(cohort))
