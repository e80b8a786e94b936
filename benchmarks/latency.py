"""The time to identify one real pocket walk in process, beside aeon's MiniRocket with ridge.

Both start from the probe's file, and run on one core, taking turns. MiniRocket gets the walk in
float32, with its tilt removed. It does not look for the walking, check for a replay or keep an
audit log. This needs aeon: pip install aeon
"""

import os
import tempfile
import time

import numpy as np
from _data import CORPORA_DIR, print_headings, print_row, require_corpora
from accuracy import aligned, peer_signal, train_minirocket, windows
from threadpoolctl import threadpool_limits

from gaitprint import Engine
from gaitprint._evaluation.manifest import read_manifest
from gaitprint._evaluation.protocol import split

ROUNDS = 3


def main():
    require_corpora()
    walks, probes = split(read_manifest(CORPORA_DIR / "pocket" / "manifest.csv").entries)
    classifier = train_minirocket(walks, {w.path: aligned(*peer_signal(w)) for w in walks})
    names, _ = peer_signal(walks[0])

    def by_minirocket(path):
        samples = aligned(names, np.loadtxt(path, delimiter=",", skiprows=1)[:, 1:])
        scores = classifier.decision_function(windows(samples)).mean(axis=0)
        return classifier.classes_[scores.argmax()]

    with tempfile.TemporaryDirectory() as home, Engine(home) as engine:
        for walk in walks:
            engine.enrol(walk.subject, walk.path)
        methods = {
            "gaitprint": lambda path: engine.identify(path).candidates[0].subject,
            "MiniRocket with ridge": by_minirocket,
        }
        os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
        threadpool_limits(1)
        trials = {name: [] for name in methods}
        for _ in range(ROUNDS):
            for name, method in methods.items():
                trials[name] += [timed(method, probe) for probe in probes]
    print_headings(["", "Median (ms)", "p95 (ms)", "Rank-1 (%)"])
    for name, found in trials.items():
        times_ms, is_right = np.transpose(found)
        figures = *np.percentile(times_ms, [50, 95]), 100 * is_right.mean()
        print_row([name, *(f"{figure:.1f}" for figure in figures)])


def timed(method, probe):
    """Return the time that a method took in milliseconds, and whether it was right."""
    start = time.perf_counter()
    subject = method(probe.path)
    return 1e3 * (time.perf_counter() - start), subject == probe.subject


if __name__ == "__main__":
    main()
