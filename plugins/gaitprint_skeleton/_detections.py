"""What every reader of poses gives: people's joints, frame by frame."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from gaitprint.plugin import Floats, InputError, LimitError, Limits
from gaitprint_skeleton._joints import Joints

# A joint is lost where its confidence falls under this share of its usual one. Estimators score on
# different scales, and MediaPipe places a hidden arm well though it scores it low throughout.
_LOST_CONFIDENCE = 0.25
_LARGEST = 1e12
# What one count of a clock that states no unit can be, and the frame rates that video can have.
_TICKS_S = (1.0, 1e-3, 1e-6, 1e-9)
_RATES_HZ = (4, 2000)


@dataclass(kw_only=True)
class Detections:
    """One row for each person in each frame.

    Attributes:
        frames: Each row's frame number.
        clock: Each row's time in seconds or a smaller metric unit, if the file has it.
        rate_hz: The frame rate, if the file states it.
        unit: `m`, `cm`, `mm` or `px`, if the file states it.
        others: Canonical channels that a table has beside the joints.
    """

    joints: Joints
    confidences: dict[str, Floats] = field(default_factory=dict)
    frames: Floats
    clock: Floats | None = None
    rate_hz: float | None = None
    unit: str | None = None
    others: dict[str, Floats] = field(default_factory=dict)

    def trusted_joints(self) -> Joints:
        """Return the joints, with NaN for those that the estimator had lost."""
        trusted = {}
        for name, at in self.joints.items():
            is_seen = np.abs(at).max(axis=1) < _LARGEST
            scores = self.confidences.get(name, np.empty(0))
            if (scores > 0).any():
                is_seen &= ~(scores <= _LOST_CONFIDENCE * np.median(scores[scores > 0]))
            trusted[name] = np.where(is_seen[:, None], at, np.nan)
        return trusted

    def times(self, given_hz: float | None, warnings: list[str]) -> Floats:
        """Go by `--rate`, else by the clock, else by the stated rate. A bad row's time is NaN.

        Raises:
            InputError: With the code `RATE_NEEDED`, if there is none of them.
        """
        if not given_hz and self.clock is not None:
            clock = np.where(np.abs(self.clock) < 1e20, self.clock, np.nan)
            stamps = np.unique(clock[np.isfinite(clock)])
            step = np.median(np.diff(stamps)) if len(stamps) > 1 else np.inf
            # A clock that is rounded too coarsely would put successive frames in one.
            is_fine = len(stamps) >= 0.9 * len(np.unique(self.frames))
            for tick_s in _TICKS_S if is_fine else ():
                if _RATES_HZ[0] <= 1 / (step * tick_s) <= _RATES_HZ[1]:
                    start = 0 if tick_s == 1 and stamps[0] < 3600 else stamps[0]
                    return np.asarray((clock - start) * tick_s)
        if not given_hz:
            if not (self.rate_hz and _RATES_HZ[0] <= self.rate_hz <= _RATES_HZ[1]):
                raise InputError(
                    "the poses have no usable times; give the video's frame rate with --rate",
                    code="RATE_NEEDED",
                )
            warnings.append(f"took the rate, {self.rate_hz:g} Hz, from the file's header")
        frames = np.where(np.abs(self.frames) < _LARGEST, self.frames, np.nan)
        return np.asarray((frames - np.fmin.reduce(frames)) / (given_hz or self.rate_hz or 1))


def check_count(count: int, limits: Limits) -> None:
    """Raise `LimitError` if there are more detections than `max_samples`."""
    if count > limits.max_samples:
        raise LimitError(
            f"the file has more than {limits.max_samples:,} samples; "
            "give fewer, or raise the max_samples setting",
            code="TOO_MANY_SAMPLES",
        )
