"""What the two commands share."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, TypeAlias

import typer

from gaitprint.plugin import InputError

PairOption: TypeAlias = Annotated[
    tuple[str, str] | None,
    typer.Option(metavar="X Y", help="The two angles, such as knee_left ankle_left."),
]
PlotOption: TypeAlias = Annotated[
    Path | None,
    typer.Option(
        metavar="OUT.png",
        help="The image to write. By default it is named after the walk; with --json, none.",
    ),
]


def picture_path(plot: Path | None, default: str, as_json: bool) -> Path | None:
    """Return where to draw, if anywhere."""
    if plot is None:
        return None if as_json else Path(default)
    if plot.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"{plot} has no known image format; end it in .png, .svg or .pdf")
    return plot
