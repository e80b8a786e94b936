"""How long a fuzzy NARX model of a simulated 60 s walk takes to fit, beside pyFUME.

pyFUME pins an old NumPy, so it needs an environment of its own:

    python -m venv build/pyfume && build/pyfume/bin/pip install pyfume==0.3.4
    python benchmarks/narx_fit.py build/pyfume/bin/python

It gets the same rows and regressors ready made, as many rules, and the same cap on the iterations
of its Gustafson-Kessel clustering. It fits only the first channel, to keep the run short. Imports
are timed on neither side.
"""

import argparse
import subprocess
import tempfile
import timeit
from pathlib import Path

import numpy as np
from narx_kernel import MODEL, angles

from gaitprint_fuzzy_narx import _model, _regressors, _rules, _signals

PYFUME = """
import sys, time
import numpy as np
from pyfume import AntecedentEstimator, Clusterer, ConsequentEstimator, FireStrengthCalculator

data, rules, iterations = np.load(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3])
x, y = data["regressors"], data["target"]
np.random.seed(0)
start = time.perf_counter()
_, partition, _ = Clusterer(rules, x, y).cluster(method="gk", gk_max_iter=iterations)
clustered = time.perf_counter()
sets = AntecedentEstimator(x, partition).determineMF()
names = [f"x{k}" for k in range(x.shape[1])]
firing = FireStrengthCalculator(sets, rules, names).calculate_fire_strength(x)
ConsequentEstimator(x, y, firing).suglms()
print(clustered - start, time.perf_counter() - start)
"""


def pyfume_seconds(python, walk):
    """Return the time to cluster the first channel, and the time to fit it."""
    table = MODEL._table(_signals.with_other_paces(_signals.prepare([walk])))
    rows = _regressors.spread(np.arange(len(table)), _model._MOST_FITTED_ROWS)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "rows.npz"
        np.savez(path, regressors=table.regressors(rows)[:, 0], target=table.targets(rows)[:, 0])
        command = [python, "-c", PYFUME, path, str(MODEL.rules), str(_rules._ITERATIONS)]
        return map(float, subprocess.check_output(command, text=True).split()[-2:])


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("python", nargs="?", help="a Python that has pyFUME")
    python = parser.parse_args().python
    walk = angles(0, 0, 60)
    ours_s = min(timeit.repeat(lambda: MODEL.fit([walk]), number=1, repeat=5))
    print(f"A simulated 60 s walk of 4 channels, {MODEL.rules} rules for each")
    print(f"fuzzy-narx  {ours_s:7.3f} s       for all channels")
    if python is None:
        print("pyFUME      not run; see --help")
        return
    clustering_s, theirs_s = pyfume_seconds(python, walk)
    print(
        f"pyFUME      {theirs_s:7.3f} s       for one channel; {clustering_s:.3f} s is clustering"
    )
    print(f"speed-up    {theirs_s * len(walk.channels) / ours_s:7.1f} times   per channel")


if __name__ == "__main__":
    main()
