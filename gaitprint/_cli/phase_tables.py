"""The tables that the `phases` commands print."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from statistics import median
from typing import TYPE_CHECKING

from gaitprint._api.results import Phases
from gaitprint._phases.labels import Labels
from gaitprint._phases.trained import TrainedModel
from gaitprint._registry import settings_of
from gaitprint.commands import print_table, print_text

if TYPE_CHECKING:
    from gaitprint._phases.comparison import MeanStd, Report

_SIGNS = {"better": "[+]", "worse": "[-]", "no difference": "[=]"}


def print_phases(found: Phases) -> None:
    """Print each stride's times, then how long each phase usually lasts."""
    rows = [
        [stride.side]
        + [f"{s:.2f}" for s in (stride.start_s, stride.stride_s, stride.stance_s, stride.swing_s)]
        for stride in found.strides
    ]
    headings = ["side", "start (s)", "stride (s)", "stance (s)", "swing (s)"]
    print_table(headings, rows, title=f"Strides ({found.method})")
    durations_s = defaultdict(list)
    for span in found.phases:
        durations_s[span.phase].append(span.end_s - span.start_s)
    print_text()
    print_table(
        ["phase", "count", "median (s)"],
        [[phase, len(each), f"{median(each):.2f}"] for phase, each in durations_s.items()],
    )


def print_training(
    trained: TrainedModel, walks: Sequence[tuple[Path, Mapping[str, Labels]]]
) -> None:
    """Print how each walk's labellers agree, how well the model fits it, and the rules."""
    rows = []
    for path, sources in walks:
        mean = Labels.mean(list(sources.values()))
        if len(sources) > 1:
            _print_agreement(path, {"mean": mean, **sources})
        score = _figure(mean.score(trained.predict(mean.walk)))
        rows.append([path, ", ".join(sources), len(mean.strides), score])
    measure = trained.model.scheme.measure
    print_table(["walk", "labels", "strides", f"{measure} in training"], rows)
    print_text()
    print_model(trained)


def _print_agreement(path: Path, sources: Mapping[str, Labels]) -> None:
    rows = [
        [name, *(None if a is b else _figure(a.score(b.targets)) for b in sources.values())]
        for name, a in sources.items()
    ]
    title = f"Agreement on {path}: {sources['mean'].scheme.measure} of each column against each row"
    print_table(["labels", *sources], rows, title=title)
    print_text()


def print_model(trained: TrainedModel) -> None:
    """Print a model's name, its settings and its rules."""
    model = trained.model
    settings = " ".join(f"{name}={value}" for name, value in settings_of(model).items())
    print_text(f"{model.name} ({model.scheme.name}) {settings}".strip())
    for rule in model.rules(trained.learnt):
        print_text(f"  {rule}")


def print_strides(trained: TrainedModel, labels: Labels, source: str) -> None:
    """Print a model's score on each stride of a walk, and on all of it."""
    predicted, time_s = trained.predict(labels.walk), labels.walk.time_s
    rows: list[list[object]] = [
        [number, f"{time_s[stride.start]:.2f}", _figure(labels.score(predicted, stride))]
        for number, stride in enumerate(labels.strides, 1)
    ]
    rows.append(["all", None, _figure(labels.score(predicted))])
    print_text()
    print_table(["stride", "start (s)", labels.scheme.measure], rows, title=f"Labels: {source}")


def print_comparison(report: Report) -> None:
    """Print the scores by subject and model, the tests between models, and the trade-offs."""
    summaries = list(report.models.values())
    subjects = list(summaries[0].subjects)
    table: list[Sequence[object]] = [["subject", *report.models]]
    table += [[name, *(_spread(own.subjects[name]) for own in summaries)] for name in subjects]
    if len(subjects) > 1:
        table.append(["mean", *(_spread(own.overall) for own in summaries)])
    table.append(["per stride", *(_spread(own.strides) for own in summaries)])
    if len(subjects) == 1:  # a row for each model is then far narrower
        table = list(zip(["model", *report.models], *table[1:], strict=True))
    title = f"{report.protocol}: {report.measure}, mean ± standard deviation"
    print_table([str(heading) for heading in table[0]], table[1:], title=title)
    from_files = report.walks - report.rule_derived
    print_text(
        f"Walks' labels: {from_files} from events files, {report.rule_derived} rule-derived."
    )
    print_text()
    if report.differences:
        _print_tests(report)
    if report.tradeoffs:
        _print_tradeoffs(report)


def _print_tests(report: Report) -> None:
    numbers = {model: str(number) for number, model in enumerate(report.models, 1)}
    cells = {(d.model, d.other): f"{_SIGNS[d.conclusion]} {d.p:.2g}" for d in report.differences}
    rows = [
        [f"{number:>2} {model}", *(cells.get((model, other)) for other in numbers)]
        for model, number in numbers.items()
    ]
    print_table(["model", *numbers.values()], rows, title="Wilcoxon signed-rank tests: two-sided p")
    print_text("At the 5% level the row is [+] better than the column, [-] worse, [=] neither.")
    print_text()


def _print_tradeoffs(report: Report) -> None:
    rows = [
        [
            one.model,
            _figure(report.models[one.model].overall.mean),
            *(f"{figure:.3f}" for figure in (one.error, one.complexity, one.q)),
            "best" if one.best else "",
        ]
        for one in report.tradeoffs
    ]
    headings = ["model", report.measure, "error", "complexity", "Q", ""]
    print_table(headings, rows, title="Accuracy against complexity")
    print_text("Error and complexity are scaled from 0 to 1 within each model. Q is their mean.")
    print_text()


def _figure(value: float, like: float | None = None) -> str | None:
    """Write an error to three decimals, and a percentage to one."""
    decimals = 3 if abs(value if like is None else like) < 1 else 1
    return f"{value:.{decimals}f}" if math.isfinite(value) else None


def _spread(spread: MeanStd) -> str | None:
    mean = _figure(spread.mean)
    return mean if spread.std is None else f"{mean} ± {_figure(spread.std, spread.mean)}"
