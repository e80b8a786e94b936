"""The `forecast` command."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from gaitprint import commands
from gaitprint.plugin import InputError, ReadOptions
from gaitprint_cyclogram._backtest import Backtest, hold_out_end, run_backtest
from gaitprint_cyclogram._diagrams import Diagram, choose_diagrams, display_name
from gaitprint_cyclogram._networks import Body, Example, Forecaster
from gaitprint_cyclogram._options import PairOption, PlotOption, picture_path

_EACH = "For the 11-7-2 network. Give it once for each file, WALK first, or once for all."


@commands.with_read_options
def forecast(
    file: Annotated[Path, typer.Argument(metavar="WALK", help="The walk to forecast.")],
    training: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="TRAINING",
            help="Training walks; by default WALK's first two thirds.",
        ),
    ] = None,
    *,
    pair: PairOption = None,
    weight: Annotated[list[float] | None, typer.Option(metavar="KG", help=_EACH)] = None,
    age: Annotated[list[float] | None, typer.Option(metavar="YEARS", help=_EACH)] = None,
    save: Annotated[Path | None, typer.Option(metavar="OUT.npz", help="Keep the networks.")] = None,
    load: Annotated[
        Path | None, typer.Option(metavar="IN.npz", help="Load saved networks instead of training.")
    ] = None,
    plot: PlotOption = None,
    as_json: commands.JsonOption = False,
    options: ReadOptions,
) -> None:
    """Train networks to forecast a cyclogram, and test them.

    Each forecasts a stride from half a second of WALK. Their errors are shown beside those
    of a linear model and of repeating the last stride.
    """
    if load and (training or pair):
        raise InputError("--load fixes the training and the pair; give it without them")
    picture = picture_path(plot, f"{file.stem}-forecast.png", as_json)
    files = [file, *(training or ())]
    if save and save.exists() and any(map(save.samefile, files)):
        raise InputError(f"{save} is also an input; write to another file")
    bodies = list(map(Body, _each("--weight", weight, files), _each("--age", age, files)))
    tested, first = Example(commands.read_walk(file, options), bodies[0]), 0
    if load:
        with commands.naming(load):
            forecaster = Forecaster.load(load)
    else:
        with commands.naming(file):
            diagram = choose_diagrams(tested.walk.channels, pair)[0]
        examples = _read_training(files, bodies, diagram, options)
        if not examples:
            start, first = hold_out_end(tested.walk)
            examples = [Example(start, tested.body)]
        forecaster = Forecaster.train(examples, diagram)
    with commands.naming(file):
        backtest = run_backtest(forecaster, tested, first=first)
    if save:
        forecaster.save(save)
    _report(file, forecaster.diagram, backtest, picture, as_json)


def _each(flag: str, values: list[float] | None, files: Sequence[Path]) -> list[float]:
    """Return a value for each file, or zeros if none is given."""
    if not values:
        return [0.0] * len(files)
    if len(values) not in (1, len(files)):
        raise InputError(
            f"{flag} is given {len(values)} times; give it once, or once for each file"
        )
    if not all(0 < value < 1000 for value in values):
        raise InputError(f"{flag} is out of range; give a number above 0 and below 1000")
    return values * (len(files) // len(values))


def _read_training(
    files: Sequence[Path], bodies: Sequence[Body], diagram: Diagram, options: ReadOptions
) -> list[Example]:
    """Read all files but the first, which is held out even if it is named again."""
    examples = []
    for path, body in zip(files[1:], bodies[1:], strict=True):
        if path.samefile(files[0]):
            commands.warn(f"{path} is the walk to forecast, so it is left out of the training")
            continue
        walk = commands.read_walk(path, options)
        with commands.naming(path):
            examples.append(Example(walk.select(diagram), body))
    return examples


def _report(
    file: Path, diagram: Diagram, backtest: Backtest, picture: Path | None, as_json: bool
) -> None:
    if picture:
        from gaitprint_cyclogram._plots import plot_forecasts

        plot_forecasts(backtest, diagram, picture)
    errors = {method: backtest.errors(method) for method in backtest.forecasts}
    if as_json:
        about = {"walk": str(file), **diagram._asdict(), "forecasts": len(backtest.start_s)}
        commands.print_json(about | {"errors": errors})
        return
    commands.print_table(
        ["method", *map(display_name, diagram), "both"],
        [[method, *(f"{one:.1f}" for one in row.values())] for method, row in errors.items()],
        title=f"RMS error in degrees over a stride; starting points: {len(backtest.start_s)}",
    )
    commands.print_text()
    commands.print_text(f"Drew {picture}")
