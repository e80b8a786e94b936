"""Administration, which needs direct access to the store. A server offers none of it."""

from __future__ import annotations

import dataclasses
import logging
import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from gaitprint._engine.intake import identity_channels
from gaitprint._engine.operations.arguments import check_list, check_name
from gaitprint._engine.operations.enrolled_digests import DigestPrefetcher
from gaitprint._engine.operations.operation import Operations, audited
from gaitprint._engine.operations.rebuild import Refit
from gaitprint._engine.search.warm_up import warm_up
from gaitprint._engine.workspace import Workspace
from gaitprint._registry import Registry
from gaitprint._settings import Settings
from gaitprint._store import (
    Check,
    Compaction,
    ModelSpec,
    Problem,
    QueryResult,
    Restoration,
    Token,
    Transfer,
)
from gaitprint.plugin import GaitprintError, Recording, StateError, Walk

_log = logging.getLogger("gaitprint.engine")


class TokenAdmin:
    """The tokens that a server accepts."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace

    def create(self, name: str, scopes: Sequence[str], galleries: Sequence[str] = ()) -> str:
        """Make a token, and return its secret. Only a hash of that is kept."""
        with audited(self._workspace, "create_token", writes=True) as operation:
            check_name("token's name", name)
            check_list("scopes", scopes)
            check_list("galleries", galleries)
            return operation.store.tokens.create(name, scopes, galleries)

    def revoke(self, name: str) -> None:
        """Refuse a token from now on."""
        with audited(self._workspace, "revoke_token", writes=True) as operation:
            check_name("token's name", name)
            operation.store.tokens.revoke(name)

    def find(self, secret: str) -> Token | None:
        """Return the token that has this secret, unless it is revoked."""
        return self._workspace.store.tokens.find(secret)

    def any(self) -> bool:
        """Say whether a token was ever made."""
        return self._workspace.store.tokens.any()

    def list(self) -> tuple[Token, ...]:
        """List the tokens, revoked ones too."""
        return self._workspace.store.tokens.list()


class AdminOperations(Operations):
    """What `AdminEngine` adds to `Engine`."""

    @property
    def settings(self) -> Settings:
        """The settings in force."""
        return self._workspace.settings

    @property
    def registry(self) -> Registry:
        """The plugins."""
        return self._workspace.registry

    @property
    def tokens(self) -> TokenAdmin:
        """The tokens that a server accepts."""
        return TokenAdmin(self._workspace)

    def health(self) -> None:
        """Raise if the catalog or the lake cannot be used, or one has gone back in time."""
        self._workspace.store.ping()

    def warm(self) -> None:
        """Get ready to serve: load the galleries and kernels, and start the periodic upkeep."""
        self.registry.sensors.classes()
        self.registry.identity_models.classes()
        for gallery in self._workspace.store.galleries.list():
            try:
                warm_up(self._workspace, gallery)
            except GaitprintError as error:
                _log.warning("the gallery with id %s is not ready: %s", gallery.id, error.code)
        self._workspace.matchers.in_server = True
        self._workspace.search_processes.allow(self.settings.search_processes)
        prefetcher = DigestPrefetcher(self._workspace)
        prefetcher.start()
        self._workspace.after_upkeep = prefetcher.start
        self._workspace.background.repeat_upkeep()

    def record_refusal(self, action: str, code: str) -> None:
        """Note in the audit log that the current caller was not allowed an action."""
        with self._audited(action) as operation:
            operation.outcome = code

    def sql(self, query: str) -> QueryResult:
        """Run a read-only query on the lake."""
        with self._audited("sql") as operation:
            return operation.store.sql(query)

    def check(self) -> Check:
        """Verify every checksum, and the catalog against the lake."""
        with self._audited("check") as operation:
            return operation.store.check()

    def repair(self) -> tuple[Problem, ...]:
        """Repair what `check` finds, refit lost templates, and report what was done."""
        with self._audited("repair", writes=True) as operation:
            with operation.erasing():
                done = operation.store.repair(self._default_setup)
            self._refit_lacking()
            return done

    def compact(self) -> Compaction:
        """Merge small files now. The engine also does so by itself."""
        with self._audited("compact", writes=True) as operation:
            return operation.store.compact()

    def backup(self, folder: str | os.PathLike[str]) -> Transfer:
        """Copy one moment of the store to a new folder, while others go on using it."""
        with self._audited("backup") as operation:
            return operation.store.backup(Path(folder))

    def restore(
        self,
        folder: str | os.PathLike[str],
        *,
        replace: bool = False,
        erasures: str | os.PathLike[str] | None = None,
        revive_erased: bool = False,
    ) -> Restoration:
        """Fill the store from a backup, less whatever was erased since. See `Store.restore`."""
        with self._audited("restore", writes=True) as operation:
            if revive_erased:
                operation.action = "restore_and_revive"
            with operation.erasing():
                done = operation.store.restore(
                    folder, replace=replace, erasures=erasures, revive_erased=revive_erased
                )
            if count := self._refit_lacking():
                warning = f"{count} subject(s) cannot be searched; `gaitprint check` says why"
                return dataclasses.replace(done, warnings=(*done.warnings, warning))
            return done

    def copy_to(self, destination: Operations) -> Transfer:
        """Copy the store into another engine's empty one, such as PostgreSQL and S3."""
        with self._audited("copy") as operation:
            return operation.store.copy_to(destination._workspace.store)

    def _default_setup(self, walk: Walk) -> tuple[Sequence[str], Sequence[ModelSpec]]:
        """Choose channels and models as a gallery's first enrolment of this walk would."""
        time_s = np.arange(len(walk.samples)) / walk.rate_hz
        signals = dict(zip(walk.channels, walk.samples.T, strict=True))
        channels, models = identity_channels(Recording(time_s, signals)), self._workspace.models
        return channels, models.suited(models.specify(models.defaults()), channels)

    def _refit_lacking(self) -> int:
        """Refit the subjects who lack a template, and return how many still do."""
        store, unfitted = self._workspace.store, 0
        for gallery in store.galleries.list():
            lacking = store.templates.lacking(gallery, gallery.models)
            try:
                Refit(self._workspace, gallery, gallery.models).run(lacking)
            except StateError as error:
                _log.warning("the gallery with id %s was not refitted: %s", gallery.id, error.code)
            unfitted += len(store.templates.lacking(gallery, gallery.models))
        return unfitted
