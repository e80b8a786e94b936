"""The `phases` commands."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, TypeAlias

import typer

from gaitprint import commands
from gaitprint.commands._invocation import current
from gaitprint.commands._options import parse_pairs
from gaitprint.plugin import InputError, ReadOptions

_Walk: TypeAlias = Annotated[Path, typer.Argument(metavar="WALK", help="A recording.")]
_ModelFile: TypeAlias = Annotated[
    Path, typer.Argument(metavar="MODEL_FILE", help="A file that `phases train` wrote.")
]
_Scheme: TypeAlias = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="The phase scheme, if the walk's channels allow several."),
]
_Settings: TypeAlias = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="[MODEL.]KEY=VALUE", help="A model's setting. Repeatable."),
]

phases = typer.Typer(help="Find, label and learn the phases of the gait cycle.")


def register(app: typer.Typer) -> None:
    """Add the `phases` commands."""
    app.add_typer(phases, name="phases")


@phases.command()
@commands.with_read_options
def find(walk: _Walk, *, options: ReadOptions, as_json: commands.JsonOption = False) -> None:
    """Print a walk's phases and stride, stance and swing times."""
    from gaitprint._cli import phase_tables

    if current().server:
        with commands.open_service() as service, commands.naming(walk):
            found = service.find_phases(walk, options=options)
    else:
        from gaitprint._cli.phase_files import find_locally

        found = find_locally(walk, options)
    for warning in found.warnings:
        commands.warn(warning)
    if as_json:
        commands.print_json(found)
    else:
        phase_tables.print_phases(found)


@phases.command()
@commands.with_read_options
def label(
    walk: _Walk,
    events: Annotated[
        Path | None,
        typer.Argument(metavar="[EVENTS]", help="Initial events; by default rule-derived."),
    ] = None,
    *,
    out: Annotated[
        Path | None,
        typer.Option(metavar="PAGE.html", help="The HTML file to write.", show_default="NAME.html"),
    ] = None,
    scheme: _Scheme = None,
    options: ReadOptions,
) -> None:
    """Write a web page on which to label a walk's phases.

    The page needs no server and no network. It saves an events file that `phases train` reads.
    """
    from gaitprint._cli.phase_files import read_recorded_walk, refuse_overwriting
    from gaitprint._phases.events import read_events
    from gaitprint._phases.finding import choose_scheme
    from gaitprint._phases.page import labelling_page

    out = out or Path(f"{walk.stem}.html")
    refuse_overwriting(out, [walk, events])
    _, signal = read_recorded_walk(walk, options)
    with commands.naming(walk):
        chosen = choose_scheme(signal.channels, current().registry, scheme)
    if events:
        with commands.naming(events):
            start, source = read_events(events), events.name
    else:
        wanted = {(phase.event, phase.side) for phase in chosen.cycle(signal.channels)}
        start = [event for event in chosen.propose(signal) if (event.name, event.side) in wanted]
        source = "rule-derived"
    page = labelling_page(chosen, signal, start, name=walk.stem, source=source)
    out.write_text(page, encoding="utf-8")
    commands.print_text(f"Open {out} in a web browser.")


@phases.command()
@commands.with_read_options
def train(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="WALK [EVENTS]", help="Each walk, then any events files of it."),
    ],
    *,
    model: Annotated[str, typer.Option(metavar="NAME", help="See `gaitprint plugins`.")],
    out: Annotated[Path, typer.Option(metavar="MODEL_FILE", help="Where to write the model.")],
    settings: _Settings = None,
    options: ReadOptions,
) -> None:
    """Train a phase model on labelled walks.

    Several events files for one walk are averaged. A walk with none gets rule-derived labels.
    """
    from gaitprint._cli import phase_tables
    from gaitprint._cli.phase_files import read_labels, refuse_overwriting
    from gaitprint._phases.events import pair_files
    from gaitprint._phases.labels import Labels
    from gaitprint._phases.settings import assign_settings
    from gaitprint._phases.trained import TrainedModel

    refuse_overwriting(out, files)
    models = current().registry.phase_models
    (own,) = assign_settings([models.create(model)], parse_pairs("--set", settings))
    chosen = models.create(model, own)
    read = [(w, read_labels(chosen.scheme, w, events, options)) for w, events in pair_files(files)]
    examples = [Labels.mean(list(sources.values())) for _, sources in read]
    trained = TrainedModel.fit(chosen, examples)
    trained.save(out)
    phase_tables.print_training(trained, read)
    commands.print_text(f"Wrote {out}.")


@phases.command()
@commands.with_read_options
def predict(
    model_file: _ModelFile,
    walk: _Walk,
    out: Annotated[Path, typer.Argument(metavar="OUT.csv", help="The table to write.")],
    *,
    options: ReadOptions,
) -> None:
    """Write a trained model's outputs for each sample of a walk."""
    from gaitprint._cli.phase_files import load_model, read_recorded_walk, refuse_overwriting

    refuse_overwriting(out, [model_file, walk])
    trained = load_model(model_file)
    recording, signal = read_recorded_walk(walk, options)
    with commands.naming(walk):
        trained.write_prediction(recording, signal, out)


@phases.command()
@commands.with_read_options
def show(
    model_file: _ModelFile,
    walk: Annotated[
        Path | None, typer.Argument(metavar="[WALK]", help="A walk to score the model on.")
    ] = None,
    events: Annotated[
        list[Path] | None, typer.Argument(metavar="[EVENTS]...", help="That walk's events files.")
    ] = None,
    *,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="OUT.png", help="Plot the membership functions and outputs."),
    ] = None,
    options: ReadOptions,
) -> None:
    """Print a trained model's rules, score it and plot it."""
    from gaitprint._cli import phase_tables
    from gaitprint._cli.phase_files import load_model, read_labels
    from gaitprint._phases.labels import Labels

    trained, labels = load_model(model_file), None
    phase_tables.print_model(trained)
    if walk:
        sources = read_labels(trained.model.scheme, walk, events or [], options)
        labels = Labels.mean(list(sources.values()))
        phase_tables.print_strides(trained, labels, ", ".join(sources))
    if plot:
        from gaitprint._phases.plot import plot_model

        plot_model(trained, labels, plot)


@phases.command()
@commands.with_read_options
def compare(
    manifest: Annotated[
        Path, typer.Argument(metavar="MANIFEST", help="A table with the columns path and subject.")
    ],
    *,
    models: Annotated[
        list[str] | None,
        typer.Option("--model", metavar="NAME", help="Compare just this model. Repeatable."),
    ] = None,
    subjects: Annotated[
        list[str] | None,
        typer.Option("--subject", metavar="NAME", help="Use just this subject. Repeatable."),
    ] = None,
    scheme: _Scheme = None,
    settings: _Settings = None,
    varied: Annotated[
        list[str] | None,
        typer.Option(
            "--vary",
            metavar="[MODEL.]KEY=A,B,...",
            help="Compare these values of a setting, in place of the usual ones. Repeatable.",
        ),
    ] = None,
    options: ReadOptions,
    as_json: commands.JsonOption = False,
) -> None:
    """Cross-validate phase models, with Wilcoxon tests.

    The labels of walks/NAME.csv are events/NAME.csv and events/NAME.*.csv, or else rule-derived.
    --set KEY=VALUE changes each model that has the setting.

    A model that is tried with three or more values of one numeric setting also gets a table of
    accuracy against complexity, in which a higher value counts as more complex.
    """
    from gaitprint._cli import phase_tables
    from gaitprint._cli.phase_files import read_corpus
    from gaitprint._phases import comparison

    registry = current().registry
    if models and not scheme:
        scheme = registry.phase_models.create(models[0]).scheme.name
    corpus = read_corpus(manifest, subjects or [], scheme, options)
    changes = parse_pairs("--set", settings), parse_pairs("--vary", varied)
    chosen = comparison.model_variants(registry, corpus.scheme, models or [], *changes)
    protocols = {title: f for title, f in corpus.scheme.protocols(corpus.subjects).items() if f}
    if not protocols:
        raise InputError(
            f"{manifest} leaves no walk to test on; list two or more usable walks of one subject",
            code="TOO_FEW_WALKS",
        )
    for title, folds in protocols.items():
        fits = comparison.cross_validate(chosen, corpus.walks, folds)
        done = commands.progress(fits, "Fitting", total=len(folds) * len(chosen))
        report = comparison.report(title, corpus, chosen, [score for fit in done for score in fit])
        if as_json:
            commands.print_json(report)
        else:
            phase_tables.print_comparison(report)
