"""Refits a gallery's templates from its kept walks, beside those that searches are using."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from gaitprint._api.inputs import ModelSettings
from gaitprint._api.results import Failure, Rebuild
from gaitprint._engine.arguments import check_list
from gaitprint._engine.fitting import BulkFitting
from gaitprint._engine.models import Models
from gaitprint._engine.operation import Operation
from gaitprint._engine.search.cohort import no_walks
from gaitprint._engine.subjects import kept_walks
from gaitprint._engine.threads import in_order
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


@dataclass(frozen=True)
class ModelChange:
    """How a rebuild alters a gallery's models."""

    add: Sequence[str]
    drop: Sequence[str]
    settings: ModelSettings | None

    def apply(self, installed: Models, gallery: GalleryRow) -> tuple[ModelSpec, ...]:
        """Specify the models that the gallery is to have."""
        check_list("add_models", self.add)
        check_list("drop_models", self.drop)
        present = [spec.name for spec in gallery.models]
        if strays := sorted(set(self.drop) - set(present)):
            raise InputError(
                f"the gallery has no model {strays[0]!r} to drop; it has {', '.join(present)}",
                code="UNKNOWN_MODEL",
            )
        kept = [spec for spec in gallery.models if spec.name not in self.drop]
        for spec in kept:
            installed.version_of(spec.name)
        if not (kept or self.add):
            raise InputError("that would leave the gallery no model; keep or add one")
        specs = installed.specify([*(spec.name for spec in kept), *self.add], self.settings, kept)
        return installed.suited(specs, gallery.channels) if gallery.channels else specs


def rebuild(
    operation: Operation, name: str, change: ModelChange, request_id: str | None
) -> Rebuild:
    """Refit everybody, then switch the gallery to the new models in one commit."""
    settings = {
        model: sorted((setting, str(value)) for setting, value in values.items())
        for model, values in sorted((change.settings or {}).items())
    }
    request = operation.request(request_id, name, list(change.add), list(change.drop), settings)

    def write() -> Mapping[str, Any]:
        gallery = operation.gallery(name)
        refit = Refit(
            operation.workspace, gallery, change.apply(operation.workspace.models, gallery)
        )
        refit.run(operation.store.subjects.roster(gallery).keys)
        return refit.switch(request)

    result = operation.once(request, write, lambda receipt: receipt.result)
    rows = operation.store.subjects.by_keys([key for key, _, _ in result["failures"]])
    failures = (
        Failure(code=code, message=f"subject {rows[key].name!r}: {message}")
        for key, code, message in result["failures"]
        if key in rows
    )
    return Rebuild(rebuilt=result["rebuilt"], failures=tuple(failures))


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
        with closing(BulkFitting(self._workspace)) as fitting:
            for start in range(0, len(keys), _SUBJECTS_A_COMMIT):
                rows = self._store.subjects.by_keys(keys[start : start + _SUBJECTS_A_COMMIT])
                found = in_order(
                    partial(self._fit, fitting), list(rows.values()), fitting.threads()
                )
                fits = list(filter(None, found))
                for spec in self._specs if fits else ():
                    pairs = [(subject, templates[spec.name]) for subject, templates in fits]
                    self._store.templates.put(self._gallery, spec, pairs)

    def switch(self, request: Request | None) -> Mapping[str, Any]:
        """Catch up with those who enrolled meanwhile, and make the new templates the live ones."""
        self.run(self._lacking())
        with self._workspace.turn_to_commit(self._gallery.name):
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

    def _fit(
        self, fitting: BulkFitting, subject: SubjectRow
    ) -> tuple[SubjectRow, dict[str, Arrays]] | None:
        if not subject.walks:
            self._failures[subject.key] = no_walks()
            return None
        try:
            walks = list(kept_walks(self._store, subject).values())
            return subject, fitting.fit(self._specs, walks)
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
