"""Draws cyclograms and forecasts."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gaitprint.plugin import Floats, Walk
from gaitprint_cyclogram._backtest import Backtest
from gaitprint_cyclogram._diagrams import Diagram, Figures, display_name, loops_of

_PANEL_INCHES = 3.6
_DPI = 110


def plot_cyclograms(walk: Walk, measured: Mapping[Diagram, Figures], unit: str, path: Path) -> None:
    """Draw each stride's loop in each diagram, with the mean principal axis."""
    columns = len(measured) if len(measured) <= 3 else 2 if len(measured) == 4 else 4
    rows = -(-len(measured) // columns)
    size = (_PANEL_INCHES * max(columns, 1.4), _PANEL_INCHES * rows + 0.5)
    figure = Figure(figsize=size, layout="constrained")
    colours = colormaps["viridis"](np.linspace(0, 0.85, len(walk.strides)))
    for number, (diagram, figures) in enumerate(measured.items(), 1):
        axes, loops = figure.add_subplot(rows, columns, number), loops_of(walk, diagram)
        for loop, colour in zip(loops, colours, strict=True):
            axes.plot(*loop.T, color=colour, linewidth=1)
        _draw_axis(axes, np.concatenate(loops), float(figures["pca_deg"].mean()))
        _label(axes, diagram, unit)
    figure.suptitle("Strides from first (dark) to last (light), and principal axis", size="medium")
    figure.savefig(path, dpi=_DPI)


def _draw_axis(axes: Axes, points: Floats, inclination_deg: float) -> None:
    x, y = points.mean(axis=0)
    slope = np.tan(np.radians(inclination_deg))
    axes.axline((x, y), slope=slope, color="0.4", linestyle="--", linewidth=0.8)
    axes.set_title(f"inclination {inclination_deg:.0f}°", size="medium")
    axes.set_aspect("equal", adjustable="datalim")


def plot_forecasts(backtest: Backtest, diagram: Diagram, path: Path) -> None:
    """Draw the middle forecast of each method: as a cyclogram, and each angle against time."""
    shown = len(backtest.start_s) // 2
    segment, measured = backtest.segments[shown], backtest.measured[shown]
    time_s = backtest.start_s[shown] + np.arange(-len(segment), len(measured)) / backtest.rate_hz
    figure = Figure(figsize=(2.6 * len(backtest.forecasts), 7), layout="constrained")
    panels = figure.subplots(
        3, len(backtest.forecasts), sharex="row", sharey="row", height_ratios=[2, 1, 1]
    )
    before, after = np.split(time_s, [len(segment)])
    for (loop, *series), (method, forecasts) in zip(
        panels.T, backtest.forecasts.items(), strict=True
    ):
        for label, times, points, colour in (
            ("given segment", before, segment, "black"),
            ("measured", after, measured, "0.65"),
            ("forecast", after, forecasts[shown], "tab:red"),
        ):
            loop.plot(*points.T, color=colour, label=label)
            for axes, angle in zip(series, points.T, strict=True):
                axes.plot(times, angle, color=colour)
        error = np.sqrt(np.mean((forecasts[shown] - measured) ** 2))
        loop.set_title(f"{method}: {error:.1f}° RMS here", size="medium")
        loop.set_xlabel(f"{display_name(diagram.x)} (deg)")
        series[-1].set_xlabel("time (s)")
    for axes, channel in zip(panels[:, 0], (diagram.y, *diagram), strict=True):
        axes.set_ylabel(f"{display_name(channel)} (deg)")
    handles, _ = panels[0, 0].get_legend_handles_labels()
    figure.legend(handles=handles, loc="outside upper center", ncols=3, frameon=False)
    figure.savefig(path, dpi=_DPI)


def _label(axes: Axes, diagram: Diagram, unit: str) -> None:
    axes.set(
        xlabel=f"{display_name(diagram.x)} ({unit})", ylabel=f"{display_name(diagram.y)} ({unit})"
    )
