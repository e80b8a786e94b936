"""`new-plugin`."""

from __future__ import annotations

import re
import shutil
from enum import StrEnum
from pathlib import Path
from string import Template
from typing import Annotated

import typer

from gaitprint import commands
from gaitprint._api.inputs import FUSED
from gaitprint.commands._invocation import current
from gaitprint.plugin import API_VERSION, AlreadyExistsError, InputError

_TEMPLATES = Path(__file__).with_name("templates")
_NAME = re.compile(r"(?=.{1,32}$)[a-z][a-z0-9]*(-[a-z0-9]+)*")
_RESERVED = (FUSED, "samples", "table")


class Kind(StrEnum):
    """What a new plugin adds."""

    SENSOR = "sensor"
    MODEL = "model"
    CHANNEL = "channel"


def register(app: typer.Typer) -> None:
    """Add the command."""
    app.command()(new_plugin)


def new_plugin(
    name: Annotated[str, typer.Argument(metavar="NAME", help="The plugin's name.")],
    kind: Annotated[
        Kind,
        typer.Option(
            "--kind", metavar="KIND", help="sensor, model or channel (a kind, with its sensor)."
        ),
    ],
) -> None:
    """Write a working plugin package, with tests.

    It goes into the new folder gaitprint-NAME. docs/how-to/write-a-plugin.md is the guide.
    """
    name = name.removeprefix("gaitprint-")
    _check_name(name)
    folder = Path(f"gaitprint-{name}")
    if folder.exists() or folder.is_symlink():
        raise AlreadyExistsError(f"{folder} exists already; remove it, or choose another name")
    _check_free(name)
    _write(folder, _render(name, kind))
    commands.print_text(f"Wrote {folder}. To install and test it:")
    commands.print_text(f"  pip install --editable './{folder}[test]'")
    commands.print_text(f"  pytest {folder}")


def _check_name(name: str) -> None:
    if not _NAME.fullmatch(name):
        raise InputError(
            f"{name!r} cannot name a plugin; start with a letter, and use up to 32 of a-z, "
            "digits and single hyphens, as in knee-brace",
            code="INVALID_NAME",
        )


def _check_free(name: str) -> None:
    taken = {
        one
        for plugin in current().registry.describe()
        for one in (plugin.name, *plugin.sensors, *plugin.identity_models, *plugin.channel_kinds)
    }
    if name in taken or name in _RESERVED:
        raise AlreadyExistsError(f"the name {name} is in use; choose another")


def _render(name: str, kind: Kind) -> dict[str, str]:
    """Return the text of each of the package's files, by its path."""
    word = name.replace("-", "_")
    module = f"gaitprint_{word}"
    values = {
        "name": name,
        "kind": kind,
        "word": word,
        "module": module,
        "cls": f"{name}-{Kind.SENSOR if kind is Kind.CHANNEL else kind}".title().replace("-", ""),
        "api": API_VERSION,
    }
    sources = {
        "README.md": "common/README.md",
        "pyproject.toml": "common/pyproject.toml",
        f"src/{module}/__init__.py": f"{kind}/hooks.py",
        f"src/{module}/_{kind}.py": f"{kind}/part.py",
        f"tests/test_{word}.py": f"{kind}/test.py",
    }
    return {
        path: Template((_TEMPLATES / f"{source}.in").read_text("utf-8")).substitute(values)
        for path, source in sources.items()
    }


def _write(folder: Path, files: dict[str, str]) -> None:
    folder.mkdir()
    try:
        for path, text in files.items():
            (folder / path).parent.mkdir(parents=True, exist_ok=True)
            (folder / path).write_text(text, encoding="utf-8")
    except BaseException:
        shutil.rmtree(folder)
        raise
