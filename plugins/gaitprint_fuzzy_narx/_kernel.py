"""Runs many templates over one probe, compiled and in float32.

Every inner loop runs over a block of `LANES` independent runs, so that it compiles to vector
instructions and its data stay in the first-level cache.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Singles: TypeAlias = NDArray[np.float32]
_Function = TypeVar("_Function", bound=Callable[..., object])

LANES = 128


def _compiled(function: _Function) -> _Function:
    # Full fast-math would assume that a model never diverges to infinity or NaN.
    options = {"nogil": True, "fastmath": {"contract"}, "error_model": "numpy"}
    try:
        return cast(_Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # there is no folder that the cache can be written to
        return cast(_Function, numba.njit(**options)(function))


def pack(regressors: NDArray[np.float64]) -> Singles:
    """Arrange (steps, runs, channels, regressors) as `simulate` reads them.

    That is (channels, blocks, steps, regressors + 1, LANES), with a last regressor of ones.
    """
    steps, runs, channels, size = regressors.shape
    blocks = -(-runs // LANES)
    padded = np.ones((steps, blocks * LANES, channels, size + 1), np.float32)
    padded[:, :runs, :, :size] = regressors
    blocked = padded.reshape(steps, blocks, LANES, channels, size + 1)
    return np.ascontiguousarray(blocked.transpose(3, 1, 0, 4, 2))


@_compiled
def simulate(
    antecedents: Singles,
    consequents: Singles,
    factors: NDArray[np.int64],
    lags: NDArray[np.int64],
    packed: Singles,
) -> Singles:
    """Return each template's predictions: (templates, channels, steps, blocks * LANES).

    Args:
        antecedents: (templates, channels, rules, terms).
        consequents: (templates, channels, rules, regressors + 1).
        factors: The two regressors that are multiplied in each term: (2, terms).
        lags: How many steps back each of the first regressors looks on the predicted channel.
            Where that is within the run, the prediction replaces the measurement.
        packed: The probe, from `pack`.
    """
    templates, channels, rules, _ = antecedents.shape
    _, blocks, steps, size, _ = packed.shape
    predictions = np.empty((templates, channels, steps, blocks, LANES), np.float32)
    regressors = np.empty((size, LANES), np.float32)
    terms = np.empty((factors.shape[1], LANES), np.float32)
    log_firing = np.empty((rules, LANES), np.float32)
    outputs = np.empty((rules, LANES), np.float32)
    sums = np.empty((3, LANES), np.float32)
    for channel, block, step in np.ndindex(channels, blocks, steps):
        regressors[:] = packed[channel, block, step]
        for template in range(templates):
            run = predictions[template, channel, :, block]
            if step or not template:  # the first step is the same for every template
                for index, lag in enumerate(lags):
                    if lag <= step:
                        regressors[index] = run[step - lag]
                _multiply_pairs(regressors, factors, terms)
            _weigh(antecedents[template, channel], terms, log_firing)
            _weigh(consequents[template, channel], regressors, outputs)
            _blend(log_firing, outputs, sums, predictions[template, channel, step, block])
    return predictions.reshape(templates, channels, steps, blocks * LANES)


@_compiled
def _multiply_pairs(regressors: Singles, factors: NDArray[np.int64], terms: Singles) -> None:
    for term in range(len(terms)):
        first, second = factors[0, term], factors[1, term]
        for lane in range(terms.shape[1]):
            terms[term, lane] = regressors[first, lane] * regressors[second, lane]


@_compiled
def _weigh(weights: Singles, values: Singles, result: Singles) -> None:
    """Compute `weights @ values`, where the last row of `values` is ones."""
    count, lanes = len(values) - 1, values.shape[1]
    for rule in range(len(weights)):
        for lane in range(lanes):
            result[rule, lane] = weights[rule, count]
        # Taking several rows in each pass saves most of the loads and stores of the result.
        for k in range(0, count - 3, 4):
            a, b, c, d = (
                weights[rule, k],
                weights[rule, k + 1],
                weights[rule, k + 2],
                weights[rule, k + 3],
            )
            for lane in range(lanes):
                total = result[rule, lane] + a * values[k, lane] + b * values[k + 1, lane]
                result[rule, lane] = total + c * values[k + 2, lane] + d * values[k + 3, lane]
        for k in range(count - count % 4, count):
            a = weights[rule, k]
            for lane in range(lanes):
                result[rule, lane] += a * values[k, lane]


@_compiled
def _blend(log_firing: Singles, outputs: Singles, sums: Singles, result: Singles) -> None:
    """Average the rules' outputs, weighted by their firing strengths."""
    rules, lanes = outputs.shape
    strongest, firing_sum, output_sum = sums[0], sums[1], sums[2]
    for lane in range(lanes):
        strongest[lane], firing_sum[lane], output_sum[lane] = log_firing[0, lane], 0, 0
    for rule in range(1, rules):
        for lane in range(lanes):
            strongest[lane] = max(strongest[lane], log_firing[rule, lane])
    for rule in range(rules):
        for lane in range(lanes):
            firing = _exp(log_firing[rule, lane] - strongest[lane])
            firing_sum[lane] += firing
            output_sum[lane] += firing * outputs[rule, lane]
    for lane in range(lanes):
        result[lane] = output_sum[lane] / firing_sum[lane]


@_compiled
def _exp(x: np.float32) -> np.float32:
    """Return exp(x) for x <= 0 to within 1e-5, as exp(x / 32) ** 32. NumPy's is not vectorised."""
    u = max(x, np.float32(-24)) * np.float32(1 / 32)
    power = np.float32(1) + u * (np.float32(1) + u * (np.float32(1 / 2) + u * np.float32(1 / 6)))
    for _ in range(5):
        power *= power
    return power
