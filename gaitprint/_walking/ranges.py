"""Keep angles that no joint can reach out of the walking.

A tracker that loses a limb gives such angles. A brief glitch is bridged, because dropping its
stride costs more accuracy than the patch does. A longer fault is left out of the bouts.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from gaitprint._walking.resample import RATE_HZ
from gaitprint._walking.series import Mask, runs
from gaitprint.plugin import Floats
from gaitprint.plugin._channels import kind_of

_FLANK = round(0.04 * RATE_HZ)  # the samples on either side of a glitch are wrong too
_LONGEST_GLITCH = round(0.5 * RATE_HZ)  # glitches that are closer than this count as one
_RECURRING = 3  # excursions
_RECOVERY = round(0.3 * RATE_HZ)  # around a longer fault, angles are possible but still wrong


@dataclass(frozen=True, eq=False)
class RangeCheck:
    """The outcome of `enforce_ranges`.

    Attributes:
        channels: The channels that left their range.
        inverted: The channels whose sign was corrected, and which are now within their range.
        plausible: Which samples may be part of a bout.
    """

    channels: list[str]
    inverted: list[str]
    plausible: Mask

    def warnings(self) -> Iterator[str]:
        """Say what was changed or left out."""
        if self.inverted:
            yield f"{', '.join(self.inverted)} bends backwards at each stride; it was negated"
        if self.channels:
            names = ", ".join(self.channels)
            yield f"samples far outside the joint's range are not used as walking ({names})"


def enforce_ranges(channels: Sequence[str], samples: Floats) -> RangeCheck:
    """Correct inverted channels and bridge glitches, in place, and mark the longer faults.

    Only channels whose kind declares a range for their body part are checked.
    """
    outside, inverted = {}, []
    for column, name in enumerate(channels):
        kind = kind_of(name)
        if (limits := kind.plausible_range(name)) != kind.plausible:
            values = samples[:, column]
            wrong = (values < limits[0]) | (values > limits[1])
            if not wrong.any():
                continue
            if len(runs(wrong)) >= _RECURRING and _is_inverted(values, limits):
                values *= -1
                inverted.append(name)
            else:
                outside[column] = _widened(wrong)
    plausible = np.ones(len(samples), dtype=np.bool_)
    if outside:
        faulty = np.any(list(outside.values()), axis=0)
        for start, stop in runs(~faulty).tolist():
            if start > 0 and stop < len(faulty) and stop - start < _LONGEST_GLITCH:
                faulty[start:stop] = True
        for start, stop in runs(faulty).tolist():
            if stop - start > _LONGEST_GLITCH + 2 * _FLANK:
                plausible[max(0, start - _RECOVERY) : stop + _RECOVERY] = False
    for column, wrong in outside.items():
        if (glitches := wrong & plausible).any():
            sound = np.flatnonzero(~wrong)
            if not len(sound):
                plausible[:] = False
                break
            patch = np.interp(np.flatnonzero(glitches), sound, samples[sound, column])
            samples[glitches, column] = patch
    return RangeCheck([channels[column] for column in outside], inverted, plausible)


def _is_inverted(values: Floats, limits: tuple[float, float]) -> bool:
    """Tell whether a hinge joint bends mostly backwards, and is within its range when negated."""
    is_hinge = limits[1] > -3 * limits[0]
    low, high = np.percentile(values, [2, 98])
    fits = limits[0] <= -values.max() and -values.min() <= limits[1]
    return bool(is_hinge and -low > 2 * high and fits)


def _widened(mask: Mask) -> Mask:
    return np.convolve(mask, np.ones(2 * _FLANK + 1))[_FLANK:-_FLANK] > 0
