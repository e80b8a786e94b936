"""Draw a recording with what was kept of it."""

from __future__ import annotations

import textwrap
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from gaitprint._walking.find import bout_times, find_walk
from gaitprint._walking.resample import find_gaps
from gaitprint.plugin import InputError, Recording, UnusableWalkError, Walk
from gaitprint.plugin._channels import ChannelKind, kind_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_UNIT_SYMBOLS = {"deg": "°", "m/s2": "m/s²", "deg/s": "°/s"}
_MOST_STRIDE_LINES = 200
_MOST_LABELS = 12


def plot_walking(recording: Recording, path: Path) -> None:
    """Draw a panel for each kind of channel, in the format that the suffix of `path` names."""
    from matplotlib.figure import Figure

    try:
        walk = find_walk(recording)
        title = f"{len(walk.strides)} strides of {walk.stride_s:.2f} s"
    except UnusableWalkError as error:
        walk, title = None, textwrap.fill(f"Not usable: {error.message}", 110)

    kinds = sorted({kind_of(name) for name in recording.channels}, key=lambda kind: kind.name)
    figure = Figure(figsize=(12, 1.5 + 2.5 * len(kinds)), layout="constrained")
    image_format = path.suffix.lower().removeprefix(".")
    if image_format not in figure.canvas.get_supported_filetypes():
        raise InputError(f"cannot draw to {path.name!r}; end the name in .png, .svg or .pdf")
    panels = figure.subplots(len(kinds), sharex=True, squeeze=False)[:, 0]
    for panel, kind in zip(panels, kinds, strict=True):
        _draw_signals(panel, recording, kind)
        if walk:
            _draw_walking(panel, walk)
        if panel.get_legend_handles_labels()[0]:
            panel.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize="small")
    panels[0].set_title(title, loc="left")
    panels[-1].set_xlabel("time (s)")
    figure.savefig(path, format=image_format, dpi=120)


def _draw_signals(panel: Axes, recording: Recording, kind: ChannelKind) -> None:
    gaps_s = find_gaps(recording)
    breaks = np.searchsorted(recording.time_s, gaps_s[:, 1])
    time_s = np.insert(recording.time_s, breaks, np.nan)
    names = kind.among(recording.channels)
    for name in names:
        values, label = recording.channels[name], name if len(names) <= _MOST_LABELS else None
        panel.plot(time_s, np.insert(values, breaks, np.nan), linewidth=0.8, label=label)
    _shade(panel, gaps_s.tolist(), "tab:red", "gap")
    unit = _UNIT_SYMBOLS.get(kind.unit, kind.unit)
    panel.set_ylabel(f"{kind.name} ({unit})" if unit else kind.name)
    panel.margins(x=0)


def _draw_walking(panel: Axes, walk: Walk) -> None:
    _shade(panel, bout_times(walk).tolist(), "tab:green", "kept")
    if np.ptp(panel.get_xlim()) / walk.stride_s <= _MOST_STRIDE_LINES:
        bounds_s = walk.time_s[np.unique(walk.strides)]
        across = panel.get_xaxis_transform()
        panel.vlines(bounds_s, 0, 1, "grey", "dotted", label="strides", transform=across, lw=0.8)


def _shade(panel: Axes, spans_s: list[list[float]], colour: str, label: str) -> None:
    if spans_s:
        bars = [(start, stop - start) for start, stop in spans_s]
        across = panel.get_xaxis_transform()
        panel.broken_barh(bars, (0, 1), transform=across, color=colour, alpha=0.12, label=label)
