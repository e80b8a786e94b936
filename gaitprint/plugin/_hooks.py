"""The hooks that a plugin module may implement.

A plugin is a module named by an entry point in the `gaitprint` group. It sets `GAITPRINT_API` to
the version of this API that it needs. It is imported at every start, so it imports its own
implementation inside the hooks, each of which is called only when its kind is needed.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import pluggy

if TYPE_CHECKING:
    import typer

    from gaitprint.plugin._models import IdentityModel
    from gaitprint.plugin._phases import PhaseModel
    from gaitprint.plugin._sensors import Sensor

API_VERSION = 1

hookimpl = pluggy.HookimplMarker("gaitprint")
_hookspec = pluggy.HookspecMarker("gaitprint")


@_hookspec
def register_sensors() -> Iterable[type[Sensor]]:
    """Return the plugin's sensor classes."""
    return ()


@_hookspec
def register_identity_models() -> Iterable[type[IdentityModel]]:
    """Return the plugin's identity model classes."""
    return ()


@_hookspec
def register_phase_models() -> Iterable[type[PhaseModel]]:
    """Return the plugin's phase model classes."""
    return ()


@_hookspec
def register_commands(app: typer.Typer) -> None:
    """Add commands to the command line."""
