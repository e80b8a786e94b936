"""Runs many templates over one probe, compiled and in float32.

Every inner loop runs over a block of independent runs, its lanes, so that it compiles to vector
instructions and its data stay in the first-level cache.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from gaitprint.plugin import InputError

Singles: TypeAlias = NDArray[np.float32]
_Function = TypeVar("_Function", bound=Callable[..., object])

_MOST_LANES = 128


def _compiled(function: _Function) -> _Function:
    # Full fast-math would assume that a model never diverges to infinity or NaN.
    options = {"nogil": True, "fastmath": {"contract"}, "error_model": "numpy"}
    try:
        return cast(_Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # there is no folder that the cache can be written to
        return cast(_Function, numba.njit(**options)(function))


def pack(regressors: NDArray[np.float64]) -> Singles:
    """Arrange (steps, runs, channels, regressors) as `simulate` reads them.

    That is (channels, blocks, steps, regressors + 1, lanes), with a last regressor of ones.
    """
    steps, runs, channels, size = regressors.shape
    lanes = min(runs, _MOST_LANES)
    blocks = -(-runs // lanes)
    padded = np.ones((steps, blocks * lanes, channels, size + 1), np.float32)
    padded[:, :runs, :, :size] = regressors
    blocked = padded.reshape(steps, blocks, lanes, channels, size + 1)
    return np.ascontiguousarray(blocked.transpose(3, 1, 0, 4, 2))


def simulate(
    antecedents: Singles,
    consequents: Singles,
    factors: NDArray[np.int64],
    lags: NDArray[np.int64],
    packed: Singles,
) -> Singles:
    """Return each template's predictions: (templates, channels, steps, runs and padding).

    Args:
        antecedents: (templates, channels, rules, terms).
        consequents: (templates, channels, rules, regressors + 1).
        factors: The two regressors that are multiplied in each term: (2, terms).
        lags: How many steps back each of the first regressors looks on the predicted channel.
            Where that is within the run, the prediction replaces the measurement.
        packed: The probe, from `pack`.
    """
    templates, rules = len(consequents), consequents.shape[-2]
    channels, blocks, steps, size, lanes = packed.shape
    widths = (factors.shape[1], size)
    # Compiled code checks no bounds.
    if [antecedents.shape, consequents.shape] != [(templates, channels, rules, w) for w in widths]:
        raise InputError(
            "the fuzzy-narx templates were fitted with other channels or settings; fit them again",
            code="TEMPLATE_MISMATCH",
        )
    predictions = np.empty((templates, channels, steps, blocks, lanes), np.float32)
    scratch = tuple(np.empty((rows, lanes), np.float32) for rows in (*widths, rules, rules, 3))
    _simulate(_plain(antecedents), _plain(consequents), factors, lags, packed, scratch, predictions)
    return predictions.reshape(templates, channels, steps, blocks * lanes)


def _plain(array: Singles) -> Singles:
    """Copy an array only if its type or layout would need a compilation of its own."""
    return np.require(array, np.float32, ["C_CONTIGUOUS", "ALIGNED", "WRITEABLE"])


@_compiled
def _simulate(
    antecedents: Singles,
    consequents: Singles,
    factors: NDArray[np.int64],
    lags: NDArray[np.int64],
    packed: Singles,
    scratch: tuple[Singles, ...],
    predictions: Singles,
) -> None:
    terms, regressors, log_firing, outputs, sums = scratch
    templates, channels, steps, blocks, _ = predictions.shape
    for channel in range(channels):
        for block in range(blocks):
            for step in range(steps):
                for template in range(templates):
                    run = predictions[template, channel]
                    if step or not template:  # every template's first step has the same regressors
                        _feed_back(packed[channel, block, step], run, step, block, lags, regressors)
                        _multiply_pairs(regressors, factors, terms)
                    _weigh(antecedents[template, channel], terms, log_firing)
                    _weigh(consequents[template, channel], regressors, outputs)
                    _blend(log_firing, outputs, sums, run[step, block])


@_compiled
def _feed_back(
    measured: Singles, run: Singles, step: int, block: int, lags: NDArray[np.int64], result: Singles
) -> None:
    """Copy the measured regressors, but for those that the run has predicted by this step."""
    for k in range(len(measured)):
        predicted = k < len(lags) and lags[k] <= step
        source = run[step - lags[k], block] if predicted else measured[k]
        for lane in range(len(source)):
            result[k, lane] = source[lane]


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
