"""What the models see of a walk, and the courses that machines are run over."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from gaitprint.numerics import low_pass
from gaitprint.plugin import Floats, LabelledWalk, Walk
from gaitprint_gffsm._axes import body_acceleration, steady_samples

Course: TypeAlias = NDArray[np.float32]
"""Labelled walking laid end to end, as rows of two inputs and four targets."""

INPUTS = ("vertical", "lateral")

# In multiples of the stride's frequency. The vertical input keeps its beat of two steps; the
# lateral keeps the first and third harmonics, which tell right from left.
_LOW_CUTOFF = 0.5
_HIGH_CUTOFFS = (3.0, 4.0)
_LEAST_POWER = 0.05  # of the walking's own, so that standing stays quiet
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


def plain_course(examples: Sequence[LabelledWalk]) -> Course:
    """Join the labelled stretches of some walks in their order."""
    return np.concatenate([run for example in examples for run in _stretches(example)])


def training_course(examples: Sequence[LabelledWalk]) -> Course:
    """Cut labelled walking into pieces, and join them so that each starts half a stride out.

    On unbroken walking a machine can do well by counting steps, and is then wrong for good once it
    miscounts. On this course it has to tell right from left by the signal.
    """
    pieces = []
    for example in examples:
        length = round(_PIECE_STRIDES * example.walk.stride_s * example.walk.rate_hz)
        for run in _stretches(example):
            pieces += np.split(run, range(length, len(run), length))
    return np.concatenate(pieces[::-1])


def _stretches(example: LabelledWalk) -> list[Course]:
    rows = np.hstack([model_inputs(example.walk), example.targets], dtype=np.float32)
    return [rows[run] for run in example.stretches()]
