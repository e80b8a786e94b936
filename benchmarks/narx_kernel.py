"""How many fuzzy NARX models are scored against a 10 s probe in a CPU second, beside NumPy.

Run `python benchmarks/narx_kernel.py [MODELS]`. The gallery is simulated: perturbed copies of
templates fitted to simulated walks. NumPy gets the same rows, also in float32, and scores a batch
of models with one matrix product for each channel; the best batch size is reported. Both are timed
in CPU seconds, so that the number of cores favours neither.
"""

import sys
import time
import timeit

import numpy as np

from gaitprint._walking import find_walk
from gaitprint.plugin import channel_kind
from gaitprint_fuzzy_narx import _quadratics
from gaitprint_fuzzy_narx._model import FuzzyNarx
from gaitprint_fuzzy_narx._signals import prepare
from gaitprint_simulator import simulate

MODEL = FuzzyNarx()
BATCHES = (4, 16, 64, 256)


def angles(person, walk, duration_s):
    found = find_walk(simulate(person, walk, duration_s=duration_s))
    return found.select([name for name in found.channels if channel_kind(name) == "angle"])


def gallery(size):
    fitted = [MODEL.fit([angles(person, 0, 20)]) for person in range(10)]
    copies = np.arange(size) % len(fitted)
    stack = {name: np.stack([each[name] for each in fitted])[copies] for name in fitted[0]}
    noise = np.random.default_rng(0).standard_normal(stack["consequents"].shape, np.float32)
    stack["consequents"] *= 1 + 0.01 * noise
    return stack


def batched_numpy(probe, templates, batch):
    """Return VAF and MAE: (2, models, channels)."""
    table = MODEL._table(prepare([probe]))
    (rows,) = table.runs(1, MODEL._scored_rows(table, probe.rate_hz)).rows
    regressors, measured = table.regressors(rows).swapaxes(0, 1), table.targets(rows).T
    factors = _quadratics.pairs(regressors.shape[2], diagonal=True)
    terms = np.array([_quadratics.terms(channel, factors) for channel in regressors])
    affine = np.pad(regressors.mT, ((0, 0), (0, 1), (0, 0)), constant_values=1)
    terms, affine, measured = (
        np.ascontiguousarray(a, np.float32) for a in (terms, affine, measured)
    )
    antecedents, consequents = templates["antecedents"], templates["consequents"]
    figures = np.empty((2, *antecedents.shape[:2]))
    for start in range(0, len(antecedents), batch):
        for channel, target in enumerate(measured):
            part = slice(start, start + batch), channel
            firing = product(antecedents[part], terms[channel])
            firing -= firing.max(axis=1, keepdims=True)
            np.exp(np.maximum(firing, -24, out=firing), out=firing)  # as the kernel does
            outputs = product(consequents[part], affine[channel])
            errors = np.einsum("mrs,mrs->ms", firing, outputs) / firing.sum(axis=1) - target
            figures[0][part] = 100 * (1 - errors.var(axis=1) / target.var())
            figures[1][part] = np.abs(errors).mean(axis=1)
    return figures


def product(weights, columns):
    """Multiply (models, rules, k) by (k, samples) in one call to BLAS."""
    return (weights.reshape(-1, len(columns)) @ columns).reshape(*weights.shape[:2], -1)


def cpu_s(score, *arguments):
    return min(
        timeit.repeat(lambda: score(*arguments), timer=time.process_time, number=1, repeat=3)
    )


def main(size=20_000):
    size = int(size)
    probe, templates = angles(0, 1, 10), gallery(size)
    found, (vaf, mae) = MODEL.compare([probe], templates), batched_numpy(probe, templates, 64)
    kernel = size / cpu_s(MODEL.compare, [probe], templates)
    batched = size / min(cpu_s(batched_numpy, probe, templates, batch) for batch in BATCHES)
    print(f"{size} simulated models of 4 channels and {MODEL.rules} rules")
    print(f"kernel         {kernel:9,.0f} models per CPU second")
    print(f"batched NumPy  {batched:9,.0f} models per CPU second")
    print(f"speed-up       {kernel / batched:9.1f} times")
    print(
        f"largest difference: {np.abs(found.vaf - vaf).max():.1e} points of VAF, "
        f"{np.abs(found.mae - mae).max():.1e} degrees of MAE"
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
