"""`plugins`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import typer

from gaitprint import commands
from gaitprint._cli.display import print_facts
from gaitprint.commands import JsonOption
from gaitprint.commands._invocation import current

if TYPE_CHECKING:
    from gaitprint._api.results import Plugin


def register(app: typer.Typer) -> None:
    """Add the command."""

    @app.command()
    def plugins(as_json: JsonOption = False) -> None:
        """List the plugins, what each adds, and why any has failed."""
        if current().server:
            with commands.open_service() as service:
                found = service.list_plugins()
        else:
            registry = current().registry
            registry.add_commands(app)  # finds any clash with the core's commands
            found = registry.describe()
        if as_json:
            for plugin in found:
                commands.print_json(plugin)
        elif found:
            print_facts({_label(plugin, found): _describe(plugin) for plugin in found})


def _label(plugin: Plugin, among: tuple[Plugin, ...]) -> str:
    is_shared = sum(other.name == plugin.name for other in among) > 1
    return f"{plugin.name} ({plugin.package})" if is_shared else plugin.name


def _describe(plugin: Plugin) -> list[str]:
    parts = {
        "kinds of channel": plugin.channel_kinds,
        "sensors": plugin.sensors,
        "identity models": plugin.identity_models,
        "phase models": plugin.phase_models,
        "commands": plugin.commands,
    }
    lines = [f"{kind}: {', '.join(names)}" for kind, names in parts.items() if names]
    if plugin.error:
        lines.append(f"error: {plugin.error}")
    return [f"from {plugin.package} {plugin.version}", *(f"  {line}" for line in lines)]
