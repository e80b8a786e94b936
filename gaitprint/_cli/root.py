"""The options that come before a command, and the list of commands."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from gaitprint._api.inputs import DEFAULT_GALLERY
from gaitprint._registry import Registry
from gaitprint.commands._invocation import Invocation, invocation
from gaitprint.plugin import InputError

_SECTIONS = {
    "Recognise": ("enrol", "identify", "verify", "erase"),
    "Look at recordings": ("inspect", "convert", "phases"),
    "Manage galleries": ("gallery", "subject", "walk", "duplicates", "rebuild"),
    "Measure": ("evaluate", "cross-table"),
    "Operate": ("serve", "token", "sql", "check", "backup", "restore", "compact", "copy"),
    "Extend": ("plugins", "new-plugin"),
}


def new_app() -> typer.Typer:
    """Return the command line with no commands yet."""
    # Help in rich's boxes takes longer to import than the whole of the rest.
    app = typer.Typer(
        cls=_Commands,
        add_completion=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_start)
    return app


class _Commands(TyperGroup):
    """Lists the commands in sections, and loads those of plugins only when they are needed."""

    def get_command(self, ctx: Any, cmd_name: str) -> Any:
        if cmd_name not in self.commands:
            self._add_plugins(ctx)
        return self.commands.get(cmd_name)

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        self._add_plugins(ctx)
        shown = {name: command for name, command in self.commands.items() if not command.hidden}
        placed = {name for names in _SECTIONS.values() for name in names}
        width = max(map(len, shown), default=0)
        for title, names in {**_SECTIONS, "From plugins": sorted(set(shown) - placed)}.items():
            rows = [
                (name.ljust(width), shown[name].get_short_help_str(formatter.width - width - 4))
                for name in names
                if name in shown
            ]
            if rows:
                with formatter.section(title):
                    formatter.write_dl(rows)

    def _add_plugins(self, ctx: Any) -> None:
        app = new_app()
        _registry(ctx.params.get("home"), ctx.params.get("config")).add_commands(app)
        self.commands = typer.main.get_group(app).commands | dict(self.commands)


def _registry(home: Path | None, config: Path | None) -> Registry:
    """Return the allowed plugins, without loading the settings if none could restrict them."""
    if config or {"GAITPRINT_PLUGINS", "GAITPRINT_CONFIG"} & os.environ.keys():
        return Invocation(home=home, config=config).registry
    return Registry()


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print("gaitprint", version("gaitprint"))
        raise typer.Exit


def _option(metavar: str, text: str, envvar: str | None = None) -> Any:
    return typer.Option(metavar=metavar, help=text, envvar=envvar, show_envvar=False)


def _start(
    context: typer.Context,
    home: Annotated[Path | None, _option("DIR", "The local store.")] = None,
    server: Annotated[
        str | None, _option("HOST:PORT", "Work through this server.", "GAITPRINT_SERVER")
    ] = None,
    gallery: Annotated[
        str, _option("NAME", "The gallery to work on.", "GAITPRINT_GALLERY")
    ] = DEFAULT_GALLERY,
    config: Annotated[Path | None, _option("FILE", "A TOML file of settings.")] = None,
    scheduler: Annotated[str | None, _option("ADDRESS", "Run long work on Dask.")] = None,
    token: Annotated[
        str | None, _option("SECRET", "The server's access token.", "GAITPRINT_TOKEN")
    ] = None,
    tls: Annotated[
        bool,
        typer.Option(
            "--tls", help="Connect with TLS.", envvar="GAITPRINT_CLIENT_TLS", show_envvar=False
        ),
    ] = False,
    tls_ca: Annotated[
        Path | None,
        _option("FILE", "Connect with TLS, and trust this authority.", "GAITPRINT_CLIENT_TLS_CA"),
    ] = None,
    tls_cert: Annotated[
        Path | None,
        _option("FILE", "The client's certificate, for mutual TLS.", "GAITPRINT_CLIENT_TLS_CERT"),
    ] = None,
    tls_key: Annotated[
        Path | None, _option("FILE", "That certificate's key.", "GAITPRINT_CLIENT_TLS_KEY")
    ] = None,
    timeout: Annotated[float | None, _option("SECONDS", "The deadline of each call.")] = None,
    version: Annotated[
        bool,
        typer.Option(
            "--version", help="Show the version and exit.", callback=_print_version, is_eager=True
        ),
    ] = False,
) -> None:
    """Recognise people by how they walk.

    GAITPRINT_HOME, GAITPRINT_SERVER and GAITPRINT_TOKEN stand in for their options.
    """
    if home and server:
        source = context.get_parameter_source("server")
        if source and source.name == "COMMANDLINE":
            raise InputError("--home and --server name two places to work; give one of them")
        server = None
    if scheduler and server:
        raise InputError("a server chooses its own scheduler; give --scheduler to `serve`")
    connection = {"tls": tls, "tls_ca": tls_ca, "tls_cert": tls_cert, "tls_key": tls_key}
    invocation.set(
        Invocation(
            home=home,
            config=config,
            server=server,
            gallery=gallery,
            overrides={"scheduler": scheduler} if scheduler else {},
            connection={"token": token, "timeout_s": timeout, **connection},
        )
    )
