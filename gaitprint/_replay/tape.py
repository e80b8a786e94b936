"""The residual's bits of a live stream, put together from its overlapping windows."""

from __future__ import annotations

import numpy as np

from gaitprint._replay.residual import LOOP_MEMORY, RATE_HZ, Codes, ResidualBits, digest_of

# The codes at the end of a window lack the samples that follow them, so the next one rewrites them.
_UNSETTLED = RATE_HZ // 2


class Tape:
    """The codes of a stream's latest ten minutes, on the stream's clock."""

    def __init__(self) -> None:
        self._codes: Codes = np.zeros(0, np.uint8)
        self._start_s = 0.0

    def record(self, bits: ResidualBits, start_s: float) -> bool:
        """Add a window that starts at `start_s`, and say whether it repeats the stream."""
        at = self._place(start_s)
        if not len(self._codes) or not 0 <= at <= len(self._codes) + LOOP_MEMORY:
            self._codes, self._start_s, at = self._codes[:0], start_s, 0
        settled = max(len(self._codes) - _UNSETTLED, at)
        codes = np.zeros(max(at + len(bits.codes), len(self._codes)), np.uint8)
        codes[: len(self._codes)] = self._codes
        codes[settled : at + len(bits.codes)] = bits.codes[settled - at :]
        forgotten = max(len(codes) - LOOP_MEMORY, 0)
        self._codes, self._start_s = codes[forgotten:], self._start_s + forgotten / RATE_HZ
        return bits.loops(codes[:at])

    def digest(self, start_s: float, end_s: float) -> bytes:
        """Return the digest of a stretch of the stream."""
        return digest_of(self._codes[max(self._place(start_s), 0) : max(self._place(end_s), 0)])

    def _place(self, time_s: float) -> int:
        return round((time_s - self._start_s) * RATE_HZ)
