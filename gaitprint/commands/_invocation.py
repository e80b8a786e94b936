"""The options given before the command, and the engine or client that they lead to."""

from __future__ import annotations

from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gaitprint._api.inputs import DEFAULT_GALLERY
from gaitprint._registry import Registry
from gaitprint.plugin import InputError

if TYPE_CHECKING:
    from gaitprint._api.service import Service
    from gaitprint._engine import AdminEngine
    from gaitprint._settings import Settings


@dataclass(frozen=True, kw_only=True)
class Invocation:
    """One run of the command line.

    Attributes:
        overrides: Settings given as flags.
        connection: The client's token, TLS options and timeout.
    """

    home: Path | None = None
    config: Path | None = None
    server: str | None = None
    named_gallery: str | None = None
    overrides: dict[str, Any] = field(default_factory=dict)
    connection: dict[str, Any] = field(default_factory=dict, repr=False)

    @property
    def gallery(self) -> str:
        """The gallery to work on, unless the command names another."""
        return DEFAULT_GALLERY if self.named_gallery is None else self.named_gallery

    @cached_property
    def settings(self) -> Settings:
        """The user's settings. Reading them creates no store."""
        from gaitprint._settings import load_settings

        return load_settings(self.config, home=self.home, **self.overrides)

    @cached_property
    def registry(self) -> Registry:
        """The plugins that the settings allow."""
        return Registry(allow=self.settings.plugins, sensor_settings=self.settings.sensors)

    def open_engine(self, **settings: Any) -> AdminEngine:
        """Open the local store, for work that no server offers."""
        if self.server:
            raise InputError(
                "this command works on a store, not through a server; "
                "run it on the server's machine with --home",
                code="LOCAL_ONLY",
            )
        from gaitprint._engine import AdminEngine

        return AdminEngine(self.home, config=self.config, **(self.overrides | settings))


invocation: ContextVar[Invocation] = ContextVar("gaitprint_invocation")


def current() -> Invocation:
    """Return the options of the running command line, or the defaults outside one."""
    return invocation.get(None) or Invocation()


def open_service() -> Service:
    """Connect to `--server`, or else open the local store.

    Returns:
        A `Client` or an `Engine`. Use it in a `with` statement.

    Raises:
        InputError: A setting, the server's address or a TLS file is invalid.
    """
    run = current()
    if not run.server:
        return run.open_engine()
    from gaitprint._rpc.client import Client

    return Client(run.server, **run.connection)
