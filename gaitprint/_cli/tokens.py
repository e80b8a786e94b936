"""`token`."""

from __future__ import annotations

from enum import StrEnum
from typing import Annotated, TypeAlias

import typer

from gaitprint import commands
from gaitprint._cli.display import moment
from gaitprint.commands import JsonOption
from gaitprint.commands._invocation import current

_Name: TypeAlias = Annotated[str, typer.Argument(metavar="NAME", help="The token's name.")]


class Scope(StrEnum):
    """The scopes of proto/, which is too slow to import for `--help`."""

    IDENTIFY = "identify"
    ENROL = "enrol"
    ADMIN = "admin"


def register(app: typer.Typer) -> None:
    """Add the commands."""
    group = typer.Typer(help="Create, list and revoke the server's access tokens.")
    group.command()(create)
    group.command("list")(list_tokens)
    group.command()(revoke)
    app.add_typer(group, name="token")


def create(
    name: _Name,
    *,
    scope: Annotated[
        list[Scope],
        typer.Option("--scope", metavar="SCOPE", help="identify, enrol or admin. Repeatable."),
    ],
    gallery: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Allow just this gallery, and not all. Repeatable."),
    ] = None,
) -> None:
    """Create a token, and print its secret this once.

    From the first token on, the server refuses every call that has none. A gallery that is
    named before the command, or in GAITPRINT_GALLERY, also limits the token to it.
    """
    run = current()
    galleries = gallery or ([] if run.named_gallery is None else [run.gallery])
    with run.open_engine() as engine:
        secret = engine.tokens.create(name, sorted(map(str, set(scope))), sorted(set(galleries)))
    commands.print_text(secret)


def list_tokens(as_json: JsonOption = False) -> None:
    """List the tokens, revoked ones too."""
    with current().open_engine() as engine:
        tokens = engine.tokens.list()
    if as_json:
        for token in tokens:
            commands.print_json(token)
        return
    rows = [
        (
            token.name,
            token.id,
            ", ".join(token.scopes),
            ", ".join(token.galleries) or "(all)",
            moment(token.create_time),
            token.revoke_time and moment(token.revoke_time),
        )
        for token in tokens
    ]
    commands.print_table(["Token", "Id", "Scopes", "Galleries", "Created", "Revoked"], rows)


def revoke(name: _Name) -> None:
    """Revoke a token. A running server refuses it at once."""
    with current().open_engine() as engine:
        engine.tokens.revoke(name)
    commands.print_text(f"Revoked the token {name}")
