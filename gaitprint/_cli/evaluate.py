"""`evaluate` and `cross-table`."""

from __future__ import annotations

import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeAlias

import typer

from gaitprint import commands
from gaitprint._api.inputs import DEFAULT_FPIR, FUSED
from gaitprint._cli import options as shared
from gaitprint._cli.display import count
from gaitprint.commands import GalleryOption, JsonOption, with_read_options
from gaitprint.commands._invocation import current
from gaitprint.plugin import InputError, ReadOptions

if TYPE_CHECKING:
    from gaitprint._evaluation.cross import Grid
    from gaitprint._evaluation.protocol import Evaluation

_CsvOption: TypeAlias = Annotated[
    Path | None, typer.Option("--csv", metavar="DIR", help="Write the tables into this folder.")
]
_HEADINGS = ("Figure", "Rate", "95% interval")


def register(app: typer.Typer) -> None:
    """Add the commands."""
    app.command()(evaluate)
    app.command()(cross_table)


@with_read_options
def evaluate(
    manifest: Annotated[
        Path, typer.Argument(metavar="M.csv", help="A table of path, subject and role.")
    ],
    *,
    model: shared.ModelOption = FUSED,
    metric: shared.MetricOption = None,
    settings: shared.SetOption = None,
    fpir: shared.FpirOption = DEFAULT_FPIR,
    open_set: Annotated[
        bool, typer.Option(help="Also enrol half of the people, with the rest as strangers.")
    ] = True,
    splits: Annotated[
        int, typer.Option(min=1, metavar="N", help="How many random splits into halves to try.")
    ] = 2,
    tables: Annotated[bool, typer.Option(help="Print the cross-person tables.")] = True,
    subject: Annotated[
        str | None, typer.Option(metavar="NAME", help="The subject whose per-channel fit is shown.")
    ] = None,
    report: Annotated[
        Path | None, typer.Option(metavar="OUT.html", help="Write an HTML report with charts.")
    ] = None,
    csv: _CsvOption = None,
    as_json: JsonOption = False,
    options: ReadOptions,
) -> None:
    """Measure recognition on a manifest of walks.

    It works on this machine in a scratch store, and leaves your galleries alone.
    """
    from gaitprint._evaluation import examples, protocol, summary
    from gaitprint._evaluation.manifest import read_manifest
    from gaitprint._evaluation.trial import Method, scratch_engine

    rows = read_manifest(manifest, options)
    method = Method(model=model, metric=metric, fpir=fpir, settings=shared.model_settings(settings))
    _make_folder(csv)
    if report:
        _check_report_path(report, manifest)
    with scratch_engine(current().config, **current().overrides) as engine:
        result = protocol.evaluate(
            engine,
            rows,
            method,
            splits=splits if open_set else 0,
            subject=subject,
            progress=commands.progress,
        )
        trial = result.closed_set.trial
        predictions = examples.predictions(engine, trial, result.subject, method) if report else []
    for refusal in summary.refusals(trial):
        commands.warn(f"{refusal.entry.written}: {refusal.error.message}")
    for warning in result.warnings:
        commands.warn(warning)
    if csv:
        summary.write_grids(csv, result.grids)
        summary.write_probes(csv, trial)
    if report:
        from gaitprint._evaluation.report import render_report

        name = "/".join(manifest.absolute().parts[-2:])
        report.write_text(render_report(result, predictions, name), "utf-8", errors="replace")
    if as_json:
        commands.print_json(summary.as_json(result))
    else:
        _print_figures(result)
        if tables:
            commands.print_text()
            _print_grids(result.grids)


def _check_report_path(report: Path, manifest: Path) -> None:
    """Find out before the long work that the report has somewhere to go."""
    if report.is_dir() or report.resolve() == manifest.resolve():
        raise InputError(f"the report cannot replace {report}; name a file such as report.html")
    _make_folder(report.parent)


def _make_folder(folder: Path | None) -> None:
    if folder:
        folder.mkdir(parents=True, exist_ok=True)


def _print_grids(grids: Iterable[Grid]) -> None:
    for grid in grids:
        columns = list(grid.columns)
        if grid.name == "channels" and sys.stdout.isatty():  # four joints then fit 80 columns
            columns = [name.removesuffix("_deg").removesuffix("_mps2") for name in columns]
        commands.print_table([grid.corner, *columns], grid.cells(), title=grid.title)
        commands.print_text()


def _print_figures(result: Evaluation) -> None:
    from gaitprint._evaluation import summary

    if result.open_set:
        title = f"With strangers: {summary.describe_open_set(result, result.open_set)}"
        commands.print_table(_HEADINGS, summary.figure_rows(result.open_set), title=title)
        commands.print_text()
    trial = result.closed_set.trial
    sizes = f"{count(len(trial.offered), 'subject')}, {count(len(trial.searches), 'probe')}"
    title = f"Everyone enrolled: {sizes}, {summary.describe_method(result)}"
    commands.print_table(_HEADINGS, summary.figure_rows(result.closed_set), title=title)
    commands.print_text(summary.describe_failures(trial))


def cross_table(
    *,
    gallery: GalleryOption,
    model: shared.ModelOption = FUSED,
    subjects: shared.AmongOption = None,
    csv: _CsvOption = None,
    as_json: JsonOption = False,
) -> None:
    """Score each subject's kept walks against every subject."""
    from gaitprint._evaluation.cross import CrossTables
    from gaitprint._evaluation.summary import write_grids

    _make_folder(csv)
    with commands.open_service() as service:
        rows = service.cross_table(gallery=gallery, model=model, subjects=subjects)
    if as_json:
        for row in rows:
            commands.print_json(row)
    grids = CrossTables(rows).matrices(model, current().registry.identity_models.classes())
    if csv:
        write_grids(csv, grids)
    if not as_json:
        _print_grids(grids)
