"""An evaluation as one HTML page that needs no other file and runs no script."""

from __future__ import annotations

from collections.abc import Sequence
from importlib.metadata import version

from jinja2 import Environment, PackageLoader, StrictUndefined

from gaitprint._evaluation import charts, rates, summary
from gaitprint._evaluation.examples import Prediction
from gaitprint._evaluation.protocol import Evaluation

_SCORE_LABELS = {None: "Score", "vaf": "VAF, %", "mae": "MAE, negated"}


def render_report(evaluation: Evaluation, predictions: Sequence[Prediction], name: str) -> str:
    """Return the page for the manifest called `name`."""
    trial, outcomes = evaluation.closed_set.trial, evaluation.closed_set.outcomes
    curve = outcomes.pooled.curve()
    scores = next(grid for grid in evaluation.grids if grid.name == "score")
    pages = Environment(
        loader=PackageLoader(__package__, "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return pages.get_template("report.html").render(
        name=name,
        evaluation=evaluation,
        summary=summary,
        resamples=rates.RESAMPLES,
        version=version("gaitprint"),
        heat_map=charts.heat_map(scores),
        cumulative_match=charts.cumulative_match(outcomes, len(trial.enrolled)),
        detection_error=charts.detection_error(curve) if curve else None,
        distributions=charts.distributions(
            outcomes.pooled, _SCORE_LABELS[evaluation.method.metric]
        ),
        signals=charts.signals(predictions) if predictions else None,
    )
