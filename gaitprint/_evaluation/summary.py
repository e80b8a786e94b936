"""An evaluation's figures in words, as JSON and as CSV."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from gaitprint._evaluation.enrolling import Refusal
from gaitprint._evaluation.spreadsheets import write_csv

if TYPE_CHECKING:
    from gaitprint._evaluation.cross import Grid
    from gaitprint._evaluation.protocol import Evaluation, Measured
    from gaitprint._evaluation.trial import ProbeOutcome, Trial

_CLOSED_SET = {
    "rank1": "Rank-1",
    "rank5": "Rank-5",
    "eer": "EER",
    "fnmr_at_fmr_0.01": "FNMR at FMR 1%",
    "fnmr_at_fmr_0.001": "FNMR at FMR 0.1%",
}
_OPEN_SET = {
    "enrolled_matched": "Own people admitted",
    "strangers_matched": "Strangers admitted",
    "enrolled_mismatched": "Own people taken for another",
    "undecided": "Undecided",
    "tpir_at_fpir_0.05": "Identified at FPIR 5%",
    "tpir_at_fpir_0.01": "Identified at FPIR 1%",
}
_LABELS = _CLOSED_SET | _OPEN_SET


def figure_rows(measured: Measured) -> list[tuple[str, str, str]]:
    """Return the label, value and interval of each figure."""
    return [
        (_LABELS[name], f"{figure.value:.1%}", f"{100 * figure.low:5.1f} to {figure.high:6.1%}")
        for name, figure in measured.figures.items()
    ]


def headline_rows(evaluation: Evaluation) -> list[tuple[str, str, str]]:
    """Return the rows that come first: who is admitted, and then the ranking."""
    ranking = [row for row in figure_rows(evaluation.closed_set) if row[0] in ("Rank-1", "EER")]
    return [*(figure_rows(evaluation.open_set)[:2] if evaluation.open_set else ()), *ranking]


def describe_method(evaluation: Evaluation) -> str:
    """Say what ranked the candidates."""
    method = evaluation.method
    return method.model + (f" by {method.metric.upper()}" if method.metric else "")


def describe_open_set(evaluation: Evaluation, open_set: Measured) -> str:
    """Say who was in the open-set galleries, and how they decided."""
    people = len(evaluation.closed_set.trial.offered)
    fpir = 100 * evaluation.method.fpir
    sizes = " or ".join(map(str, sorted({len(trial.offered) for trial in open_set.trials})))
    galleries = f"{len(open_set.trials)} galleries" if open_set.trials[1:] else "1 gallery"
    return f"{galleries} with {sizes} of {people} people, deciding at FPIR {fpir:g}%"


def refusals(trial: Trial) -> list[Refusal]:
    """Return the enrolment files and the probes that could not be used."""
    probes = [Refusal(entry=one.entry, error=one.error) for one in trial.searches if one.error]
    return [*trial.refusals, *probes]


def failure_counts(trial: Trial) -> dict[str, tuple[int, int]]:
    """Return how many failed, and of how many, by kind of failure."""
    return {
        "failure_to_enrol": (len(trial.offered) - len(trial.enrolled), len(trial.offered)),
        "failure_to_acquire": (sum(not one.answer for one in trial.searches), len(trial.searches)),
    }


def describe_failures(trial: Trial) -> str:
    """Say how many people could not be enrolled, and how many probes were refused."""
    (unenrolled, people), (refused, probes) = failure_counts(trial).values()
    return f"Failures to enrol: {unenrolled} of {people}; to acquire: {refused} of {probes}"


def as_json(evaluation: Evaluation) -> dict[str, object]:
    """Return the object that `--json` prints. Rates are shares from 0 to 1."""
    method, closed_set, open_set = evaluation.method, evaluation.closed_set, evaluation.open_set
    trial = closed_set.trial
    return {
        "model": method.model,
        "metric": method.metric,
        **_json_figures(closed_set, _CLOSED_SET),
        **{name: failed / total for name, (failed, total) in failure_counts(trial).items()},
        "open_set": open_set
        and {
            "fpir": method.fpir,
            "galleries": len(open_set.trials),
            **_json_figures(open_set, _OPEN_SET),
        },
        "refused": [
            {"path": one.entry.written, "subject": one.entry.subject, "error": one.error}
            for one in refusals(trial)
        ],
        "tables": {
            grid.name: {"rows": grid.rows, "columns": grid.columns, "values": grid.values.round(6)}
            for grid in evaluation.grids
        },
        "warnings": evaluation.warnings,
    }


def _json_figures(measured: Measured, names: Iterable[str]) -> dict[str, object]:
    figures = measured.figures
    return {
        "subjects": len(measured.trial.offered),
        "probes": len(measured.trial.searches),
        **{name: figures[name].value if name in figures else None for name in names},
        "intervals": {name: [figure.low, figure.high] for name, figure in figures.items()},
    }


def write_grids(folder: Path, grids: Iterable[Grid]) -> None:
    """Write each table as a CSV file in `folder`."""
    for grid in grids:
        rows = [
            [name, *row] for name, row in zip(grid.rows, grid.values.round(6).tolist(), strict=True)
        ]
        write_csv(folder / f"{grid.name}.csv", [[grid.corner, *grid.columns], *rows])


def write_probes(folder: Path, trial: Trial) -> None:
    """Write probes.csv, which says what became of each probe."""
    headings = ["path", "subject", "rank", "score", "first", "first_score", "decision", "error"]
    write_csv(folder / "probes.csv", [headings, *map(_probe_row, trial.searches)])


def _probe_row(search: ProbeOutcome) -> list[object]:
    entry, answer = search.entry, search.answer
    if answer is None:
        return [entry.written, entry.subject, *[None] * 5, search.error and search.error.code]
    first = answer.candidates[0]
    own = next((one for one in answer.candidates if one.subject == entry.subject), None)
    found = [own.rank, own.score] if own else [None, None]
    return [entry.written, entry.subject, *found, first.subject, first.score, answer.decision, None]
