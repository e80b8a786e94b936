"""The hooks that a plugin module may implement.

A plugin is a module named by an entry point in the `gaitprint` group. It sets `GAITPRINT_API` to
the version of this API that it needs. It is imported at every start, so it imports its own
implementation inside the hooks, most of which are called only when they are needed.

Examples:
    >>> from gaitprint.plugin import hookimpl
    >>> GAITPRINT_API = 1
    >>> @hookimpl
    ... def register_commands(app):
    ...     @app.command()
    ...     def hello() -> None:
    ...         print("hello")
    >>> import typer
    >>> register_commands(app := typer.Typer())
    >>> app([], standalone_mode=False)
    hello
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import pluggy

if TYPE_CHECKING:
    import typer

    from gaitprint.plugin._channels import ChannelKind
    from gaitprint.plugin._models import IdentityModel
    from gaitprint.plugin._phases import PhaseModel
    from gaitprint.plugin._sensors import Sensor

API_VERSION = 2

hookimpl = pluggy.HookimplMarker("gaitprint")
_hookspec = pluggy.HookspecMarker("gaitprint")


@_hookspec
def register_channel_kinds() -> Iterable[ChannelKind]:
    """Declare kinds of channel. This hook is called at every start, and needs API 2.

    Returns:
        Instances of `ChannelKind`. No other kind may have the name or a channel of one.
    """
    return ()


@_hookspec
def register_sensors() -> Iterable[type[Sensor]]:
    """Offer readers of device files.

    Returns:
        Subclasses of `Sensor`, not instances. Each needs a `name` that no other sensor has.
    """
    return ()


@_hookspec
def register_identity_models() -> Iterable[type[IdentityModel]]:
    """Offer models that turn walks into templates and compare probes with them.

    Returns:
        Subclasses of `IdentityModel`, not instances. Each needs a `name` of its own.
    """
    return ()


@_hookspec
def register_phase_models() -> Iterable[type[PhaseModel]]:
    """Offer models that learn the phases of the gait cycle, and with them their schemes.

    Returns:
        Subclasses of `PhaseModel`, not instances. Each needs a `name` of its own.
    """
    return ()


@_hookspec
def register_commands(app: typer.Typer) -> None:
    """Add commands to the command line. `gaitprint.commands` has helpers for them.

    Args:
        app: The Typer application to add commands or groups to.
    """
