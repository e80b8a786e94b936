"""The cyclogram's shape as an identity model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gaitprint.plugin import VectorModel, Walk, channel_kind

_HARMONICS = np.arange(1, 11)
# The higher harmonics are small, and hold the detail that tells people apart.
_EMPHASIS = 1.0


@dataclass(frozen=True, kw_only=True)
class Cyclogram(VectorModel):
    """Describes the loop that the joint angles draw together by its Fourier descriptors.

    Every angle-angle diagram is a view of that loop. The descriptors keep its size and inclination,
    and ignore where it lies, where it starts and how long it takes.
    """

    name = "cyclogram"

    def accepts(self, channels: Sequence[str]) -> bool:
        """Accept two angles or more."""
        return len(_angles(channels)) >= 2

    def embed(self, walks: Sequence[Walk]) -> NDArray[np.float32]:
        """Describe the mean loop."""
        loops = np.concatenate([self.variations(walk) for walk in walks])
        return np.asarray(loops.mean(axis=0), np.float32)

    def variations(self, walk: Walk) -> NDArray[np.float32]:
        """Describe each stride's loop."""
        angles = walk.select(_angles(walk.channels)).samples
        loops = []
        for start, stop in walk.strides:
            harmonics = np.fft.rfft(angles[start:stop], axis=0)[_HARMONICS] / (stop - start)
            phase = np.angle(harmonics[0, 0])
            loops.append(
                harmonics * (np.exp(-1j * _HARMONICS * phase) * _HARMONICS**_EMPHASIS)[:, None]
            )
        return np.array(loops, np.complex64).reshape(len(loops), -1).view(np.float32)


def _angles(channels: Sequence[str]) -> list[str]:
    return [name for name in channels if channel_kind(name) == "angle"]
