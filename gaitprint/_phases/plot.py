"""Draws a trained model: its fuzzy partitions, and its outputs along a walk."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure, SubFigure

from gaitprint._phases.labels import Labels
from gaitprint._phases.trained import TrainedModel
from gaitprint.plugin import Floats, InputError

_SHOWN_S = 8.0
_PANEL_INCHES = 1.15
_PARTITION_INCHES = 2.8


def plot_model(trained: TrainedModel, labels: Labels | None, path: Path) -> None:
    """Draw the partitions, if the model has any, over the start of a labelled walk, if given."""
    if path.suffix[1:].lower() not in FigureCanvasBase.get_supported_filetypes():
        raise InputError(f"{path} has no known image format; end it in .png, .svg or .pdf")
    partitions = trained.model.partitions(trained.learnt)
    heights = [_PARTITION_INCHES] if partitions else []
    if labels:
        panels = len(labels.scheme.signals(labels.walk)) + max(len(labels.scheme.outputs), 2)
        heights.append(_PANEL_INCHES * panels)
    if not heights:
        raise InputError(f"{trained.model.name} has no partitions to draw; give a walk as well")
    figure = Figure(figsize=(11, sum(heights)), layout="constrained")
    figure.suptitle(trained.model.name)
    parts = figure.subfigures(len(heights), squeeze=False, height_ratios=heights)[:, 0]
    if partitions:
        _draw_partitions(parts[0], partitions)
    if labels:
        _draw_walk(parts[-1], labels, trained.predict(labels.walk))
    figure.savefig(path, dpi=110)


def _draw_partitions(
    figure: SubFigure, partitions: Mapping[str, Mapping[str, tuple[Floats, Floats]]]
) -> None:
    panels = figure.subplots(1, len(partitions), sharey=True, squeeze=False)[0]
    for axes, (variable, curves) in zip(panels, partitions.items(), strict=True):
        for label, (values, memberships) in curves.items():
            axes.plot(values, memberships, label=label)
            axes.fill_between(values, memberships, alpha=0.12)
        axes.set_xlabel(variable)
        axes.legend(
            loc="lower center", bbox_to_anchor=(0.5, 1), ncols=5, fontsize="small", frameon=False
        )
    panels[0].set_ylabel("membership")


def _draw_walk(figure: SubFigure, labels: Labels, predicted: Floats) -> None:
    walk, outputs = labels.walk, labels.scheme.outputs
    first = labels.strides[0].start
    shown = slice(first, first + round(_SHOWN_S * walk.rate_hz))
    time_s, signals = walk.time_s[shown], labels.scheme.signals(walk)
    heights = [1] * len(signals) + [2 if len(outputs) == 1 else 1] * len(outputs)
    panels = figure.subplots(len(heights), sharex=True, height_ratios=heights)
    for axes, (caption, signal) in zip(panels, signals.items(), strict=False):
        axes.plot(time_s, signal[shown], color="0.25", linewidth=1)
        axes.set_title(caption, loc="left", fontsize="small", pad=3)
    for column, axes in enumerate(panels[len(signals) :]):
        floor = np.nanmin(labels.targets[:, column])
        axes.fill_between(time_s, labels.targets[shown, column], floor, color="0.82", label="label")
        axes.plot(time_s, predicted[shown, column], linewidth=1.3, label="model")
        axes.set_ylabel(outputs[column])
    panels[len(signals)].legend(
        loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False, borderpad=0
    )
    panels[-1].set(xlabel="time (s)", xlim=(time_s[0], time_s[-1]))
