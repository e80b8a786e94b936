"""Runs many machines over the same signal at once, one in each SIMD lane.

A machine's next state depends on its last, so time cannot be vectorised, but the population can.
A block is one record whose fields all end in the lane axis. Their offsets are then constants, and
the compiler can prove that they do not overlap.
"""

from __future__ import annotations

from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

from gaitprint.numerics import compiled

LANES = 16  # one 512-bit register, and a block that stays in the first-level cache
MOST_LABELS = 5
THRIFT_LABELS = 3

# A strong partition is one rising ramp between each two labels. A sum of its labels, which is
# Łukasiewicz's OR, is the first label's bit plus each ramp times the change of bit across it.
BLOCK = np.dtype(
    [
        ("foot", np.float32, (2, MOST_LABELS - 1, LANES)),  # input, ramp
        ("slope", np.float32, (2, MOST_LABELS - 1, LANES)),
        ("change", np.float32, (8, 2, MOST_LABELS, LANES)),  # rule, input, label
        ("leads_to", np.float32, (THRIFT_LABELS, THRIFT_LABELS, 4, 4, LANES)),  # labels, from, to
        ("state", np.float32, (4, LANES)),
        ("error", np.float32, (LANES,)),
    ]
)

_ZERO, _ONE = np.float32(0), np.float32(1)
_LEAST_FIRING = np.float32(1e-30)  # below it, the reciprocal nears the end of single precision

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"nnan", "nsz", "contract"}}


def _inlined(function: Any) -> Any:
    return numba.njit(forceinline=True, **_OPTIONS)(function)


@_inlined
def _ramp(block: Any, lane: int, variable: int, ramp: int, value: Any) -> Any:
    rise = (value - block.foot[variable, ramp, lane]) * block.slope[variable, ramp, lane]
    return min(max(rise, _ZERO), _ONE)


@_inlined
def _condition(block: Any, lane: int, rule: int, inputs: Any, labels: int) -> Any:
    vertical, lateral = block.change[rule, 0, 0, lane], block.change[rule, 1, 0, lane]
    for ramp in range(labels - 1):
        vertical += block.change[rule, 0, ramp + 1, lane] * _ramp(block, lane, 0, ramp, inputs[0])
        lateral += block.change[rule, 1, ramp + 1, lane] * _ramp(block, lane, 1, ramp, inputs[1])
    return min(vertical, lateral)


@_inlined
def _inflow(block: Any, lane: int, state: int, inputs: Any, labels: int) -> Any:
    """Add the firing of the rule that stays in a state to that of the rule that enters it."""
    before = (state + 3) % 4
    stay = min(block.state[state, lane], _condition(block, lane, state, inputs, labels))
    enter = min(block.state[before, lane], _condition(block, lane, 4 + before, inputs, labels))
    return stay + enter


@_inlined
def _advance(block: Any, lane: int, inflows: Any, target: Any) -> None:
    """Count the present state's error, then apply Equation 2."""
    total = (inflows[0] + inflows[1]) + (inflows[2] + inflows[3])
    share, error = _ONE / max(total, _LEAST_FIRING), _ZERO
    for state in range(4):
        held = block.state[state, lane]
        error += abs(held - target[state])
        block.state[state, lane] = inflows[state] * share if total > _LEAST_FIRING else held
    block.error[lane] += error


@_inlined
def _step_rules(block: Any, inputs: Any, target: Any, labels: int) -> None:
    for lane in range(LANES):
        inflows = (
            _inflow(block, lane, 0, inputs, labels),
            _inflow(block, lane, 1, inputs, labels),
            _inflow(block, lane, 2, inputs, labels),
            _inflow(block, lane, 3, inputs, labels),
        )
        _advance(block, lane, inflows, target)


@_inlined
def _memberships(block: Any, lane: int, variable: int, value: Any) -> Any:
    lower, upper = _ramp(block, lane, variable, 0, value), _ramp(block, lane, variable, 1, value)
    return _ONE - lower, lower - upper, upper


@_inlined
def _table_row(block: Any, lane: int, row: int, vertical: Any, laterals: Any, inflows: Any) -> Any:
    q1, q2, q3, q4 = inflows
    for column in range(THRIFT_LABELS):
        for state in range(4):
            firing = min(block.state[state, lane], vertical, laterals[column])
            q1 += firing * block.leads_to[row, column, state, 0, lane]
            q2 += firing * block.leads_to[row, column, state, 1, lane]
            q3 += firing * block.leads_to[row, column, state, 2, lane]
            q4 += firing * block.leads_to[row, column, state, 3, lane]
    return q1, q2, q3, q4


@_inlined
def _step_table(block: Any, inputs: Any, target: Any) -> None:
    for lane in range(LANES):
        small, medium, big = _memberships(block, lane, 0, inputs[0])
        laterals = _memberships(block, lane, 1, inputs[1])
        inflows = _table_row(block, lane, 0, small, laterals, (_ZERO, _ZERO, _ZERO, _ZERO))
        inflows = _table_row(block, lane, 1, medium, laterals, inflows)
        inflows = _table_row(block, lane, 2, big, laterals, inflows)
        _advance(block, lane, inflows, target)


@compiled(**_OPTIONS)
def run_blocks(
    blocks: NDArray[Any], labels: int, thrift: bool, sequence: NDArray[np.float32]
) -> NDArray[np.float32]:
    """Run each block over rows of two inputs and four targets, summing each lane's `error`.

    All states start equally active. Returns the states of the last block's first lane.
    """
    states = np.empty((len(sequence), 4), np.float32)
    for block in blocks:
        block.state[:] = 0.25
        for time in range(len(sequence)):
            for state in range(4):
                states[time, state] = block.state[state, 0]
            inputs = (sequence[time, 0], sequence[time, 1])
            target = (sequence[time, 2], sequence[time, 3], sequence[time, 4], sequence[time, 5])
            if thrift:
                _step_table(block, inputs, target)
            elif labels == 3:
                _step_rules(block, inputs, target, 3)
            else:
                _step_rules(block, inputs, target, 5)
    return states
