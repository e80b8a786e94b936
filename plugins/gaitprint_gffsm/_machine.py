"""Fuzzy finite state machines as chromosomes, and their error on labelled walking."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaitprint.plugin import Floats
from gaitprint_gffsm._inputs import LabelledSequence
from gaitprint_gffsm._kernel import BLOCK, LANES, THRIFT_LABELS, run_blocks

TABLE_SHAPE = (4, THRIFT_LABELS, THRIFT_LABELS)

_NARROWEST_RAMP = 1e-9
_ALIGNMENT = 64  # a cache line, and the widest vector register


@dataclass(frozen=True, eq=False)
class Machines:
    """One or more machines of the same form.

    Attributes:
        rules: Which labels each of R11, R22, R33, R44, R12, R23, R34 and R41 names for each input:
            (machines, 8, 2, labels). Or Thrift's table of the state, from 1, that each state and
            pair of labels leads to, with 0 for no rule: (machines, 4, 3, 3).
        points: The rising corners of each input's trapezoids: (machines, 2, 2 × labels - 2).
    """

    rules: NDArray[np.int8]
    points: Floats

    def __len__(self) -> int:
        return len(self.rules)

    def __getitem__(self, chosen: slice | NDArray[np.int64]) -> Machines:
        return Machines(self.rules[chosen], self.points[chosen])

    @property
    def labels(self) -> int:
        """How many linguistic labels each input has."""
        return int(self.rules.shape[-1])

    @property
    def is_table(self) -> bool:
        """Whether the rules are Thrift's table."""
        return self.rules.shape[1:] == TABLE_SHAPE

    def errors(self, sequence: LabelledSequence) -> Floats:
        """Return each machine's mean absolute error: Equation 3."""
        return self._run(sequence)[0].astype(np.float64) / (4 * len(sequence))

    def activations(self, inputs: Floats) -> Floats:
        """Return the first machine's degree of each state at each sample."""
        sequence = np.hstack([inputs, np.zeros((len(inputs), 4))], dtype=np.float32)
        return self[:1]._run(sequence)[1].astype(np.float64).clip(0, 1)

    def _run(self, sequence: LabelledSequence) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
        blocks = self._pack()
        states = run_blocks(blocks, self.labels, self.is_table, np.ascontiguousarray(sequence))
        return blocks["error"].ravel()[: len(self)], states

    def _pack(self) -> NDArray[Any]:
        count = math.ceil(len(self) / LANES)
        memory = np.zeros(count * BLOCK.itemsize + _ALIGNMENT, np.uint8)
        start = -memory.ctypes.data % _ALIGNMENT
        blocks = memory[start : start + count * BLOCK.itemsize].view(BLOCK)
        feet, tops = self.points[..., ::2], self.points[..., 1::2]
        fields = {"foot": feet, "slope": 1 / np.maximum(tops - feet, _NARROWEST_RAMP)}
        if self.is_table:
            fields["leads_to"] = np.moveaxis(self.rules, 1, 3)[..., None] == np.arange(1, 5)
        else:
            # A rule that names no label of an input omits it, as does one that names them all.
            bits = self.rules | ~self.rules.any(axis=-1, keepdims=True)
            fields["change"] = np.diff(bits, prepend=0)
        for name, values in fields.items():
            filled = np.resize(values, (count, LANES, *values.shape[1:]))
            by_lane = np.moveaxis(filled, 1, -1)
            blocks[name][tuple(map(slice, by_lane.shape))] = by_lane
        return blocks
