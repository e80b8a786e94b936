"""Cuts a skeleton's walk into time-normalised strides that all start at the same point."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gaitprint.plugin import Floats, InputError, Walk
from gaitprint_skeleton._geometry import on_body_axes
from gaitprint_skeleton._joints import METRES, from_channels, moving_mean, twin, unit_of

POINTS = 32  # to a stride
_PARTS = 5
_SMOOTHING_S = 0.03


@dataclass(frozen=True, eq=False)
class Cycles:
    """Strides that overlap by about a half, each from where the left leg is furthest forward.

    Attributes:
        positions: On the body's axes: (strides, points, joints, 3).
    """

    joints: list[str]
    positions: Floats
    stride_s: Floats

    def parts(self) -> list[Cycles]:
        """Divide the strides into successive runs, of two or more if there are enough."""
        count = len(self.stride_s)
        runs = np.array_split(np.arange(count), min(_PARTS, max((count + 1) // 2, min(count, 2))))
        return [Cycles(self.joints, self.positions[run], self.stride_s[run]) for run in runs]

    def mirrored(self) -> Cycles:
        """Exchange left and right, and start half a stride later."""
        twins = [self.joints.index(twin(j) if twin(j) in self.joints else j) for j in self.joints]
        positions = np.roll(self.positions[:, :, twins], POINTS // 2, axis=1) * [1, 1, -1]
        return Cycles(self.joints, positions, self.stride_s)


def cut_cycles(walk: Walk) -> Cycles:
    """Cover every bout with strides.

    Raises:
        InputError: The walk has no skeleton, or no bout holds a stride.
    """
    channels = dict(zip(walk.channels, walk.samples.T, strict=True))
    if (unit := unit_of(channels)) is None or "swing_left_deg" not in channels:
        raise InputError("the walk has no skeleton; use another model", code="CHANNEL_MISMATCH")
    body = on_body_axes(from_channels(channels, unit), walk.rate_hz, is_metric=unit == METRES)
    positions = moving_mean(np.stack(list(body.joints.values()), 1), _SMOOTHING_S * walk.rate_hz)
    swing = channels["swing_left_deg"] - channels["swing_right_deg"]
    cycles, strides_s = [], []
    for start, stop in walk.bouts:
        own = walk.strides[(walk.strides[:, 0] >= start) & (walk.strides[:, 1] <= stop)]
        if not len(own):
            continue
        phase = _phase(swing[start:stop], np.unique(own) - start) * POINTS
        points = np.arange(np.ceil(phase[0]), max(phase[-1], np.ceil(phase[0]) + POINTS))
        samples = np.interp(points, phase, np.arange(start, stop))
        spare = len(points) - POINTS
        for first in np.linspace(0, spare, round(2 * spare / POINTS) + 1).astype(int):
            stride = samples[first : first + POINTS]
            cycles.append(np.roll(positions[stride.round().astype(int)], int(points[first]), 0))
            strides_s.append(max(np.ptp(stride), 1) * POINTS / (POINTS - 1) / walk.rate_hz)
    if not cycles:
        raise InputError(
            "no bout holds a whole stride; record more walking", code="TOO_FEW_STRIDES"
        )
    return Cycles(list(body.joints), np.array(cycles), np.array(strides_s))


def _phase(swing: Floats, marks: Floats) -> Floats:
    """Return the phase in strides, by complex demodulation about the strides' own marks."""
    samples, stride = np.arange(len(swing)), np.diff(marks).mean()
    inside = samples.clip(marks[0], marks[-1])
    coarse = np.interp(inside, marks, np.arange(len(marks))) + (samples - inside) / stride
    carried = (swing - moving_mean(swing, stride)) * np.exp(-2j * np.pi * coarse)
    offset = np.unwrap(np.angle(moving_mean(carried, stride))) / (2 * np.pi)
    return np.maximum.accumulate(coarse + offset)
