"""The time of each sample of a logger, which stamps only each block of samples."""

from __future__ import annotations

import numpy as np

from gaitprint.plugin import Floats

_MOST_DRIFT = 0.1
_MOST_DRIFT_S = 0.25


def even_times(stamped_s: Floats, warnings: list[str]) -> Floats:
    """Spread the samples of each block evenly up to the start of the next.

    The decoders space samples at the nominal rate, and a device runs a few percent off it, so
    their times jump, even backwards, at each block. A larger jump forwards is a gap and is kept.

    Args:
        stamped_s: Two or more times, as decoded.
        warnings: Gains a sentence for gaps, and one for a clock that was set back.

    Returns:
        Times from 0. They rise at every sample, unless most of the stamped times do not.
    """
    steps = np.diff(stamped_s)
    nominal = float(np.median(steps))
    ends = np.flatnonzero(np.abs(steps - nominal) > nominal / 1000)
    lengths = np.diff(ends, prepend=-1)
    jumps = steps[ends] - nominal
    is_drift = np.abs(jumps) < np.minimum(_MOST_DRIFT * lengths * nominal, _MOST_DRIFT_S)
    spread = np.repeat(nominal + np.where(is_drift, jumps / lengths, 0), lengths)
    gaps = ~is_drift & (jumps > 0)
    spread[ends[gaps]] += jumps[gaps]
    steps[: len(spread)] = spread
    if count := int(np.count_nonzero(jumps > _MOST_DRIFT_S)):
        warnings.append(
            f"the logger slept or lost samples {count} time{'s' * (count > 1)}, "
            f"for {jumps[gaps].sum():.0f} s in all"
        )
    if (jumps < -_MOST_DRIFT_S).any():
        warnings.append("the logger's clock was set back, so later samples follow on directly")
    return np.concatenate([[0], np.cumsum(steps)])
