"""The compiled loops of replay detection. Importing this module loads numba.

Samples come at 100 Hz, and a frame is every second sample.
"""

from __future__ import annotations

from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

from gaitprint.numerics import compiled
from gaitprint.plugin import Floats

WORD_FRAMES = 32
"""A word holds the four bits of every second one of this many frames."""

# These are in frames.
_SHORTEST_STRIDE, _LONGEST_STRIDE = 35, 100
_LAG_REACH = 15
_SMOOTHING_SIGMA = 1.5
_AXIS_SIGMA = 4.0
_RELIABLE_SIGMA = 12.0
_SLOPE_FRAMES = 3.0

_LARGEST_MISFIT = 0.6  # the share of variance that the previous stride leaves unexplained
_RELIABLE_SHARE = 0.5

# An alignment is scored in integer points, of which a differing bit loses this many.
_POINTS = 100
_DRIFT_COST = 150

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": True}


def _helper(function: Any) -> Any:
    """Compile a function that only kernels call. Without its wrappers, that is quicker."""
    return numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)(function)


@compiled(**_OPTIONS)
def stride_residual(samples: Floats, trend_sigma: float) -> tuple[Floats, Floats, Floats]:
    """Subtract from each frame of (channels, samples) the same moment of the previous stride.

    Args:
        samples: The signal.
        trend_sigma: The width, in frames, of the Gaussian trend that is taken off the residual.

    Returns:
        The smoothed frames and their residual, both (channels, frames), and the stride's length at
        each frame, in frames. It is 0 where no earlier stride fits.
    """
    fine = _smooth(samples, 2 * _SMOOTHING_SIGMA)
    channels, count = len(fine), (fine.shape[1] + 1) // 2
    frames = np.empty((channels, count))
    for channel in range(channels):
        for frame in range(count):
            frames[channel, frame] = fine[channel, 2 * frame]
    lags = _stride_lags(frames)
    residual = np.zeros((channels, count))
    for frame in range(count):
        if lags[frame]:
            earlier = 2 * (frame - lags[frame])
            before = int(earlier)
            for channel in range(channels):
                first, second = fine[channel, before], fine[channel, before + 1]
                predicted = first + (earlier - before) * (second - first)
                residual[channel, frame] = frames[channel, frame] - predicted
    trend = _smooth(residual, trend_sigma)
    for channel in range(channels):
        for frame in range(count):
            residual[channel, frame] -= trend[channel, frame]
    return frames, residual, lags


@_helper
def _stride_lags(frames: Floats) -> Floats:
    """Find the lag of least mean squared difference around each frame, as YIN does for pitch."""
    count = frames.shape[1]
    lags = np.zeros(count)
    first = _SHORTEST_STRIDE - 1
    sums, means = np.zeros(_LONGEST_STRIDE + 2 - first), np.zeros(_LONGEST_STRIDE + 2 - first)
    for frame in range(-_LAG_REACH, count):
        if frame + _LAG_REACH < count:
            _add_differences(sums, frames, frame + _LAG_REACH, 1.0)
        _add_differences(sums, frames, frame - _LAG_REACH - 1, -1.0)
        known = min(len(sums), frame - first + 1)
        start, stop = frame - _LAG_REACH, min(count, frame + _LAG_REACH + 1)
        total = 0.0
        for at in range(known):
            means[at] = sums[at] / (stop - max(first + at, start))
            total += means[at]
        least = 1e300
        for at in range(1, known - 1):
            left, middle, right = means[at - 1], means[at], means[at + 1]
            if middle <= left and middle < right and total > 1e-9:
                shift = 0.5 * (left - right) / (left + right - 2 * middle)
                misfit = max(middle - 0.25 * (left - right) * shift, 0.0) * known / total
                # Two strides fit about as well as one, so a longer lag must fit better.
                cost = (misfit + 1e-3) * (first + at)
                if cost < least and misfit < _LARGEST_MISFIT:
                    least, lags[frame] = cost, first + at + shift
    return lags


@_helper
def _add_differences(sums: Floats, frames: Floats, frame: int, sign: float) -> None:
    latest = frame - (_SHORTEST_STRIDE - 1)
    for channel in range(len(frames)):
        for at in range(min(len(sums), latest + 1)):
            difference = frames[channel, frame] - frames[channel, np.uint64(latest - at)]
            sums[at] += sign * difference * difference


@compiled(**_OPTIONS)
def least_deviation(lags: Floats, span: int) -> float:
    """Return the least standard deviation of the stride's length in `span` frames of walking."""
    least, total, squares, run = float(_LONGEST_STRIDE**2), 0.0, 0.0, 0
    for frame in range(len(lags)):
        leaving = lags[frame - span] if frame >= span else 0.0
        total += lags[frame] - leaving
        squares += lags[frame] * lags[frame] - leaving * leaving
        run = run + 1 if lags[frame] else 0
        if run >= span:
            least = min(least, max(squares / span - total * total / (span * span), 0.0))
    return float(np.sqrt(least))


@compiled(**_OPTIONS)
def along_own_axes(frames: Floats, residual: Floats) -> Floats:
    """Express a vector's residual on axes that turn, and mirror, with the signal: (4, frames)."""
    slow = _smooth(frames, _AXIS_SIGMA)
    count = frames.shape[1]
    series = np.zeros((4, count))
    for frame in range(count):
        main = _unit(_at(slow, frame))
        change = _plus(_at(slow, frame + 6), -1.0, _at(slow, frame - 6))
        second = _unit(_plus(change, -_dot(change, main), main))
        third = (
            main[1] * second[2] - main[2] * second[1],
            main[2] * second[0] - main[0] * second[2],
            main[0] * second[1] - main[1] * second[0],
        )
        bend = _plus(_at(slow, frame + 12), 1.0, _at(slow, frame - 12))
        here = _at(residual, frame)
        series[0, frame] = _dot(here, main)
        series[1, frame] = _dot(here, second)
        series[2, frame] = _dot(here, third) if _dot(bend, third) > 0 else -_dot(here, third)
    for frame in range(1, count - 1):
        series[3, frame] = series[0, frame + 1] - series[0, frame - 1]
    return series


@compiled(**_OPTIONS)
def with_slopes(residual: Floats) -> Floats:
    """Make (4, frames) of up to four channels, filling the spare rows with their slopes."""
    channels, count = residual.shape
    series = np.zeros((4, count))
    for channel in range(channels):
        for frame in range(1, count - 1):
            series[channel, frame] = residual[channel, frame]
            if channels + channel < 4:
                rise = residual[channel, frame + 1] - residual[channel, frame - 1]
                series[channels + channel, frame] = rise * _SLOPE_FRAMES / 2
    return series


@compiled(**_OPTIONS)
def quantise(series: Floats, lags: Floats, step: float) -> NDArray[np.uint8]:
    """Return a byte for each sample: a bit of each series, and above them which are reliable.

    The bit is the sign, or with a `step` the parity of the value counted in steps. It is reliable
    if the value lies further than usual from where the bit changes.
    """
    count = series.shape[1]
    margins = np.empty((4, count))
    for row in range(4):
        for frame in range(count):
            margins[row, frame] = abs(_fold(series[row, frame], step))
    usual = _smooth(margins, _RELIABLE_SIGMA)
    codes = np.zeros(2 * count - 1, np.uint8)
    for sample in range(len(codes)):
        before, after = sample // 2, (sample + 1) // 2
        if lags[before] and lags[after]:
            for row in range(4):
                value = _fold((series[row, before] + series[row, after]) / 2, step)
                is_reliable = abs(value) > _RELIABLE_SHARE * usual[row, before]
                codes[sample] |= (value > 0) << row | is_reliable << (row + 4)
    return codes


@compiled(**_OPTIONS)
def align(
    codes: NDArray[np.uint8], digest: NDArray[np.uint8], error_rate: float, start: int, apart: int
) -> float:
    """Return the score of the best local alignment of a probe's codes with a digest.

    Each word of the probe gains `error_rate` for every reliable bit, and loses 1 for every
    such bit that differs. From one word to the next, the alignment may drift by a frame.

    Args:
        codes: The probe.
        digest: The reference, with two frames to a byte.
        error_rate: The share of differing bits above which an alignment loses score.
        start: The frame of the reference at which the probe starts, if it is part of it.
        apart: If so, the fewest frames by which a word must follow what it is aligned with.
            Otherwise 0.
    """
    words = np.zeros(2 * len(digest) + WORD_FRAMES, np.uint64)
    even = odd = np.uint64(0)
    for pair in range(len(words) // 2):
        byte = np.uint64(digest[pair] if pair < len(digest) else 0)
        even = even << np.uint64(4) | byte & np.uint64(15)
        odd = odd << np.uint64(4) | byte >> np.uint64(4)
        words[2 * pair], words[2 * pair + 1] = even, odd

    previous = np.zeros(len(words) + WORD_FRAMES + 1, np.int32)
    current = np.zeros(len(previous), np.int32)
    best, reward = 0, round(_POINTS * error_rate)
    for sample in range(0, len(codes), 2 * WORD_FRAMES):
        stop = start + sample // 2 + WORD_FRAMES - apart if apart else len(words)
        word, later = _word(codes, sample), _word(codes, sample + 1)
        best = max(best, _extend(previous, current, words[: max(stop, 0)], word, later, reward))
        previous, current = current, previous
    return best / _POINTS


@_helper
def _extend(previous: Any, current: Any, words: Any, word: Any, later: Any, reward: int) -> Any:
    """Add a word, or the same a sample later, to every alignment, and return the best score."""
    score = np.int32  # narrow integers, so that the loop vectorises widely
    (bits, mask), (later_bits, later_mask) = word, later
    gain, later_gain = score(reward * _ones(mask)), score(reward * _ones(later_mask))
    best = score(0)
    for at in range(len(words)):
        here = score(gain - _POINTS * _ones((bits ^ words[at]) & mask))
        or_later = score(later_gain - _POINTS * _ones((later_bits ^ words[at]) & later_mask))
        drifted = score(max(previous[at], previous[at + 2]) - _DRIFT_COST)
        total = max(score(max(previous[at + 1], drifted) + max(here, or_later)), score(0))
        current[at + WORD_FRAMES + 1] = total
        best = max(best, total)
    return best


@_helper
def _word(codes: NDArray[np.uint8], start: int) -> tuple[np.uint64, np.uint64]:
    bits = mask = np.uint64(0)
    for sample in range(start, start + 2 * WORD_FRAMES, 4):
        code = np.uint64(codes[sample] if sample < len(codes) else 0)
        bits = bits << np.uint64(4) | code & np.uint64(15)
        mask = mask << np.uint64(4) | code >> np.uint64(4)
    return bits, mask


@_helper
def _ones(x: np.uint64) -> np.int32:
    """Count set bits. The compiler knows this idiom, and emits the processor's instruction."""
    word = np.uint64
    x -= (x >> word(1)) & word(0x5555555555555555)
    x = (x & word(0x3333333333333333)) + ((x >> word(2)) & word(0x3333333333333333))
    x = (x + (x >> word(4))) & word(0x0F0F0F0F0F0F0F0F)
    return np.int32((x * word(0x0101010101010101)) >> word(56))


@_helper
def _fold(value: float, step: float) -> float:
    """Return the signed distance to the nearest multiple of `step`, positive in even steps."""
    if not step:
        return value
    phase = value / step + 0.5
    return 0.5 - abs(phase - 2 * float(np.floor(phase / 2)) - 1)


@_helper
def _smooth(rows: Floats, sigma: float) -> Floats:
    """Filter each row by a Gaussian, repeating its ends."""
    count, reach = rows.shape[1], int(3 * sigma)
    smoothed, padded = np.zeros(rows.shape), np.empty(count + 2 * reach)
    for row in range(len(rows)):
        for at in range(len(padded)):
            padded[at] = rows[row, min(max(at - reach, 0), count - 1)]
        for tap in range(2 * reach + 1):
            weight = np.exp(-0.5 * ((tap - reach) / sigma) ** 2) / (sigma * np.sqrt(2 * np.pi))
            for at in range(count):
                smoothed[row, at] += weight * padded[np.uint64(at + tap)]
    return smoothed


@_helper
def _at(vector: Floats, frame: int) -> tuple[float, float, float]:
    frame = min(max(frame, 0), vector.shape[1] - 1)
    return vector[0, frame], vector[1, frame], vector[2, frame]


@_helper
def _plus(a: Any, factor: float, b: Any) -> tuple[float, float, float]:
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]


@_helper
def _dot(a: Any, b: Any) -> Any:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@_helper
def _unit(a: Any) -> tuple[float, float, float]:
    scale = 1 / np.sqrt(_dot(a, a) + 1e-24)
    return a[0] * scale, a[1] * scale, a[2] * scale
