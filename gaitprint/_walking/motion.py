"""The signal in which walking is looked for: channels of one kind, smoothed and on one scale."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from gaitprint._walking.resample import RATE_HZ
from gaitprint._walking.series import TINY, blur, moving_mean, power
from gaitprint.numerics import has_gravity
from gaitprint.plugin import Floats
from gaitprint.plugin._channels import ACCELERATION, ANGLE, ChannelKind, kind_of

STEP = 2  # samples of the walk to a sample of the motion
MOTION_RATE_HZ = RATE_HZ / STEP

_CLEAREST_KINDS = (ANGLE, ACCELERATION)
_BLUR_S = 0.025
_BLUR_SAMPLES = 0.7  # of the source: a slow one catches some impacts and misses others
_DRIFT_S = 2.0
_LEAST_SHARE_OF_SPREAD = 0.1  # for a kind that states no least movement

_WINSOR_PERCENT = 10
_NOISE_S = 0.08  # what a Gaussian filter of this width removes counts as noise
_EXTRA_BLUR_S = 0.04

_TURNING = "the sensor turns during the walk, which weakens recognition; carry it in one position"
_NOISY = "the signal is noisy, which weakens recognition; check the tracking or the sensor's fit"


@dataclass(frozen=True)
class Criteria:
    """What a rhythmic movement must show to count as walking.

    Attributes:
        cycles: The least length, in strides.
        evidence: The least Fisher's z of the similarity between successive strides.
    """

    cycles: float
    evidence: float


@dataclass(frozen=True, eq=False)
class Motion:
    """One view of some channels, in which to look for walking.

    Attributes:
        values: At `MOTION_RATE_HZ`, scaled so that 1 is the least movement: (samples, channels).
        criteria: What counts as walking in this view.
        whitened: Whether weak directions of movement get as much weight as strong ones.
        warnings: What to tell the user if the walk is found in this view.
    """

    values: Floats
    criteria: Criteria
    whitened: bool = True
    warnings: tuple[str, ...] = ()


def motion_channels(channels: Iterable[str]) -> list[list[str]]:
    """Group the channels that can show walking by kind, the clearest kind first.

    The channels that a kind lists, such as the legs' angles, are tried without the others first.
    Optional channels, such as a gyroscope's, count only in a recording with no other motion.
    """
    kinds = {name: kind_of(name) for name in channels}
    present = dict.fromkeys(kinds.values())
    usable = [kind for kind in present if kind.finds_strides]
    usable = usable or [kind for kind in present if kind.is_optional]
    ordered = dict.fromkeys([*(kind for kind in _CLEAREST_KINDS if kind in usable), *usable])
    groups = []
    for kind in ordered:
        own = [name for name in kinds if kinds[name] is kind]
        listed = [name for name in own if name in kind.names]
        groups += [listed, own] if 2 <= len(listed) < len(own) else [own]
    return groups


def plain_view(samples: Floats, kind: ChannelKind, source_rate_hz: float) -> Motion:
    """Smooth and scale resampled channels of one kind.

    Axes of acceleration share one scale, so that turning the sensor only turns the result.
    """
    blur_s = max(_BLUR_S, _BLUR_SAMPLES / source_rate_hz)
    smooth = blur(samples, blur_s * RATE_HZ)[::STEP]
    scale = kind.min_walking_rms or _LEAST_SHARE_OF_SPREAD * samples.std(axis=0) + TINY
    # A joint's angle shows a stride so plainly that less of it will do.
    return Motion((smooth - smooth[0]) / scale, Criteria(1.6 if kind is ANGLE else 2.2, 2.0))


def robust_views(samples: Floats, kind: ChannelKind, source_rate_hz: float) -> Iterator[Motion]:
    """Yield the views that can show a walk which the plain one misses."""
    channels = samples.shape[1]
    if kind is ACCELERATION:
        seconds = np.array_split(samples, max(1, round(len(samples) / RATE_HZ)))
        if channels == 3 and has_gravity(*seconds):
            magnitude = plain_view(np.sqrt(power(samples))[:, None], kind, source_rate_hz)
            yield Motion(
                magnitude.values,
                Criteria(cycles=6.0, evidence=3.5),
                warnings=(_TURNING,),
            )
    elif channels > 1:
        yield Motion(
            _denoised(plain_view(samples, kind, source_rate_hz).values),
            # Chance makes four channels repeat together far less often than two.
            Criteria(cycles=2.2, evidence=1.6 if channels >= 4 else 2.0),
            whitened=False,
            warnings=(_NOISY,),
        )


def without_drift(values: Floats) -> Floats:
    """Remove gravity, posture and whatever else changes more slowly than a stride."""
    return values - moving_mean(values, round(_DRIFT_S * MOTION_RATE_HZ))


def _denoised(values: Floats) -> Floats:
    """Winsorise each channel, weight it by the inverse of its noise variance, and smooth it."""
    limits = np.percentile(values, [_WINSOR_PERCENT, 100 - _WINSOR_PERCENT], axis=0)
    clipped = values.clip(*limits)
    noise = (clipped - blur(clipped, _NOISE_S * MOTION_RATE_HZ)).var(axis=0)
    weights = noise.mean() / np.maximum(noise, 0.1 * noise.mean() + TINY)
    return blur(clipped * weights, _EXTRA_BLUR_S * MOTION_RATE_HZ)
