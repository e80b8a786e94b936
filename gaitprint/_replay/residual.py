"""The bits of a walk's stride-to-stride residual, and the rules that call them a copy."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from gaitprint.plugin import Walk
from gaitprint.plugin._channels import ANGLE, kind_of

Codes: TypeAlias = NDArray[np.uint8]

RATE_HZ = 100
"""Codes in a second. It is the rate of every walk."""

LOOP_MEMORY = 600 * RATE_HZ
"""How far back a loop is looked for, in codes. It keeps the cost linear in a probe's length."""

# The first byte of a digest. Digests are stored, so any change to their bits needs a new one.
_FORMAT = b"\x01"
_SHORTEST_LOOP_FRAMES = 60
_KEPT_AROUND_WALKING = 12  # bytes, each 40 ms
# Every window of a stream is another chance of a false alarm, so it needs a higher score, and at
# least that of this many reliable bits: about 4 s.
_WINDOW_MARGIN, _WINDOW_BITS = 1.2, 180
# The share of bits that flip in 40 ms, up to which a signal is smooth and from which it is noisy.
_FLIP_RATES = (0.32, 0.44)
_LEAST_NOISY_THRESHOLD = 14.0
_ONES = np.array([code.bit_count() for code in range(16)])

# A loop of one stride leaves no residual, but it keeps time as no walker does. These are the least
# standard deviations of a walker's stride time: 0.6 ms over 3 s, and 1.3 ms over 6 s.
_LEAST_DEVIATION = {150: 0.03, 300: 0.065}  # in 20 ms frames


@dataclass(frozen=True, kw_only=True)
class _Rule:
    """How one kind of signal is quantised and judged. The figures were chosen on real walks.

    Attributes:
        trend_sigma: The width, in 20 ms frames, of the trend that is taken off the residual.
        step: The width of a quantisation step, in the channel's unit; 0 keeps only the sign.
        error_rate: The share of differing bits up to which a stretch counts towards a copy.
        usual_threshold: The score that marks a probe of 256 reliable bits, about 4 s, as a copy.
        highest_threshold: The score that marks any probe as a copy.
        noisy_share: The share of the threshold that is left for a probe whose bits are random.
    """

    trend_sigma: float
    step: float
    error_rate: float
    usual_threshold: float
    highest_threshold: float
    noisy_share: float = 1.0

    def threshold(self, reliable_bits: int, flip_rate: float = 0.0) -> float:
        """Return the score of a copy.

        A longer probe has more chances to reach one by luck. A noisy one has fewer: its bits flip
        often, and so do not agree with another walk's in long runs.
        """
        scaled = self.usual_threshold * float((max(reliable_bits, 64) / 256) ** 0.6)
        smooth = min(scaled, self.highest_threshold)
        share = float(np.interp(flip_rate, _FLIP_RATES, (1.0, self.noisy_share)))
        return max(share * smooth, min(smooth, _LEAST_NOISY_THRESHOLD))


# Walks along one course have alike residuals of angles, so their size must agree as well as their
# sign. Acceleration has impacts, which resampling distorts too much for that.
_BY_SIZE = _Rule(
    trend_sigma=14.0,
    step=4.5,
    error_rate=0.21,
    usual_threshold=18.5,
    highest_threshold=36,
    noisy_share=0.5,
)
_BY_SIGN = _Rule(
    trend_sigma=6.0, step=0.0, error_rate=0.3, usual_threshold=24.0, highest_threshold=42
)


@dataclass(frozen=True, eq=False)
class ResidualBits:
    """What replay detection takes from some walks.

    Attributes:
        codes: For each sample, four bits of the residual, and above them which are reliable.
        reliable_bits: How many of the bits that an alignment compares are reliable.
        threshold: The alignment score from which these walks count as a copy.
        repeats_one_stride: Whether a single stride is played over and over.
    """

    codes: Codes
    rule: _Rule
    reliable_bits: int
    threshold: float
    repeats_one_stride: bool

    @property
    def is_short_window(self) -> bool:
        """Whether, as a window of a stream, this is too short to rule out a copy."""
        return self.reliable_bits < _WINDOW_BITS

    def as_window(self) -> ResidualBits:
        """Return these bits with the threshold for a window of a stream."""
        threshold = self.rule.threshold(max(self.reliable_bits, _WINDOW_BITS))
        return replace(self, threshold=_WINDOW_MARGIN * threshold)

    def digest(self) -> bytes:
        """Return what is kept to recognise a copy by: 25 bytes for each second of walking."""
        return digest_of(self.codes)

    def copies(self, digests: Iterable[bytes]) -> bool:
        """Say whether some of this was taken from the walks that have these digests."""
        known = b"".join(digest[1:] for digest in digests if digest[:1] == _FORMAT)
        return self._aligns(self.codes, np.frombuffer(known, np.uint8).copy())

    def loops(self, earlier: Codes | None = None) -> bool:
        """Say whether this repeats a part of itself, or of the codes just before it."""
        codes = self.codes if earlier is None else np.concatenate([earlier, self.codes])
        for start in range(len(codes) - len(self.codes), len(codes), LOOP_MEMORY):
            first, stop = max(start - LOOP_MEMORY, 0), start + LOOP_MEMORY
            past = _pack(codes[first:stop])
            if self._aligns(codes[start:stop], past, (start - first) // 2, _SHORTEST_LOOP_FRAMES):
                return True
        return self.repeats_one_stride

    def _aligns(self, codes: Codes, packed: Codes, start: int = 0, apart: int = 0) -> bool:
        from gaitprint._replay._kernels import align

        return align(codes, packed, self.rule.error_rate, start, apart) >= self.threshold


def residual_bits(walks: Sequence[Walk], channels: tuple[str, ...]) -> ResidualBits:
    """Take the residual's bits from one or more walks, end to end.

    Args:
        walks: All of their samples are used, and not only their bouts, which differ in a copy.
        channels: The gallery's channels. Optional ones could be left out of a copy.
    """
    from gaitprint._replay import _kernels as kernels

    names, is_vector, rule = _choose(channels)
    parts, repeats_one_stride = [], False
    for walk in walks:
        samples = walk.samples.T[[walk.channels.index(name) for name in names]]
        frames, residual, lags = kernels.stride_residual(
            np.ascontiguousarray(samples), rule.trend_sigma
        )
        if is_vector:
            series = kernels.along_own_axes(frames, residual)
        else:
            series = kernels.with_slopes(residual)
        parts.append(kernels.quantise(series, lags, rule.step))
        for span, least in _LEAST_DEVIATION.items():
            repeats_one_stride |= kernels.least_deviation(lags, span) < least
    codes = np.concatenate(parts)
    compared = codes[::4]
    reliable = int(_ONES[compared >> 4].sum())
    threshold = rule.threshold(reliable, _flip_rate(compared) if rule.noisy_share < 1 else 0.0)
    return ResidualBits(codes, rule, reliable, threshold, repeats_one_stride)


def _flip_rate(codes: Codes) -> float:
    """Return the share of bits that differ from one code to the next, where there is walking."""
    is_walking = (codes[1:] > 15) & (codes[:-1] > 15)
    flips = _ONES[(codes[1:] ^ codes[:-1])[is_walking] & 15]
    return float(flips.sum()) / max(4 * len(flips), 1)


def digest_of(codes: Codes) -> bytes:
    """Pack the bits of some codes, leaving out long pauses and which bits are reliable."""
    packed = _pack(codes)
    if not len(packed):
        return _FORMAT
    reach = _KEPT_AROUND_WALKING
    is_near_walking = np.convolve(packed > 0, np.ones(2 * reach + 1))[reach:-reach] > 0
    return _FORMAT + packed[is_near_walking].tobytes()


def _pack(codes: Codes) -> Codes:
    stop = len(codes) // 4 * 4
    return ((codes[0:stop:4] & 15) | (codes[2:stop:4] << 4)).astype(np.uint8, copy=False)


@lru_cache(maxsize=256)
def _choose(channels: tuple[str, ...]) -> tuple[list[str], bool, _Rule]:
    """Use up to four angles, or else the first vector, or else four channels of one kind."""
    ordered = sorted(channels)
    if angles := ANGLE.among(ordered):
        # A knee varies most from stride to stride, and so stands out best from noise.
        angles.sort(key=lambda name: (not name.startswith("knee"), name.startswith("ankle")))
        return angles[:4], False, _BY_SIZE
    for name in ordered:
        for axes in kind_of(name).vectors(ordered).values():
            return axes, True, _BY_SIGN
    return kind_of(ordered[0]).among(ordered)[:4], False, _BY_SIGN
