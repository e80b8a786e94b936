"""The command group. It builds commands lazily, as building them all slows every start."""

from __future__ import annotations

import inspect
import os
from typing import Any

import typer
from typer.core import TyperGroup
from typer.main import get_command_name, get_group, solve_typer_info_defaults
from typer.models import CommandInfo, TyperInfo

from gaitprint._registry import Registry
from gaitprint.commands._invocation import Invocation

_SECTIONS = {
    "Recognise": ("enrol", "identify", "verify", "erase"),
    "Look at recordings": ("inspect", "convert", "phases"),
    "Manage galleries": ("gallery", "subject", "walk", "duplicates", "rebuild"),
    "Measure": ("evaluate", "cross-table"),
    "Operate": ("serve", "token", "sql", "check", "backup", "restore", "compact", "copy"),
    "Extend": ("plugins", "new-plugin"),
}


class Menu(TyperGroup):
    """Offers the commands of `app`, and loads those of plugins when they are needed."""

    app: typer.Typer

    def get_command(self, ctx: Any, cmd_name: str) -> Any:
        if cmd_name not in self._entries():
            self._add_plugins(ctx)
        entries = self._entries()
        # A name that is unknown needs all the others, for the suggestion in the error.
        wanted = [entries[cmd_name]] if cmd_name in entries else list(entries.values())
        holder = typer.Typer(rich_markup_mode=None)
        holder.registered_commands = [one for one in wanted if isinstance(one, CommandInfo)]
        holder.registered_groups = [one for one in wanted if isinstance(one, TyperInfo)]
        self.commands = get_group(holder).commands
        return self.commands.get(cmd_name)

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        self._add_plugins(ctx)
        shown = {name: entry for name, entry in self._entries().items() if entry.hidden is not True}
        placed = {name for names in _SECTIONS.values() for name in names}
        width = max(map(len, shown))
        for title, names in {**_SECTIONS, "From plugins": sorted(set(shown) - placed)}.items():
            if rows := [(n.ljust(width), _summary(shown[n])) for n in names if n in shown]:
                with formatter.section(title):
                    formatter.write_dl(rows)

    def _entries(self) -> dict[str, CommandInfo | TyperInfo]:
        commands = {
            entry.name or get_command_name(getattr(entry.callback, "__name__", "")): entry
            for entry in self.app.registered_commands
        }
        groups = map(solve_typer_info_defaults, self.app.registered_groups)
        return {**commands, **{group.name: group for group in groups if group.name}}

    def _add_plugins(self, ctx: Any) -> None:
        """Add the allowed plugins' commands. Settings are loaded only if they could forbid one."""
        config = ctx.params.get("config")
        if config or {"GAITPRINT_PLUGINS", "GAITPRINT_CONFIG"} & os.environ.keys():
            Invocation(config=config).registry.add_commands(self.app)
        else:
            Registry().add_commands(self.app)


def _summary(entry: CommandInfo | TyperInfo) -> str:
    text = entry.short_help or entry.help or (entry.callback and entry.callback.__doc__)
    return inspect.cleandoc(text or "").partition("\n\n")[0]
