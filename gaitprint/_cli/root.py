"""The options that come before a command."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any, cast

import typer

from gaitprint._cli.menu import Menu
from gaitprint.commands._invocation import Invocation, invocation
from gaitprint.plugin import InputError


def root_command(app: typer.Typer) -> Menu:
    """Return `gaitprint` itself, which leads to the commands of `app`."""
    # Help in rich's boxes takes longer to import than the whole of the rest.
    root = typer.Typer(
        cls=Menu, rich_markup_mode=None, context_settings={"help_option_names": ["-h", "--help"]}
    )
    root.callback()(_start)
    menu = cast(Menu, typer.main.get_group(root))
    menu.app = app
    return menu


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print("gaitprint", version("gaitprint"))
        raise typer.Exit


def _option(metavar: str, text: str, envvar: str | None = None) -> Any:
    return typer.Option(metavar=metavar, help=text, envvar=envvar, show_envvar=False)


def _start(
    context: typer.Context,
    home: Annotated[
        Path | None, _option("DIR", "The local store; by default ~/.local/share/gaitprint.")
    ] = None,
    server: Annotated[
        str | None,
        _option("HOST:PORT", "Use this server instead of a local store.", "GAITPRINT_SERVER"),
    ] = None,
    gallery: Annotated[
        str | None,
        _option("NAME", "The gallery to work on, if not `default`.", "GAITPRINT_GALLERY"),
    ] = None,
    config: Annotated[Path | None, _option("FILE", "A TOML file of settings.")] = None,
    scheduler: Annotated[
        str | None, _option("ADDRESS", "Run long local jobs on this Dask scheduler.")
    ] = None,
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
        _option(
            "FILE", "Connect with TLS, and trust this CA certificate.", "GAITPRINT_CLIENT_TLS_CA"
        ),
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

    GAITPRINT_HOME, GAITPRINT_SERVER and GAITPRINT_TOKEN set their options.
    """
    if home and server:
        source = context.get_parameter_source("server")
        if source and source.name == "COMMANDLINE":
            raise InputError("--home and --server cannot be used together; give one of them")
        server = None
    if scheduler and server:
        raise InputError("a server chooses its own scheduler; give --scheduler to `serve`")
    connection = {"tls": tls, "tls_ca": tls_ca, "tls_cert": tls_cert, "tls_key": tls_key}
    invocation.set(
        Invocation(
            home=home,
            config=config,
            server=server,
            named_gallery=gallery,
            overrides={"scheduler": scheduler} if scheduler else {},
            connection={"token": token, "timeout_s": timeout, **connection},
        )
    )
