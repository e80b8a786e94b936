"""The cyclogram's shape as an identity model."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gaitprint.plugin import Floats, VectorModel, Walk
from gaitprint_cyclogram._diagrams import angle_channels

_ORDERS = np.arange(1, 11)
# The higher harmonics are small, and hold the detail that tells people apart.
_EMPHASIS = np.sqrt(_ORDERS)
_LOOPS_PER_STRIDE = 4
_PHASES = np.linspace(0, 2 * np.pi, 720, endpoint=False)
_PEAK_WAVES = np.exp(1j * np.outer(_PHASES, _ORDERS[:2]))


@dataclass(frozen=True, kw_only=True)
class Cyclogram(VectorModel):
    """Fourier descriptors of the closed curve that all the joint angles trace in a stride.

    Every angle-angle diagram projects that curve. The descriptors keep its size and inclination,
    and are invariant to its offset, its starting point and the stride time.
    """

    name = "cyclogram"

    def accepts(self, channels: Sequence[str]) -> bool:
        """Accept two angles or more."""
        return len(angle_channels(channels)) >= 2

    def embed(self, walks: Sequence[Walk]) -> NDArray[np.float32]:
        """Describe the mean loop."""
        loops = np.concatenate([self.variations(walk) for walk in walks])
        return np.asarray(loops.mean(axis=0), np.float32)

    def variations(self, walk: Walk) -> NDArray[np.float32]:
        """Describe each of the walk's loops, which overlap."""
        angles = walk.select(angle_channels(walk.channels))
        # A knee's peak is the sharpest landmark of a stride.
        landmark = int(np.argmax([name.startswith("knee_") for name in angles.channels]))
        return np.array([_describe(loop, landmark) for loop in _loops(angles)], np.float32)


def _loops(walk: Walk) -> Iterator[Floats]:
    """Yield stretches of one stride, from all over each bout."""
    for start, stop in walk.bouts:
        own = walk.strides[(walk.strides[:, 0] >= start) & (walk.strides[:, 1] <= stop)]
        if not len(own):
            continue
        lengths = own[:, 1] - own[:, 0]
        for first in range(start, stop, int(lengths.mean()) // _LOOPS_PER_STRIDE):
            length = round(float(np.interp(first, own[:, 0], lengths)))
            if first + length <= stop:
                yield walk.samples[first : first + length + 1]


def _describe(loop: Floats, landmark: int) -> Floats:
    """Close a loop, and return its harmonics, phase-aligned to the peak of `landmark`."""
    closed = (loop - np.linspace(loop[0], loop[-1], len(loop)))[:-1]
    harmonics = np.fft.rfft(closed, axis=0, norm="forward")[_ORDERS]
    peak = _PHASES[np.argmax((_PEAK_WAVES @ harmonics[:2, landmark]).real)]
    turned = harmonics.T * _EMPHASIS * np.exp(1j * _ORDERS * peak)
    return np.concatenate([turned.real, turned.imag], axis=None)
