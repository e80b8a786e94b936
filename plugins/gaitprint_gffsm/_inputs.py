"""Prepares the models' inputs, and the labelled sequences that machines are evaluated on."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from gaitprint.numerics import low_pass
from gaitprint.plugin import Floats, LabelledWalk, Walk
from gaitprint_gffsm._axes import body_acceleration, steady_samples

LabelledSequence: TypeAlias = NDArray[np.float32]
"""Concatenated labelled walking, as rows of two inputs and four targets."""

INPUTS = ("vertical", "lateral")

# In multiples of the stride's frequency. The vertical input keeps the step frequency; the
# lateral keeps the first and third harmonics, which tell right from left.
_LOW_CUTOFF = 0.5
_HIGH_CUTOFFS = (3.0, 4.0)
_LEAST_POWER = 0.05  # of the power in walking, so that noise in standing is not amplified
_PIECE_STRIDES = 2.25


def model_inputs(walk: Walk) -> Floats:
    """Return the upward and leftward acceleration, band-passed, in local standard deviations."""
    stride = walk.stride_s * walk.rate_hz
    steady, window = steady_samples(walk), np.hanning(2 * round(stride) + 1)
    inputs = []
    for axis, cutoff in zip(body_acceleration(walk).T, _HIGH_CUTOFFS, strict=False):
        band = low_pass(axis, cutoff_hz=cutoff, rate_hz=stride)
        band -= low_pass(band, cutoff_hz=_LOW_CUTOFF, rate_hz=stride)
        power = np.convolve(np.pad(band**2, round(stride)), window / window.sum(), "valid")
        inputs.append(band / np.sqrt(power + _LEAST_POWER * band[steady].var() + 1e-12))
    return np.column_stack(inputs)


def joined_sequence(examples: Sequence[LabelledWalk]) -> LabelledSequence:
    """Join the labelled stretches of some walks in their order."""
    return np.concatenate([run for example in examples for run in _stretches(example)])


def training_sequence(examples: Sequence[LabelledWalk]) -> LabelledSequence:
    """Cut labelled walking into segments, and join them with a phase jump of half a stride.

    On continuous walking a machine can score well by counting steps, and after one miscount it
    swaps left and right for good. The jumps force it to use the lateral signal.
    """
    pieces = []
    for example in examples:
        length = round(_PIECE_STRIDES * example.walk.stride_s * example.walk.rate_hz)
        for run in _stretches(example):
            pieces += np.split(run, range(length, len(run), length))
    return np.concatenate(pieces[::-1])


def _stretches(example: LabelledWalk) -> list[LabelledSequence]:
    rows = np.hstack([model_inputs(example.walk), example.targets], dtype=np.float32)
    return [rows[run] for run in example.stretches()]
