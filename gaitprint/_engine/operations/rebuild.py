"""Refits a gallery's templates from its kept walks, beside those that searches are using."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from gaitprint._api.inputs import DEFAULT_GALLERY, ModelSettings
from gaitprint._api.results import Failure, Rebuild
from gaitprint._engine.errors import walks_lost
from gaitprint._engine.execution.threads import map_in_order
from gaitprint._engine.models import Models
from gaitprint._engine.operations.arguments import check_list
from gaitprint._engine.operations.operation import Operations
from gaitprint._engine.operations.subjects import kept_walks
from gaitprint._engine.workspace import Workspace
from gaitprint._store import (
    ConflictError,
    DamagedFileError,
    GalleryRow,
    Keys,
    ModelSpec,
    Request,
    SubjectRow,
)
from gaitprint.plugin import Arrays, GaitprintError, InputError, PluginError

_SUBJECTS_A_COMMIT = 256
_CATCH_UPS = 20
_FAILURES_LISTED = 1000


class RebuildOperations(Operations):
    """Rebuilding: refit everybody, then switch the gallery to the new templates in one commit."""

    def rebuild_gallery(
        self,
        gallery: str = DEFAULT_GALLERY,
        *,
        add_models: Sequence[str] = (),
        drop_models: Sequence[str] = (),
        settings: ModelSettings | None = None,
        request_id: str | None = None,
    ) -> Rebuild:
        with self._audited("rebuild_gallery", writes=True) as operation:
            plain_settings = {
                model: sorted((setting, str(value)) for setting, value in values.items())
                for model, values in sorted((settings or {}).items())
            }
            request = operation.request(
                request_id, gallery, list(add_models), list(drop_models), plain_settings
            )

            def write() -> Mapping[str, Any]:
                row = operation.gallery(gallery)
                specs = _new_specs(self._workspace.models, row, add_models, drop_models, settings)
                refit = Refit(self._workspace, row, specs)
                refit.run(operation.store.subjects.roster(row).keys)
                return refit.switch(request)

            result = operation.once(request, write, lambda receipt: receipt.result)
            rows = operation.store.subjects.by_keys([key for key, _, _ in result["failures"]])
            failures = (
                Failure(code=code, message=f"subject {rows[key].name!r}: {message}")
                for key, code, message in result["failures"]
                if key in rows
            )
            return Rebuild(rebuilt=result["rebuilt"], failures=tuple(failures))


def _new_specs(
    installed: Models,
    gallery: GalleryRow,
    add: Sequence[str],
    drop: Sequence[str],
    settings: ModelSettings | None,
) -> tuple[ModelSpec, ...]:
    """Specify the models that the gallery is to have, at their installed versions."""
    check_list("add_models", add)
    check_list("drop_models", drop)
    present = [spec.name for spec in gallery.models]
    if strays := sorted(set(drop) - set(present)):
        raise InputError(
            f"the gallery has no model {strays[0]!r} to drop; it has {', '.join(present)}",
            code="UNKNOWN_MODEL",
        )
    kept = [spec for spec in gallery.models if spec.name not in drop]
    for spec in kept:
        installed.version_of(spec.name)
    if not (kept or add):
        raise InputError("that would leave the gallery no model; keep or add one")
    specs = installed.specify([*(spec.name for spec in kept), *add], settings, kept)
    return installed.suited(specs, gallery.channels) if gallery.channels else specs


class Refit:
    """Fits subjects for `specs`, and stores the templates."""

    def __init__(
        self, workspace: Workspace, gallery: GalleryRow, specs: Sequence[ModelSpec]
    ) -> None:
        self._workspace, self._store = workspace, workspace.store
        self._gallery, self._specs = gallery, tuple(specs)
        self._failures: dict[int, GaitprintError] = {}

    def run(self, keys: Keys) -> None:
        """Refit these subjects."""
        if not len(keys):
            return
        with self._workspace.fitter.bulk_job() as threads:
            for start in range(0, len(keys), _SUBJECTS_A_COMMIT):
                rows = self._store.subjects.by_keys(keys[start : start + _SUBJECTS_A_COMMIT])
                fits = list(filter(None, map_in_order(self._fit, list(rows.values()), threads)))
                for spec in self._specs if fits else ():
                    pairs = [(subject, templates[spec.name]) for subject, templates in fits]
                    self._store.templates.put(self._gallery, spec, pairs)

    def switch(self, request: Request | None) -> Mapping[str, Any]:
        """Catch up with those who enrolled meanwhile, and make the new templates the live ones."""
        self.run(self._lacking())
        with self._workspace.commit_lock(self._gallery.name):
            for _ in range(_CATCH_UPS):
                self.run(self._lacking())
                now = self._store.galleries.get(self._gallery.name)
                if (now.id, now.models) != (self._gallery.id, self._gallery.models):
                    break
                result = self._result(now)
                with suppress(ConflictError):
                    self._store.templates.switch(
                        now,
                        self._specs,
                        excused=list(self._failures),
                        result=result,
                        request=request,
                    )
                    return result
        raise ConflictError

    def _lacking(self) -> Keys:
        lacking = self._store.templates.lacking(self._gallery, self._specs)
        return lacking[~np.isin(lacking, list(self._failures))]

    def _result(self, gallery: GalleryRow) -> dict[str, Any]:
        failures = [[key, e.code, e.message] for key, e in sorted(self._failures.items())]
        rebuilt = max(gallery.subject_count - len(failures), 0)
        return {"rebuilt": rebuilt, "failures": failures[:_FAILURES_LISTED]}

    def _fit(self, subject: SubjectRow) -> tuple[SubjectRow, dict[str, Arrays]] | None:
        if not subject.walks:
            self._failures[subject.key] = walks_lost()
            return None
        try:
            walks = list(kept_walks(self._store, subject).values())
            return subject, self._workspace.fitter.fit_in_bulk(self._specs, walks)
        except ConflictError:
            return None
        except DamagedFileError as error:
            self._failures[subject.key] = error
        except (InputError, PluginError) as error:
            # Under new models, a subject with no template would drop out of every search.
            if any(spec not in self._gallery.models for spec in self._specs):
                message = f"the gallery is unchanged; for subject {subject.name!r}, {error.message}"
                raise type(error)(message, code=error.code) from error
            self._failures[subject.key] = error
        return None
