"""The commands, as Typer builds them, with those of the built-in plugins alone."""

import tomllib
from collections.abc import Iterator
from functools import cache
from typing import Any

import typer

from gaitprint._cli import build_app
from gaitprint._cli.root import root_command
from gaitprint._registry import Registry
from gaitprint.commands import with_read_options
from gaitprint.plugin import ReadOptions
from tools.reference.source import ROOT


def root() -> Any:
    """Return `gaitprint` itself, for the options that come before a command."""
    return root_command(build_app())


@cache
def commands() -> dict[str, Any]:
    """Return every command and group by its full name, in alphabetical order, without aliases."""

    def walk(name: str, group: Any) -> Iterator[tuple[str, Any]]:
        for child, command in sorted(getattr(group, "commands", {}).items()):
            if not command.hidden:
                yield f"{name} {child}", command
                yield from walk(f"{name} {child}", command)

    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    app = build_app()
    Registry(allow=list(project["entry-points"]["gaitprint"])).add_commands(app)
    return dict(walk("gaitprint", typer.main.get_command(app)))


@cache
def reading_options() -> list[Any]:
    """Return the options that every command that reads a recording takes."""

    def command(*, options: ReadOptions) -> None: ...

    app = typer.Typer(add_completion=False)
    app.command()(with_read_options(command))
    return list(typer.main.get_command(app).params)


def reads_recordings(command: Any) -> bool:
    """Say whether a command takes the reading options."""
    return {one.name for one in reading_options()} <= {one.name for one in command.params}


def own_parameters(command: Any) -> list[Any]:
    """Return a command's arguments and options, without the reading options."""
    shared = {one.name for one in reading_options()} if reads_recordings(command) else ()
    return [one for one in command.params if one.name not in shared and not one.hidden]


def spelling(parameter: Any) -> str:
    """Write an argument, or an option with its value."""
    if parameter.param_type_name == "argument":
        name = str(parameter.metavar or parameter.name.upper()).removesuffix("...")
        return name[1:-1] if name.startswith("[") else name
    flags = ", ".join(parameter.opts + parameter.secondary_opts)
    return flags if parameter.is_flag else f"{flags} {parameter.metavar or parameter.name.upper()}"


def default(parameter: Any) -> object:
    """Return the default that is worth stating, or None."""
    value = parameter.default
    if isinstance(value, bool):
        return parameter.opts[0] if value else None
    return value if isinstance(value, str | int | float) else None


def usage(name: str, command: Any) -> str:
    """Write how a command is called."""
    words = [name]
    for one in command.params:
        if one.param_type_name == "argument":
            text = spelling(one) + "..." * (one.nargs == -1)
            words.append(text if one.required else f"[{text}]")
        elif one.required:
            words.append(spelling(one))
    has_options = any(
        one.param_type_name == "option" and not one.required for one in command.params
    )
    return " ".join(words + ["[OPTIONS]"] * has_options)
