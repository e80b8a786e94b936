"""Redraws the manual's plots from simulated walkers: `python -m tests.pictures`."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from gaitprint import Engine, Recording
from gaitprint._walking.plot import plot_walking
from gaitprint_simulator import simulate, write_walk
from tests.pages import DOCS

IMAGES = DOCS / "images"
PEOPLE = 10


def walking():
    """Draw a walk that starts from standing, pauses, and stops."""
    walk = simulate(0, sensor="accelerometer", duration_s=22)
    moving = np.interp(walk.time_s, [2, 3, 10, 11, 13, 14, 20, 21], [0, 1, 1, 0, 0, 1, 1, 0])
    noise = np.random.default_rng(0).normal
    channels = {
        name: values.mean() + moving * (values - values.mean()) + noise(0, 0.05, len(values))
        for name, values in walk.channels.items()
    }
    plot_walking(Recording(walk.time_s, channels), IMAGES / "walking.png")


def scores(folder):
    own, others = [], []
    with Engine(folder / "store") as engine:
        for person in range(PEOPLE):
            engine.enrol(str(person), [simulate(person, 0), simulate(person, 1)])
        for person in range(PEOPLE):
            for walk in range(2, 7):
                answer = engine.identify(simulate(person, walk, duration_s=10), top=PEOPLE)
                for one in answer.candidates:
                    (own if one.subject == str(person) else others).append(one.score)
    figure = Figure(figsize=(7.5, 2.8), layout="constrained")
    axes = figure.subplots()
    bins = np.arange(0, max(own) + 4, 4)
    for values, label, colour in (
        (others, "Against other people", "#d0712c"),
        (own, "Against their own template", "#0b7568"),
    ):
        shares = np.full(len(values), 100 / len(values))
        axes.hist(values, bins, weights=shares, label=label, color=colour, alpha=0.8)
    label = f"Threshold for {PEOPLE} people at an FPIR of 1%"
    axes.axvline(answer.threshold, color="black", linestyle="--", label=label)
    axes.set(xlabel="Score of a simulated walk", ylabel="% of comparisons")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False)
    figure.savefig(IMAGES / "scores.png", dpi=110)


def cyclogram(folder):
    write_walk(folder / "simulated.csv", 0)
    pair = ["--pair", "thigh_right", "knee_right"]
    command = ["cyclogram", "simulated.csv", *pair, "--plot", IMAGES / "cyclogram.png"]
    subprocess.run([sys.executable, "-m", "gaitprint", *command], cwd=folder, check=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        walking()
        scores(Path(scratch))
        cyclogram(Path(scratch))
