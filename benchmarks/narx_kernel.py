"""How many fuzzy NARX models a second are scored against a 10 s probe, beside a NumPy loop.

Run `python benchmarks/narx_kernel.py [MODELS]`. The gallery is simulated: perturbed copies of
templates fitted to simulated walks. The loop gets the same rows with their regressors ready made,
and does all channels and rules of a model at once.
"""

import os
import sys
import timeit

import numpy as np

from gaitprint._walking import find_walk
from gaitprint.plugin import channel_kind
from gaitprint_fuzzy_narx import _quadratics
from gaitprint_fuzzy_narx._model import FuzzyNarx
from gaitprint_fuzzy_narx._signals import prepare
from gaitprint_simulator import simulate

MODEL = FuzzyNarx()
LOOPED_MODELS = 2000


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


def numpy_loop(probe, templates):
    """Return VAF and MAE in float64, one model at a time: (2, models, channels)."""
    table = MODEL._table(prepare([probe]))
    (rows,) = table.runs(1, MODEL._scored_rows(table, probe.rate_hz)).rows
    regressors, measured = table.regressors(rows).swapaxes(0, 1), table.targets(rows).T
    factors = _quadratics.pairs(regressors.shape[2], diagonal=True)
    terms = np.array([_quadratics.terms(channel, factors) for channel in regressors])
    affine = np.pad(regressors.mT, ((0, 0), (0, 1), (0, 0)), constant_values=1)
    variance, figures = measured.var(axis=1), []
    for antecedents, consequents in zip(*templates.values(), strict=True):
        log_firing = antecedents @ terms
        firing = np.exp(log_firing - log_firing.max(axis=1, keepdims=True))
        errors = (firing * (consequents @ affine)).sum(axis=1) / firing.sum(axis=1) - measured
        figures.append((100 * (1 - errors.var(axis=1) / variance), np.abs(errors).mean(axis=1)))
    return np.array(figures).swapaxes(0, 1)


def models_per_second(score, probe, templates):
    best_s = min(timeit.repeat(lambda: score(probe, templates), number=1, repeat=5))
    return len(templates["consequents"]) / best_s


def main(size=20_000):
    probe, templates = angles(0, 1, 10), gallery(int(size))
    looped = {name: array[:LOOPED_MODELS] for name, array in templates.items()}
    found, (vaf, mae) = MODEL.compare([probe], looped), numpy_loop(probe, looped)
    kernel = models_per_second(lambda walk, stack: MODEL.compare([walk], stack), probe, templates)
    loop = models_per_second(numpy_loop, probe, looped)
    print(f"{size} simulated models of 4 channels and {MODEL.rules} rules, {os.cpu_count()} cores")
    print(f"kernel      {kernel:9,.0f} models/s   target 30,000")
    print(f"NumPy loop  {loop:9,.0f} models/s")
    print(f"speed-up    {kernel / loop:9.1f} times      target 8")
    print(
        f"largest difference: {np.abs(found.vaf - vaf).max():.1e} points of VAF, "
        f"{np.abs(found.mae - mae).max():.1e} degrees of MAE"
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
