"""The `cyclogram` command."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from gaitprint import commands
from gaitprint.plugin import Floats, ReadOptions
from gaitprint_cyclogram._diagrams import (
    UNITS,
    Diagram,
    Figures,
    Quantity,
    choose_diagrams,
    differentiated,
    figures_of,
    loops_of,
)
from gaitprint_cyclogram._options import PairOption, PlotOption, picture_path
from gaitprint_cyclogram._symmetry import between_legs, in_step


@commands.with_read_options
def cyclogram(
    file: Annotated[
        Path, typer.Argument(metavar="WALK", help="A recording of joint angles or markers.")
    ],
    *,
    of: Annotated[
        Quantity,
        typer.Option(
            metavar="angle|velocity|acceleration", help="Plot the angles, or their derivatives."
        ),
    ] = "angle",
    pair: PairOption = None,
    plot: PlotOption = None,
    as_json: commands.JsonOption = False,
    options: ReadOptions,
) -> None:
    """Draw and measure a walk's angle-angle diagrams.

    They are hip-knee, knee-ankle and left-right, as far as the walk has those angles.
    """
    picture = picture_path(plot, f"{file.stem}-cyclogram.png", as_json)
    walk = differentiated(commands.read_walk(file, options), of)
    with commands.naming(file):
        diagrams = choose_diagrams(walk.channels, pair)
    measured = {one: figures_of(loops_of(walk, one), walk.rate_hz) for one in diagrams}
    symmetry = {"between_legs": between_legs(measured), "in_step": in_step(walk, diagrams)}
    start_s = walk.time_s[walk.strides[:, 0]]
    if picture:
        from gaitprint_cyclogram._plots import plot_cyclograms

        plot_cyclograms(walk, measured, UNITS[of], picture)
    if as_json:
        about = {"walk": str(file), "quantity": of, "unit": UNITS[of], "start_s": start_s}
        parts = {"diagrams": measured} | symmetry
        commands.print_json(about | {name: _listed(part) for name, part in parts.items()})
        return
    for diagram, figures in measured.items():
        _print_strides(f"{diagram.title}, in {UNITS[of]}", start_s, figures)
    _print_means("Symmetry: left minus right, where 0 is symmetric", symmetry["between_legs"])
    _print_means(
        "Symmetry: right leg shifted by half a stride, where a line at 45° is symmetric",
        symmetry["in_step"],
    )
    commands.print_text(f"Drew {picture}")


def _listed(measured: Mapping[Diagram, Figures]) -> list[dict[str, object]]:
    return [diagram._asdict() | figures for diagram, figures in measured.items()]


def _print_strides(title: str, start_s: Floats, figures: Figures) -> None:
    values = np.column_stack(list(figures.values()))
    rows = [[f"{time_s:.2f}", *_cells(row)] for time_s, row in zip(start_s, values, strict=True)]
    rows.append(["mean", *_cells(values.mean(axis=0))])
    commands.print_table(["start_s", *figures], rows, title=title)
    commands.print_text()


def _print_means(title: str, measured: Mapping[Diagram, Figures]) -> None:
    if measured:
        rows = [
            [diagram.title, *_cells(values.mean() for values in figures.values())]
            for diagram, figures in measured.items()
        ]
        commands.print_table(["diagram", *next(iter(measured.values()))], rows, title=title)
        commands.print_text()


def _cells(values: Iterable[float]) -> list[str]:
    return [f"{value:z.1f}" for value in values]
