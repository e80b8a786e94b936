"""The report's charts, each returned as SVG that can stand inside a page."""

from __future__ import annotations

import io
import warnings
from collections.abc import Callable, Sequence
from functools import wraps
from statistics import NormalDist
from typing import Any, ParamSpec

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from gaitprint._evaluation.cross import Grid
from gaitprint._evaluation.examples import Prediction
from gaitprint._evaluation.measures import Outcomes
from gaitprint._evaluation.rates import Curve, Scores
from gaitprint.plugin import Floats

_Arguments = ParamSpec("_Arguments")

_INK, _GENUINE, _IMPOSTOR = "#27313d", "#1a6fb5", "#d9722b"
_SIZE_IN = (4.6, 3.4)
_NAMED_UP_TO = 45
_NAME_LENGTH = 18
_SHOWN_S = 4.0
_DET_TICKS = np.array([0.001, 0.01, 0.05, 0.2, 0.5, 0.8])
_STYLE: dict[Any, object] = {
    "axes.edgecolor": "#aab2bd",
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "figure.constrained_layout.use": True,
    "font.family": "sans-serif",
    "font.size": 9,
    "grid.color": "#e8ebef",
    "legend.frameon": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "gaitprint",
    "svg.image_inline": True,
    "text.parse_math": False,
    "text.usetex": False,
}


def _svg(draw: Callable[_Arguments, Figure]) -> Callable[_Arguments, str]:
    @wraps(draw)
    def render(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> str:
        text = io.StringIO()
        with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
            # The browser draws the text, with fonts of its own.
            warnings.filterwarnings("ignore", "Glyph .* missing")
            blank = dict.fromkeys(["Creator", "Date", "Format", "Type"])
            draw(*args, **kwargs).savefig(text, format="svg", metadata=blank)
        return text.getvalue()[text.getvalue().index("<svg") :]

    return render


@_svg
def heat_map(grid: Grid) -> Figure:
    """Draw the mean score of each model against each person."""
    side_in = float(np.clip(3.5 + 0.13 * len(grid.rows), 4.8, 8))
    figure = Figure(figsize=(side_in + 1, side_in))
    axes = figure.subplots()
    image = axes.imshow(grid.values, cmap="Blues", interpolation="none", aspect="auto")
    for axis, names in ((axes.xaxis, grid.columns), (axes.yaxis, grid.rows)):
        shown = range(0, len(names), -(-len(names) // _NAMED_UP_TO))
        axis.set_ticks(shown, [_shorten(names[index]) for index in shown], fontsize=8)
    axes.tick_params(axis="x", labelrotation=90)
    axes.set(xlabel="Probes of", ylabel="Model of")
    axes.grid(visible=False)
    figure.colorbar(image, label="Mean score", shrink=0.7)
    return figure


def _shorten(name: str) -> str:
    return name if len(name) <= _NAME_LENGTH else name[: _NAME_LENGTH - 1] + "…"


@_svg
def cumulative_match(outcomes: Outcomes, people: int) -> Figure:
    """Draw the cumulative match characteristic (CMC): the identification rate at each rank."""
    ranks = np.arange(1, min(people, 20) + 1)
    found = 100 * (outcomes.ranks[outcomes.mated, None] <= ranks).mean(axis=0)
    figure = Figure(figsize=_SIZE_IN)
    axes = figure.subplots()
    axes.plot(ranks, found, color=_GENUINE, marker="o", markersize=4, clip_on=False)
    floor = max(0, 10 * np.floor(found[0] / 10 - 0.5))
    axes.set(xlabel="Rank", ylabel="Probes identified, %", ylim=(floor, 100))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    return figure


@_svg
def detection_error(curve: Curve) -> Figure:
    """Draw the detection error trade-off (DET): FNMR against FMR, on normal deviate axes."""
    figure = Figure(figsize=_SIZE_IN)
    axes = figure.subplots()
    corners = np.diff(curve.misses, prepend=2) != 0
    corners |= np.append(corners[1:], True)
    limits = _deviates(np.array([0.0, 1.0]))
    axes.plot(limits, limits, color="#aab2bd", linewidth=0.8, linestyle=":")
    points = _deviates(curve.false_matches[corners]), _deviates(curve.misses[corners])
    axes.plot(*points, color=_GENUINE, clip_on=False, zorder=3)
    eer = curve.equal_error_rate()
    crossing = _deviates(np.array([eer]))
    axes.plot(crossing, crossing, "o", color=_INK, clip_on=False, zorder=4)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_ticks(_deviates(_DET_TICKS), [f"{100 * tick:g}" for tick in _DET_TICKS])
    axes.set(
        xlabel="False match rate, %", ylabel="False non-match rate, %", xlim=limits, ylim=limits
    )
    axes.annotate(f"EER {eer:.1%}", (crossing[0], crossing[0]), (9, 1), textcoords="offset points")
    return figure


def _deviates(rates: Floats) -> Floats:
    return np.array([NormalDist().inv_cdf(rate) for rate in rates.clip(0.0003, 0.9)])


@_svg
def distributions(scores: Scores, label: str) -> Figure:
    """Draw the histograms of genuine and impostor scores. The end bars take in the outliers."""
    genuine = scores.genuine[np.isfinite(scores.genuine)]
    sides = {"Impostor": (scores.impostor, _IMPOSTOR), "Genuine": (genuine, _GENUINE)}
    sides = {name: side for name, side in sides.items() if len(side[0])}
    ends = np.concatenate([np.quantile(values, [0.005, 0.995]) for values, _ in sides.values()])
    edges = np.histogram_bin_edges(ends, 60)
    figure = Figure(figsize=(2 * _SIZE_IN[0], 2.8))
    axes = figure.subplots()
    for name, (values, colour) in sides.items():
        counts, _ = np.histogram(values.clip(edges[0], edges[-1]), edges)
        legend = f"{name} ({len(values):,})"
        axes.stairs(
            100 * counts / len(values), edges, fill=True, color=colour, alpha=0.7, label=legend
        )
    axes.set(xlabel=label, ylabel="Comparisons, %")
    axes.legend()
    return figure


@_svg
def signals(predictions: Sequence[Prediction]) -> Figure:
    """Draw the model's output over the measured signal, a column for each walk."""
    channels = list(predictions[0].signals)
    figure = Figure(figsize=(2 * _SIZE_IN[0], 0.9 + 1.35 * len(channels)))
    grid = figure.subplots(
        len(channels), len(predictions), sharex="col", sharey="row", squeeze=False
    )
    for column, prediction in zip(grid.T, predictions, strict=True):
        walk = prediction.walk
        start, stop = max(walk.bouts, key=lambda bout: bout[1] - bout[0])
        shown = slice(start, min(stop, start + round(_SHOWN_S * walk.rate_hz)))
        colour, kind = (_GENUINE, "Genuine") if prediction.is_genuine else (_IMPOSTOR, "Impostor")
        for axes, channel in zip(column, channels, strict=True):
            measured, predicted = prediction.signals[channel]
            axes.plot(
                walk.time_s[shown],
                measured[shown],
                color="#b4bcc6",
                linewidth=2.6,
                label="Measured",
            )
            axes.plot(
                walk.time_s[shown], predicted[shown], color=colour, linewidth=1.1, label="Model"
            )
        column[0].set_title(f"{kind}: {_shorten(prediction.walker)}", weight="bold", pad=20)
        column[0].legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, borderaxespad=0)
        column[-1].set_xlabel("Time, s")
    for axes, channel in zip(grid[:, 0], channels, strict=True):
        axes.set_ylabel(channel, fontsize=8)
    figure.align_ylabels()
    return figure
