"""Runs many templates over one probe, compiled and in float32.

Runs are independent, so they are taken in blocks, one in each lane. Every inner loop goes over the
lanes: it compiles to vector instructions, and its data stay in the first-level cache.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from gaitprint.plugin import Floats, InputError
from gaitprint_fuzzy_narx._vectors import LANES, Singles, aligned_rows, exp, kernel, multiply


@kernel
def pack(regressors: Floats, signs: Floats) -> Singles:
    """Arrange (steps, runs, channels, regressors) as `simulate` reads them.

    That is (channels, blocks, steps, regressors + 1, LANES), with a last regressor of ones. The
    blocks are repeated for each version in `signs`: (versions, channels, regressors).
    """
    steps, runs, channels, size = regressors.shape
    blocks = (runs + LANES - 1) // LANES
    packed = np.ones((channels, len(signs) * blocks, steps, size + 1, LANES), np.float32)
    for version in range(len(signs)):
        for step in range(steps):
            for run in range(runs):
                block, lane = version * blocks + run // LANES, run % LANES
                for channel in range(channels):
                    for k in range(size):
                        value = signs[version, channel, k] * regressors[step, run, channel, k]
                        packed[channel, block, step, k, lane] = value
    return packed


def simulate(
    antecedents: Singles,
    consequents: Singles,
    factors: NDArray[np.int64],
    lags: NDArray[np.int64],
    packed: Singles,
) -> Singles:
    """Return each template's predictions: (templates, channels, steps, blocks, LANES).

    Args:
        antecedents: (templates, channels, rules, terms).
        consequents: (templates, channels, rules, regressors + 1).
        factors: The two regressors that are multiplied in each term: (2, terms).
        lags: How many steps back each of the first regressors looks on the predicted channel.
            Where that is within the run, the prediction replaces the measurement.
        packed: The probe, from `pack`.
    """
    templates, rules = len(consequents), consequents.shape[-2]
    channels, blocks, steps, size, _ = packed.shape
    widths = (factors.shape[1], size)
    # Compiled code checks no bounds.
    if [antecedents.shape, consequents.shape] != [(templates, channels, rules, w) for w in widths]:
        raise InputError(
            "the fuzzy-narx templates were fitted with other channels or settings; fit them again",
            code="TEMPLATE_MISMATCH",
        )
    scratch = aligned_rows(*widths, rules, rules, 3)
    predictions = np.empty((templates, channels, steps, blocks, LANES), np.float32)
    _simulate(_plain(antecedents), _plain(consequents), factors, lags, packed, scratch, predictions)
    return predictions


@kernel
def measure_errors(
    predictions: Singles, measured: Singles, scored: NDArray[np.bool_], result: Floats
) -> None:
    """Fill (templates, versions, channels, 2) with the errors' variance and mean magnitude."""
    for template, version, channel in np.ndindex(result.shape[:3]):
        count = total = squares = magnitudes = np.float32(0)
        for step in range(len(scored)):
            predicted, true = (
                predictions[template, channel, step, version],
                measured[version, channel, step],
            )
            for k in range(scored.shape[1]):
                difference = predicted[k] - true[k]
                error = difference if scored[step, k] else np.float32(0)
                count += np.float32(scored[step, k])
                total += error
                squares += error * error
                magnitudes += abs(error)
        result[template, version, channel, 0] = abs(squares / count - (total / count) ** 2)
        result[template, version, channel, 1] = magnitudes / count


def _plain(array: Singles) -> Singles:
    """Copy an array only if its type or layout would need a compilation of its own."""
    return np.require(array, np.float32, ["C_CONTIGUOUS", "ALIGNED", "WRITEABLE"])


@kernel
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
                    multiply(antecedents[template, channel], terms, log_firing)
                    multiply(consequents[template, channel], regressors, outputs)
                    _blend(log_firing, outputs, sums, run[step, block])


@kernel
def _feed_back(
    measured: Singles, run: Singles, step: int, block: int, lags: NDArray[np.int64], result: Singles
) -> None:
    """Copy the measured regressors, but for those that the run has predicted by this step."""
    for k in range(len(measured)):
        predicted = k < len(lags) and lags[k] <= step
        source = run[step - lags[k], block] if predicted else measured[k]
        for lane in range(LANES):
            result[k, lane] = source[lane]


@kernel
def _multiply_pairs(regressors: Singles, factors: NDArray[np.int64], terms: Singles) -> None:
    for term in range(factors.shape[1]):
        first, second = factors[0, term], factors[1, term]
        for lane in range(LANES):
            terms[term, lane] = regressors[first, lane] * regressors[second, lane]


@kernel
def _blend(log_firing: Singles, outputs: Singles, sums: Singles, result: Singles) -> None:
    """Average the rules' outputs, weighted by their firing strengths."""
    rules = len(outputs)
    strongest, firing_sum, output_sum = sums[0], sums[1], sums[2]
    for lane in range(LANES):
        strongest[lane], firing_sum[lane], output_sum[lane] = log_firing[0, lane], 0, 0
    for rule in range(1, rules):
        for lane in range(LANES):
            strongest[lane] = max(strongest[lane], log_firing[rule, lane])
    for rule in range(rules):
        for lane in range(LANES):
            firing = exp(log_firing[rule, lane] - strongest[lane])
            firing_sum[lane] += firing
            output_sum[lane] += firing * outputs[rule, lane]
    for lane in range(LANES):
        result[lane] = output_sum[lane] / firing_sum[lane]
