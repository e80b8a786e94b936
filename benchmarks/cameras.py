"""Accuracy on skeletons: at the defaults, by motion or proportions alone, and projected to 2D.

    python benchmarks/cameras.py [CORPUS ...]

The corpora are in GAITPRINT_TEST_DATA (default ../shared).
"""

import dataclasses
import sys
import tempfile
from pathlib import Path

import numpy as np
from _data import CORPORA_DIR, require_corpora

from gaitprint._evaluation.manifest import read_manifest
from gaitprint._evaluation.measures import Outcomes
from gaitprint._evaluation.protocol import split
from gaitprint._evaluation.trial import Method, run_trial, scratch_engine, search_all, silently

# The camera's axis that lies along the walk, and the one across it.
AXES = {"skeletons-kinect": "xz", "skeletons-video": "zx"}
PIXELS_PER_M = 300


def projected(entry, axis, folder):
    """Write an orthographic image of a walk. The model is not told its scale."""
    table = np.genfromtxt(entry.path, delimiter=",", names=True)
    columns = {"time_s": table["time_s"]}
    for name in table.dtype.names:
        if name.endswith("_y_m"):
            joint = name.removesuffix("_y_m")
            columns[f"{joint}_x_px"] = PIXELS_PER_M * table[f"{joint}_{axis}_m"]
            columns[f"{joint}_y_px"] = -PIXELS_PER_M * table[name]
    path = Path(folder, f"{axis}-{entry.path.name}")
    rows = np.column_stack(list(columns.values()))
    np.savetxt(path, rows, "%.4f", ",", header=",".join(columns), comments="")
    return dataclasses.replace(entry, path=path)


def read_by_markers(entries):
    options = (dataclasses.replace(entry.options, sensor="markers") for entry in entries)
    return [dataclasses.replace(e, options=own) for e, own in zip(entries, options, strict=True)]


def report(corpus, name, trial):
    figures = Outcomes([trial], None).closed_set()
    refused = len(trial.refusals) + sum(search.answer is None for search in trial.searches)
    rank1, eer = (100 * figures[figure].value for figure in ("rank1", "eer"))
    print(
        f"{corpus:18}{name:34} rank-1 {rank1:5.1f}%  EER {eer:4.1f}%  refused {refused}", flush=True
    )


def measure(corpus):
    walks, probes = split(read_manifest(CORPORA_DIR / corpus / "manifest.csv").entries)

    def run(name, walks, probes, method=None, again=None):
        with scratch_engine() as engine:
            trial = run_trial(engine, "trial", walks, probes, method or Method(), silently)
            report(corpus, name, trial)
            for other, (entries, how) in (again or {}).items():
                searches = search_all(engine, "trial", entries, how, silently)
                report(corpus, other, dataclasses.replace(trial, searches=searches))

    models = ("skeleton", "signature", "fuzzy-narx")
    run(
        "defaults", walks, probes, again={f"  {m} alone": (probes, Method(model=m)) for m in models}
    )
    for uses in ("motion", "proportions"):
        method = Method(model="skeleton", settings={"skeleton": {"uses": uses}})
        run(f"  {uses} alone", walks, probes, method)
    with tempfile.TemporaryDirectory() as folder:
        for view, axis in zip(("side", "front"), AXES[corpus], strict=True):
            flat = ([projected(entry, axis, folder) for entry in own] for own in (walks, probes))
            run(f"  skeleton in 2D, from the {view}", *flat, Method(model="skeleton"))
    again = {"  its probes read by skeleton": (probes, Method())}
    run("gallery read by markers", read_by_markers(walks), read_by_markers(probes), again=again)


if __name__ == "__main__":
    require_corpora()
    for name in sys.argv[1:] or AXES:
        measure(name)
