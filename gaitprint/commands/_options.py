"""Options that many commands share."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable, Iterable
from typing import Annotated, Any, TypeAlias

import typer

from gaitprint.commands._invocation import current
from gaitprint.plugin import InputError, ReadOptions

JsonOption: TypeAlias = Annotated[
    bool, typer.Option("--json", help="Print JSON, an object a line.")
]

GalleryOption: TypeAlias = Annotated[
    str,
    typer.Option(
        "--gallery",
        metavar="NAME",
        help="The gallery to work on, if not `default`.",
        default_factory=lambda: current().gallery,
        show_default=False,
    ),
]
"""Declare it with no default, as in `def command(*, gallery: GalleryOption)`."""


def parse_pairs(flag: str, pairs: Iterable[str] | None) -> dict[str, str]:
    """Turn the values of a repeated `flag KEY=VALUE` into a dictionary."""
    parsed = {}
    for pair in pairs or ():
        key, equals, value = pair.partition("=")
        if not (key.strip() and equals):
            raise InputError(f"{flag} got {pair!r}; write it as NAME=VALUE")
        parsed[key.strip()] = value
    return parsed


def _read_options(
    *,
    sensor: Annotated[
        str | None, typer.Option(metavar="NAME", help="The sensor, if the content does not tell.")
    ] = None,
    rate: Annotated[
        float | None, typer.Option(metavar="HZ", help="The sampling rate, if there is no clock.")
    ] = None,
    unit: Annotated[
        str | None,
        typer.Option(
            "--unit",
            metavar="UNIT",
            help="The unit, if the file states none: such as g, m/s2, deg or rad, "
            "or g/8192 for raw counts with 8,192 to a g.",
        ),
    ] = None,
    side: Annotated[
        str | None, typer.Option(metavar="left|right", help="The leg, if the columns name none.")
    ] = None,
    column: Annotated[
        list[str] | None,
        typer.Option(
            metavar="CHANNEL=COLUMN",
            help="Read a channel from this column, by heading or number. Repeatable.",
        ),
    ] = None,
) -> ReadOptions:
    columns = parse_pairs("--column", column)
    side = side and side.lower()
    return ReadOptions(sensor=sensor, rate_hz=rate, unit=unit, side=side, columns=columns)


_READ_FLAGS = inspect.signature(_read_options, eval_str=True).parameters


def with_read_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command `--sensor`, `--rate`, `--unit`, `--side` and `--column`.

    Args:
        command: A Typer command that has the parameter `options: ReadOptions`.

    Returns:
        The command with the five flags in place of that parameter.

    Examples:
        >>> import typer
        >>> from gaitprint.plugin import ReadOptions
        >>> app = typer.Typer()
        >>> @app.command()
        ... @with_read_options
        ... def rate(*, options: ReadOptions) -> None:
        ...     print(options.rate_hz)
        >>> app(["--rate", "50"], standalone_mode=False)
        50.0
    """

    @functools.wraps(command)
    def wrapper(**arguments: Any) -> None:
        flags = {name: arguments.pop(name) for name in _READ_FLAGS}
        command(**arguments, options=_read_options(**flags))

    own = inspect.signature(command, eval_str=True).parameters
    parameters = [own[name] for name in own if name != "options"] + list(_READ_FLAGS.values())
    wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return wrapper
