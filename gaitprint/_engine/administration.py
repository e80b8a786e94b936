"""What an operator does on the machine that has the store. A server offers none of it."""

from __future__ import annotations

import logging
import os
from collections.abc import Sequence
from pathlib import Path

from gaitprint._engine.arguments import check_list, check_name
from gaitprint._engine.engine import Engine
from gaitprint._engine.operation import audited
from gaitprint._engine.rebuilding import Refit
from gaitprint._engine.warming import warm_gallery
from gaitprint._engine.workspace import Workspace
from gaitprint._registry import Registry
from gaitprint._settings import Settings
from gaitprint._store import Check, Compaction, Problem, QueryResult, Token, Transfer
from gaitprint.plugin import GaitprintError, StateError

_log = logging.getLogger("gaitprint.engine")


class Tokens:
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


class AdminEngine(Engine):
    """The engine of the server and the command line. What it adds to `Engine` is not public."""

    @property
    def settings(self) -> Settings:
        """The settings in force."""
        return self._workspace.settings

    @property
    def registry(self) -> Registry:
        """The plugins."""
        return self._workspace.registry

    @property
    def tokens(self) -> Tokens:
        """The tokens that a server accepts."""
        return Tokens(self._workspace)

    def health(self) -> None:
        """Raise if the catalog or the lake cannot be used."""
        self._workspace.store.ping()

    def warm(self) -> None:
        """Get ready to serve: load the galleries and kernels, and start the periodic upkeep."""
        self.registry.sensors.classes()
        self.registry.identity_models.classes()
        for gallery in self._workspace.store.galleries.list():
            try:
                warm_gallery(self._workspace, gallery)
            except GaitprintError as error:
                _log.warning("the gallery with id %s is not ready: %s", gallery.id, error.code)
        self._workspace.background.repeat_upkeep()

    def record_refusal(self, action: str, code: str) -> None:
        """Note in the audit log that the current caller was not allowed an action."""
        with audited(self._workspace, action) as operation:
            operation.outcome = code

    def sql(self, query: str) -> QueryResult:
        """Run a read-only query on the lake."""
        with audited(self._workspace, "sql") as operation:
            return operation.store.sql(query)

    def check(self) -> Check:
        """Verify every checksum, and the catalog against the lake."""
        with audited(self._workspace, "check") as operation:
            return operation.store.check()

    def repair(self) -> tuple[Problem, ...]:
        """Clear orphans and damaged files, refit the templates that were lost, and say which."""
        with audited(self._workspace, "repair", writes=True) as operation:
            with self._workspace.erasing():
                cleared = operation.store.repair()
            for gallery in operation.store.galleries.list():
                lacking = operation.store.templates.lacking(gallery, gallery.models)
                try:
                    Refit(self._workspace, gallery, gallery.models).run(lacking)
                except StateError as error:
                    _log.warning(
                        "the gallery with id %s was not refitted: %s", gallery.id, error.code
                    )
            return cleared

    def compact(self) -> Compaction:
        """Merge small files now. The engine also does so by itself."""
        with audited(self._workspace, "compact", writes=True) as operation:
            return operation.store.compact()

    def backup(self, folder: str | os.PathLike[str]) -> Transfer:
        """Copy one moment of the store to a new folder, while others go on using it."""
        with audited(self._workspace, "backup") as operation:
            return operation.store.backup(Path(folder))

    def restore(self, folder: str | os.PathLike[str], *, replace: bool = False) -> Transfer:
        """Fill the store from a backup. One that has galleries needs `replace`."""
        with (
            audited(self._workspace, "restore", writes=True) as operation,
            self._workspace.erasing(),
        ):
            return operation.store.restore(Path(folder), replace=replace)

    def copy_to(self, destination: Engine) -> Transfer:
        """Copy the store into another engine's empty one, such as PostgreSQL and S3."""
        with audited(self._workspace, "copy") as operation:
            return operation.store.copy_to(destination._workspace.store)
